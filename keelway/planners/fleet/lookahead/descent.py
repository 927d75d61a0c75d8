"""The search down the tree: the cheapest routes at a node, given the least that each of its children then costs.

A node is searched under a budget. It ends *solved*, with routes that cost less, or with a bound of at least the
budget. Routes are put out of the running by raising their children's bounds a small step at a time. The work grows
steeply with a bound, so each step goes to the child that has taken the least work for its chance.

A value is the expected price of the legs from a node on, plus the expected cost of the whole path's programme.
"""

import numpy as np

from keelway.core.jit import i64, inlined, inner, lean_kernel
from keelway.planners.fleet.arrays import Record, copy
from keelway.planners.fleet.lookahead.conflicts import settle
from keelway.planners.fleet.lookahead.memory import HANDED_OVER, bound_of, claim, find, mixed
from keelway.planners.fleet.lookahead.periods import start_periods, tighten
from keelway.planners.fleet.lookahead.routes import LISTED, PAUSED, TOO_LONG, next_routes, start_listing
from keelway.planners.fleet.lookahead.space import MOST_PENDING, Space
from keelway.planners.fleet.lookahead.splits import add_choice, reconcile, still_solves
from keelway.planners.fleet.simplex import branch_off, minimise

# How `advance` ends: the quota is spent, the root's bound is reached, it has routes, a pool is full, or it gives up.
GOING, DONE, FOUND, FULL, TOO_LARGE = range(5)
BEGIN, _ENTER, _NEXT_CHOICE, _NEXT_CHILD = range(4)
MARGIN = 5e-6
"""A solution must beat the budget by this much, so each depth can overstate a bound by as much."""
# The first step for a leaf and for a subtree, and how far past the budget a programme is solved, for later budgets.
_LEAF_STEP, _STEP, _BEYOND = 20.0, 10.0, 100.0


@inlined
def _choose(facts: Record, sets: Record, network: Record, space: Space, depth: int, quota: int) -> int:
    """Make the next side or routes the frame's choice."""
    search, frame, listing = space.search, space.frames[depth], space.listings[depth]
    if frame.pending:
        frame.pending -= 1
        frame.choice.side = frame.side[frame.pending]
        return LISTED
    levels, covers, listing.work = space.levels[depth], space.covers[depth], search.work
    ending = next_routes(facts, sets, network, listing, space.periods[depth], levels, covers, space.bases, quota)
    search.work = listing.work
    if ending == LISTED:
        level, child, scenario = levels[listing.level + 1], listing.node + 1, 0
        frame.choice.side, frame.sailing = -1, level.sailing
        for ship in range(facts.ships):
            frame.choice.routes[ship] = level.route[ship]
        while child < facts.after[listing.node]:
            bound = level.dearer - level.sailing
            while scenario < listing.scenarios and covers[scenario].leaf < facts.after[child]:
                bound += covers[scenario].weight / facts.chance[child] * level.cost[scenario]
                scenario += 1
            space.branches[child].first, child = bound, facts.after[child]
    return ending


@inner
def _is_own(facts: Record, search: Record, frame: Record) -> bool:
    """Whether the root's routes are in this share, with twins in order."""
    own = (frame.choice_key >> 40) % search.shares == search.share
    for ship in range(facts.ships):
        own = own and (search.twin[ship] < 0 or frame.choice.routes[ship] <= frame.choice.routes[search.twin[ship]])
    return own


@inner
def _put_aside(space: Space, depth: int, bound: float) -> None:
    entry, listing = claim(space.memory, space.frames[depth].choice_key, depth), space.listings[depth]
    entry.bound, listing.rest = max(entry.bound, bound), min(listing.rest, bound)


@inner
def _queue(frame: Record, first: int, count: int) -> None:
    for side in range(first, first + count):
        frame.side[frame.pending], frame.pending = side, frame.pending + 1


@inner
def _key_of(facts: Record, frame: Record, key: int, side: int) -> int:
    key = mixed(key, side)
    for ship in range(facts.ships):
        key = mixed(key, frame.choice.routes[ship])
    return key


@inner
def _accept(facts: Record, space: Space, depth: int, value: float) -> int:
    """The choice is the best so far. The root's is handed over instead, and then passed over."""
    search, frame, node = space.search, space.frames[depth], space.listings[depth].node
    if not depth:
        search.value = value
        claim(space.memory, frame.choice_key, depth).link = HANDED_OVER
        return FOUND
    space.listings[depth].budget, frame.solved, child = value - MARGIN, True, node + 1
    copy(frame.best, frame.choice)
    frame.best.children = search.solutions
    while child < facts.after[node]:
        copy(space.solutions[search.solutions], space.solutions[space.branches[child].solution])
        search.solutions, child = search.solutions + 1, facts.after[child]
    return GOING


@inlined
def _open_children(facts: Record, sets: Record, space: Space, depth: int) -> None:
    frame, node, period = space.frames[depth], space.listings[depth].node, space.periods[depth + 1]
    level, child, subtrees = space.levels[depth, space.listings[depth].level + 1], node + 1, False
    while child < facts.after[node]:
        branch, index = space.branches[child], find(space.memory, mixed(frame.choice_key, child))
        leaf = facts.after[child] == child + 1
        branch.bound, branch.work, branch.step, branch.solution = branch.first, 0.0, _LEAF_STEP if leaf else _STEP, -1
        if index >= 0:
            entry = space.memory[index]
            branch.bound, branch.solution = entry.bound, entry.link
            branch.work, branch.step = entry.work, max(entry.step, branch.step / 4)
        branch.bound = max(branch.bound, bound_of(space.memory, mixed(frame.plain_choice_key, child)))
        subtrees, child = subtrees or not leaf, facts.after[child]
    for index in range(sets.count):
        period.held[index] = level.held[index]
    branch_off(space.programmes[depth + 1], space.programmes[depth + 2])
    tighten(facts, sets, period, not subtrees, space.programmes[depth + 2], space.rows)
    space.search.work += sets.count if subtrees else 8


@inlined
def _try_choice(facts: Record, sets: Record, space: Space, depth: int) -> int:
    search, frame, listing, rows = space.search, space.frames[depth], space.listings[depth], space.rows
    frame.choice_key = _key_of(facts, frame, frame.key, i64(frame.choice.side))
    frame.plain_choice_key = _key_of(facts, frame, frame.plain_key, i64(-1))
    if not depth and frame.choice.side < 0 and not _is_own(facts, search, frame):
        return GOING
    index = find(space.memory, frame.choice_key)
    known = max(space.memory[index].bound if index >= 0 else 0.0, bound_of(space.memory, frame.plain_choice_key))
    if known >= listing.budget:
        listing.rest = min(listing.rest, known)
        return GOING
    if index >= 0 and space.memory[index].link == HANDED_OVER:
        return GOING
    if index >= 0 and space.memory[index].sides:
        _queue(frame, i64(space.memory[index].link), i64(space.memory[index].sides))
        return GOING
    slot, node = depth + 1, listing.node
    period, lp, cutoff = space.periods[slot], space.programmes[slot], listing.budget - frame.sailing + _BEYOND
    period.node, period.parent, period.weight = node, depth, 1.0
    branch_off(space.programmes[depth], lp)
    rows.count = lp.rows
    if add_choice(facts, space, slot, frame.choice, lp) < 0:
        return TOO_LARGE
    period.spent, last = minimise(lp, rows, cutoff), facts.after[node] == node + 1
    search.work += 6 + lp.variables // 5
    if last and frame.sailing + period.spent < listing.budget:
        programmes, enough = space.programmes[slot:], period.spent + MARGIN
        period.spent, settled = settle(
            facts, space.periods, i64(1), slot, programmes, rows, space.conflicts, cutoff, enough
        )
        search.joined, search.settled, search.work = slot, slot + settled, search.work + 20
    if frame.sailing + period.spent >= listing.budget:
        _put_aside(space, depth, frame.sailing + period.spent)
    elif last:
        return _accept(facts, space, depth, frame.sailing + period.spent)
    else:
        _open_children(facts, sets, space, depth)
        frame.phase = _NEXT_CHILD
    return GOING


@inlined
def _split(facts: Record, space: Space, depth: int, first: int) -> None:
    """The choice gives way to the sides from `first` on. What bounded its children bounds them still."""
    frame, node, count = space.frames[depth], space.listings[depth].node, space.search.sides - first
    entry = claim(space.memory, frame.choice_key, depth)
    entry.link, entry.sides = first, count
    _queue(frame, first, count)
    for side in range(first, first + count):
        key, child = _key_of(facts, frame, frame.key, side), node + 1
        while child < facts.after[node]:
            branch, solved = space.branches[child], still_solves(facts, space, depth + 1, child, side)
            entry, child = claim(space.memory, mixed(key, child), depth), facts.after[child]
            entry.bound, entry.work, entry.step = branch.bound, branch.work, branch.step
            entry.link = branch.solution if solved else -1


@inlined
def _next_child(facts: Record, space: Space, depth: int) -> int:
    search, frame, listing, branches = space.search, space.frames[depth], space.listings[depth], space.branches
    total, chosen, least, child = frame.sailing, -1, np.inf, listing.node + 1
    while child < facts.after[listing.node]:
        total += facts.chance[child] * branches[child].bound
        effort = (branches[child].work + 1) / facts.chance[child] if branches[child].work else 0.0
        if branches[child].solution < 0 and (chosen < 0 or effort < least):
            chosen, least = child, effort
        child = facts.after[child]
    if total < listing.budget and chosen >= 0:
        below, branch, wanted = space.frames[depth + 1], branches[chosen], listing.budget - total
        below.phase, below.key, below.known = _ENTER, mixed(frame.choice_key, chosen), branch.bound
        below.plain_key = mixed(frame.plain_choice_key, chosen)
        space.listings[depth + 1].node, search.depth = chosen, depth + 1
        space.listings[depth + 1].budget = branch.bound + min(wanted / facts.chance[chosen] + 0.1, branch.step)
        return GOING
    frame.phase, first = _NEXT_CHOICE, search.sides
    if total >= listing.budget:
        _put_aside(space, depth, total)
        return GOING
    claim(space.memory, frame.choice_key, depth).bound = total
    reconcile(facts, space, depth + 1, i64(frame.choice.side), total - frame.sailing)
    if first < search.sides <= first + MOST_PENDING - frame.pending:
        _split(facts, space, depth, first)
        return GOING
    return _accept(facts, space, depth, total)


@inner
def _leave(space: Space, depth: int) -> int:
    search, frame, listing = space.search, space.frames[depth], space.listings[depth]
    search.value = listing.budget + MARGIN if frame.solved else max(listing.budget, listing.rest)
    if not depth:
        return DONE
    branch, work = space.branches[listing.node], search.work - frame.entered
    if listing.budget >= branch.bound + branch.step - 1e-9:
        # Where a step adds little work, the searches mostly repeat each other.
        branch.step *= 1.5 if work < branch.work else 0.75 if work > 3 * branch.work > 0 else 1.0
    branch.bound, branch.work, search.depth = max(branch.bound, search.value), branch.work + work, depth - 1
    if frame.solved:
        copy(space.solutions[search.solutions], frame.best)
        branch.solution, search.solutions = search.solutions, search.solutions + 1
    entry = claim(space.memory, frame.key, depth - 1)
    entry.bound, entry.link, entry.work, entry.step = branch.bound, branch.solution, branch.work, branch.step
    return GOING


@lean_kernel
def advance(facts: Record, sets: Record, network: Record, space: Space, quota: int) -> int:
    """Go on until `search.work` reaches the quota, or there is something to tell."""
    search, ending = space.search, GOING
    while ending == GOING and search.work < quota:
        if search.solutions + facts.nodes >= len(space.solutions) or search.sides + MOST_PENDING >= len(space.sides):
            return FULL
        depth = search.depth
        frame, listing = space.frames[depth], space.listings[depth]
        if frame.phase == BEGIN:
            start_periods(facts, sets, space.periods[0], space.programmes[0], space.rows)
            frame.phase = _ENTER
        elif frame.phase == _ENTER:
            frame.phase, frame.solved, frame.pending = _NEXT_CHOICE, False, 0
            frame.entered = listing.work = search.work
            period, levels, covers = space.periods[depth], space.levels[depth], space.covers[depth]
            start_listing(facts, sets, network, listing, period, levels, covers, space.bases)
            search.work = listing.work
        elif frame.phase == _NEXT_CHILD:
            ending = _next_child(facts, space, depth)
        elif frame.solved and listing.budget <= frame.known:
            ending = _leave(space, depth)
        else:
            listed = _choose(facts, sets, network, space, depth, quota)
            if listed == LISTED:
                ending = _try_choice(facts, sets, space, depth)
            elif listed != PAUSED:
                ending = TOO_LARGE if listed == TOO_LONG else _leave(space, depth)
    return ending
