"""What routes must leave the tanks short of even if every ship came full and pumped at once. Most trials end here."""

from keelway.core.jit import inner
from keelway.planners.fleet.arrays import Record, layout
from keelway.planners.fleet.facts import PORTS, SHIPS
from keelway.planners.fleet.portsets import SETS, enter

# All is since the start. Index 0 is for the consumers and 1 for the suppliers: `lack` is the most that any one set of
# them lacks, and `apart` what they lack one by one. `most` is what a tank and the ships in its port can have.
SCREEN = layout(
    lack=(float, 2), apart=(float, 2), most=(float, PORTS), at=(int, SHIPS), ready=(float, SHIPS), held=(float, SETS)
)


@inner
def screen(facts: Record, sets: Record, node: int, calls: Record, course: Record, before: Record, end: Record) -> None:
    """Fill `end` from `before`. `course` is the parent's."""
    for index in range(sets.count):
        end.held[index] = before.held[index]
    for port in range(facts.ports):
        end.most[port] = before.most[port]
    for ship in range(facts.ships):
        end.at[ship], end.ready[ship] = course.at[ship], course.ready[ship]
    end.apart[0], end.apart[1], seen = before.apart[0], before.apart[1], 0
    for index in range(calls.count):
        ship, port = calls.ship[index], int(calls.place[index])
        comes = course.inbound[ship] and not seen >> ship & 1
        if port != end.at[ship]:
            enter(sets, end.held, end.at[ship], port, facts.capacity[ship])
            end.ready[ship] += facts.passage[facts.way[end.at[ship], port], ship].days
            end.at[ship], comes = port, True
        if comes:
            short = max(facts.drain[node, port] * min(end.ready[ship], facts.period) - end.most[port], 0.0)
            end.apart[int(facts.supplies[port])] += short
            end.most[port] += short + facts.capacity[ship]
        seen |= 1 << ship
    for port in range(facts.ports):
        left, room = end.most[port] - facts.drain[node, port] * facts.period, facts.span[port]
        for ship in range(facts.ships):
            room += facts.capacity[ship] * (end.at[ship] == port and calls.heading[ship] < 0)
        end.apart[int(facts.supplies[port])] += max(-left, 0.0)
        end.most[port] = min(max(left, 0.0), room)
    for kind in range(2):
        lack = max(before.lack[kind], end.apart[kind])
        for index in range(sets.cargo * kind, sets.count if kind else sets.cargo):
            lack = max(lack, sets.used[node, index] - end.held[index])
        end.lack[kind] = lack
    for ship in range(facts.ships):
        if calls.heading[ship] >= 0:
            enter(sets, end.held, end.at[ship], int(calls.heading[ship]), facts.capacity[ship])
