"""A dense simplex method for the small programmes of times and quantities, which it solves in microseconds.

A programme grows a few variables and rows at a time, and goes on from its last basis. `table[variable, column]` is
the variable's slope on the surplus of the row that holds that column, which is now zero. The rows are a stack that
the programmes along a search share: each programme has the first so many.
"""

import numpy as np

from keelway.core.jit import i64, inner
from keelway.planners.fleet.arrays import Record, layout

_VARIABLES, _COLUMNS, _ROWS, _TERMS = 1280, 1024, 6000, 60_000
_MOST_PIVOTS, _TOLERANCE = 1000, 1e-8

PROGRAMME = layout(
    variables=int,
    columns=int,
    rows=int,
    objective=float,
    value=(float, _VARIABLES),
    dual=(float, _COLUMNS),
    holder=(np.int32, _COLUMNS),
    table=(float, _VARIABLES, _COLUMNS + 8),  # The 8 keeps a column's entries from sharing a few lines of the cache.
)
ROWS = layout(
    count=int,
    fresh=int,  # Rows from here on are the likeliest to be broken, and are looked at first.
    broken=int,  # The row that made a programme infeasible, and by how much. `line` then holds its slopes.
    shortfall=float,
    line=(float, _COLUMNS),
    price=(float, _VARIABLES),
    start=(np.int32, _ROWS + 1),
    least=(float, _ROWS),
    defines=(np.int32, _ROWS),  # The variable that a row is the definition of, or -1 for a constraint.
    variable=(np.int32, _TERMS),
    factor=(float, _TERMS),
)


@inner
def has_room(lp: Record, rows: Record, variables: int) -> bool:
    """For so many more variables, with their rows."""
    fits = lp.variables + variables <= _VARIABLES and lp.columns + variables <= _COLUMNS
    return fits and rows.count + 6 * variables + 64 < _ROWS and rows.start[rows.count] + 60 * variables + 2000 < _TERMS


@inner
def _width(lp: Record) -> int:
    """Columns come in eights, so that loops over them are whole vectors."""
    return (lp.columns + 7) & -8


@inner
def branch_off(source: Record, target: Record) -> None:
    target.variables, target.columns, target.objective = source.variables, source.columns, source.objective
    target.rows, width = source.rows, _width(source)
    for column in range(width):
        target.dual[column], target.holder[column] = source.dual[column], source.holder[column]
    for variable in range(source.variables):
        target.value[variable] = source.value[variable]
        for column in range(width):
            target.table[variable, column] = source.table[variable, column]


@inner
def add_row(rows: Record, least: float) -> None:
    """The terms that follow must sum to at least `least`."""
    rows.least[rows.count], rows.defines[rows.count], rows.start[rows.count + 1] = least, -1, rows.start[rows.count]
    rows.count += 1


@inner
def add_term(rows: Record, variable: int, factor: float) -> None:
    """A negative variable stands for none."""
    if variable >= 0 and factor != 0:
        term = rows.start[rows.count]
        rows.variable[term], rows.factor[term], rows.start[rows.count] = variable, factor, term + 1


@inner
def add_variable(lp: Record, rows: Record, price: float) -> int:
    """One that is at least 0. Its tiny extra price breaks the ties on which the dual simplex would stall."""
    variable, column = lp.variables, lp.columns
    lp.variables, lp.columns = variable + 1, column + 1
    if not column & 7:
        for older in range(variable):
            for fresh in range(8):
                lp.table[older, column + fresh] = 0.0
    for other in range(_width(lp)):
        lp.table[variable, other] = 0.0
    lp.table[variable, column], lp.value[variable], rows.price[variable] = 1.0, 0.0, price
    lp.dual[column], lp.holder[column] = price + 5e-9 * (3 + variable % 7), rows.count
    add_row(rows, 0.0)
    add_term(rows, variable, 1.0)
    return variable


@inner
def _surplus(lp: Record, rows: Record, row: int) -> float:
    total = -rows.least[row]
    for term in range(np.uint32(rows.start[row]), np.uint32(rows.start[row + 1])):
        total += rows.factor[term] * lp.value[np.uint32(rows.variable[term])]
    return total


@inner
def _trace(lp: Record, rows: Record, row: int) -> None:
    """Put the row's slopes in `line`."""
    width = _width(lp)
    for column in range(width):
        rows.line[column] = 0.0
    for term in range(rows.start[row], rows.start[row + 1]):
        variable, factor = rows.variable[term], rows.factor[term]
        for column in range(width):
            rows.line[column] += factor * lp.table[variable, column]


@inner
def define(lp: Record, rows: Record) -> int:
    """Turn the last row into a variable, which equals its surplus. Later rows are then shorter."""
    variable, row = lp.variables, rows.count - 1
    _trace(lp, rows, row)
    for column in range(_width(lp)):
        lp.table[variable, column] = rows.line[column]
    lp.value[variable], lp.variables, rows.price[variable] = _surplus(lp, rows, row), variable + 1, 0.0
    rows.defines[row] = variable
    return variable


@inner
def pin(lp: Record, rows: Record) -> None:
    """Start the newest variable where the last row is just met, which spares a pivot. A priced one stays at 0."""
    variable, own, row = lp.variables - 1, lp.columns - 1, rows.count - 1
    if rows.price[variable] == 0:
        _trace(lp, rows, row)
        scale = -1 / rows.line[own]
        for column in range(_width(lp)):
            lp.table[variable, column] = scale * rows.line[column]
        lp.table[variable, own], lp.value[variable], lp.holder[own] = -scale, scale * _surplus(lp, rows, row), row


@inner
def _pivot(lp: Record, rows: Record, row: int, surplus: float, held: int) -> None:
    """Let the traced row hold a column."""
    width, inverse = _width(lp), 1 / rows.line[held]
    for variable in range(lp.variables):
        if abs(lp.table[variable, held]) > 1e-13:
            share = lp.table[variable, held] * inverse
            for column in range(width):
                lp.table[variable, column] -= share * rows.line[column]
            lp.table[variable, held] = share
            lp.value[variable] -= share * surplus
    share = lp.dual[held] * inverse
    for column in range(width):
        lp.dual[column] -= share * rows.line[column]
    lp.dual[held], lp.holder[held] = share, row
    lp.objective -= share * surplus


@inner
def _most_broken(lp: Record, rows: Record, first: int, last: int) -> tuple[int, float]:
    broken, worst = -1, -_TOLERANCE
    for row in range(first, last):
        if rows.defines[row] < 0:
            surplus = _surplus(lp, rows, row)
            if surplus < worst:
                broken, worst = row, surplus
    return broken, worst


@inner
def minimise(lp: Record, rows: Record, cutoff: float) -> float:
    """Dual simplex. Gives the least cost, or a bound on it of at least `cutoff`, or infinity if nothing is feasible."""
    lp.rows, fresh = rows.count, min(rows.fresh, rows.count)
    for _ in range(_MOST_PIVOTS):
        row, surplus = _most_broken(lp, rows, fresh, rows.count)
        if row < 0:
            row, surplus = _most_broken(lp, rows, i64(0), fresh)
        if row < 0:
            break
        _trace(lp, rows, row)
        ratio, held = np.inf, -1
        for column in range(lp.columns):
            if rows.line[column] > _TOLERANCE and lp.dual[column] + 1e-12 < ratio * rows.line[column]:
                ratio, held = (lp.dual[column] + 1e-12) / rows.line[column], column
        if held < 0:
            rows.broken, rows.shortfall = row, -surplus
            return np.inf
        if lp.objective - ratio * surplus >= cutoff:
            return lp.objective - ratio * surplus
        _pivot(lp, rows, row, surplus, held)
    return lp.objective


@inner
def maximise(lp: Record, rows: Record, enough: float) -> float:
    """Primal simplex on the surplus of the last row, which is then dropped. It stops at `enough`.

    The basis stays feasible, but is no longer the cheapest.
    """
    aim = rows.count = rows.count - 1
    for _ in range(_MOST_PIVOTS):
        reached = _surplus(lp, rows, aim)
        if reached >= enough:
            break
        _trace(lp, rows, aim)
        steepest, freed = _TOLERANCE, -1
        for column in range(lp.columns):
            if rows.line[column] > steepest:
                steepest, freed = rows.line[column], column
        if freed < 0:
            return reached
        ratio, blocking = np.inf, -1
        for row in range(aim):
            slope = 0.0
            for term in range(np.uint32(rows.start[row]), np.uint32(rows.start[row + 1])):
                slope -= rows.factor[term] * lp.table[np.uint32(rows.variable[term]), np.uint32(freed)]
            if slope > _TOLERANCE and rows.defines[row] < 0:
                distance = (max(_surplus(lp, rows, row), 0.0) + 1e-11) / slope
                if distance < ratio:
                    ratio, blocking = distance, row
        if blocking < 0:
            break
        _trace(lp, rows, blocking)
        _pivot(lp, rows, blocking, _surplus(lp, rows, blocking), freed)
    return enough
