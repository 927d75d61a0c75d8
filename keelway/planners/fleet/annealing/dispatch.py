"""Times and quantities for given routes, by rules that come close to the linear programme in a tenth of its time.

A pass forwards makes each call in turn. A pass backwards then notes what later calls ask of it: how much it must pump,
what it must keep aboard or leave in the tank, and when it must be done. In the next pass forwards, a call pumps what
it must, and more only as far as that takes nothing from the later ones.
"""

import numpy as np

from keelway.core.jit import inner
from keelway.planners.fleet.arrays import Record, Records, layout
from keelway.planners.fleet.facts import PORTS, SHIPS

# A call that cannot start within its period counts as so many shiploads beyond a tank's limits for each day.
_LATENESS, _TINY = 0.2, 1e-12

# How a period ends, and its costs: the shiploads `short` at consumers and at suppliers, and `extra` for pumping and
# haste. Within the period, `reserve` leaves out the period's drain.
OUTCOME = layout(
    short=(float, 2),
    extra=float,
    reserve=(float, PORTS),
    berth=(float, PORTS),
    at=(int, SHIPS),
    load=(float, SHIPS),
    ready=(float, SHIPS),
)
NOTE = layout(
    # From the pass forwards: when the call can start, the reserve and the load then, and the most it could pump.
    start=float,
    reserve=float,
    load=float,
    could=float,
    # From the pass backwards: the least and most reserve to leave, the cargo to keep, when it should and must be
    # done, and when the ship should arrive for a full hold.
    least=float,
    most=float,
    keep=float,
    done=float,
    deadline=float,
    due=float,
)
# The same for a whole period and what follows it. `bound_for` and `heading_due` concern each ship's next passage.
WANTS = layout(
    least=(float, PORTS),
    most=(float, PORTS),
    keep=(float, SHIPS),
    done=(float, SHIPS),
    deadline=(float, SHIPS),
    bound_for=(int, SHIPS),
    heading_due=(float, SHIPS),
)


@inner
def premium(facts: Record, passage: Record, ship: int, days: float) -> float:
    """What a passage costs beyond its price at the best speed."""
    fuel = passage.fuel * (passage.days / days) ** facts.exponent
    return passage.fixed + fuel + facts.idle_reward[ship] * days - passage.price


@inner
def _sail(facts: Record, end: Record, ship: int, place: int, due: float) -> None:
    passage = facts.passage[facts.way[end.at[ship], place], ship]
    days = max(passage.days, min(due - end.ready[ship], passage.easy_days))
    if days < passage.easy_days:
        end.extra += premium(facts, passage, ship, days)
    end.at[ship] = place
    end.ready[ship] += days


@inner
def _call(facts: Record, node: int, ship: int, port: int, note: Record, end: Record, informed: bool) -> None:
    drain, pump_days = max(facts.drain[node, port], _TINY), max(facts.pump_days[port], _TINY)
    supplier, period, start = facts.supplies[port], facts.period, max(end.ready[ship], end.berth[port])
    if start > period:
        end.short[1], start = end.short[1] + (start - period) * _LATENESS, period
    reserve = max(end.reserve[port], drain * start)
    end.short[int(supplier)] += reserve - end.reserve[port]
    note.start, note.reserve, note.load = start, reserve, end.load[ship]
    room, gain = facts.span[port] - reserve, max(1 - drain * pump_days, _TINY)
    able = facts.capacity[ship] - note.load if supplier else note.load
    if informed:
        need, spare = note.least - reserve, able if supplier else able - note.keep
        if supplier:
            need = max(need, note.keep - note.load)
        elif need > max(spare, 0.0):
            need = max(spare, min(need, able * need / (need + note.keep)))
        more = min(spare, (note.done - start) / pump_days, room + drain * note.done, note.most - reserve)
        limit = min(able, (period - start) / pump_days, room + drain * note.deadline, facts.span[port] / gain)
        pumped = max(0.0, min(limit, max(need, more)))
        note.could = max(pumped, facts.capacity[ship] - (0.0 if supplier else note.keep))
        start = max(start, (pumped - room) / drain - pumped * pump_days)
    else:
        pumped = max(0.0, min(able, (room + drain * start) / gain, (period - start) / pump_days))
        note.could = facts.capacity[ship]
    end.reserve[port] = reserve + pumped
    end.load[ship] += pumped if supplier else -pumped
    end.berth[port] = end.ready[ship] = start + pumped * pump_days
    end.extra += facts.idle_reward[ship] * pumped * pump_days


@inner
def forwards(
    facts: Record, node: int, calls: Record, notes: Records, wants: Record, end: Record, informed: bool
) -> None:
    """Take `end` from the parent's outcome to this node's. Until `informed`, each call pumps all it can at once."""
    end.short[0] = end.short[1] = end.extra = 0.0
    for port in range(facts.ports):
        end.berth[port] = 0.0
    for index in range(calls.count):
        ship, port = int(calls.ship[index]), int(calls.place[index])
        if port != end.at[ship]:
            _sail(facts, end, ship, port, notes[index].due if informed else 0.0)
        if not calls.muted[index]:
            _call(facts, node, ship, port, notes[index], end, informed)
    for port in range(facts.ports):
        left = end.reserve[port] - facts.drain[node, port] * facts.period
        end.short[int(facts.supplies[port])] += max(-left, 0.0)
        end.reserve[port] = max(left, 0.0)
    for ship in range(facts.ships):
        if calls.heading[ship] >= 0:
            _sail(facts, end, ship, int(calls.heading[ship]), wants.heading_due[ship] if informed else 0.0)
        end.ready[ship] = max(0.0, end.ready[ship] - facts.period)
        if end.at[ship] >= facts.ports:
            end.short[1], end.ready[ship] = end.short[1] + end.ready[ship] * _LATENESS, 0.0


@inner
def _inherit(facts: Record, node: int, calls: Record, wants: Records) -> None:
    """What the most exacting child asks of the period's end."""
    own, period, child = wants[node], facts.period, node + 1
    for port in range(facts.ports):
        own.least[port], own.most[port] = 0.0, np.inf
    for ship in range(facts.ships):
        own.bound_for[ship], own.keep[ship] = calls.heading[ship], 0.0
        own.done[ship] = own.deadline[ship] = np.inf if 0 <= calls.heading[ship] < facts.ports else period
    while child < facts.after[node]:
        for port in range(facts.ports):
            own.least[port] = max(own.least[port], wants[child].least[port])
            own.most[port] = min(own.most[port], wants[child].most[port])
        for ship in range(facts.ships):
            own.keep[ship] = max(own.keep[ship], wants[child].keep[ship])
            if 0 <= calls.heading[ship] < facts.ports:
                own.done[ship] = min(own.done[ship], wants[child].done[ship] + period)
        child = facts.after[child]
    for port in range(facts.ports):
        own.least[port] += facts.drain[node, port] * period
        own.most[port] += facts.drain[node, port] * period
    for ship in range(facts.ships):
        own.heading_due[ship] = own.done[ship]


@inner
def backwards(facts: Record, node: int, calls: Record, notes: Records, wants: Records) -> None:
    """Fill a node's notes and wants, once its children's are filled."""
    _inherit(facts, node, calls, wants)
    own, period = wants[node], facts.period
    for index in range(calls.count - 1, -1, -1):
        ship, port, note = calls.ship[index], calls.place[index], notes[index]
        sails = own.bound_for[ship] >= 0 and own.bound_for[ship] != port
        days = facts.passage[facts.way[port, own.bound_for[ship]], ship].days if sails else 0.0
        note.done, note.deadline = min(period, own.done[ship] - days), min(period, own.deadline[ship] - days)
        if calls.muted[index]:
            own.done[ship] = note.done if sails else np.inf
            continue
        drain, pump_days = max(facts.drain[node, port], _TINY), max(facts.pump_days[port], _TINY)
        capacity, span = facts.capacity[ship], facts.span[port]
        note.least, note.most, note.keep = own.least[port], own.most[port], own.keep[ship]
        need = min(capacity, max(0.0, note.least - note.reserve))
        own.least[port] = max(drain * note.start, note.least - min(note.could, (period - note.start) / pump_days))
        if facts.supplies[port]:
            wanted, stock = min(capacity, note.keep), span - note.reserve + drain * max(note.done, note.start)
            need, own.keep[ship] = max(need, wanted - note.load), max(0.0, wanted - stock)
        else:
            own.keep[ship] += need
        if need > 0:
            own.most[port] = min(note.most, span + drain * max(note.done, note.start + need * pump_days)) - need
        runs_dry = note.reserve / drain if facts.drain[node, port] > 0 else np.inf
        note.due = min(runs_dry, note.done - pump_days * capacity)
        own.done[ship] = min(runs_dry, note.done - pump_days * need)
        own.deadline[ship], own.bound_for[ship] = note.deadline - pump_days * need, port
