"""One thread's share of the search, under a budget that grows, and the tables that all shares have in common."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from keelway.planners.fleet.arrays import Record, record
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.lookahead import cover, descent, routes
from keelway.planners.fleet.lookahead.space import new_space

# What the tiny prices that break ties, and the comparisons' margins, can add up to.
ROUNDING = 4e-5
_FIRST_GROWTH = 0.005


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


def applies(instance: Instance) -> bool:
    """The search knows neither speeds nor central points, and it needs buying in to be dearer than pumping."""
    if instance.daily or instance.central or instance.speeds.slowest < instance.speeds.fastest:
        return False
    fits = len(instance.positions) < cover.PLACES and sum(map(len, instance.passages[0])) <= cover.WAYS
    fits = fits and len(instance.starts) <= routes.SHIPS and len(instance.tree.leaves) <= routes.SCENARIOS
    return fits and _buying_price(instance) > 1


def _buying_price(instance: Instance) -> float:
    """Of a shipload, less the idle reward that is gained by not pumping it."""
    shortage, reward = instance.problem.shortage_cost, min(kind.idle_reward for kind in instance.classes)
    price = math.inf if shortage is None else shortage * instance.unit / instance.money
    return min(price - 2 * reward * instance.pump_days.max(), 1e9)


def network_of(instance: Instance, facts: Record, sets: Record) -> Record:
    network, ways = record(cover.NETWORK), facts.first_way[facts.places]
    network.variables, network.rows = cover.FIRST_WAY + ways, sets["count"] + facts.places
    network.price, own = _buying_price(instance), slice(cover.FIRST_WAY, cover.FIRST_WAY + ways)
    passages, places = facts["passage"][:ways, : facts.ships], np.arange(facts.places)
    network.cost[cover.BUYING], network.cost[own] = 1, passages["price"].min(axis=1)
    origin = np.repeat(places, np.diff(facts.first_way[: facts.places + 1]))[:, None]
    destination, members = facts.destination[:ways, None].astype(int), sets.members[: sets["count"]]
    enters = members >> destination & ~(members >> origin) & 1
    network.factor[own, : network.rows] = np.hstack([enters, 1 * (destination == places) - (origin == places)])
    days, quickest = passages["days"].min(axis=1), np.full((facts.places, facts.places), np.inf)
    quickest[origin[:, 0], destination[:, 0]] = days
    # Passages of no length stay edges, which they would not if they were given as a dense array.
    to_end = floyd_warshall(np.ma.masked_invalid(quickest))[:, origin[:, 0]] + days
    network.reach[: facts.places, : sets["count"]] = np.where(enters, to_end[:, :, None], np.inf).min(1, initial=1e9)
    _add_pumping(network, facts, sets)
    return network


def _add_pumping(network: Record, facts: Record, sets: Record) -> None:
    ports, ships = np.arange(facts.ports), slice(facts.ships)
    supplies, pump_days = facts.supplies[ports] == 1, facts.pump_days[ports]
    needs = np.maximum(sets.used[: facts.nodes, sets.alone[ports]] - facts.reserve[ports], 0)
    loaded = np.maximum(needs[:, ~supplies].sum(axis=1) - facts.load[ships].sum(), 0)
    loading = np.maximum(needs @ (pump_days * supplies), loaded * min(pump_days[supplies], default=0))
    network.pumping[: facts.nodes] = facts.idle_reward[ships].min() * (loading + needs @ (pump_days * ~supplies))


class Worker:
    """All costs here leave out the instance's `base_cost`."""

    def __init__(self, instance: Instance, tables: tuple[Record, Record, Record], share: int, shares: int) -> None:
        tree, ships = instance.tree, list(zip(instance.class_of, instance.starts, strict=True))
        scenarios = [0] * (max(tree.depth) + 1)
        for node in tree.nodes:
            leaves = sum(not tree.children[member] for member in tree.subtree(node))
            scenarios[tree.depth[node]] = max(scenarios[tree.depth[node]], leaves)
        self._tables, self._space = tables, new_space(len(tree.nodes), scenarios, tables[2].variables)
        search = self._space.search
        search.share, search.shares, self._space.frames[0].key, self._space.frames[0].plain_key = share, shares, 1, 1
        for ship, kind in enumerate(ships):
            search.twin[ship] = max((other for other in range(ship) if ships[other] == kind), default=-1)
        self.reached = 0.0
        """No routes of the share cost less, save those that were handed over."""
        self.gave_up = False
        self._least_found, self._growth, self._work, self._began = math.inf, _FIRST_GROWTH, 0, 0
        self._begin(1e-3)

    @property
    def bound(self) -> float:
        return min(self.reached, self._least_found) - ROUNDING

    @property
    def work(self) -> int:
        return int(self._space.search.work)

    def is_past(self, cutoff: float) -> bool:
        return self.reached >= cutoff + 2 * ROUNDING

    def set_tolerance(self, tolerance: float) -> None:
        """What scenarios may gain by foresight unchallenged. What was solved is opened again, but its bounds stand."""
        space = self._space
        space.search.tolerance = tolerance
        if self._least_found < math.inf:
            space.memory.link[(space.memory.sides == 0) & (space.memory.key != 0)] = -1
            self.reached, self._least_found, self._work = min(self.reached, self._least_found), math.inf, 0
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
                self._least_found = min(self._least_found, space.search.value)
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
        self._work, self._growth = work, min(max(self._growth, 0.002), 0.015)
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
