"""The kernels' simplex method against HiGHS, on programmes that grow in steps as the search's do."""

import numpy as np
import pytest
from scipy.optimize import linprog

from keelway.core.jit import kernel
from keelway.planners.fleet.arrays import record, records
from keelway.planners.fleet.simplex import (
    PROGRAMME,
    ROWS,
    add_row,
    add_term,
    add_variable,
    branch_off,
    define,
    maximise,
    minimise,
    pin,
)


@kernel
def solve_in_steps(programmes, rows, prices, matrix, least, aim, cutoff):
    """Rows and variables come in two halves. The second half's rows use the first's variables through definitions."""
    first, second, half = programmes[0], programmes[1], len(prices) // 2
    names = np.zeros(len(prices), np.int64)
    for lp, start, end in ((first, 0, half), (second, half, len(prices))):
        if start:
            for index in range(half):
                add_row(rows, 0.0)
                add_term(rows, names[index], 1.0)
                names[index] = define(first, rows)
            first.rows = rows.count
            branch_off(first, second)
        rows.fresh = rows.count
        for index in range(start, end):
            names[index] = add_variable(lp, rows, prices[index])
            add_row(rows, -3.0)
            add_term(rows, names[index], -1.0)
            pin(lp, rows)
        for row in range(start, end):
            add_row(rows, least[row])
            for index in range(end):
                add_term(rows, names[index], matrix[row, index])
        cost = minimise(lp, rows, cutoff)
        if cost >= cutoff:
            return cost, np.nan
    add_row(rows, 0.0)
    for index in range(len(aim)):
        add_term(rows, names[index], aim[index])
    return cost, maximise(second, rows, 1e9)


def programme(seed):
    draw = np.random.default_rng(seed)
    size = 2 * int(draw.integers(2, 12))
    matrix = draw.integers(-2, 4, (size, size)) * (draw.random((size, size)) < 0.5) * 1.0
    matrix[: size // 2, size // 2 :] = 0
    prices = draw.integers(0, 9, size) * (draw.random(size) < 0.7) * 1.0
    return prices, matrix, draw.integers(-4, 3, size) * 1.0, draw.normal(size=size)


def solved(seed, cutoff=np.inf):
    return solve_in_steps(records(PROGRAMME, 2), record(ROWS), *programme(seed), cutoff)


def test_least_costs_and_greatest_sums_match_highs():
    feasible = 0
    for seed in range(60):
        prices, matrix, least, aim = programme(seed)
        cheapest, furthest = (linprog(cost, -matrix, -least, bounds=(0, 3)) for cost in (prices, -aim))
        cost, most = solved(seed)
        if cheapest.success:
            feasible += 1
            assert (cost, most) == pytest.approx((cheapest.fun, -furthest.fun), abs=1e-5), seed
            assert cheapest.fun / 2 <= solved(seed, cheapest.fun / 2)[0] <= cheapest.fun + 1e-5, seed
        else:
            assert cost == np.inf, seed
    assert 15 < feasible < 55
