"""Every method against the models written plainly."""

import math
from functools import cache

import numpy as np
import pytest

from keelway.core.control import Control
from keelway.planners.fleet import compact
from keelway.planners.fleet.checker import check
from keelway.planners.fleet.continuous import ContinuousModel
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.pricing.branching import branch_and_price
from keelway.planners.fleet.pricing.ships import Subproblem
from keelway.planners.fleet.scope import Scope
from keelway.planners.fleet.solve import solve
from keelway.planners.fleet.standing import Standing
from tests.planners.fleet.cases import small
from tests.planners.fleet.plain_models import continuous_optimum, daily_optimum

pytestmark = pytest.mark.filterwarnings("ignore::keelway.core.errors.KeelwayWarning")
# Seeds, and the most visits to a port in a period.
CASES = [(0, 2), (0, 1), (1, 1), (2, 1), (5, 1)]


@cache
def optimum(seed, visits):
    return continuous_optimum(small(seed, max_visits=visits))


def assert_solved(standing, expected):
    money = standing.instance.money
    assert standing.closed
    assert standing.cost * money == pytest.approx(expected, abs=2e-3)
    assert standing.bound * money == pytest.approx(expected, abs=2e-3)
    if math.isfinite(expected):
        assert check(standing.instance.problem, standing.plan.result()) == []


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_daily_mip_alone_matches_chapter_4(seed):
    standing = Standing(Instance(small(seed, daily=True), daily=True))
    compact.branch_and_cut(standing, Control(), compact.relax(standing, Control()))
    assert_solved(standing, daily_optimum(small(seed, daily=True)))


@pytest.mark.parametrize(("seed", "visits"), CASES)
def test_branch_and_price_alone_matches_a_compact_mip(seed, visits):
    standing = Standing(Instance(small(seed, max_visits=visits), daily=False))
    branch_and_price(standing, Control(threads=1 + seed % 2))
    assert_solved(standing, optimum(seed, visits))


@pytest.mark.parametrize(("seed", "visits"), CASES)
def test_the_default_matches_a_compact_mip(seed, visits):
    result = solve(small(seed, max_visits=visits), Control(math.inf, threads=1))
    if math.isinf(optimum(seed, visits)):
        assert result.status == "infeasible"
    else:
        assert (result.status, result.faults) == ("optimal", [])
        assert result.cost == pytest.approx(optimum(seed, visits), abs=2e-3)


def test_rounding_cuts_raise_the_bound():
    instance = Instance(small(0), daily=False)
    plain = ContinuousModel(instance, compact.LOOSEST).mip.solve(Control(), relax=True).cost
    standing = Standing(instance)
    compact.relax(standing, Control())
    assert plain + 20 < standing.bound <= optimum(0, 2) / instance.money + 1e-6


def test_the_scenarios_own_bounds_add_up_to_a_bound():
    standing = Standing(Instance(small(0), daily=False))
    compact.relax_each_scenario(standing, Control())
    assert 0.3 * optimum(0, 2) < standing.bound * standing.instance.money <= optimum(0, 2) + 1e-6


def test_a_gap_tolerance_stops_early_and_is_not_called_optimal():
    loose = solve(small(4), Control(math.inf, threads=1), method="branch-and-price", gap=0.2)
    assert loose.status == "feasible"
    assert 0 < loose.gap <= 0.2


def test_the_dynamic_programme_makes_no_two_cycles():
    ship = Subproblem(Instance(small(0, period_days=12), daily=False), 0, 32)
    prices = np.zeros((len(ship.arcs), 3))
    prices[:, 0] = [-1.0 * bool(arc.passage) for arc in ship.arcs]
    cost, schedule = ship.solve(prices, 0.0, {})
    visits = [visit for visit, _ in schedule.visits]
    assert cost == prices[schedule.arcs, 0].sum() < -10
    assert len(set(visits)) < len(visits), "longer cycles are left to the branching"
    for first, third in zip(visits, visits[2:], strict=False):
        assert first[:2] != third[:2] or first.visit < third.visit


def test_like_ships_that_start_alike_are_told_apart_without_losing_the_optimum():
    twins = [{"name": name, "capacity": 40, "at": "S"} for name in ("One", "Two")]
    standing = Standing(Instance(small(0, daily=True, ships=twins), daily=True))
    compact.branch_and_cut(standing, Control(), compact.relax(standing, Control(), Scope()))
    assert_solved(standing, daily_optimum(standing.instance.problem))
