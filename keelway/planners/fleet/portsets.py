"""Sets of ports, whose balances tell how many ships must enter them.

There are two kinds of balance: of cargo, which consumers use up, and of empty space, which suppliers use up. A set
can *hold* no more than it had at the start plus a hold for each ship that has entered it, and that must cover what
it has *used* since the start. Any family of sets gives a bound, and a larger family a higher one.
"""

from itertools import combinations

import numpy as np

from keelway.core.jit import inner
from keelway.planners.fleet.arrays import Floats, Record, layout, record
from keelway.planners.fleet.facts import NODES, PORTS

SETS = 512
_MOST_JOINED, _MOST_LOOSE = 240, 6

PORT_SETS = layout(
    count=int,
    cargo=int,  # The sets before this one balance cargo, and the rest space.
    members=(int, SETS),  # A bit for each port.
    alone=(int, PORTS),  # The set of just this port, for what it uses up.
    opening=(float, SETS),
    used=(float, NODES, SETS),  # By the end of the node.
)


def port_sets(facts: Record) -> Record:
    sets, ports, nodes = record(PORT_SETS), np.arange(facts.ports), range(facts.nodes)
    supplies, span, reserve = facts.supplies[ports] == 1, facts.span[ports], facts.reserve[ports]
    drained = facts.drain[: facts.nodes, : facts.ports] * facts.period
    for node in nodes[1:]:
        drained[node] += drained[facts.parent[node]]
    family = _family(facts)
    for users in ~supplies, supplies:
        sets.cargo, holds = sets.count, np.where(users, reserve, span - reserve)
        for ship in np.flatnonzero(facts.start[: facts.ships] < facts.ports):
            load = facts.load[ship]
            holds[facts.start[ship]] += facts.capacity[ship] - load if users is supplies else load
        for members in family:
            inside = members >> ports & 1
            opening, used = inside @ holds, drained @ (inside * np.where(users, 1, -1))
            # Space is seldom scarce, so only the sets that are sure to run short of it are worth their time.
            worthwhile = users is not supplies or inside.sum() == 1 or used.max() > opening
            if worthwhile and inside @ users and sets.count < SETS:
                sets.members[sets.count], sets.opening[sets.count] = members, opening
                sets.used[: facts.nodes, sets.count] = used
                if inside.sum() == 1:
                    sets.alone[inside.argmax()] = sets.count
                sets.count += 1
    return sets


def _family(facts: Record) -> list[int]:
    """The sets that legs join, smallest first, and sets of consumers, which may share a supplier's scarce stock."""
    ports = range(facts.ports)
    family = [1 << port for port in ports]
    beside = [sum(1 << other for other in ports if facts.way[port, other] >= 0) for port in ports]
    for members in family:
        grown = [members | 1 << port for port in ports if beside[port] & members]
        family += [larger for larger in dict.fromkeys(grown) if larger not in family][: _MOST_JOINED - len(family)]
    consumers = [1 << port for port in ports if not facts.supplies[port]]
    sizes = range(2, len(consumers)) if len(consumers) <= _MOST_LOOSE else ()
    family += [sum(chosen) for size in sizes for chosen in combinations(consumers, size)]
    everything = (1 << facts.ports) - 1
    return list(dict.fromkeys([*family, sum(consumers), everything - sum(consumers), everything]))


@inner
def enter(sets: Record, held: Floats, origin: int, destination: int, capacity: float) -> None:
    """Add a ship's hold to each set that a leg enters."""
    source, target = 1 << min(origin, PORTS), 1 << min(destination, PORTS)
    for index in range(sets.count):
        held[index] += capacity if sets.members[index] & (source | target) == target else 0.0
