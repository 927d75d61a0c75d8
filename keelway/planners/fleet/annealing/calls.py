"""One period's calls, and how any list of them is made into routes that can be sailed.

The whole fleet has one list, so the list also settles who has a berth first. A ship's first call is where the period
finds it. Its `heading` is where it then sails for, to call there in the next period, or -1.
"""

import numpy as np

from keelway.core.jit import i64, inner
from keelway.planners.fleet.arrays import FLAG, Record, layout
from keelway.planners.fleet.facts import PORTS, SHIPS

MOST_CALLS = 160
# A muted call is not made: the ship is not in port, or needs no berth and there is none to spare.
CALLS = layout(
    count=int,
    ship=(np.uint8, MOST_CALLS),
    place=(np.uint8, MOST_CALLS),
    muted=(FLAG, MOST_CALLS),
    heading=(np.int16, SHIPS),
)
# Where a period leaves the ships, and the soonest that they are there, with no time for pumping.
COURSE = layout(
    at=(np.int16, SHIPS),
    inbound=(FLAG, SHIPS),
    ready=(float, SHIPS),
    berth=(float, PORTS),
    visits=(np.int16, PORTS),
    sailing=float,
)


@inner
def pick(count: int) -> int:
    return int(np.random.random() * count)


@inner
def insert(calls: Record, index: int, ship: int, place: int) -> None:
    if calls.count < MOST_CALLS:
        index = min(index, calls.count)
        for later in range(calls.count, index, -1):
            calls.ship[later], calls.place[later] = calls.ship[later - 1], calls.place[later - 1]
        calls.ship[index], calls.place[index], calls.count = ship, place, calls.count + 1


@inner
def remove(calls: Record, index: int) -> None:
    if index < calls.count:
        calls.count -= 1
        for later in range(index, calls.count):
            calls.ship[later], calls.place[later] = calls.ship[later + 1], calls.place[later + 1]


@inner
def next_call(calls: Record, after: int, ship: int) -> int:
    """The ship's first call past index `after`, or the end of the list."""
    index = after + 1
    while index < calls.count and calls.ship[index] != ship:
        index += 1
    return index


@inner
def alike(calls: Record, other: Record, ships: int) -> bool:
    same = calls.count == other.count
    for index in range(calls.count):
        same = same and calls.ship[index] == other.ship[index] and calls.place[index] == other.place[index]
    for ship in range(ships):
        same = same and calls.heading[ship] == other.heading[ship]
    return same


@inner
def _stopover(facts: Record, origin: int, destination: int) -> int:
    """A random port through which to go where no leg leads, or -1."""
    chosen, seen = -1, 0
    for way in range(facts.first_way[origin], facts.first_way[origin] + facts.port_ways[origin]):
        if facts.way[facts.destination[way], destination] >= 0:
            seen += 1
            chosen = chosen if pick(seen) else facts.destination[way]
    return chosen


@inner
def _sail_on(facts: Record, last: bool, calls: Record, index: int, course: Record) -> bool:
    """Sail to a later call of a ship, if it can be made. If not, the list is changed at that index."""
    ship, port = int(calls.ship[index]), int(calls.place[index])
    here = int(course.at[ship])
    if port >= facts.ports or course.inbound[ship]:
        remove(calls, index)
        return False
    if port == here:
        # A second call in a row is of use where the tank cannot take a whole hold at once.
        again = facts.span[port] < facts.capacity[ship] and course.visits[port] < facts.max_visits
        if not again:
            remove(calls, index)
        return again
    way = facts.way[here, port]
    if way < 0:
        stopover = _stopover(facts, here, port)
        if stopover >= 0 and calls.count < MOST_CALLS and np.random.random() < 0.5:
            insert(calls, index, ship, stopover)
        else:
            remove(calls, index)
        return False
    passage = facts.passage[way, ship]
    if course.ready[ship] + passage.days > facts.period or course.visits[port] >= facts.max_visits:
        remove(calls, index)
        if not last and calls.heading[ship] < 0 and np.random.random() < 0.5:
            calls.heading[ship] = port
        return False
    course.at[ship] = port
    course.ready[ship] += passage.days
    course.sailing += passage.price
    return True


@inner
def _open_routes(facts: Record, calls: Record, course: Record) -> None:
    """Start each ship's calls where it is, and count those that ships at sea make. One that goes no further stays at
    sea if the calls listed before its own use up the port's."""
    calls.count = min(calls.count, MOST_CALLS - facts.ships)
    for port in range(facts.ports):
        course.berth[port], course.visits[port] = 0.0, 0
    for ship in range(facts.ships):
        first, here = next_call(calls, i64(-1), ship), int(course.at[ship])
        if first == calls.count or calls.place[first] != here:
            insert(calls, first if first < calls.count and np.random.random() < 0.5 else 0, ship, here)
    for ship in range(facts.ships):
        if course.inbound[ship] and course.ready[ship] <= facts.period:
            first, here, ahead = next_call(calls, i64(-1), ship), int(course.at[ship]), 0
            for index in range(
                first if calls.heading[ship] < 0 and next_call(calls, first, ship) == calls.count else 0
            ):
                ahead += calls.place[index] == here
            if max(ahead, course.visits[here]) < facts.max_visits:
                course.visits[here] += 1
                course.inbound[ship] = False


@inner
def _close_routes(facts: Record, last: bool, calls: Record, course: Record) -> None:
    for ship in range(facts.ships):
        place = calls.heading[ship]
        way = facts.way[course.at[ship], place] if place >= 0 and not last and not course.inbound[ship] else -1
        arrives = course.ready[ship] + (facts.passage[way, ship].days if way >= 0 else 0.0)
        if way < 0 or (place >= facts.ports and arrives > facts.period):
            calls.heading[ship] = -1
        else:
            course.at[ship], course.inbound[ship], course.ready[ship] = place, place < facts.ports, arrives
            course.sailing += facts.passage[way, ship].price
        course.ready[ship] = max(0.0, course.ready[ship] - facts.period)


@inner
def tidy(facts: Record, node: int, calls: Record, before: Record, course: Record) -> float:
    """Mend a node's calls so that they follow on from `before`. Gives the expected price of their legs."""
    last, course.sailing = facts.after[node] == node + 1, 0.0
    for ship in range(facts.ships):
        course.at[ship], course.inbound[ship] = before.at[ship], before.inbound[ship]
        course.ready[ship] = before.ready[ship]
    _open_routes(facts, calls, course)
    index, seen = i64(0), 0
    while index < calls.count:
        ship, port = calls.ship[index], calls.place[index]
        later = seen >> ship & 1
        if later and not _sail_on(facts, last, calls, index, course):
            continue
        calls.muted[index] = port >= facts.ports or course.inbound[ship]
        if not calls.muted[index]:
            course.ready[ship] = course.berth[port] = max(course.ready[ship], course.berth[port])
            course.visits[port] += later
        index, seen = index + 1, seen | 1 << ship
    for index in range(calls.count):
        ship, port = calls.ship[index], calls.place[index]
        if seen >> ship & 1 and not before.inbound[ship] and port < facts.ports:
            calls.muted[index] = course.visits[port] >= facts.max_visits
            course.visits[port] += 1
        seen &= ~(1 << ship)
    _close_routes(facts, last, calls, course)
    return course.sailing * facts.probability[node]
