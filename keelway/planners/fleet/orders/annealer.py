"""A daily problem in the arrays that the annealing kernels take, and their orders as plans."""

import math
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from keelway.planners.fleet.arrays import Floats
from keelway.planners.fleet.instance import BREACH_COST, Instance
from keelway.planners.fleet.orders import cooling, voyages
from keelway.planners.fleet.plan import Plan, Schedules, pumping
from keelway.planners.fleet.result import Step
from keelway.planners.fleet.standing import Standing

# Costs are scaled so that the mean leg costs 100.
_COLD, _HARD, _STAGES = 3, 20_000, 30
# No single run of a kernel, which cannot be interrupted, plays many more periods than the second.
_MOVES, _MOST_MOVES = 8000, 600_000


class DailyAnnealer:
    """A plan is an array of orders, by node in preorder."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.work, tree = instance, 0, instance.tree
        self.nodes = tree.preorder
        self.tree = np.array([(tree.rank[tree.parent[node]], len(tree.subtree(node))) for node in self.nodes])
        self.chance = np.array(tree.probability)[self.nodes]
        self.facts, self.legs, self.state = self._facts(), self._legs(), self._state()
        shortest = self.legs[..., 0][self.legs[..., 0] > 0]
        calls = len(instance.starts) * (2 + instance.period / (np.median(shortest) if shortest.size else np.inf))
        self.length = int(min(calls, 60)) + 2

    def _facts(self) -> Floats:
        instance, ports, ships = self.instance, len(self.instance.ports), len(self.instance.starts)
        facts = np.zeros((voyages.DRAIN + len(self.nodes), max(ports, ships, 3)))
        facts[: voyages.CAPACITY, :ports] = instance.supplies, instance.span
        facts[voyages.CAPACITY, :ships] = [instance.classes[kind].capacity for kind in instance.class_of]
        prices = [instance.relief_cost(0, port, elastic=False) for port in instance.ports]
        facts[voyages.SHORT_COST, :ports] = [BREACH_COST if price is None else price for price in prices]
        facts[voyages.RULES, :3] = instance.period, ports, ships
        facts[voyages.DRAIN :, :ports] = instance.drain[self.nodes]
        return facts

    def _legs(self) -> Floats:
        instance, places = self.instance, len(self.instance.positions)
        legs = np.zeros((len(instance.starts), places, places, 2))
        for ship, kind in enumerate(instance.class_of):
            for origin, ways in enumerate(instance.passages[kind]):
                for destination, way in ways.items():
                    legs[ship, origin, destination] = way.days, way.price(way.days)
        return legs

    def _state(self) -> Floats:
        instance, ports = self.instance, len(self.instance.ports)
        state = np.zeros((len(self.nodes) + 1, ports + len(instance.starts) + 1, voyages.FIELDS))
        state[-1, :ports, voyages.RESERVE] = instance.reserve
        for ship, start in enumerate(instance.starts):
            state[-1, ports + ship, : voyages.DUE] = start.place, start.ready, start.load
        return state

    def blank(self) -> Floats:
        return np.zeros((len(self.nodes), self.length + 1, voyages.ORDER_FIELDS))

    def fresh(self, random: np.random.Generator) -> Floats:
        self.anneal(orders := self.blank(), 0, True, random)
        return orders

    def anneal(self, orders: Floats, top: int, afresh: bool, random: np.random.Generator) -> None:
        """Cool the subtree at `top`, from nothing or from a reheat.

        A shipload that a tank lacks is cheap to begin with, which lets the search pass through plans that run a
        little short, and has its true cost by the end.
        """
        size, heat, softness = self.tree[top, 1], random.uniform(25, 60), random.uniform(250, 900)
        if afresh:
            orders[top : top + size] = 0
        else:
            heat, softness = random.uniform(8, 40), 200 * 10 ** random.random()
        stages, moves = np.empty((_STAGES + 1, 4)), min(_MOVES // (2 if top else 1), _MOST_MOVES // len(self.nodes))
        stages[:, 0] = moves * size // _STAGES
        stages[:, 1] = [*np.geomspace(heat, _COLD, _STAGES) * np.sqrt(self.chance[top]), 0]
        stages[:, 2] = [*np.geomspace(softness, _HARD, _STAGES), np.inf]
        stages[:, 3] = random.integers(2**31, size=_STAGES + 1)
        cooling.anneal(orders, self.state, self.tree, self.chance, self.facts, self.legs, top, stages)
        self.work += 3 * moves * size

    def retime(self, orders: Floats, top: int = 0) -> None:
        """Orders fix their own times and quantities."""

    def cost(self, orders: Floats, top: int = 0, softness: float = math.inf) -> float:
        stages = np.array([[0, 0, softness, 0]])
        return cooling.anneal(orders, self.state, self.tree, self.chance, self.facts, self.legs, top, stages)

    def offer(self, standing: Standing, orders: Floats, cost: float) -> None:
        standing.offer(Plan(self.instance, self.schedules(orders)))

    def _events(self, orders: Floats) -> Iterator[tuple[int, int, int, bool, float, float]]:
        """Each passage and call: its node, ship, place, whether it is a passage, start, and days or quantity."""
        log = np.zeros((3 * self.length + 2 * len(self.instance.starts) + 2, 5))
        for index, node in enumerate(self.nodes):
            voyages.play(orders, index, self.state, int(self.tree[index, 0]), self.facts, self.legs, log)
            for ship, place, sails, start, amount in log[1 : int(log[0, 0]) + 1].tolist():
                yield node, int(ship), int(place), bool(sails), start, amount

    def schedules(self, orders: Floats) -> Schedules:
        instance = self.instance
        plan: Schedules = [[[] for _ in self.nodes] for _ in instance.starts]
        for node, ship, place, sails, start, amount in self._events(orders):
            start += instance.tree.depth[node] * instance.period
            passage = Step(action="sail", port=instance.problem.ports[place].name, start=start, end=start + amount)
            plan[ship][node].append(passage if sails else pumping(instance, place, start, amount))
        return plan

    def first_passages(self, orders: Floats) -> list[list[int]]:
        """The places that each ship sails to in the first period."""
        places: list[list[int]] = [[] for _ in self.instance.starts]
        for _, ship, place, sails, _, _ in takewhile(lambda event: event[0] == 0, self._events(orders)):
            places[ship] += [place] * sails
        return sorted(places)
