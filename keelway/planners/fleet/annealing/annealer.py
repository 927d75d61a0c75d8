"""The kernels' workspace and cooling schedules, and their calls as routes."""

import math

import numpy as np

from keelway.planners.fleet.annealing import calls, cooling, costing, dispatch, moves, screening
from keelway.planners.fleet.arrays import Records, record, records
from keelway.planners.fleet.facts import facts_of
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.network import INBOUND
from keelway.planners.fleet.portsets import port_sets
from keelway.planners.fleet.routes import Routes, Stop
from keelway.planners.fleet.simplex import PROGRAMME, ROWS
from keelway.planners.fleet.standing import Standing

# Costs are scaled so that the mean leg costs 100.
_HOT, _WARM, _COLD, _SOFT, _HARD, _STAGES = 50, 10, 8, 350, 8000, 16
_MOVES = 2000
import os
X = [float(x) for x in os.environ.get("X", "2 2 .3 0 0").split()]
# A kernel cannot be interrupted, so a large subtree gets fewer moves.
_MOST_WORK = 2e6
# Routes that seem dearer by more than this, for a certain scenario, are not worth a linear programme.
_PROMISING = 60


class Annealer:
    """A plan is an array of `calls.CALLS`, by node in preorder."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.work = instance, 0
        self.facts = facts = facts_of(instance)
        self.sets, nodes = port_sets(facts), facts.nodes
        self._bench = cooling.Bench(
            records(calls.CALLS, nodes),
            records(calls.COURSE, nodes + 1),
            records(screening.SCREEN, nodes + 1),
            records(dispatch.NOTE, nodes, calls.MOST_CALLS),
            records(dispatch.WANTS, nodes),
            *(records(dispatch.OUTCOME, nodes + 1) for _ in range(3)),
            record(moves.DRAFT),
            records(costing.LEDGER, nodes + 1),
            record(costing.SUMS),
            records(PROGRAMME, 2),
            record(ROWS),
        )
        self._set_start()

    def _set_start(self) -> None:
        facts, course, screen, outcome = self.facts, *(part[-1] for part in self._bench[1:3]), self._bench.kept[-1]
        course.at[:], course.inbound[:], course.ready[:] = facts.start, facts.at_sea, facts.ready
        outcome.at[:], outcome.load[:], outcome.ready[:] = facts.start, facts.load, facts.ready
        outcome.reserve[:] = screen.most[:] = facts.reserve
        screen.held[:] = self.sets.opening
        lying = (facts.at_sea == 0) & (facts.start < facts.ports)
        np.add.at(screen.most, facts.start[lying], facts.capacity[lying])

    def blank(self) -> Records:
        plan = records(calls.CALLS, self.facts.nodes)
        plan.heading[:] = -1
        return plan

    def anneal(self, plan: Records, top: int, afresh: bool, random: np.random.Generator) -> bool:
        """Cool the subtree at `top`, from nothing or from a reheat. Tells whether it may now be better."""
        size = self.facts.after[top] - top
        effort = min(_MOVES * (0.3 if size == 1 and top else 1), _MOST_WORK / size**1.5 / self.facts.ships)
        heat, softness = (_HOT if afresh else _WARM * 5 ** random.random()), _SOFT * 8 ** random.random()
        hardness = max(softness, _HARD / 6 ** random.random() ** 2)
        stages, share = np.empty((_STAGES + 1, 4)), np.arange(_STAGES + 1) / (_STAGES - 1)
        stages[:, 0] = effort / _STAGES / (1 if afresh else 2)
        stages[:, 1], stages[:, 2] = heat * (_COLD / heat) ** share, softness * (hardness / softness) ** share
        stages[:, 3] = share >= (X[0] if afresh else X[1])
        stages[:, 0] *= np.where(stages[:, 3], X[2] / size ** X[3], 1)
        stages[-1, 3] = X[4]
        rise, _ = self._run(plan, top, afresh, stages, int(random.integers(2**31)))
        return rise < _PROMISING * self.facts.probability[top]

    def _run(self, plan: Records, top: int, afresh: bool, stages: np.ndarray, seed: int) -> tuple[float, float]:
        rise, cost, work = cooling.anneal(self.facts, self.sets, plan, self._bench, top, afresh, stages, seed)
        self.work += work * self.facts.ships // 3 + 200
        return rise, cost

    def tidy(self, plan: Records) -> float:
        """Mend a plan's calls, and give their cost by the rules of `dispatch.py`."""
        return self._run(plan, 0, False, np.zeros((1, 4)), 0)[1]

    def cost(self, plan: Records, cutoff: float = math.inf) -> float:
        """Of a tidy plan, or a bound of at least `cutoff`."""
        cost = cooling.best_cost(self.facts, plan, self._bench, cutoff)
        self.work += int(self._bench.programmes[1].variables) ** 2 // 16
        return self.tidy(plan) if math.isnan(cost) else cost

    def offer(self, standing: Standing, plan: Records, cost: float) -> None:
        """With speeds or central points, the exact timing can gain more than `cost` shows."""
        rough = self.instance.central or self.instance.speeds.slowest < self.instance.speeds.fastest
        best = standing.plan.score - self.instance.base_cost
        if cost < (1.1 * best if rough else best - 1e-6) or standing.plan.breaches:
            standing.offer_routes(self.routes(plan))

    def routes(self, plan: Records) -> Routes:
        routes: Routes = [[[] for _ in plan] for _ in self.instance.starts]
        for node, own in zip(self.instance.tree.preorder, plan, strict=True):
            for index in np.flatnonzero(own.muted[: own["count"]] == 0).tolist():
                routes[own.ship[index]][node].append(Stop(int(own.place[index]), index))
            for ship in np.flatnonzero(own.heading[: len(routes)] >= 0):
                routes[ship][node].append(Stop(int(own.heading[ship]), INBOUND))
        return routes

    def first_passages(self, plan: Records) -> list[list[int]]:
        """The places that each ship sails to in the first period."""
        count = plan["count"][0]
        ships, places, headings = plan["ship"][0, :count], plan["place"][0, :count], plan["heading"][0].tolist()
        return sorted(
            places[ships == ship].tolist() + [headings[ship]] * (headings[ship] >= 0)
            for ship in range(self.facts.ships)
        )
