"""The route search, with no plan to help it, against the compact MIP."""

import math
from functools import cache

import pytest

from keelway.core.control import Control
from keelway.planners.fleet import compact
from keelway.planners.fleet.annealing.annealer import Annealer
from keelway.planners.fleet.facts import facts_of
from keelway.planners.fleet.generate import generate
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.lookahead import space
from keelway.planners.fleet.lookahead.network import applies
from keelway.planners.fleet.lookahead.plans import as_calls, as_traffic
from keelway.planners.fleet.lookahead.worker import Worker
from keelway.planners.fleet.portsets import port_sets
from keelway.planners.fleet.problem import FleetProblem
from keelway.planners.fleet.solve import solve
from keelway.planners.fleet.standing import Standing
from tests.planners.fleet.cases import port, shuttle, small, varied
from tests.planners.fleet.plain_models import daily_optimum


def searched(problem, shares=1, tolerance=1e-3, work=10**7):
    """The bound, and the cost of the best routes that were found, both in the file's units."""
    instance = Instance(problem, daily=False)
    annealer = Annealer(instance)
    tables = annealer.facts, annealer.sets
    workers, cost, cutoff = [Worker(instance, *tables, share, shares) for share in range(shares)], math.inf, 1e5
    for worker in workers:
        worker.set_tolerance(tolerance)
        while worker.work < work and not worker.is_past(cutoff):
            if find := worker.run(cutoff, 10**5):
                cost, cutoff = min(cost, annealer.cost(as_calls(annealer, find))), min(cutoff, find.value - 1e-3)
    bound = min(worker.bound for worker in workers)
    return tuple((value + instance.base_cost) * instance.money for value in (bound, cost))


@cache
def optimum(seed):
    standing = Standing(Instance(varied(seed), daily=False))
    compact.branch_and_cut(standing, Control(), compact.relax(standing, Control()))
    assert standing.closed
    return standing.cost * standing.instance.money


# The seeds are those on which the MIP is quick.
@pytest.mark.parametrize("seed", [0, 2, 4, 5, 8, 11, 12, 14, 15, 18, 19, 27, 30, 31, 33, 51, 53, 54, 57, 58])
def test_the_bound_meets_the_optimum(seed):
    bound, _ = searched(varied(seed), shares=1 + seed % 2)
    assert optimum(seed) - 0.02 <= bound <= optimum(seed) + 1e-4


@pytest.mark.parametrize("seed", [7, 21, 48, 77])
def test_the_bound_holds_where_it_is_not_met(seed):
    # A stay may pump at any time, and only the calls that are sure to be made count towards the limit.
    assert optimum(seed) - 0.3 * abs(optimum(seed)) < searched(varied(seed))[0] <= optimum(seed) + 1e-4


@pytest.mark.filterwarnings("ignore::keelway.core.errors.KeelwayWarning")
@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 6])
def test_the_daily_bound_meets_the_optimum_of_chapter_4(seed):
    instance = Instance(small(seed, daily=True), daily=True)
    facts, standing = facts_of(instance), Standing(instance)
    worker = Worker(instance, facts, port_sets(facts), 0, 1)
    worker.set_tolerance(1e-3)
    while not worker.is_past(cutoff := min(standing.cutoff - instance.base_cost, 1e4)):
        if find := worker.run(cutoff, 10**5):
            compact.realise_days(standing, as_traffic(instance, find), Control())
    expected = daily_optimum(instance.problem)
    assert standing.cost * instance.money == pytest.approx(expected, abs=2e-3)
    assert (worker.bound + instance.base_cost) * instance.money == pytest.approx(expected, abs=0.01)


def test_with_speeds_each_passage_is_taken_at_its_quickest_and_cheapest():
    # The ship can take 4.5 days over its passage of 2, but the bound lets it take 2 / 0.3.
    bound, cost = searched(shuttle(variable_speed={"slowest": 0.3}))
    assert bound == pytest.approx(100 * 0.3**3, abs=1e-3)
    assert bound < cost <= 100 * (2 / 4.5) ** 3


def shared_cargo():
    """One hold is split between West and East before it is known which of them will need 60 of it."""
    tanks = [port(name, 10, 200, pump_rate=1000) for name in ("West", "East")]
    news = [("west", {"West": 10, "East": 2}), ("east", {"West": 2, "East": 10})]
    data = {
        "period_days": 6,
        "shortage_cost": 10,
        "ports": [port("Home", 0, 100, rate=0, pump_rate=1000), *tanks],
        "legs": [["Home", "West", 1, 10], ["West", "East", 1, 10], ["Home", "East", 9, 900]],
        "ships": [{"name": "Ship", "capacity": 100, "at": "Home", "load": 90}],
        "scenarios": [
            {"name": "now", "demand": {"West": 5, "East": 4}},
            *({"name": name, "parent": "now", "probability": 0.5, "demand": demand} for name, demand in news),
        ],
    }
    return FleetProblem.model_validate(data)


def test_foresight_is_taken_back():
    # Both tanks need 34 in the first period, which leaves 56 for the 72 of the second: 16 must be bought. With
    # foresight nothing more is needed. Without it, the ship must keep the cargo and sail back if West needs it.
    with_foresight, _ = searched(shared_cargo(), tolerance=1e9)
    bound, cost = searched(shared_cargo())
    assert with_foresight == pytest.approx(20 + 160, abs=0.01)
    assert (bound, cost) == pytest.approx((20 + 160 + 0.5 * 10, 20 + 160 + 0.5 * 10), abs=0.01)


def test_a_full_pool_is_emptied_and_the_search_goes_on(monkeypatch):
    expected = searched(generate("c", 2))
    monkeypatch.setattr(space, "_SOLUTIONS", 400)
    monkeypatch.setattr(space, "_MEMORY", 256)
    assert searched(generate("c", 2)) == pytest.approx(expected, abs=0.01)


def test_no_routes_are_left_where_there_is_no_plan():
    assert searched(shuttle(legs=[["Home", "Away", 6, 100]])) == (math.inf, math.inf)


def test_it_keeps_out_of_models_that_it_does_not_know():
    assert applies(Instance(small(0), daily=False))
    assert not applies(Instance(small(0, diverting=True), daily=False, central_points=[(1, 0.5)]))
    assert not applies(Instance(small(0, shortage_cost=0), daily=False))


@pytest.mark.parametrize(("size", "seed", "proven"), [("c", 2, 883.4), ("f", 1, 1286.25), ("d", 4, 1131.3)])
def test_three_periods_are_proven_alike_by_any_number_of_threads(size, seed, proven):
    for threads in 1, 2:
        result = solve(generate(size, seed), Control(math.inf, threads=threads))
        assert (result.status, result.faults) == ("optimal", [])
        assert result.cost == pytest.approx(proven, abs=0.06)
