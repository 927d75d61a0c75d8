"""What a solution of `periods.py` may still do that no plan can, and the branching that settles it.

Each conflict has a few *sides*, of one row each. Every plan meets the row of some side, and the solution none.
"""

from keelway.core.jit import i64, inner
from keelway.planners.fleet.arrays import Record, Records, layout
from keelway.planners.fleet.lookahead.periods import closing_row, done_row, dry_row, room_row
from keelway.planners.fleet.simplex import add_row, add_term, branch_off, minimise

MOST_BRANCHINGS, _MOST_TRIES = 20, 400
# A ship pumps in a period that it arrives too late for. A tank runs dry before the ships in `members` come. It has no
# room for what they pump before they go. A ship and the one in `members` have no time for both to use the berth.
# In steps of a day there is no berth, but a ship may pump in less than a day, or leave during day `members`.
_AT_SEA, _DRY, _ROOM, _BERTH, _HURRIED, _MIDDAY = range(6)
_TOLERANCE, _DAY = 1e-7, 0.1  # A day counts as this many shiploads in choosing the worst.

CONFLICT = layout(size=float, period=int, kind=int, stay=int, members=int, side=int)


@inner
def value_of(lp: Record, variable: int, otherwise: float) -> float:
    return lp.value[variable] if variable >= 0 else otherwise


@inner
def _note(conflict: Record, size: float, slot: int, kind: int, stay: int, members: int) -> None:
    if size > conflict.size:
        conflict.size, conflict.period, conflict.kind, conflict.stay, conflict.members = size, slot, kind, stay, members


@inner
def _look_at(facts: Record, before: Record, period: Record, slot: int, lp: Record, conflict: Record) -> None:
    length = facts.period
    for index in range(period.stays):
        stay = period.stay[index]
        if stay.pumped < 0:
            continue
        port, pumped, arrives = stay.port, lp.value[stay.pumped], value_of(lp, stay.comes, 0.0) + stay.offset
        leaves, drain, pump_days = (
            value_of(lp, stay.leaves, length),
            facts.drain[period.node, port],
            facts.pump_days[port],
        )
        if stay.leaves < 0:
            late = arrives + pump_days * (pumped + value_of(lp, stay.carried, 0.0)) - length
            _note(conflict, min(pumped, _DAY * late), slot, i64(_AT_SEA), index, index)
        if facts.daily:
            _note(conflict, min(pumped, _DAY * (1 - leaves + max(arrives, 0.0))), slot, i64(_HURRIED), index, index)
            _note(conflict, 0.1 * _DAY * abs(leaves - round(leaves)), slot, i64(_MIDDAY), index, int(leaves))
        done = lp.value[before.reserve[port]]
        early, awaited, gone = done + value_of(lp, period.bought[port], 0.0), i64(0), i64(0)
        for other in range(period.stays):
            rival = period.stay[other]
            if rival.port != port:
                continue
            theirs, comes = lp.value[rival.pumped], value_of(lp, rival.comes, 0.0) + rival.offset
            if comes < arrives - 1e-9:
                early += theirs
            else:
                awaited |= 1 << other
            if rival.leaves >= 0 and lp.value[rival.leaves] <= leaves + 1e-9:
                done, gone = done + theirs, gone | 1 << other
            if other < index and rival.ship != stay.ship and not facts.daily:
                time = max(leaves, value_of(lp, rival.leaves, length)) - max(min(arrives, comes), 0.0)
                short = min(pumped, theirs, _DAY * (pump_days * (pumped + theirs) - time))
                _note(conflict, short, slot, i64(_BERTH), index, other)
        if arrives <= length:
            _note(conflict, drain * arrives - early, slot, i64(_DRY), index, awaited)
        if stay.leaves >= 0:
            _note(conflict, done - drain * leaves - facts.span[port], slot, i64(_ROOM), index, gone)


@inner
def find_conflict(facts: Record, periods: Records, first: int, last: int, lp: Record, conflict: Record) -> bool:
    """The worst in the periods from `first` to `last`."""
    conflict.size, conflict.side = _TOLERANCE, 0
    for slot in range(first, last + 1):
        _look_at(facts, periods[periods[slot].parent], periods[slot], slot, lp, conflict)
    return conflict.size > _TOLERANCE


@inner
def sides_of(periods: Records, conflict: Record) -> int:
    """How many sides to ask `add_side` for."""
    return periods[conflict.period].stays + 1 if conflict.kind in (_DRY, _ROOM) else 5 if conflict.kind == _BERTH else 2


@inner
def _span_row(facts: Record, lp: Record, rows: Record, first: Record, last: Record, days: float) -> None:
    """Within the period, one stay begins so many days before another ends."""
    waits = value_of(lp, first.comes, 0.0) + first.offset > 0
    add_row(rows, days + first.offset * waits - facts.period * (last.leaves < 0))
    add_term(rows, last.leaves, 1.0)
    add_term(rows, first.comes, -1.0 * waits)


@inner
def add_side(facts: Record, periods: Records, conflict: Record, side: int, lp: Record, rows: Record) -> bool:
    """Add the row of a side, if there is such a side. `lp` has the solution that is in conflict."""
    period, members = periods[conflict.period], conflict.members
    before, stay = periods[period.parent], period.stay[conflict.stay]
    if conflict.kind == _MIDDAY:
        add_row(rows, members + 1.0 if side else -1.0 * members)
        add_term(rows, stay.leaves, 1.0 if side else -1.0)
        return True
    if conflict.kind in (_AT_SEA, _BERTH, _HURRIED) and not side:
        add_row(rows, 0.0)
        add_term(rows, stay.pumped, -1.0)
        return True
    if conflict.kind == _AT_SEA:
        done_row(facts, rows, stay, i64(-1))
        return True
    if conflict.kind == _HURRIED:
        _span_row(facts, lp, rows, stay, stay, 1.0)
        return True
    if conflict.kind == _BERTH:
        rival = period.stay[members]
        _span_row(facts, lp, rows, stay if side & 1 else rival, stay if side & 2 else rival, 0.0)
        add_term(rows, stay.pumped, -facts.pump_days[stay.port])
        add_term(rows, rival.pumped, -facts.pump_days[stay.port])
        return True
    # The side names the first of the members to come, or the last to go. Past the stays, none comes in the period.
    others, possible = i64(0), side < period.stays and members >> side & 1 == 1
    for index in range(period.stays):
        own = period.stay[index]
        if not members >> index & 1:
            others |= (own.port == stay.port) << index
        elif side == period.stays:
            possible = possible or (conflict.kind == _DRY and own.latest > facts.period + 1e-9)
        elif own.ship == period.stay[side].ship and (index < side if conflict.kind == _DRY else index > side):
            return False
    if possible and conflict.kind == _ROOM:
        room_row(facts, before, period, rows, side, members)
    elif possible and side < period.stays:
        dry_row(before, period, rows, side, others, facts.drain[period.node, stay.port], 0.0)
    elif possible:
        closing_row(facts, before, period, rows, stay.port, others, 1.0)
    return possible


@inner
def settle(
    facts: Record,
    periods: Records,
    first: int,
    last: int,
    programmes: Records,
    rows: Record,
    conflicts: Records,
    cutoff: float,
    enough: float,
) -> tuple[float, int]:
    """The least cost of the solved `programmes[0]` with no conflict in some periods, or a bound of at least `cutoff`.

    It stops at a cost of `enough`, and then also gives the programme that has it. Where there is too much to settle,
    it gives a lower cost.
    """
    if not find_conflict(facts, periods, first, last, programmes[0], conflicts[0]):
        return programmes[0].objective, 0
    best, depth, tries = cutoff, i64(0), 0
    while depth >= 0:
        conflict, lp, trial = conflicts[depth], programmes[depth], programmes[depth + 1]
        side, conflict.side, rows.count = conflict.side, conflict.side + 1, lp.rows
        if side == sides_of(periods, conflict):
            depth -= 1
        elif add_side(facts, periods, conflict, side, lp, rows):
            branch_off(lp, trial)
            cost, tries = minimise(trial, rows, best), tries + 1
            if tries > _MOST_TRIES:
                return programmes[0].objective, 0
            if cost >= best:
                continue
            if depth + 1 < MOST_BRANCHINGS and find_conflict(facts, periods, first, last, trial, conflicts[depth + 1]):
                depth += 1
            elif cost <= enough:
                return cost, depth + 1
            else:
                best = cost
    return best, 0
