"""The linear relaxation of a model, tightened round by round with rounding cuts."""

import math

import numpy as np
from scipy import sparse

from keelway.core.control import Control
from keelway.core.lp import Lp, LpSolution
from keelway.planners.fleet.cuts import Separator
from keelway.planners.fleet.formulation import Formulation

_ROUNDS = 60


def strengthen(model: Formulation, control: Control, cutoff: float = math.inf) -> LpSolution:
    """Add to the model the cuts that bind its relaxation. Gives the last relaxation solved, whose cost is a bound."""
    mip, lp = model.mip, Lp()
    lp.add_columns(mip.cost, None, mip.lower, mip.upper)
    lp.add_rows(mip.matrix(), mip.row_lower, mip.row_upper)
    best = lp.solve(control)
    if not best.found:
        return best
    separator, base = Separator(model, control.seed), lp.row_count
    cuts, idle, history = sparse.csr_array((0, len(mip.cost))), np.zeros(0, int), [best.cost]
    while len(history) < _ROUNDS and best.cost < cutoff:
        fresh = separator.separate(best.values, 20 + 5 * len(model.nodes))
        if not fresh.shape[0]:
            break
        lp.add_rows(fresh, 0, math.inf)
        solution = lp.solve(control)
        if solution.status == "infeasible":
            return solution
        if not solution.found:
            break
        best, cuts = solution, sparse.vstack([cuts, fresh], format="csr")
        idle = (np.append(idle, np.zeros(fresh.shape[0], int)) + 1) * (best.activities[base:] > 1e-6)
        lp.delete_rows(base + np.flatnonzero(idle > 2))
        cuts, idle = cuts[idle <= 2], idle[idle <= 2]
        history.append(best.cost)
        if len(history) > 4 and history[-1] - history[-5] < 1e-3 * abs(history[-1] - model.instance.base_cost):
            break
    mip.rows(cuts[idle == 0], lower=0)
    return best
