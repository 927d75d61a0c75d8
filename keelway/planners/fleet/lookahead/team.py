"""Threads that take turns at the route search and at the annealing, and compare notes after each turn."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from keelway.core.control import Control
from keelway.planners.fleet import compact
from keelway.planners.fleet.facts import facts_of
from keelway.planners.fleet.improving import Improver
from keelway.planners.fleet.lookahead.plans import as_calls, as_traffic
from keelway.planners.fleet.lookahead.worker import Find, Worker
from keelway.planners.fleet.portsets import port_sets

# About as long as a turn of the annealing. A step takes twice as long with so many port sets as with none.
_TURN, _SLOWING_SETS = 400_000, 60
# A find is unmet if the annealer cannot time it at its bound. The first few are timed by a MIP. After many, the search
# is not worth going on with.
_REALISED, _MOST_UNMET = 3, 40
# What foresight may gain unchallenged, where the mean leg costs 100. Splitting routes finely takes many steps, which
# only the best routes are worth.
_FIRST_TOLERANCE, _LAST_TOLERANCE = 1.0, 5e-5


class Team:
    def __init__(self, improver: Improver, threads: int) -> None:
        self._improver, self._standing, instance = improver, improver.standing, improver.standing.instance
        sets = port_sets(facts := facts_of(instance))
        self._workers = [Worker(instance, facts, sets, share, threads) for share in range(threads)]
        self._work_a_turn = int(_TURN / (1 + sets["count"] / _SLOWING_SETS))
        self._owed, self._unmet, self._tolerance, self._gap_then = 0.0, 0, math.inf, math.inf
        self._annealed, self._gained_at, self._score = 0, 0, math.inf
        self._set_tolerance(_FIRST_TOLERANCE)

    def _set_tolerance(self, tolerance: float) -> None:
        self._tolerance = tolerance
        for worker in self._workers:
            worker.set_tolerance(tolerance)

    def _look_closer(self) -> None:
        """Once all routes are ruled out but those within the tolerance, go on with less, for as long as that helps."""
        gap = self._standing.cost - self._standing.bound
        if (
            self.finished
            and self._unmet < _MOST_UNMET
            and self._tolerance > _LAST_TOLERANCE
            and gap < 0.9 * self._gap_then
        ):
            self._gap_then = gap
            self._set_tolerance(max(min(self._tolerance, gap) / 8, _LAST_TOLERANCE))

    @property
    def _cutoff(self) -> float:
        return self._standing.cutoff - self._standing.instance.base_cost

    @property
    def finished(self) -> bool:
        """The search can raise the bound no further. Unless the gap is closed, it gave up or a find is not a plan."""
        workers = self._workers
        cutoff = self._cutoff if self._unmet < _MOST_UNMET else min(self._cutoff, *(each.found for each in workers))
        return any(worker.gave_up for worker in workers) or all(worker.is_past(cutoff) for worker in workers)

    def run(self, control: Control, turns: float = math.inf) -> None:
        standing = self._standing
        with ThreadPoolExecutor(len(self._workers)) as pool:
            while turns > 0 and not (standing.closed or self.finished or control.expired()):
                control.report("Searching routes", control.elapsed(), control.time_limit or 0)
                jobs = [pool.submit(self._turn, *job, control) for job in enumerate(self._searchers())]
                for finds, members in [job.result() for job in jobs]:
                    self._improver.take(members)
                    for find in finds:
                        self._realise(find, control)
                standing.raise_bound(standing.instance.base_cost + min(worker.bound for worker in self._workers))
                if not standing.closed:
                    self._look_closer()
                turns -= 1

    def _searchers(self) -> list[bool]:
        """Which threads search in this turn. The wider the gap, the less likely a proof, and the more turns go to the
        annealing, for as long as it finds better plans."""
        standing, share = self._standing, 0.5
        if standing.plan.score < self._score - 1e-6:
            self._score, self._gained_at = standing.plan.score, self._annealed
        if self._annealed > 3 * self._gained_at + 5:
            share = 0.1
        elif math.isfinite(standing.cost):
            gap = (standing.cost - standing.bound) / max(standing.cost - standing.instance.base_cost, 1e-9)
            share = min(max(5 * gap - 0.1, 0.1), 0.85)
        self._owed += share
        if self._owed >= 1:
            self._owed, self._annealed = self._owed - 1, self._annealed + 1
            return [False] * len(self._workers)
        return [not worker.is_past(self._cutoff) for worker in self._workers]

    def _turn(self, thread: int, searches: bool, control: Control) -> tuple[list[Find], list[Any]]:
        if not searches:
            return [], self._improver.breed(thread, control)
        find = self._workers[thread].run(self._cutoff, self._work_a_turn)
        return [find] if find else [], []

    def _realise(self, find: Find, control: Control) -> None:
        standing = self._standing
        if find.value < self._cutoff and standing.instance.daily:
            compact.realise_days(standing, as_traffic(standing.instance, find), control)
        elif find.value < self._cutoff:
            self._improver.adopt(as_calls(self._improver.annealer, find), control)
        if find.value + 4 * self._tolerance >= self._cutoff:
            return
        self._unmet += 1
        if self._unmet <= _REALISED and not standing.instance.daily:
            compact.realise_ships(standing, as_traffic(standing.instance, find), control)
