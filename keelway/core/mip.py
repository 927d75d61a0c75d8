"""The one layer over the MIP solvers: a linear model as arrays, solved by HiGHS, SCIP, CP-SAT or GLOP."""

import math
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from keelway.core.backends.task import Solution, Task, no_solution
from keelway.core.control import Control

__all__ = ["Backend", "Mip", "Solution"]

Backend = Literal["highs", "scip", "cp-sat", "glop"]


class Mip:
    """A minimisation. Variables and rows are their indices."""

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.cost: list[float] = []
        self.integer: list[bool] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self._rows: list[int] = []
        self._columns: list[int] = []
        self._values: list[float] = []

    def variable(self, lower: float = 0, upper: float = math.inf, cost: float = 0, integer: bool = False) -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        self.cost.append(cost)
        self.integer.append(integer)
        return len(self.cost) - 1

    def binary(self, cost: float = 0) -> int:
        return self.variable(0, 1, cost, integer=True)

    def variables(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = 0,
        upper: ArrayLike = math.inf,
        cost: ArrayLike = 0,
        integer: bool = False,
    ) -> NDArray[np.int64]:
        """An array of variables; bounds and costs broadcast to `shape`."""
        indices = len(self.cost) + np.arange(int(np.prod(shape))).reshape(shape)
        for column, values in ((self.lower, lower), (self.upper, upper), (self.cost, cost)):
            column.extend(np.broadcast_to(np.asarray(values, float), shape).ravel().tolist())
        self.integer.extend([integer] * indices.size)
        return indices

    def row(self, terms: Iterable[tuple[int, float]], lower: float = -math.inf, upper: float = math.inf) -> int:
        """Add `lower <= sum(coefficient * variable) <= upper`. Repeated variables add up."""
        index = len(self.row_lower)
        for variable, coefficient in terms:
            self._rows.append(index)
            self._columns.append(variable)
            self._values.append(coefficient)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return index

    def rows(self, matrix: sparse.sparray, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> range:
        """Add one row for each of a sparse matrix, whose columns are the variables."""
        entries, first, count = sparse.coo_array(matrix), len(self.row_lower), matrix.shape[0]
        self._rows.extend((entries.row + first).tolist())
        self._columns.extend(entries.col.tolist())
        self._values.extend(entries.data.tolist())
        self.row_lower.extend(np.broadcast_to(np.asarray(lower, float), count).tolist())
        self.row_upper.extend(np.broadcast_to(np.asarray(upper, float), count).tolist())
        return range(first, first + count)

    def matrix(self, columns: int | None = None) -> sparse.csr_array:
        """The rows so far, over all variables or over so many columns."""
        shape = len(self.row_lower), columns or len(self.cost)
        return sparse.csr_array((self._values, (self._rows, self._columns)), shape=shape, dtype=float)

    def solve(
        self,
        control: Control,
        backend: Backend = "highs",
        *,
        gap: float = 0.0,
        relax: bool = False,
        hint: Mapping[int, float] | None = None,
        node_limit: int | None = None,
        options: Mapping[str, bool | int | float | str] | None = None,
    ) -> Solution:
        """Solve until `control` expires. `relax` drops integrality and gives duals.

        `node_limit` bounds the work of HiGHS and SCIP whatever the machine's speed. `options` are the backend's own.
        """
        if control.expired():
            return no_solution("unknown")
        matrix = self.matrix()
        matrix.sum_duplicates()
        task = Task(
            cost=np.array(self.cost, float),
            lower=np.array(self.lower, float),
            upper=np.array(self.upper, float),
            integer=np.array(self.integer, bool) & (not relax),
            matrix=matrix,
            row_lower=np.array(self.row_lower, float),
            row_upper=np.array(self.row_upper, float),
            gap=gap,
            hint={} if relax else {int(variable): float(value) for variable, value in sorted((hint or {}).items())},
            node_limit=node_limit,
            options=options or {},
        )
        if (settled := task.trivial_solution()) is not None:
            return settled
        if backend == "highs":
            from keelway.core.backends import highs

            return highs.solve(task, control)
        if backend == "scip":
            from keelway.core.backends import scip

            return scip.solve(task, control)
        from keelway.core.backends import mathopt

        return mathopt.solve(task, control, backend)
