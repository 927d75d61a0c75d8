"""The search for good plans: a small population of annealed plans, reheated whole and subtree by subtree."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from keelway.core.control import Control
from keelway.planners.fleet.annealing.annealer import Annealer
from keelway.planners.fleet.orders.annealer import DailyAnnealer
from keelway.planners.fleet.standing import Standing

_POPULATION = 10
# Threads compare notes after about a tenth of a second. Counting work, not time, keeps a run repeatable.
TURN = 400_000


class _Member(NamedTuple):
    cost: float
    first_passages: list[list[int]]
    plan: Any


def _admit(population: list[_Member], member: _Member) -> bool:
    """One plan for each way of sailing the first period keeps the population varied. Tells whether it is a gain."""
    rivals = [other for other in population if other.first_passages == member.first_passages]
    if any(other.cost < member.cost - 1e-6 for other in rivals):
        return False
    others = [other for other in population if other.first_passages != member.first_passages]
    population[:] = sorted([*others, member], key=lambda each: each.cost)[:_POPULATION]
    return member.cost <= population[-1].cost and all(member.cost < other.cost - 1e-6 for other in rivals)


class _Breeder:
    """One thread's annealer."""

    def __init__(self, standing: Standing, seed: list[int]) -> None:
        self.annealer = (DailyAnnealer if standing.instance.daily else Annealer)(standing.instance)
        self.random, self.rounds, self._nodes = np.random.default_rng(seed), 0, len(standing.instance.tree.nodes)

    def breed(self, known: list[_Member], control: Control, work: float) -> list[_Member]:
        """The population after so much work. The first round always runs."""
        population, end = list(known), self.annealer.work + work
        while not population or (self.annealer.work < end and not control.expired()):
            _admit(population, self._round(population, control))
        return population

    def _round(self, population: list[_Member], control: Control) -> _Member:
        annealer, random = self.annealer, self.random
        self.rounds += 1
        if len(population) < 3 or random.random() < max(0.15, 0.6 * 0.98**self.rounds):
            annealer.anneal(plan := annealer.blank(), 0, True, random)
        else:
            plan = population[int(random.random() ** 3 * len(population))].plan.copy()
            if random.random() < 0.4:
                annealer.anneal(plan, 0, False, random)
        return self.refine(plan, control)

    def refine(self, plan: Any, control: Control) -> _Member:
        """Subtrees share little but their past, so each may keep the better of two attempts."""
        annealer, cost = self.annealer, self.annealer.cost(plan)
        for top in range(1, self._nodes):
            if control.expired():
                break
            trial = plan.copy()
            promising = annealer.anneal(trial, top, self.random.random() < 0.3, self.random)
            if promising and (tried := annealer.cost(trial, cost + 1e-3)) < cost + 1e-6:
                plan, cost = trial, tried
        return _Member(cost, annealer.first_passages(plan), plan)


class Improver:
    def __init__(self, standing: Standing, seed: int, threads: int = 1) -> None:
        self.standing = standing
        self._breeders = [_Breeder(standing, [seed, thread]) for thread in range(threads)]
        self.annealer = self._breeders[0].annealer
        self._population: list[_Member] = []

    def run(self, control: Control, turns: float = math.inf, work: float = TURN) -> None:
        """Go on for so many turns, or until time is up or the gap is closed. It always makes a first plan."""
        with ThreadPoolExecutor(len(self._breeders)) as pool:
            while not self._population or (turns > 0 and not control.expired() and not self.standing.closed):
                threads = range(min(len(self._breeders), control.threads))
                for found in list(pool.map(lambda thread: self.breed(thread, control, work), threads)):
                    self.take(found)
                turns -= 1

    def breed(self, thread: int, control: Control, work: float = TURN) -> list[_Member]:
        """One thread's turn. It changes nothing that the threads share."""
        return self._breeders[thread].breed(self._population, control, work)

    def take(self, found: list[_Member]) -> None:
        for member in found:
            if _admit(self._population, member):
                self.annealer.offer(self.standing, member.plan, member.cost)

    def adopt(self, plan: Any, control: Control) -> None:
        """Take in a plan that was found in another way, with whatever repair it needs."""
        self.take([_Member(self.annealer.cost(plan), self.annealer.first_passages(plan), plan)])
        if not self.standing.closed:
            self.take([self._breeders[0].refine(plan, control)])
