"""One thread's share of the search, under a budget that grows."""

import math
from typing import NamedTuple

import numpy as np

from keelway.planners.fleet.arrays import Record
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.lookahead import descent
from keelway.planners.fleet.lookahead.network import network_of
from keelway.planners.fleet.lookahead.space import new_space

# What the tiny prices that break ties, and the comparisons' margins, can add up to.
ROUNDING = 4e-5
_FIRST_GROWTH = 0.005
# Passes with less work than this tell nothing of how steeply it will grow.
_TELLING = 100_000


class Stay(NamedTuple):
    """A ship's time at a place in a period, in days from the period's start."""

    ship: int
    place: int
    arrives: float
    leaves: float
    pumped: float


class Find(NamedTuple):
    """Routes that the search could not rule out, by node in preorder, and the least that they cost."""

    value: float
    stays: list[list[Stay]]


class Worker:
    """All costs here leave out the instance's `base_cost`."""

    def __init__(self, instance: Instance, facts: Record, sets: Record, share: int, shares: int) -> None:
        tree, ships = instance.tree, list(zip(instance.class_of, instance.starts, strict=True))
        scenarios = [0] * (max(tree.depth) + 1)
        for node in tree.nodes:
            leaves = sum(not tree.children[member] for member in tree.subtree(node))
            scenarios[tree.depth[node]] = max(scenarios[tree.depth[node]], leaves)
        network = network_of(instance, facts, sets)
        self._tables, self._space = (facts, sets, network), new_space(len(tree.nodes), scenarios, network.variables)
        search = self._space.search
        search.share, search.shares, self._space.frames[0].key, self._space.frames[0].plain_key = share, shares, 1, 1
        for ship, kind in enumerate(ships):
            search.twin[ship] = max((other for other in range(ship) if ships[other] == kind), default=-1)
        self.reached = 0.0
        """No routes of the share cost less, save those that were handed over."""
        self.found = math.inf
        """The least that those cost."""
        self.gave_up, self._growth, self._work, self._began = False, _FIRST_GROWTH, 0, 0
        self._begin(1e-3)

    @property
    def bound(self) -> float:
        return min(self.reached, self.found) - ROUNDING

    @property
    def work(self) -> int:
        return int(self._space.search.work)

    def is_past(self, cutoff: float) -> bool:
        return self.reached >= cutoff + 2 * ROUNDING

    def set_tolerance(self, tolerance: float) -> None:
        """What scenarios may gain by foresight unchallenged. What was solved is opened again, but its bounds stand."""
        space = self._space
        space.search.tolerance = tolerance
        if self.found < math.inf:
            space.memory.link[(space.memory.sides == 0) & (space.memory.key != 0)] = -1
            self.reached, self.found, self._work = min(self.reached, self.found), math.inf, 0
            self._begin(self.reached + _FIRST_GROWTH * self.reached)

    def _begin(self, budget: float) -> None:
        self._space.search.depth, self._space.frames[0].phase = 0, descent.BEGIN
        self._space.listings[0].budget, self._began = budget, self.work

    def run(self, cutoff: float, work: int) -> Find | None:
        """Go on for so much work, or until there are routes to hand over, or none below `cutoff` are left."""
        space, quota, end = self._space, self.work + work, cutoff + 2 * ROUNDING
        while self.work < quota and not self.is_past(cutoff) and not self.gave_up:
            space.listings[0].budget = min(space.listings[0].budget, end)
            ending = descent.advance(*self._tables, space, quota)
            self.gave_up = ending == descent.TOO_LARGE
            if ending == descent.FOUND:
                self.found = min(self.found, space.search.value)
                if space.search.settled >= 0:
                    return Find(space.search.value, self._stays())
            elif ending == descent.FULL:
                space.memory.key[:], space.search.solutions, space.search.sides = 0, 0, 0
                self._begin(space.listings[0].budget)
            elif ending == descent.DONE:
                self._raise_budget(end)
        return None

    def _raise_budget(self, end: float) -> None:
        """Each pass repeats some of the last, so it should take a few times the work."""
        work, self.reached = self.work - self._began, max(self.reached, self._space.search.value)
        if self._work:
            self._growth *= 1.3 if work < 1.7 * self._work else 0.7 if work > 3.5 * self._work else 1
        self._work, self._growth = work, min(max(self._growth, 0.002), 0.2 if work > _TELLING else 0.015)
        step = self._growth * max(self.reached, 200)
        self._begin(end if end < self.reached + 1.5 * step else self.reached + step)

    def _stays(self) -> list[list[Stay]]:
        space, length = self._space, self._tables[0].period
        values = space.programmes[space.search.settled].value

        def value(variable: int, otherwise: float) -> float:
            return float(values[variable]) if variable >= 0 else otherwise

        return [
            [
                Stay(
                    int(stay.ship),
                    int(stay.port),
                    value(stay.comes, 0) + stay.offset,
                    value(stay.leaves, length),
                    value(stay.pumped, 0),
                )
                for stay in period["stay"][: period.stays].view(np.recarray)
            ]
            for period in space.periods[1 : space.search.joined + 1]
        ]
