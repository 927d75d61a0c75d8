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
# A new attempt at a subtree is worked on if it costs nearly as little as the old. Better timing may mend what its tanks
# lack, so a shipload of that is first priced at no more than this.
_NEARLY, _FORGIVING = 1.15, 1000.0
# More rounds are taken to gain this share of a new plan's cost, times the square of the tree's depth.
_PROMISE = 0.015
# Threads compare notes after about a tenth of a second. Counting work, not time, keeps a run repeatable.
_TURN = 500_000


class Member(NamedTuple):
    """`hope` is the cost less what more rounds may yet gain."""

    hope: float
    cost: float
    rounds: int
    first_passages: list[list[int]]
    plan: Any


def _admit(population: list[Member], member: Member) -> bool:
    """One plan for each way of sailing the first period keeps the population varied. It is in order of hope, after
    the cheapest. Tells whether the member is a gain."""
    rival = next((other for other in population if other.first_passages == member.first_passages), None)
    gain = rival is None or member.cost < rival.cost - 1e-6
    if rival and not gain:
        better = rival if rival.cost < member.cost - 1e-6 else member
        hope = max(rival.hope, min(member.hope, better.cost))
        member = better._replace(hope=hope, rounds=max(rival.rounds, member.rounds))
    kept = sorted([*(other for other in population if other is not rival), member], key=lambda each: each.hope)
    best = min(kept, key=lambda each: each.cost)
    population[:] = [best, *(other for other in kept if other is not best)][:_POPULATION]
    return gain and any(other is member for other in population)


class _Breeder:
    """One thread's annealer."""

    def __init__(self, standing: Standing, seed: list[int]) -> None:
        tree = standing.instance.tree
        self.annealer: Any = (DailyAnnealer if standing.instance.daily else Annealer)(standing.instance)
        self.random, self.rounds = np.random.default_rng(seed), 0
        self._children = [[tree.rank[child] for child in tree.children[node]] for node in tree.preorder]
        self._promise = min(_PROMISE * max(tree.depth) ** 2, 0.2)

    def breed(self, known: list[Member], control: Control) -> list[Member]:
        """The population after a turn. The first round always runs."""
        population, end = list(known), self.annealer.work + _TURN
        while not population or (self.annealer.work < end and not control.expired()):
            _admit(population, self._round(population, control))
        return population

    def _round(self, population: list[Member], control: Control) -> Member:
        annealer, random = self.annealer, self.random
        self.rounds += 1
        if len(population) < 3 or random.random() < max(0.15, 0.6 * 0.98**self.rounds):
            return self.refine(annealer.fresh(random), 0, control)
        parent = population[int(random.random() ** 3 * len(population))]
        plan = parent.plan.copy()
        if random.random() < 0.3:
            annealer.anneal(plan, 0, False, random)
        same = annealer.first_passages(plan) == parent.first_passages
        return self.refine(plan, parent.rounds if same else 2, control)

    def refine(self, plan: Any, rounds: int, control: Control) -> Member:
        self.annealer.retime(plan)
        plan = self._redo_children(plan, 0, control)
        self.annealer.retime(plan)
        return self.member(plan, rounds + 1)

    def member(self, plan: Any, rounds: int) -> Member:
        cost = self.annealer.cost(plan)
        return Member(cost * (1 - self._promise / rounds**0.7), cost, rounds, self.annealer.first_passages(plan), plan)

    def _redo_children(self, plan: Any, node: int, control: Control) -> Any:
        """Subtrees share little but their past, so each may keep the better of two attempts."""
        annealer = self.annealer
        for child in self._children[node]:
            if control.expired():
                break
            annealer.anneal(trial := plan.copy(), child, self.random.random() < 0.3, self.random)
            if any(
                annealer.cost(trial, child, softness) <= slack * annealer.cost(plan, child, softness) + 1e-6
                for softness, slack in ((_FORGIVING, _NEARLY), (math.inf, 1))
            ):
                annealer.retime(trial, child)
                trial = self._redo_children(trial, child, control)
                if annealer.cost(trial) < annealer.cost(plan) + 1e-6:
                    plan = trial
                    continue
            plan = self._redo_children(plan, child, control)
        return plan


class Improver:
    def __init__(self, standing: Standing, seed: int, threads: int = 1) -> None:
        self.standing = standing
        self._breeders = [_Breeder(standing, [seed, thread]) for thread in range(threads)]
        self.annealer = self._breeders[0].annealer
        self._population: list[Member] = []

    @property
    def best(self) -> Any:
        return self._population[0].plan

    def run(self, control: Control, turns: float = math.inf) -> None:
        """Go on for so many turns, or until time is up or the gap is closed. It always makes a first plan."""
        with ThreadPoolExecutor(len(self._breeders)) as pool:
            while not self._population or (turns > 0 and not control.expired() and not self.standing.closed):
                threads = range(min(len(self._breeders), control.threads))
                for found in list(pool.map(lambda thread: self.breed(thread, control), threads)):
                    self.take(found)
                turns -= 1

    def breed(self, thread: int, control: Control) -> list[Member]:
        """One thread's turn. It changes nothing that the threads share."""
        return self._breeders[thread].breed(self._population, control)

    def take(self, found: list[Member]) -> None:
        for member in found:
            if _admit(self._population, member):
                self.annealer.offer(self.standing, member.plan, member.cost)

    def adopt(self, plan: Any, control: Control) -> None:
        """Take in a plan that was found in another way, with whatever repair it needs."""
        self.annealer.retime(plan)
        self.take([self._breeders[0].member(plan, 1)])
        if not self.standing.closed:
            self.take([self._breeders[0].refine(plan.copy(), 1, control)])
