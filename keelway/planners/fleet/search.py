"""The order of work: a quick plan, a quick bound, and then both are improved until they meet or time is up."""

import math
from concurrent.futures import ThreadPoolExecutor

from keelway.core.control import Control
from keelway.planners.fleet import compact
from keelway.planners.fleet.improving import Improver
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.lookahead.network import applies
from keelway.planners.fleet.lookahead.team import Team
from keelway.planners.fleet.plan import Plan
from keelway.planners.fleet.standing import Standing

_MOST_THREADS = 8
# The route search has so many turns, about three seconds, before a MIP is tried where one may do better.
_FIRST_TURNS = 30
# A MIP with up to about so many ways to sail, by ship and node, or so many columns, is solved in seconds.
_FEW_WAYS, _FEW_COLUMNS = 120, 960
# Below this price of a shipload, where the mean leg costs 100, buying in competes with sailing.
_CHEAP = 1000
# With more, the relaxation of the whole tree may take most of the time.
_MANY_SCENARIOS = 9


def search(standing: Standing, control: Control, method: str) -> Improver:
    threads = min(control.threads, _MOST_THREADS)
    improver = Improver(standing, control.seed, threads)
    control.report("Finding a first plan")
    improver.run(control.within(0.15 * control.remaining()), 1)
    if method == "branch-and-price" and _goes_on(standing, control):
        from keelway.planners.fleet.pricing.branching import branch_and_price

        branch_and_price(standing, control.within(control.remaining() / 2))
    if standing.instance.extended and _goes_on(standing, control):
        _start_from_plain(improver, control.within(control.remaining() / 4))
    if applies(standing.instance) and _goes_on(standing, control):
        _search_routes(improver, control, threads)
    if _goes_on(standing, control):
        _solve_compact(improver, control, threads)
    return improver


def _goes_on(standing: Standing, control: Control) -> bool:
    return not standing.closed and not control.expired()


def _ways(instance: Instance) -> int:
    return len(instance.tree.nodes) * len(instance.starts) * 2 * len(instance.problem.legs)


def _start_from_plain(improver: Improver, control: Control) -> None:
    """A plan at the usual speeds and without central points is a plan with them too, and is far easier to find."""
    instance = improver.standing.instance
    problem = instance.problem.model_copy(
        update={"variable_speed": None, "diverting": None, "open_sea": instance.open_sea}
    )
    plain = Standing(Instance(problem, daily=False), improver.standing.gap)
    improver.adopt(search(plain, control, "auto").best, control)
    improver.standing.offer(Plan(instance, plain.plan.schedules))


def _suits_a_mip(standing: Standing) -> bool:
    """The route search's guide takes every hold to be the largest, every tank to have room for it, and buying in to
    be the exception. Nor does the search have a quick proof that there is no plan."""
    instance = standing.instance
    cheap = any((instance.relief_cost(0, port, elastic=False) or math.inf) < _CHEAP for port in instance.ports)
    unlike = min(kind.capacity for kind in instance.classes) < 0.9 or instance.span.min() < 1
    return (_ways(instance) <= _FEW_WAYS and not instance.daily) or cheap or unlike or math.isinf(standing.cost)


def _search_routes(improver: Improver, control: Control, threads: int) -> None:
    standing, team = improver.standing, Team(improver, threads)
    team.run(control, _FIRST_TURNS)
    if _goes_on(standing, control) and not team.finished and _suits_a_mip(standing):
        reached = standing.bound
        model = _relax(standing, control.within(control.remaining() / 6))
        if model and (standing.bound > reached or len(model.mip.cost) <= _FEW_COLUMNS):
            compact.branch_and_cut(standing, control.within(control.remaining() / 3), model)
    team.run(control)


def _relax(standing: Standing, control: Control) -> compact.Model | None:
    control.report("Bounding the cost")
    if len(standing.instance.tree.leaves) > _MANY_SCENARIOS:
        compact.relax_each_scenario(standing, control.within(0.7 * control.remaining()))
    return compact.relax(standing, control) if _goes_on(standing, control) else None


def _solve_compact(improver: Improver, control: Control, threads: int) -> None:
    """Spare cores look for better plans meanwhile. Theirs count only if time cuts the proof short, so that a run that
    finishes always gives the same plan."""
    standing = improver.standing
    helpers = [Improver(standing.copy(), control.seed + 1 + index) for index in range(threads // 2)]
    aside, proof = Control(), control.within((1 if helpers else 0.65) * control.remaining())
    aside.time_limit, proof.threads = control.remaining(), threads - len(helpers)
    with ThreadPoolExecutor(threads) as pool:
        running = [pool.submit(helper.run, aside) for helper in helpers]
        try:
            if (model := _relax(standing, proof)) and _goes_on(standing, proof):
                control.report("Closing the gap", control.elapsed(), control.time_limit or 0)
                compact.branch_and_cut(standing, proof, model)
            control.report("Improving the plan", control.elapsed(), control.time_limit or 0)
            improver.run(control, math.inf if math.isfinite(control.remaining()) else 20)
        finally:
            aside.cancel()
    for helper, outcome in zip(helpers, running, strict=True):
        outcome.result()
        if not standing.closed:
            standing.offer(helper.standing.plan)
