"""The kernels' workspace and cooling schedules, and their calls as routes."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from keelway.planners.fleet.annealing import calls, cooling, costing, dispatch, moves, screening
from keelway.planners.fleet.arrays import Records, record, records
from keelway.planners.fleet.facts import facts_of
from keelway.planners.fleet.instance import BREACH_COST, Instance
from keelway.planners.fleet.network import INBOUND
from keelway.planners.fleet.portsets import port_sets
from keelway.planners.fleet.routes import Routes, Stop
from keelway.planners.fleet.simplex import PROGRAMME, ROWS
from keelway.planners.fleet.standing import Standing

# Temperatures, and prices for a shipload that a tank lacks. Costs are scaled so that the mean leg costs 100.
_HOT, _WARM, _COLD, _SOFT, _HARD = 50, 10, 8, 350, 8000
# A period's routes freeze before those after it, so a lack in it must be this much dearer to be mended in time.
_STIFFER = 2.5
_STAGES, _MOVES = 16, 2000
# A kernel cannot be interrupted, so a large subtree gets fewer moves.
_MOST_WORK = 2e6
# The linear programme of up to so many nodes is quick enough to anneal with. Past the second, a tree is too large to
# be annealed from nothing.
_QUICK_NODES, _MANY_NODES = 16, 100


class Voyages(NamedTuple):
    """A plan as the annealing holds it, by node in preorder. The last outcome is the start."""

    calls: Records
    outcomes: Records

    def copy(self) -> "Voyages":
        return Voyages(self.calls.copy(), self.outcomes.copy())


class Annealer:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.work = instance, 0
        self.facts = facts = facts_of(instance)
        self.sets, nodes = port_sets(facts), facts.nodes
        self._parent, self._after, self._ships = facts.parent.tolist(), facts.after.tolist(), int(facts.ships)
        self._bench = cooling.Bench(
            records(calls.CALLS, nodes),
            records(calls.COURSE, nodes + 1),
            records(screening.SCREEN, nodes + 1),
            records(dispatch.NOTE, nodes, calls.MOST_CALLS),
            records(dispatch.WANTS, nodes),
            records(dispatch.OUTCOME, nodes + 1),
            records(dispatch.OUTCOME, nodes + 1),
            records(dispatch.OUTCOME, nodes + 1),
            record(moves.DRAFT),
            records(costing.LEDGER, nodes + 1),
            record(costing.SUMS),
            records(PROGRAMME, 2),
            record(ROWS),
        )
        self._set_start()
        self._depths = np.array(instance.tree.depth)[instance.tree.preorder]
        facts.stiffness[:nodes] = _STIFFER ** np.minimum(self._depths.max() - self._depths, 4)

    def _set_start(self) -> None:
        facts, bench = self.facts, self._bench
        course, screen, outcome = bench.courses[-1], bench.screens[-1], bench.kept[-1]
        course.at[:], course.inbound[:], course.ready[:] = facts.start, facts.at_sea, facts.ready
        outcome.at[:], outcome.load[:], outcome.ready[:] = facts.start, facts.load, facts.ready
        outcome.reserve[:] = screen.most[:] = facts.reserve
        screen.held[:] = self.sets.opening
        lying = (facts.at_sea == 0) & (facts.start < facts.ports)
        np.add.at(screen.most, facts.start[lying], facts.capacity[lying])

    def blank(self) -> Voyages:
        plan = Voyages(records(calls.CALLS, self.facts.nodes), self._bench.kept.copy())
        plan.calls["heading"] = -1
        return plan

    @cached_property
    def _guide(self) -> "Annealer":
        """Of one scenario: the highest demand in the second period, and the likeliest after that."""
        tree, drain = self.instance.tree, self.instance.drain
        node = max(tree.children[0], key=lambda child: drain[child].sum())
        while tree.children[node]:
            node = max(tree.children[node], key=lambda child: tree.chance[child])
        return Annealer(self.instance.along(node))

    def fresh(self, random: np.random.Generator) -> Voyages:
        """A new plan. In a large tree, every scenario may start with the routes that suit one."""
        plan, nodes = self.blank(), len(self._depths)
        if (
            nodes <= _QUICK_NODES
            or (nodes <= _MANY_NODES and random.random() < 0.5)
            or len(self.instance.tree.leaves) == 1
        ):
            self.anneal(plan, 0, True, random)
            return plan
        guide, before = self._guide, self._guide.work
        path = min((guide.fresh(random) for _ in range(2)), key=guide.cost).calls
        covered = self._depths < len(path)
        plan.calls[covered] = path[self._depths[covered]]
        self.work += guide.work - before
        return plan

    def anneal(self, plan: Voyages, top: int, afresh: bool, random: np.random.Generator) -> None:
        """Cool the subtree at `top`, from nothing or from a reheat."""
        size = self._after[top] - top
        if afresh:
            plan.calls["count"][top : top + size], plan.calls["heading"][top : top + size] = 0, -1
            cooling.retime(self.facts, plan.calls, self._bench._replace(kept=plan.outcomes), top, False)
        effort = min(_MOVES * (0.3 if size == 1 and top else 1), _MOST_WORK / size**1.5 / self._ships)
        heat, softness = _HOT if afresh else _WARM * 5 ** random.random(), _SOFT * 8 ** random.random()
        # A soft end keeps routes that only the linear programme can time. A hard one mends the last small breach.
        hardness = max(softness, _HARD / 6 ** random.random() ** 2) if random.random() < 0.8 else 4 * BREACH_COST
        stages, share = np.empty((_STAGES + 1, 4)), np.arange(_STAGES + 1) / (_STAGES - 1)
        stages[:, 1], stages[:, 2] = heat * (_COLD / heat) ** share, softness * (hardness / softness) ** share
        stages[:, 3] = (share >= 0.6 * afresh) & (size <= _QUICK_NODES)
        stages[:, 0] = effort / _STAGES / (1 if afresh else 2) * np.where(stages[:, 3], 0.3 / size**0.5, 1)
        bench, seed = self._bench._replace(kept=plan.outcomes), int(random.integers(2**31))
        self.work += (
            cooling.anneal(self.facts, self.sets, plan.calls, bench, top, stages, seed) * self._ships // 3 + 500
        )

    def retime(self, plan: Voyages, top: int = 0) -> None:
        """Find the best times and quantities for the subtree at `top`, and for its past as far as that is quick."""
        if top:
            top = self._parent[top]
        while top and self._after[self._parent[top]] - self._parent[top] <= _QUICK_NODES:
            top = self._parent[top]
        cooling.retime(self.facts, plan.calls, self._bench._replace(kept=plan.outcomes), top, True)
        self.work += int(self._bench.programmes["variables"][1]) ** 2 // 16

    def cost(self, plan: Voyages, top: int = 0, softness: float = math.inf) -> float:
        """Of the subtree at `top`, with no shipload that a tank lacks priced above `softness`."""
        return cooling.total(self.facts, plan.calls, self._bench._replace(kept=plan.outcomes), top, softness)

    def offer(self, standing: Standing, plan: Voyages, cost: float) -> None:
        """With speeds or central points, the exact timing can gain more than `cost` shows."""
        best = standing.plan.score - self.instance.base_cost
        if cost < (1.1 * best if self.instance.extended else best - 1e-6) or standing.plan.breaches:
            standing.offer_routes(self.routes(plan))

    def routes(self, plan: Voyages) -> Routes:
        routes: Routes = [[[] for _ in plan.calls] for _ in self.instance.starts]
        for node, own in zip(self.instance.tree.preorder, plan.calls, strict=True):
            for index in np.flatnonzero(own.muted[: own["count"]] == 0).tolist():
                routes[own.ship[index]][node].append(Stop(int(own.place[index]), index))
            for ship in np.flatnonzero(own.heading[: len(routes)] >= 0):
                routes[ship][node].append(Stop(int(own.heading[ship]), INBOUND))
        return routes

    def first_passages(self, plan: Voyages) -> list[list[int]]:
        """The places that each ship sails to in the first period."""
        count = plan.calls["count"][0]
        ships, places, headings = (
            plan.calls["ship"][0, :count],
            plan.calls["place"][0, :count],
            plan.calls["heading"][0].tolist(),
        )
        return sorted(
            places[ships == ship].tolist() + [headings[ship]] * (headings[ship] >= 0)
            for ship in range(self.facts.ships)
        )
