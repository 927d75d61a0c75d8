"""Whatever the annealing holds must be a plan that the checker accepts, at the cost that the annealing gives it."""

import math

import numpy as np
import pytest

from keelway.core.control import Control
from keelway.planners.fleet.annealing.annealer import Annealer
from keelway.planners.fleet.checker import check
from keelway.planners.fleet.generate import generate
from keelway.planners.fleet.improving import Improver
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.orders.annealer import DailyAnnealer
from keelway.planners.fleet.plan import Plan
from keelway.planners.fleet.problem import Diverting, VariableSpeed
from keelway.planners.fleet.standing import Standing
from keelway.planners.fleet.timing import Timing
from tests.planners.fleet.cases import small, varied


def assert_valid(plan, cost, margin=1e-4):
    faults = check(plan.instance.problem, plan.result())
    assert {fault.rule for fault in faults} <= ({"stock"} if plan.breaches else set())
    if not plan.breaches:
        assert plan.score <= cost + plan.instance.base_cost + margin


def random_calls(annealer, random):
    plan, facts = annealer.blank(), annealer.facts
    plan.calls["count"] = 12
    plan.calls["ship"] = random.integers(facts.ships, size=plan.calls["ship"].shape)
    plan.calls["place"] = random.integers(facts.places, size=plan.calls["place"].shape)
    plan.calls["heading"] = random.integers(-facts.places, facts.places, size=plan.calls["heading"].shape).clip(-1)
    return plan


@pytest.mark.parametrize("seed", range(24))
def test_any_calls_and_any_annealing_of_them_are_a_valid_plan(seed):
    problem, extended = varied(seed), seed % 3 == 0
    if extended:
        extras = {"variable_speed": VariableSpeed(fastest=1.2), "diverting": Diverting(points=[(1, 0.5)])}
        problem = problem.model_copy(update=extras)
    instance = Instance(problem, daily=False, central_points=[(1, 0.5)] * extended)
    annealer, random = Annealer(instance), np.random.default_rng(seed)
    for voyages in random_calls(annealer, random), annealer.fresh(random):
        annealer.retime(voyages)
        timing = Timing(instance, annealer.routes(voyages), elastic=True)
        plan = Plan(instance, timing.schedules(timing.tidied(timing.solve())))
        # With speeds, the annealing's few tangents put each passage's cost a little low.
        assert_valid(plan, annealer.cost(voyages), 0.05 * annealer.cost(voyages) if extended else 1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_any_daily_orders_are_a_valid_plan(seed):
    problem = small(seed, daily=True, shortage_cost=40)
    instance = Instance(problem, daily=True)
    annealer = DailyAnnealer(instance)
    orders = annealer.blank()
    orders[:, 0, 0] = annealer.length - 1
    orders[:, 1:] = np.random.default_rng(seed).random(orders[:, 1:].shape) * [len(problem.ships), 3, 1, 2]
    orders[..., :2] //= 1
    assert_valid(Plan(instance, annealer.schedules(orders)), annealer.cost(orders))


def improved(problem, turns, threads=1):
    standing = Standing(Instance(problem, daily=False))
    Improver(standing, 0, threads).run(Control(threads=threads), turns)
    return standing


def test_routes_with_no_slack_are_found():
    # Its best plan, which the route search proves, reaches three tanks as they run dry and empties a supplier.
    problem = generate("d", 1)
    tight = Instance(problem, daily=False).along(3).problem
    assert improved(tight, 10).plan.cost == pytest.approx(1841)


@pytest.mark.parametrize("seed", [4, 1011])
def test_a_small_breach_is_mended_however_dear_that_is(seed):
    assert math.isfinite(improved(varied(seed), 3).cost)


def test_a_ship_stays_at_sea_to_leave_the_only_call_to_another():
    # The compact MIP's optimum. The ship that is bound for the supplier calls there only in the second period.
    assert improved(small(15, max_visits=1, shortage_cost=40), 3).plan.cost == pytest.approx(966.64)


def test_threads_give_the_same_plan_every_time():
    first, second = (improved(generate("g", 1), 2, threads=2).plan for _ in range(2))
    assert first.schedules == second.schedules


def test_a_tree_too_large_for_one_programme_gets_a_valid_plan():
    problem = generate("h", 3)
    leaves = [node for node in problem.scenarios if node.name.count("-") == 3]
    more = [
        leaf.model_copy(update={"name": f"{leaf.name} {n}", "parent": leaf.name, "probability": 1 / 3})
        for leaf in leaves
        for n in range(3)
    ]
    standing = improved(problem.model_copy(update={"scenarios": problem.scenarios + more}), 0)
    assert math.isfinite(standing.cost)
    assert check(standing.instance.problem, standing.plan.result()) == []
