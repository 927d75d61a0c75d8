"""Solving either model as a MIP: a small relaxation first, made more exact only where its optimum cheats."""

import math
from collections import defaultdict
from dataclasses import replace

from keelway.core.control import Control
from keelway.core.mip import Solution
from keelway.planners.fleet.continuous import ContinuousModel
from keelway.planners.fleet.daily import DailyModel
from keelway.planners.fleet.formulation import Terms, Values
from keelway.planners.fleet.plan import Plan
from keelway.planners.fleet.relaxation import strengthen
from keelway.planners.fleet.scope import Lane, Scope, Traffic
from keelway.planners.fleet.standing import Standing

Model = DailyModel | ContinuousModel
LOOSEST = Scope(pooled=True, numbered=frozenset())
_REALISING_NODES = 100
# The annealing has found a good plan by now, and HiGHS's own heuristics would take most of the time.
_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 2,
}


def _build(standing: Standing, scope: Scope) -> Model:
    return (DailyModel if standing.instance.daily else ContinuousModel)(standing.instance, scope)


def relax(standing: Standing, control: Control, scope: Scope = LOOSEST) -> Model:
    """Raise the bound to that of the linear relaxation with rounding cuts, and give the model with those cuts."""
    model = _build(standing, scope)
    solution = strengthen(model, control, standing.cutoff)
    if solution.status != "unknown":
        standing.raise_bound(solution.cost)
    return model


def relax_each_scenario(standing: Standing, control: Control) -> None:
    """Raise the bound to the mean of each scenario's own. It is nearly as high as the whole tree's, and far quicker."""
    instance, tree, bound = standing.instance, standing.instance.tree, 0.0
    for done, leaf in enumerate(tree.leaves):
        alone = Standing(instance.along(leaf))
        if not control.expired():
            relax(alone, control.within(control.remaining() / (len(tree.leaves) - done)))
        # A scenario with no plan rules out the whole, however unlikely it is.
        bound += alone.bound if math.isinf(alone.bound) else tree.probability[leaf] * alone.bound
    standing.raise_bound(bound)


def branch_and_cut(standing: Standing, control: Control, model: Model) -> None:
    """Go on from a model that `relax` gave, until the gap is closed or time is up."""
    while not standing.closed and not control.expired():
        cutoff = standing.cutoff
        solution = _solve(model, control, cutoff, standing.gap)
        standing.raise_bound(min(solution.bound, cutoff))
        if not solution.found or solution.cost >= cutoff:
            return
        # A plan found as time runs out still gets a moment to be put in order.
        _realise(standing, model, solution.values, Control(max(control.remaining() / 4, 1), control.seed))
        if solution.status != "optimal" or standing.closed:
            return
        if isinstance(model, ContinuousModel) and model.tighten_speeds(solution.values):
            continue
        if (scope := _refined(model, solution.values)) is None:
            return
        model = relax(standing, control, scope)


def _solve(model: Model, control: Control, cutoff: float, gap: float = 0.0) -> Solution:
    options = _OPTIONS | {"objective_bound": cutoff} if math.isfinite(cutoff) else {}
    return model.mip.solve(control, gap=gap, options=options)


def _is_exact(model: Model) -> bool:
    return all(len(group) == 1 for group in model.groups) and (model.instance.daily or model.scope.numbered is None)


def _realise(standing: Standing, model: Model, values: Values, control: Control) -> None:
    """Offer the best true plan that sails the same lanes as a relaxation's solution."""
    if not _is_exact(model):
        model = _build(standing, Scope(fixed=model.traffic(values)))
        if not (solution := _solve(model, control, standing.cutoff)).found:
            return
        values = solution.values
    if isinstance(model, ContinuousModel):
        standing.offer_routes(model.routes(values))
    else:
        _offer_days(standing, model, values)


def _offer_days(standing: Standing, model: DailyModel, values: Values) -> None:
    """With the ships exactly whole, no cargo rides on the millionth of a ship that a MIP solver tolerates."""
    settled = DailyModel(model.instance, Scope(elastic=model.scope.elastic))
    sailed = [{lane for lane, ships in arcs if values[ships] > 0.5} for arcs in model.arcs]
    for group, lanes in zip(model.groups, sailed, strict=True):
        for lane, ships in settled.arcs[group[0]]:
            settled.mip.lower[ships] = settled.mip.upper[ships] = float(lane in lanes)
    if (solution := settled.mip.solve(Control(), relax=True)).found:
        standing.offer(Plan(standing.instance, settled.schedules(solution.values)))


def come_closest(standing: Standing, control: Control) -> None:
    """Where no plan exists, offer the one that leaves the tanks' limits least and latest."""
    model = _build(standing, Scope(elastic=True))
    if (solution := model.mip.solve(control, gap=1e-4, node_limit=_REALISING_NODES)).found:
        _realise(standing, model, solution.values, control)


def _try_to_beat(standing: Standing, model: Model, control: Control) -> Solution:
    return model.mip.solve(control, node_limit=_REALISING_NODES, options={"objective_bound": min(standing.cost, 1e20)})


def realise_ships(standing: Standing, traffic: Traffic, control: Control) -> None:
    """Offer the best plan in which each ship sails its given lanes. Here a lane's `kind` is a ship."""
    model = ContinuousModel(standing.instance.with_a_class_for_each_ship(), Scope(fixed=traffic))
    if (solution := _try_to_beat(standing, model, control)).found:
        standing.offer_routes(model.routes(solution.values))


def realise_days(standing: Standing, traffic: Traffic, control: Control) -> None:
    """As `realise_ships`, for the daily model. The traffic's steps are nodes, and the days are left to the MIP."""
    model = DailyModel(standing.instance.with_a_class_for_each_ship(), Scope())
    passages: dict[tuple[int, ...], Terms] = defaultdict(list)
    for lane, ships in (arc for arcs in model.arcs for arc in arcs if arc[0].origin != arc[0].destination):
        passages[lane.kind, lane.step // model.steps_a_node, lane.origin, lane.destination].append((ships, 1))
    for (ship, node, *ends), terms in passages.items():
        model.mip.row(terms, upper=sum(traffic[node][Lane(ship, node, ends[0], ends[1], lasts)] for lasts in (0, 1)))
    if (solution := _try_to_beat(standing, model, control)).found:
        _offer_days(standing, model, solution.values)


def _refined(model: Model, values: Values) -> Scope | None:
    scope = model.scope
    if _is_exact(model):
        return None
    if isinstance(model, ContinuousModel) and scope.numbered is not None and (crowded := model.crowded(values)):
        return replace(scope, numbered=scope.numbered | crowded)
    return replace(scope, pooled=False) if scope.pooled else Scope()
