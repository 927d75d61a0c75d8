"""The restricted master problem, solved by generating columns and rows."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from keelway.core.control import Control
from keelway.core.errors import LimitError
from keelway.core.lp import Lp, LpSolution
from keelway.planners.fleet.cuts import Separator
from keelway.planners.fleet.formulation import Values
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.pricing.rows import MasterRows
from keelway.planners.fleet.pricing.ships import Schedule, Subproblem, Windows

_USUAL_STEPS, _MOST_STEPS = 64, 1000
_MOST_COLUMNS, _MOST_ROWS = 500, 120
# The price of the artificial columns, which keep the master feasible until real ones do.
_ARTIFICIAL = 1e5
_TAIL = 0.1
_LASTING, _GENERATED, _BRANCHING = range(3)

Arcs = tuple[int, ...]
"""Ships' arcs, by their columns in the master's rows."""


@dataclass(frozen=True)
class Branch:
    """The decisions that lead to a node of the search."""

    windows: Windows = field(default_factory=dict)
    counts: dict[Arcs, tuple[float, float]] = field(default_factory=dict)
    """The least and the most times that ships sail each of these sets of arcs."""
    last: tuple[int, int, float] | None = None
    """The last branching on a count: up or down, on which, and how far that moved it."""


@dataclass
class Outcome:
    bound: float
    values: Values | None = None
    """Over the master's rows, if the node was solved and not cut off."""
    leading: list[Schedule] = field(default_factory=list)
    """The schedules that make up most of a ship. A cycle in a lesser one is not worth a branching of its own."""


def _grid_steps(instance: Instance) -> int:
    """So fine that every passage between ports takes at least a step."""
    ways = (
        way
        for kind in instance.passages
        for port in instance.ports
        for to, way in kind[port].items()
        if to in instance.ports
    )
    steps = math.ceil(instance.period / min((way.shortest for way in ways), default=math.inf))
    if steps > _MOST_STEPS:
        raise LimitError(
            f"branch-and-price needs every leg to last at least 1/{_MOST_STEPS} of a period: use --method auto"
        )
    return max(steps, _USUAL_STEPS)


class Master:
    """Its columns are its own variables, then artificial ones, then the schedules."""

    def __init__(self, instance: Instance, seed: int, pool: Executor | None) -> None:
        ships = len(instance.starts)
        self.subproblems = [Subproblem(instance, ship, _grid_steps(instance)) for ship in range(ships)]
        self.rows, self._pool, self._lp = MasterRows(instance, self.subproblems), pool, Lp()
        mip, self._separator = self.rows.mip, Separator(self.rows, seed)
        self._width, self._cost = len(mip.cost), np.array(mip.cost)
        self._own = np.r_[self.rows.one, self.rows.premiums[-1] + 1 : self._width]
        self._timing, self._timing_limits = (
            self.rows.timing.matrix(self._width),
            np.array(self.rows.timing.row_upper),
        )
        self._schedules: list[Schedule] = []
        self._gathered = sparse.csc_array((self._width, 0))
        self._fresh: list[tuple[np.ndarray, np.ndarray]] = []
        self._matrix, self._roles = sparse.csr_array((ships, self._width)), np.full(ships, _LASTING)
        self._lp.add_columns(
            self._cost[self._own], None, np.array(mip.lower)[self._own], np.array(mip.upper)[self._own]
        )
        self._lp.add_rows(ships, 1, 1)
        self._lp.add_columns(_ARTIFICIAL, sparse.eye_array(ships, ships + 1))
        self._first, self._recent = self._lp.column_count, np.empty(0)
        self._artificial = self._artificials()
        self._add_rows(mip.matrix(), mip.row_lower, mip.row_upper, _LASTING)
        self._counted: list[Arcs] = []
        """The sets of arcs that the branching rows count, in their order."""

    def _add_rows(self, matrix: sparse.csr_array, lower: ArrayLike, upper: ArrayLike, role: int = _GENERATED) -> range:
        count, ships = matrix.shape[0], len(self.subproblems)
        relieves = np.zeros((count, ships + 1))
        relieves[:, -1] = np.isinf(np.broadcast_to(upper, count)) * 1.0 - np.isinf(np.broadcast_to(lower, count))
        self._matrix = sparse.vstack([self._matrix, matrix], format="csr")
        self._roles = np.append(self._roles, [role] * count)
        self._transposed = self._matrix.T
        whole = sparse.hstack([matrix[:, self._own], sparse.csr_array(relieves), matrix @ self._traits], format="csr")
        return self._lp.add_rows(whole, lower, upper)

    def _drop_rows(self, rows: np.ndarray) -> None:
        self._lp.delete_rows(rows)
        kept = np.delete(np.arange(len(self._roles)), rows)
        self._matrix, self._roles = self._matrix[kept], self._roles[kept]
        self._transposed = self._matrix.T

    def _add_columns(self, schedules: list[Schedule]) -> None:
        traits = np.zeros((len(schedules), self._width))
        for row, schedule in zip(traits, schedules, strict=True):
            amounts = np.column_stack([np.ones(len(schedule.arcs)), schedule.cargo, schedule.leaves])
            np.add.at(row, self.rows.traits[schedule.ship][schedule.arcs], amounts)
            row[self.rows.premiums[schedule.ship]] = schedule.premium
            self._fresh.append((columns := np.flatnonzero(row), row[columns]))
        entries = self._matrix @ traits.T
        entries[[schedule.ship for schedule in schedules], range(len(schedules))] = 1
        self._lp.add_columns(traits @ self._cost, sparse.csc_array(entries))
        self._schedules += schedules

    @property
    def _traits(self) -> sparse.csc_array:
        """What each schedule adds to each column of the master's rows."""
        if self._fresh:
            columns, amounts = zip(*self._fresh, strict=True)
            parts = np.concatenate(amounts), np.concatenate(columns), np.cumsum([0, *map(len, columns)])
            fresh = sparse.csc_array(parts, (self._width, len(columns)))
            self._gathered, self._fresh = sparse.hstack([self._gathered, fresh], format="csc"), []
        return self._gathered

    def solve(self, branch: Branch, control: Control, bound: float, cutoff: float, cut_rounds: int) -> Outcome:
        """Solve a node whose bound is at least `bound`. The bound that comes of it holds even if time runs out."""
        closed, penalty = self._enter(branch), _ARTIFICIAL
        while (solution := self._lp.solve(control)).found:
            priced = self._price(solution.duals, closed, branch.windows)
            bound = max(bound, solution.cost + sum(min(cost, 0) for cost, _ in priced))
            if bound >= cutoff or any(schedule is None for _, schedule in priced):
                return Outcome(max(bound, cutoff))
            fresh = [schedule for cost, schedule in priced if schedule and cost < -1e-6 - 1e-12 * penalty]
            artificial = solution.values[self._artificial].max() > 1e-7
            # The last columns come slowly and add little. A node that is sure to be split may as well be split now.
            tailing = not artificial and solution.cost - bound < _TAIL * (min(cutoff, bound + 100) - bound)
            values = self._values(solution) if tailing or not fresh else None
            if values is None or (fresh and not self._is_split(values)):
                self._add_columns(fresh + self._neighbours(solution.duals, closed, branch.windows))
            elif artificial:
                if penalty >= 1e4 * _ARTIFICIAL:
                    return Outcome(math.inf)
                penalty *= 100
                self._lp.set_costs(self._artificial, penalty)
            elif self._add_violated(values, cut_rounds > 0):
                cut_rounds -= 1
            else:
                used = [self._schedules[index] for index in np.flatnonzero(solution.values[self._first :] > 0.5)]
                self._prune(solution)
                return Outcome(bound, values, used)
        return Outcome(bound)

    def _values(self, solution: LpSolution) -> Values:
        values = self._traits @ solution.values[self._first :]
        values[self._own] = solution.values[: len(self._own)]
        return values

    def _is_split(self, values: Values) -> bool:
        flows = np.concatenate([values[traits[:, 0]] for traits in self.rows.traits])
        return bool((np.abs(flows - np.round(flows)) > 1e-3).any())

    def _neighbours(self, duals: Values, closed: np.ndarray, windows: Windows) -> list[Schedule]:
        """The best schedules at the mean of recent prices, which swing less than the master's own."""
        recent = self._recent if len(self._recent) == len(duals) else duals
        self._recent = 0.7 * recent + 0.3 * duals
        return [s for _, s in self._price(self._recent, closed, windows) if s] if recent is not duals else []

    def _artificials(self) -> np.ndarray:
        """The columns that no valid plan uses: the artificial ones, and tanks' breaches of their limits."""
        may_buy = self.rows.instance.may_buy
        breaches = [
            column for (_, port), columns in self.rows.relief.items() if not may_buy(port) for column in columns
        ]
        return np.r_[np.searchsorted(self._own, breaches), len(self._own) : self._first].astype(int)

    def _enter(self, branch: Branch) -> np.ndarray:
        """Set the master to a node. Gives 1 for each closed arc."""
        closed = np.zeros(self._width)
        closed[[arc for arcs, (_, most) in branch.counts.items() if not most for arc in arcs]] = 1
        for arcs in [arcs for arcs in branch.counts if arcs not in self._counted]:
            row = sparse.csr_array((np.ones(len(arcs)), arcs, [0, len(arcs)]), (1, self._width))
            # The artificial column must relieve the least count without adding to the most.
            self._add_rows(sparse.vstack([row, row], format="csr"), [0, -math.inf], math.inf, _BRANCHING)
            self._counted.append(arcs)
        limits = np.reshape([branch.counts.get(arcs, (0, math.inf)) for arcs in self._counted], (-1, 2))
        rows = np.flatnonzero(self._roles == _BRANCHING)
        self._lp.set_row_bounds(rows[::2], limits[:, 0], math.inf)
        self._lp.set_row_bounds(rows[1::2], -math.inf, limits[:, 1])
        usable = (closed @ self._traits == 0) & np.array([s.fits(branch.windows) for s in self._schedules], bool)
        self._lp.set_bounds(self._first + np.arange(len(usable)), 0, np.where(usable, math.inf, 0))
        self._lp.set_costs(self._artificial, _ARTIFICIAL)
        return closed

    def _price(self, duals: Values, closed: np.ndarray, windows: Windows) -> list[tuple[float, Schedule | None]]:
        """Equation 5.18, for all ships at once."""
        prices = np.where(closed, math.inf, self._cost - self._transposed @ duals)

        def cheapest(sub: Subproblem) -> tuple[float, Schedule | None]:
            premium = max(prices[self.rows.premiums[sub.ship]], 0)
            cost, schedule = sub.solve(prices[self.rows.traits[sub.ship]], premium, windows)
            return cost - duals[sub.ship], schedule

        return list((self._pool.map if self._pool else map)(cheapest, self.subproblems))

    def _add_violated(self, values: Values, cuts: bool) -> bool:
        before = self._lp.row_count
        if (late := np.flatnonzero(self._timing @ values > self._timing_limits + 1e-6)).size:
            self._add_rows(self._timing[late], -math.inf, self._timing_limits[late])
        if (tangents := self.rows.tangents(values)).row_lower:
            self._add_rows(tangents.matrix(self._width), 0, math.inf)
        if cuts and (rounding := self._separator.separate(values, 30)).shape[0]:
            self._add_rows(rounding, 0, math.inf)
        return self._lp.row_count > before

    def _prune(self, solution: LpSolution) -> None:
        """Keep the master small. Whatever is needed again will be generated again."""
        if (self._roles == _GENERATED).sum() > _MOST_ROWS:
            self._drop_rows(np.flatnonzero((solution.duals == 0) & (self._roles == _GENERATED)))
        if len(self._schedules) > _MOST_COLUMNS:
            idle = np.flatnonzero(solution.values[self._first :][: -_MOST_COLUMNS // 2] < 1e-9)
            kept = np.delete(np.arange(len(self._schedules)), idle)
            self._lp.delete_columns(self._first + idle)
            self._schedules, self._gathered = [self._schedules[index] for index in kept], self._traits[:, kept]
