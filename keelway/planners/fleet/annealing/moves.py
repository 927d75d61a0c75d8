"""Random changes to the routes. They need not leave routes that can be sailed: `tidy` mends them.

A node's list is first taken apart into a *draft* of each ship's stops. A stop's rank is its place in the list.
"""

import numpy as np

from keelway.core.jit import i64, inner
from keelway.planners.fleet.annealing.calls import MOST_CALLS, insert, next_call, pick, remove
from keelway.planners.fleet.arrays import Record, Records, copy, layout
from keelway.planners.fleet.facts import SHIPS

# The rank of a stop that is a heading.
_NEXT_PERIOD = 1e4
_STOPS = 2 * MOST_CALLS + 8
# Row SHIPS is scratch.
DRAFT = layout(stops=(int, SHIPS + 1), place=(int, SHIPS + 1, _STOPS), rank=(float, SHIPS + 1, _STOPS))
# The moves from _CUT on need children.
_REPLACE, _ADD, _DROP, _HAND_OVER, _TRADE, _TAILS, _QUEUE, _RENAME, _COPY = range(9)
_CUT, _POSTPONE, _ADVANCE, _DELEGATE, _FUTURES, _DIVERT = range(9, 15)


@inner
def _add_stop(draft: Record, ship: int, index: int, place: int, rank: float) -> None:
    for later in range(draft.stops[ship], index, -1):
        draft.place[ship, later], draft.rank[ship, later] = draft.place[ship, later - 1], draft.rank[ship, later - 1]
    draft.place[ship, index], draft.rank[ship, index] = place, rank
    draft.stops[ship] += 1


@inner
def _move_stops(draft: Record, source: int, first: int, count: int, target: int, index: int) -> None:
    count = min(count, draft.stops[source] - first)
    if count > 0:
        for offset in range(count):
            place, rank = draft.place[source, first + offset], draft.rank[source, first + offset]
            _add_stop(draft, target, index + offset, place, rank)
        draft.stops[source] -= count
        for later in range(first, draft.stops[source]):
            draft.place[source, later] = draft.place[source, later + count]
            draft.rank[source, later] = draft.rank[source, later + count]


@inner
def _take_apart(facts: Record, calls: Record, draft: Record) -> None:
    draft.stops[SHIPS] = 0
    for ship in range(facts.ships):
        draft.stops[ship] = 0
    for index in range(calls.count):
        ship = int(calls.ship[index])
        _add_stop(draft, ship, draft.stops[ship], int(calls.place[index]), float(index))
    for ship in range(facts.ships):
        if calls.heading[ship] >= 0:
            _add_stop(draft, ship, draft.stops[ship], int(calls.heading[ship]), _NEXT_PERIOD)


@inner
def _put_together(facts: Record, calls: Record, draft: Record) -> None:
    end, calls.count = calls.count, 0
    for ship in range(facts.ships):
        stops, rank = draft.stops[ship], -1.0
        heads = stops > 1 and draft.rank[ship, stops - 1] == _NEXT_PERIOD
        calls.heading[ship] = draft.place[ship, stops - 1] if heads else -1
        for stop in range(min(stops - heads, MOST_CALLS - calls.count)):
            rank, index = max(rank + 1e-3, min(draft.rank[ship, stop], end + 1.0)), calls.count
            while index and draft.rank[SHIPS, index - 1] > rank:
                draft.rank[SHIPS, index], index = draft.rank[SHIPS, index - 1], index - 1
            draft.rank[SHIPS, index] = rank
            insert(calls, index, ship, draft.place[ship, stop])


@inner
def _neighbour(facts: Record, ship: int, place: int) -> int:
    again = place < facts.ports and facts.span[place] < facts.capacity[ship]
    choice = pick(facts.port_ways[place] + again)
    return facts.destination[facts.first_way[place] + choice] if choice < facts.port_ways[place] else place


@inner
def _swap_roles(facts: Record, plan: Records, node: int, ship: int, other: int) -> None:
    """Two ships change roles in all that follows a node."""
    for later in range(node + 1, facts.after[node]):
        calls = plan[later]
        for index in range(calls.count):
            if calls.ship[index] == ship or calls.ship[index] == other:
                calls.ship[index] = ship + other - calls.ship[index]
        calls.heading[ship], calls.heading[other] = calls.heading[other], calls.heading[ship]


@inner
def _rename(facts: Record, plan: Records, node: int, draft: Record, only: int) -> bool:
    """Two ports of one kind change roles, for one ship or all, and perhaps in the whole subtree."""
    port, other = pick(facts.ports), pick(facts.ports)
    if port == other or facts.supplies[port] != facts.supplies[other]:
        return False
    every = np.random.random() < 0.5
    for ship in range(facts.ships):
        for stop in range(1, draft.stops[ship] if every or ship == only else 0):
            if draft.place[ship, stop] == port or draft.place[ship, stop] == other:
                draft.place[ship, stop] = port + other - draft.place[ship, stop]
    for later in range(node + 1, facts.after[node] if np.random.random() < 0.5 else 0):
        calls = plan[later]
        for index in range(calls.count):
            if (every or calls.ship[index] == only) and (calls.place[index] == port or calls.place[index] == other):
                calls.place[index] = port + other - calls.place[index]
        for ship in range(facts.ships):
            if (every or ship == only) and (calls.heading[ship] == port or calls.heading[ship] == other):
                calls.heading[ship] = port + other - calls.heading[ship]
    return True


@inner
def _queue(calls: Record, draft: Record) -> bool:
    """A ship lets another have the berth first."""
    one, other, seen = pick(calls.count), -1, 0
    for index in range(calls.count):
        if calls.place[index] == calls.place[one] and calls.ship[index] != calls.ship[one]:
            seen += 1
            other = other if pick(seen) else index
    if other >= 0:
        ship = calls.ship[min(one, other)]
        for stop in range(draft.stops[ship]):
            if draft.rank[ship, stop] == min(one, other):
                draft.rank[ship, stop] = max(one, other) + 0.5
    return other >= 0


@inner
def random_child(facts: Record, node: int) -> int:
    child, chosen, seen = node + 1, -1, 0
    while child < facts.after[node]:
        seen += 1
        chosen, child = chosen if pick(seen) else child, facts.after[child]
    return chosen


@inner
def _copy_sibling(facts: Record, plan: Records, trial: Records, node: int) -> bool:
    sibling, size = random_child(facts, facts.parent[node]) if node else node, facts.after[node] - node
    for offset in range(size if facts.after[sibling] - sibling == size else 1):
        copy(trial[node + offset], plan[sibling + offset])
    return sibling != node


@inner
def _add_stops(facts: Record, node: int, end: int, draft: Record, ship: int, stop: int) -> None:
    """One or two stops more, and often one or two fewer elsewhere."""
    for index in range(stop, stop + 1 + (np.random.random() < 0.5)):
        low, final = draft.rank[ship, index - 1], index == draft.stops[ship]
        high = end if final else min(draft.rank[ship, index], end)
        heads = low == _NEXT_PERIOD or (final and facts.after[node] > node + 1 and np.random.random() < 1 / 3)
        rank = _NEXT_PERIOD if heads else low + np.random.random() * (high - low)
        _add_stop(draft, ship, index, _neighbour(facts, ship, draft.place[ship, index - 1]), rank)
    if np.random.random() < 0.5:
        other = pick(facts.ships)
        _move_stops(draft, other, 1 + pick(draft.stops[other]), 1 + (np.random.random() < 0.5), i64(SHIPS), i64(0))


@inner
def _within(facts: Record, trial: Records, node: int, draft: Record, move: int, ship: int, other: int) -> bool:
    """The moves within one period. Tells whether anything changed."""
    stops, stop, index = draft.stops[ship], 1 + pick(draft.stops[ship]), 1 + pick(draft.stops[other])
    one_or_two, scratch, zero = 1 + (np.random.random() < 0.5), i64(SHIPS), i64(0)
    if move == _REPLACE:
        for changed in range(stop, min(stop + 1 + (np.random.random() < 1 / 3), stops)):
            draft.place[ship, changed] = _neighbour(facts, ship, draft.place[ship, changed - 1])
        return stop < stops
    if move == _ADD:
        _add_stops(facts, node, trial[node].count, draft, ship, stop)
        return True
    if move == _DROP:
        _move_stops(draft, ship, stop, one_or_two, scratch, zero)
        return stop < stops
    if move == _QUEUE:
        return _queue(trial[node], draft)
    if move == _RENAME:
        return _rename(facts, trial, node, draft, ship)
    given, taken = (one_or_two, 0) if move == _HAND_OVER else (pick(i64(3)), one_or_two)
    if move == _TAILS:
        given, taken = stops - stop, draft.stops[other] - index
        if np.random.random() < 0.75:
            _swap_roles(facts, trial, node, ship, other)
    if ship == other or stop + given > stops or index + taken > draft.stops[other]:
        return False
    _move_stops(draft, ship, stop, given, scratch, zero)
    _move_stops(draft, other, index, taken, ship, stop)
    _move_stops(draft, scratch, zero, given, other, index)
    return True


@inner
def _across(facts: Record, trial: Records, node: int, draft: Record, move: int, ship: int, other: int) -> bool:
    """The moves across the end of a period. Tells whether anything changed."""
    last, end, before = draft.stops[ship] - 1, trial[node].count, i64(-1)
    heads, child = draft.rank[ship, last] == _NEXT_PERIOD, node + 1
    if move == _CUT:
        low = draft.rank[ship, max(last - 1, 0)]
        draft.rank[ship, last] = low + np.random.random() * (end - low) if heads else _NEXT_PERIOD
        return last > 0
    if move == _POSTPONE:
        draft.stops[ship] = max(last, 1)
        if last > 1 and np.random.random() < 1 / 3:
            draft.rank[ship, last - 1] = _NEXT_PERIOD
        while child < facts.after[node]:
            calls, first = trial[child], next_call(trial[child], before, ship)
            if next_call(calls, first, ship) >= calls.count and calls.heading[ship] < 0 and np.random.random() < 0.5:
                remove(calls, first)
            child = facts.after[child]
        return last > 0
    if move == _ADVANCE:
        calls = trial[random_child(facts, node)]
        second = next_call(calls, next_call(calls, before, ship), ship)
        place = int(calls.place[second]) if second < calls.count else int(calls.heading[ship])
        _add_stop(draft, ship, last + 1, place, _NEXT_PERIOD if np.random.random() < 0.5 else end + 1.0)
        return place >= 0
    if move == _DELEGATE:
        stop = 1 + pick(last + 1)
        _move_stops(draft, ship, stop, 1 + (np.random.random() < 0.5), i64(SHIPS), i64(0))
        while child < facts.after[node]:
            first = next_call(trial[child], before, other)
            for offset in range(draft.stops[SHIPS]):
                insert(trial[child], first + 1 + offset, other, draft.place[SHIPS, offset])
            child = facts.after[child]
        return stop <= last
    if move == _FUTURES:
        _swap_roles(facts, trial, node, ship, other)
        return ship != other
    draft.stops[ship] -= last > 0 and (heads or np.random.random() < 0.5)
    _add_stop(draft, ship, draft.stops[ship], facts.first_point + pick(facts.places - facts.first_point), _NEXT_PERIOD)
    return True


@inner
def _follow_on(facts: Record, trial: Records, node: int, draft: Record, always: bool) -> None:
    """Where a ship now ends elsewhere, the children mostly forget where it was. Otherwise it sails there first."""
    child = node + 1
    while child < facts.after[node]:
        calls = trial[child]
        for ship in range(facts.ships):
            end, first = draft.place[ship, draft.stops[ship] - 1], next_call(calls, i64(-1), ship)
            if first < calls.count and calls.place[first] != end:
                like = end < facts.ports and facts.supplies[calls.place[first]] == facts.supplies[end]
                if always or like or np.random.random() < 0.5:
                    calls.place[first] = end
        child = facts.after[child]


@inner
def change(facts: Record, plan: Records, trial: Records, node: int, draft: Record) -> bool:
    """Change the trial's calls at a node, and perhaps below it. If this gives False, the trial is of no use."""
    diverts = facts.first_point < facts.places
    move, ship = pick(_DIVERT + diverts if facts.after[node] > node + 1 else _CUT), pick(facts.ships)
    other = (ship + 1 + pick(facts.ships - 1)) % facts.ships
    if move == _COPY:
        return _copy_sibling(facts, plan, trial, node)
    _take_apart(facts, trial[node], draft)
    if move < _CUT:
        changed = _within(facts, trial, node, draft, move, ship, other)
    else:
        changed = _across(facts, trial, node, draft, move, ship, other)
    if changed:
        _put_together(facts, trial[node], draft)
        if move != _POSTPONE and move != _DELEGATE and move != _FUTURES:
            _follow_on(facts, trial, node, draft, move == _ADVANCE)
    return changed
