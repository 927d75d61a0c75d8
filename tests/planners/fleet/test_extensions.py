"""Chapter 6, the repeated deterministic method, and problems with no plan, on cases that can be worked by hand."""

import math

import pytest

from keelway.core.control import Control
from keelway.core.errors import InputError, LimitError
from keelway.planners.fleet.generate import generate
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.points import central_points
from keelway.planners.fleet.pricing.branching import branch_and_price
from keelway.planners.fleet.solve import solve
from keelway.planners.fleet.standing import Standing
from tests.planners.fleet.cases import fork, port, shuttle, small

pytestmark = pytest.mark.filterwarnings("ignore::keelway.core.errors.KeelwayWarning")


def plan(problem, **options):
    return solve(problem, Control(math.inf, threads=1), **options)


def cost(problem, **options):
    result = plan(problem, **options)
    assert result.complete, result.summary()
    return result.cost


def priced(problem):
    standing = Standing(Instance(problem, daily=False, central_points=central_points(problem)))
    branch_and_price(standing, Control(threads=1))
    assert standing.closed
    return standing.plan.cost


@pytest.mark.parametrize("solver", [cost, priced])
def test_a_ship_slows_down_until_it_arrives_as_the_tank_empties(solver):
    # It loads 50 in half a day, which leaves 4.5 days for a passage of 2.
    assert solver(shuttle()) == pytest.approx(100)
    assert solver(shuttle(variable_speed={"slowest": 0.3})) == pytest.approx(100 * (2 / 4.5) ** 3, rel=1e-4)


def test_a_ship_speeds_up_to_save_a_tank():
    late = {"ships": [{"name": "Ship", "capacity": 100, "at": "Home", "load": 100, "arrives_in": 3.4}]}
    assert plan(shuttle(**late)).status == "infeasible"
    speeds = {"fastest": 1.5, "fuel_share": 0.5}
    assert cost(shuttle(**late, variable_speed=speeds)) == pytest.approx(50 + 50 * (2 / 1.6) ** 3, rel=1e-5)


@pytest.mark.parametrize("solver", [cost, priced])
def test_a_ship_waits_for_the_news_between_two_ports(solver):
    # With no central point, the ship must serve both ports in turn.
    assert solver(fork()) == pytest.approx(500 + 600)
    assert solver(fork(diverting={"points": [[0, 3]], "optimise": False})) == pytest.approx(300 + 100 * math.sqrt(10))


def test_the_central_point_moves_to_its_best_place():
    # The nearest point to Home that is within 3.5 days of both ports.
    best = 4 - math.sqrt(3.5**2 - 3**2)
    result = plan(fork(diverting={"points": [[0, 4]]}))
    assert (result.status, result.faults) == ("feasible", [])
    assert result.cost == pytest.approx(100 * (best + 3.5), rel=1e-5)
    assert result.schedules[0].steps[-1].point == pytest.approx((0, best), abs=1e-3)
    assert central_points(fork(diverting={"points": [[0, 4]]}))[1] == pytest.approx((0, best), abs=1e-3)


def test_the_grid_lies_between_the_ports():
    points = central_points(fork(diverting={"grid": 2, "optimise": False}))
    assert sorted(points) == [(-1, 2), (-1, 4), (1, 2), (1, 4)]
    with pytest.raises(LimitError, match="grid"):
        central_points(fork(diverting={"grid": 1e-4}))


@pytest.mark.parametrize("seed", [0, 8])
def test_speed_and_diverting_never_cost_more(seed):
    plain = {"max_visits": 1, "shortage_cost": 40}
    usual = cost(small(seed, **plain))
    assert cost(small(seed, **plain, variable_speed={"slowest": 0.8, "fastest": 1.1})) <= usual + 1e-4
    assert cost(small(seed, **plain, diverting={"grid": 0.7})) <= usual + 1e-4


def test_idle_days_are_rewarded_and_change_the_best_speed():
    result = plan(shuttle(idle_reward=4))
    assert (result.sailing_cost, result.idle_reward) == pytest.approx((100, 4 * (10 - 2 - 0.5 - 0.5)))
    # A day more at sea saves 2400 / days^4 and loses 2400 / 81, so 3 days are best.
    hurried = plan(shuttle(idle_reward=2400 / 81, variable_speed={"slowest": 0.3}))
    passage = next(step for step in hurried.schedules[0].steps if step.action == "sail")
    assert passage.end - passage.start == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_ships_may_start_at_sea(method):
    bound = [{"name": "Ship", "capacity": 100, "at": "Away", "arrives_in": 7, "load": 100}]
    assert cost(shuttle(ships=bound, shortage_cost=3), method=method) == pytest.approx(2 * 10 * 3)
    adrift = [{"name": "Ship", "capacity": 100, "position": [0, 4], "load": 100}]
    assert cost(fork(ships=adrift), method=method) == pytest.approx(300)


def test_a_passage_may_last_longer_than_a_period():
    days = [{"name": str(n), "parent": str(n - 1) if n else None, "demand": {"Away": 10}} for n in range(7)]
    for method in ("auto", "mip"):
        assert cost(shuttle(period_days=1, scenarios=days, legs=[["Home", "Away", 3, 100]]), method=method) == 100


def test_planning_for_uncertainty_has_a_value():
    # Mean demand lets the tank last 5 days into period two, so nothing is sent ahead. In a cold spell it lasts 2.5.
    tree = [
        {"name": "now", "demand": {"Away": 0}},
        {"name": "cold", "parent": "now", "probability": 0.5, "demand": {"Away": 20}},
        {"name": "warm", "parent": "now", "probability": 0.5, "demand": {"Away": 0}},
    ]
    problem = shuttle(period_days=4, scenarios=tree, legs=[["Home", "Away", 3.5, 100]], shortage_cost=30)
    result = plan(problem, compare=True)
    assert (result.status, result.cost) == ("optimal", 100)
    repeated = plan(problem, method="repeated-deterministic")
    assert repeated.faults == []
    assert 0.5 * (100 + 20 * 30) - 1e-6 <= repeated.cost <= 0.5 * 30 * 30 + 1e-6
    assert result.comparison.cost == repeated.cost
    assert result.comparison.value_of_planning == pytest.approx(repeated.cost - 100)
    strict = plan(problem.model_copy(update={"shortage_cost": None}), compare=True)
    assert (strict.status, strict.comparison.breach.scenario) == ("optimal", "cold")


@pytest.mark.parametrize(("seed", "daily"), [(1, False), (5, False), (5, True), (7, True)])
def test_rolling_forward_gives_a_valid_plan(seed, daily):
    assert plan(small(seed, daily, shortage_cost=40), method="repeated-deterministic").complete


@pytest.mark.parametrize("method", ["auto", "mip", "branch-and-price"])
def test_a_tank_that_no_ship_can_reach_in_time_is_named(method):
    result = plan(shuttle(legs=[["Home", "Away", 6, 100]]), method=method)
    assert result.status == "infeasible"
    assert "the tank at Away runs dry on day 6 in scenario 'now'" in result.summary()


@pytest.mark.parametrize(("method", "when"), [("auto", "8 in scenario 'next'"), ("mip", "4 in scenario 'now'")])
def test_a_tank_that_must_overflow_in_the_end_is_named(method, when):
    # The tanks and the ship hold 50 + 150 + 100 more, which 40 a day fills in 7.5 days. In daily steps the ship is
    # not back for its second cargo until day 5.
    ports = [port("Home", 950, 1000, rate=40, pump_rate=1000), port("Away", 50, 200, pump_rate=1000)]
    tree = [{"name": "now", "demand": {"Away": 0}}, {"name": "next", "parent": "now", "demand": {"Away": 0}}]
    problem = shuttle(ports=ports, legs=[["Home", "Away", 1, 100]], period_days=5, scenarios=tree, shortage_cost=1)
    result = plan(problem, method=method)
    assert (result.status, result.cost) == ("infeasible", None)
    assert str(result.breach) == f"the tank at Home overflows on day {when}"


def test_a_cancelled_run_still_gives_a_checked_plan():
    control = Control(threads=2)
    control.cancel()
    result = solve(generate("b", 1), control)
    assert (result.status, result.faults) == ("feasible", [])


def test_one_seed_gives_one_answer():
    first, second = (solve(generate("b", 2), Control(math.inf, threads=2)) for _ in range(2))
    assert first.status == "optimal"
    assert first == second


@pytest.mark.parametrize(
    ("size", "row"),
    {"a": (3, 2, 3, 2), "b": (5, 3, 3, 2), "c": (5, 3, 7, 2), "d": (6, 4, 7, 3), "f": (5, 3, 13, 2), "g": (6, 3, 13, 3),
     "h": (8, 4, 40, 3)}.items(),
)  # fmt: skip
def test_generated_problems_have_the_sizes_of_table_5_4(size, row):
    problem = generate(size, 3)
    assert (len(problem.ports), problem.max_visits, len(problem.scenarios), len(problem.ships)) == row
    assert problem == generate(size, 3) != generate(size, 4)


def test_bad_options_are_refused():
    for options in ({"method": "branch-and-prize"}, {"gap": 5}, {"gap": math.nan}):
        with pytest.raises(InputError):
            plan(shuttle(), **options)
    with pytest.raises(InputError, match="whole days"):
        plan(shuttle(period_days=2.5), method="mip")


def test_a_ship_in_port_does_not_put_off_pumping_until_the_scenarios_branch():
    later = [{"name": name, "parent": "now", "probability": 0.5, "demand": {"Away": 4}} for name in ("wet", "dry")]
    ship = {"name": "Ship", "capacity": 100, "at": "Away", "load": 100}
    result = plan(shuttle(ships=[ship], scenarios=[{"name": "now", "demand": {"Away": 6}}, *later]))
    assert [(step.action, step.start, step.quantity) for step in result.schedules[0].steps] == [("discharge", 0, 100)]
