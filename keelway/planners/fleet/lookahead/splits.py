"""Taking back the foresight: once each child's subtree is solved alone, they are put into one programme.

If that costs more, the children need the period to end differently. The duals then give a plane in how it ends, with
one child's needs on one side of it and the others' on the other. The routes are tried again on each side, where some
child must pay or sail otherwise. Every plan is on one of the sides, so any split is valid.
"""

import numpy as np

from keelway.core.jit import i64, inlined, inner
from keelway.planners.fleet.arrays import Record
from keelway.planners.fleet.lookahead.conflicts import MOST_BRANCHINGS, add_side, find_conflict, settle, sides_of
from keelway.planners.fleet.lookahead.memory import MOST_TERMS
from keelway.planners.fleet.lookahead.periods import add_period
from keelway.planners.fleet.lookahead.space import Space
from keelway.planners.fleet.simplex import add_row, add_term, branch_off, minimise

# Past so many planes, routes are taken at their cost with foresight, which is still a bound.
_MOST_PLANES = 20


@inner
def _add_kept_side(space: Space, slot: int, index: int) -> None:
    side, period, rows = space.sides[index], space.periods[slot], space.rows
    add_row(rows, side.least)
    for term in range(side.terms):
        own, before = side.variable[term], space.periods[period.parent].first_variable
        add_term(rows, period.first_variable + own if own >= 0 else before - 1 - own, side.factor[term])


@inner
def add_choice(facts: Record, space: Space, slot: int, choice: Record, lp: Record) -> float:
    """Add a solution's routes and sides as a period. Gives the price of their legs, or -1 if there is no room."""
    period, rows, index = space.periods[slot], space.rows, choice.side
    sailing = add_period(facts, space.periods[period.parent], period, choice.routes, lp, rows)
    while index >= 0 and sailing >= 0:
        _add_kept_side(space, slot, index)
        index = space.sides[index].previous
    period.last_row = rows.count
    return sailing


@inner
def _keep_side(space: Space, slot: int, previous: int, plane: bool) -> None:
    """Move the last row to the pool of sides."""
    search, rows, period = space.search, space.rows, space.periods[slot]
    side, row = space.sides[search.sides], rows.count - 1
    side.previous, side.planes = previous, plane + (space.sides[previous].planes if previous >= 0 else 0)
    side.least, side.terms = rows.least[row], rows.start[row + 1] - rows.start[row]
    if side.terms > MOST_TERMS:
        side.least, side.terms = 0.0, 0
    for term in range(side.terms):
        variable, side.factor[term] = rows.variable[rows.start[row] + term], rows.factor[rows.start[row] + term]
        own = variable - period.first_variable
        side.variable[term] = own if own >= 0 else space.periods[period.parent].first_variable - 1 - variable
    search.sides, rows.count = search.sides + 1, row


@inner
def _join(facts: Record, space: Space, slot: int, first: int, last: int, lp: Record) -> float:
    """Add the solutions of whole subtrees of the node at `slot`, from node `first` to before `last`. They follow it in
    `periods`. Gives the cost as soon as that is infinite, or NaN if there is no room."""
    periods, branches, node, cost = space.periods, space.branches, space.periods[slot].node, lp.objective
    whole = facts.probability[node if last == facts.after[node] and first == node + 1 else first]
    for member in range(first, last):
        own, choice = slot + 1 + member - first, space.solutions[branches[member].solution]
        period, space.search.joined = periods[own], own
        period.node, period.weight = member, facts.probability[member] / whole
        period.parent = slot if facts.parent[member] == node else own + facts.parent[member] - member
        period.spent = period.weight * add_choice(facts, space, own, choice, lp)
        if period.spent < 0:
            return np.nan
        child, index = member + 1, choice.children
        while child < facts.after[member]:
            branches[child].solution, child, index = index, facts.after[child], index + 1
        cost = minimise(lp, space.rows, np.inf)
        space.search.work += 20 + lp.variables // 4
        if cost == np.inf:
            break
    return cost


@inner
def _owner(space: Space, slot: int, row: int) -> int:
    """The node, below the one at `slot`, that a row was made for, or -1."""
    for own in range(slot + 1, space.search.joined + 1):
        if space.periods[own].first_row <= row < space.periods[own].last_row:
            return space.periods[own].node
    late = row - space.periods[space.search.joined].last_row
    return space.search.settling[late] if 0 <= late < len(space.search.settling) else -1


@inner
def _slope(facts: Record, space: Space, slot: int, child: int, lp: Record, feasible: bool) -> float:
    """Put in `gradient` what the child's rows, weighed by their duals, ask of each variable. Gives the largest such
    weight on a variable of the period at `slot`."""
    rows, gradient, weights, period = space.rows, space.search.gradient, space.search.weights, space.periods[slot]
    for variable in range(lp.variables):
        gradient[variable] = 0.0
    for row in range(period.last_row, lp.rows):
        weights[row] = not feasible and row == rows.broken
    for column in range(lp.columns):
        weight = lp.dual[column] if feasible else -rows.line[column]
        weights[lp.holder[column]] = weight if weight > 1e-5 else 0.0
    for row in range(lp.rows - 1, period.last_row - 1, -1):
        weight = gradient[rows.defines[row]] if rows.defines[row] >= 0 else weights[row]
        if weight and child <= _owner(space, slot, row) < facts.after[child]:
            for term in range(rows.start[row], rows.start[row + 1]):
                gradient[rows.variable[term]] += weight * rows.factor[term]
    steepest = 0.0
    for variable in range(period.first_variable, period.last_variable):
        steepest = max(steepest, abs(gradient[variable]))
    return steepest


@inner
def _excess(facts: Record, space: Space, slot: int, child: int, lp: Record) -> float:
    """What a child's subtree costs in the joint solution beyond what it did alone, times its chance."""
    node, price = space.periods[slot].node, space.rows.price
    total = facts.chance[child] * (space.periods[slot].spent - space.branches[child].bound)
    for own in range(slot + child - node, slot + facts.after[child] - node):
        total += space.periods[own].spent
        for variable in range(space.periods[own].first_variable, space.periods[own].last_variable):
            total += price[variable] * lp.value[variable]
    return total


@inner
def _split_by_plane(facts: Record, space: Space, slot: int, previous: int, lp: Record, over: float) -> None:
    """The joint programme is `over` its limit, or infeasible. The plane is halfway to what the worst served child
    needs. Where all are served, at a cost that they share, they take turns to be put just short of their needs."""
    period, rows, gradient, feasible = space.periods[slot], space.rows, space.search.gradient, over < np.inf
    planes, over = space.sides[previous].planes if previous >= 0 else 0, over if feasible else rows.shortfall
    child, chosen, most, in_turn, seen = period.node + 1, -1, 0.0, -1, 0
    while child < facts.after[period.node]:
        if _slope(facts, space, slot, child, lp, feasible) > 1e-4:
            broken = child <= _owner(space, slot, rows.broken) < facts.after[child]
            excess, seen = _excess(facts, space, slot, child, lp) if feasible else over * broken, seen + 1
            chosen, most = (child, excess) if excess > most else (chosen, most)
            in_turn = child if (planes + 1) % seen == 0 else in_turn
        child = facts.after[child]
    if not seen or planes >= _MOST_PLANES:
        return
    chosen, shift = (chosen, most / 2) if most > over / 5 else (in_turn, -over / 4)
    scale = 1 / _slope(facts, space, slot, chosen, lp, feasible)
    for sign in (-scale, scale):
        add_row(rows, sign * shift)
        for variable in range(period.first_variable, period.last_variable):
            if abs(gradient[variable] * scale) > 1e-6:
                add_term(rows, variable, sign * gradient[variable])
                rows.least[rows.count - 1] += sign * gradient[variable] * lp.value[variable]
        _keep_side(space, slot, previous, True)


@inner
def _split_on_own(facts: Record, space: Space, slot: int, previous: int, lp: Record) -> bool:
    """Split on a conflict in the period itself, if there is one: each scenario would settle it in its own way."""
    conflict = space.conflicts[0]
    if not find_conflict(facts, space.periods, slot, slot, lp, conflict):
        return False
    for side in range(sides_of(space.periods, conflict)):
        space.rows.count = lp.rows
        if add_side(facts, space.periods, conflict, side, lp, space.rows):
            _keep_side(space, slot, previous, False)
    return True


@inner
def _solve_alone(facts: Record, space: Space, slot: int, child: int, side: int) -> int:
    """Solve a child's solution again, with its parent put on one more side if that is not -1. Gives how many
    conflicts it then settles to cost no more than its bound, or -1 if it cannot."""
    search, programmes, rows = space.search, space.programmes[slot + 1 :], space.rows
    branch_off(space.programmes[slot], programmes[0])
    rows.count, limit = programmes[0].rows, space.branches[child].bound + search.tolerance
    if side >= 0:
        _add_kept_side(space, slot, side)
    cost = _join(facts, space, slot, child, facts.after[child], programmes[0])
    for own in range(slot + 1, search.joined + 1):
        limit -= space.periods[own].spent
    if not cost < limit:
        return -1
    first = slot + (side < 0)
    cost, depth = settle(facts, space.periods, first, search.joined, programmes, rows, space.conflicts, limit, limit)
    return depth if cost < limit else -1


@inlined
def still_solves(facts: Record, space: Space, slot: int, child: int, side: int) -> bool:
    """Whether a child's solution costs no more once its parent, at `slot`, is put on one more side."""
    return _solve_alone(facts, space, slot, child, side) >= 0


@inner
def _join_all(facts: Record, space: Space, slot: int) -> float:
    node, lp = space.periods[slot].node, space.programmes[slot + 1]
    branch_off(space.programmes[slot], lp)
    space.rows.count = lp.rows
    return _join(facts, space, slot, node + 1, facts.after[node], lp)


@inlined
def _join_as_settled(facts: Record, space: Space, slot: int) -> float:
    """The joint programme, with each child's conflicts settled as they are when it is alone."""
    search, node, first = space.search, space.periods[slot].node, space.search.sides
    child = node + 1
    while child < facts.after[node]:
        for depth in range(_solve_alone(facts, space, slot, child, i64(-1)) - 1, -1, -1):
            if search.sides - first < len(search.settling):
                own = space.conflicts[depth].period
                search.settling[search.sides - first] = space.periods[own].node
                _keep_side(space, own, i64(-1), False)
        child = facts.after[child]
    last, search.sides, cost = search.sides, first, _join_all(facts, space, slot)
    for side in range(first, last):
        _add_kept_side(space, slot + search.settling[side - first] - node, side)
    return cost if last == first else minimise(space.programmes[slot + 1], space.rows, np.inf)


@inner
def _split_on_any(facts: Record, space: Space, slot: int, previous: int, limit: float) -> None:
    """Follow the cheapest side of each conflict until the joint programme is too dear, and split by its plane."""
    periods, rows, programmes, conflict = space.periods, space.rows, space.programmes[slot + 1 :], space.conflicts[0]
    for depth in range(MOST_BRANCHINGS):
        lp, trial = programmes[depth], programmes[depth + 1]
        late = lp.rows - periods[space.search.joined].last_row
        if late >= len(space.search.settling) or _split_on_own(facts, space, slot, previous, lp):
            return
        if not find_conflict(facts, periods, slot + 1, space.search.joined, lp, conflict):
            return
        least, chosen, sides = np.inf, -1, sides_of(periods, conflict)
        # The last turn solves the chosen side once more.
        for side in range(sides + 1):
            rows.count = lp.rows
            if add_side(facts, periods, conflict, side if side < sides else chosen, lp, rows):
                branch_off(lp, trial)
                cost = minimise(trial, rows, np.inf)
                least, chosen = (cost, side) if side < sides and (cost < least or chosen < 0) else (least, chosen)
        space.search.settling[late] = periods[conflict.period].node
        if least >= limit:
            _split_by_plane(facts, space, slot, previous, trial, least - limit)
            return


@inlined
def reconcile(facts: Record, space: Space, slot: int, previous: int, alone: float) -> None:
    """Add sides to the pool if the solved children of the period at `slot` together cost more than `alone`.

    If none is added, `search.settled` is the programme with the joint solution, or -1.
    """
    search, programmes, rows = space.search, space.programmes[slot + 1 :], space.rows
    cost, limit = _join_all(facts, space, slot), alone + search.tolerance
    search.settled = slot + 1 if cost < np.inf else -1
    if np.isnan(cost):
        return
    for own in range(slot + 1, search.joined + 1):
        limit -= space.periods[own].spent
    if cost < limit:
        cost, depth = settle(facts, space.periods, slot, search.joined, programmes, rows, space.conflicts, limit, limit)
        search.settled += depth
        if cost < limit or _split_on_own(facts, space, slot, previous, programmes[0]):
            return
        cost = _join_as_settled(facts, space, slot)
        search.settled = slot + 1 if cost < np.inf else -1
    if cost >= limit:
        _split_by_plane(facts, space, slot, previous, programmes[0], cost - limit)
    elif not _split_on_own(facts, space, slot, previous, programmes[0]):
        _split_on_any(facts, space, slot, previous, limit)
