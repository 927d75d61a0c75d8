"""The order of work: a quick plan, a quick bound, and then both are improved until they meet or time is up."""

import math
from concurrent.futures import ThreadPoolExecutor

from keelway.core.control import Control
from keelway.planners.fleet import compact
from keelway.planners.fleet.improving import Improver
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.lookahead.team import Team
from keelway.planners.fleet.lookahead.worker import applies
from keelway.planners.fleet.standing import Standing

_FIRST_TURNS, _MOST_THREADS = 1, 8
# A MIP of up to about so many arcs is solved in seconds, so the route search gets only so many turns before it.
_SMALL_MODEL, _TURNS_IF_SMALL = 300, 30
# With more, the relaxation of the whole tree may take most of the time.
_MANY_SCENARIOS = 9


def search(standing: Standing, control: Control, method: str) -> None:
    threads = min(control.threads, _MOST_THREADS)
    improver = Improver(standing, control.seed, threads)
    control.report("Finding a first plan")
    improver.run(control.within(0.15 * control.remaining()), _FIRST_TURNS)
    if method == "branch-and-price" and _goes_on(standing, control):
        from keelway.planners.fleet.pricing.branching import branch_and_price

        branch_and_price(standing, control.within(control.remaining() / 2))
    if applies(standing.instance) and _goes_on(standing, control):
        _search_routes(improver, control, threads)
    if _goes_on(standing, control):
        _solve_compact(improver, control, threads)


def _goes_on(standing: Standing, control: Control) -> bool:
    return not standing.closed and not control.expired()


def _arcs(instance: Instance) -> int:
    return len(instance.tree.nodes) * len(instance.starts) * sum(map(len, instance.passages[0]))


def _search_routes(improver: Improver, control: Control, threads: int) -> None:
    standing, team = improver.standing, Team(improver, threads)
    team.run(control, _TURNS_IF_SMALL)
    if _arcs(standing.instance) <= _SMALL_MODEL or not _goes_on(standing, control) or team.finished:
        return
    # The route search counts every hold as the largest, and has no quick proof that there is no plan.
    if math.isinf(standing.cost) or len({kind.capacity for kind in standing.instance.classes}) > 1:
        _relax(standing, control.within(control.remaining() / 4))
    team.run(control.within(control.remaining() / 2) if math.isinf(standing.cost) else control)
    if math.isfinite(standing.cost):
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
