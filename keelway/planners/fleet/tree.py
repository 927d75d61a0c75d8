"""The scenario tree by index, parents before children."""

from collections import defaultdict

from keelway.planners.fleet.problem import Scenario


class Tree:
    def __init__(self, scenarios: list[Scenario]) -> None:
        branches: dict[str | None, list[Scenario]] = defaultdict(list)
        for node in scenarios:
            branches[node.parent].append(node)
        self.scenarios = list(branches[None])
        self.parent, self.depth, self.probability, self.chance = [-1], [0], [1.0], [1.0]
        self.children: list[list[int]] = []
        for index, node in enumerate(self.scenarios):
            following = branches[node.name]
            total = sum(child.probability for child in following)
            self.children.append([len(self.scenarios) + offset for offset in range(len(following))])
            for child in following:
                self.scenarios.append(child)
                self.parent.append(index)
                self.depth.append(self.depth[index] + 1)
                self.chance.append(child.probability / total)
                self.probability.append(self.probability[index] * self.chance[-1])
        self.names = [node.name for node in self.scenarios]
        self.nodes = range(len(self.names))
        self.leaves = [node for node in self.nodes if not self.children[node]]
        self.preorder = sorted(self.nodes, key=self.path)
        self.rank = {node: index for index, node in enumerate(self.preorder)} | {-1: -1}
        """Each node's index in `preorder`. The root's parent stays -1."""

    def path(self, node: int) -> list[int]:
        """From the root to `node`."""
        nodes = [node]
        while self.parent[nodes[-1]] >= 0:
            nodes.append(self.parent[nodes[-1]])
        return nodes[::-1]

    def subtree(self, node: int, levels: int | None = None) -> list[int]:
        """`node` and what follows it, at most `levels` periods on."""
        nodes = [node]
        for member in nodes:
            if levels is None or self.depth[member] < self.depth[node] + levels:
                nodes += self.children[member]
        return nodes
