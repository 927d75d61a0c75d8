"""The best times and quantities for the routes of a subtree, from a linear programme that grows node by node.

It is the programme of `timing.py`, with fewer tangents to each passage's cost and all of a period's buying at its
start. That is close enough to rank routes, and a hundred times quicker.
"""

import numpy as np

from keelway.core.jit import inner
from keelway.planners.fleet.annealing.dispatch import premium
from keelway.planners.fleet.arrays import FLAG, Record, layout
from keelway.planners.fleet.facts import PORTS, SHIPS
from keelway.planners.fleet.instance import BREACH_COST
from keelway.planners.fleet.simplex import add_row, add_term, add_variable, define, has_room, pin

_TANGENTS = 4
# A sum of variables and a constant. One for each tank's reserve, each ship's load, and when each ship is ready.
_SUM = layout(constant=float, count=int, variable=(int, 24), factor=(float, 24))
# How a period ends. All but `at`, `inbound` and `unaided` are variables, or -1. Before the subtree, the amounts are
# the constants of an outcome instead.
LEDGER = layout(
    first_variable=int,
    last_variable=int,
    relief=(int, PORTS),
    at=(int, SHIPS),
    inbound=(FLAG, SHIPS),
    unaided=(float, PORTS),
    last_start=(int, PORTS),
    last_pumped=(int, PORTS),
    reserve=(int, PORTS),
    load=(int, SHIPS),
    ready=(int, SHIPS),
)
SUMS = layout(reserve=(_SUM, PORTS), load=(_SUM, SHIPS), ready=(_SUM, SHIPS))


@inner
def lack_price(facts: Record, node: int, supplier: bool, softness: float) -> float:
    """Of a shipload that a tank lacks, at no more than `softness`. No plan may breach a limit at all, so an unlikely
    breach is not as cheap as an unlikely purchase."""
    softness *= facts.stiffness[node]
    if facts.shortage < np.inf and not supplier:
        return min(softness, facts.shortage) * facts.probability[node]
    return min(softness * max(np.sqrt(facts.probability[node]), 0.03), BREACH_COST)


@inner
def _restart(total: Record, variable: int, constant: float) -> None:
    total.constant, total.count, total.variable[0], total.factor[0] = constant, variable >= 0, variable, 1.0


@inner
def _row(rows: Record, total: Record, sign: float, least: float) -> None:
    """Start the row `sign * total >= least`."""
    add_row(rows, least - sign * total.constant)
    for term in range(total.count):
        add_term(rows, total.variable[term], sign * total.factor[term])


@inner
def _as_variable(lp: Record, rows: Record, total: Record) -> int:
    _row(rows, total, 1.0, 0.0)
    return define(lp, rows)


@inner
def _add(lp: Record, rows: Record, total: Record, variable: int, factor: float) -> None:
    if total.count == len(total.variable):
        _restart(total, _as_variable(lp, rows, total), 0.0)
    total.variable[total.count], total.factor[total.count] = variable, factor
    total.count += 1


@inner
def _sail(facts: Record, node: int, ship: int, way: int, ready: Record, lp: Record, rows: Record) -> None:
    passage = facts.passage[way, ship]
    ready.constant += passage.days
    if passage.easy_days > passage.days:
        haste, delay = add_variable(lp, rows, facts.probability[node]), add_variable(lp, rows, 0.0)
        add_row(rows, passage.days - passage.easy_days)
        add_term(rows, delay, -1.0)
        pin(lp, rows)
        for tangent in range(_TANGENTS):
            days = passage.days + (passage.easy_days - passage.days) * tangent / (_TANGENTS - 1)
            slope = (premium(facts, passage, ship, days * 1.0001) - premium(facts, passage, ship, days)) / days * 1e4
            add_row(rows, premium(facts, passage, ship, days) - slope * (days - passage.days))
            add_term(rows, haste, 1.0)
            add_term(rows, delay, -slope)
        _add(lp, rows, ready, delay, 1.0)


@inner
def _call(facts: Record, node: int, ship: int, port: int, end: Record, sums: Record, lp: Record, rows: Record) -> None:
    """Equations 5.6, 5.7 and 5.14."""
    drain, pump_days, supplier = facts.drain[node, port], facts.pump_days[port], facts.supplies[port]
    reserve, load, ready = sums.reserve[port], sums.load[ship], sums.ready[ship]
    pumped = add_variable(lp, rows, facts.idle_reward[ship] * pump_days * facts.probability[node])
    _row(rows, load, -1.0 if supplier else 1.0, -facts.capacity[ship] * supplier)
    add_term(rows, pumped, -1.0)
    pin(lp, rows)
    start = add_variable(lp, rows, 0.0)
    _row(rows, ready, -1.0, 0.0)
    add_term(rows, start, 1.0)
    pin(lp, rows)
    if end.last_start[port] >= 0:
        add_row(rows, 0.0)
        add_term(rows, start, 1.0)
        add_term(rows, end.last_start[port], -1.0)
        add_term(rows, end.last_pumped[port], -pump_days)
    add_row(rows, -facts.period)
    add_term(rows, start, -1.0)
    add_term(rows, pumped, -pump_days)
    if end.unaided[port] < 0:
        _row(rows, reserve, 1.0, 0.0)
        add_term(rows, start, -drain)
    _row(rows, reserve, -1.0, -facts.span[port])
    add_term(rows, start, drain)
    add_term(rows, pumped, drain * pump_days - 1)
    end.last_start[port], end.last_pumped[port], end.inbound[ship] = start, pumped, False
    _restart(ready, start, 0.0)
    _add(lp, rows, ready, pumped, pump_days)
    _add(lp, rows, load, pumped, 1.0 if supplier else -1.0)
    _add(lp, rows, reserve, pumped, 1.0)


@inner
def _open(
    facts: Record, node: int, past: Record, end: Record, sums: Record, lp: Record, rows: Record, softness: float
) -> None:
    for ship in range(facts.ships):
        _restart(sums.load[ship], end.load[ship], past.load[ship] * (end.load[ship] < 0))
        _restart(sums.ready[ship], end.ready[ship], past.ready[ship] * (end.load[ship] < 0))
    for port in range(facts.ports):
        _restart(sums.reserve[port], end.reserve[port], past.reserve[port] * (end.reserve[port] < 0))
        end.unaided[port] -= facts.drain[node, port] * facts.period
        end.last_start[port] = end.relief[port] = -1
        if end.unaided[port] < 0:
            end.relief[port] = add_variable(lp, rows, lack_price(facts, node, facts.supplies[port] == 1, softness))
            _add(lp, rows, sums.reserve[port], end.relief[port], 1.0)


@inner
def _close(facts: Record, node: int, calls: Record, end: Record, sums: Record, lp: Record, rows: Record) -> None:
    goes_on = facts.after[node] > node + 1
    for port in range(facts.ports):
        sums.reserve[port].constant -= facts.drain[node, port] * facts.period
        if end.unaided[port] < 0:
            _row(rows, sums.reserve[port], 1.0, 0.0)
        if goes_on:
            end.reserve[port] = _as_variable(lp, rows, sums.reserve[port])
    for ship in range(facts.ships if goes_on else 0):
        ready, place = sums.ready[ship], calls.heading[ship]
        if place >= 0:
            _sail(facts, node, ship, int(facts.way[end.at[ship], place]), ready, lp, rows)
            end.at[ship], end.inbound[ship] = place, place < facts.ports
        if place >= facts.ports:
            _row(rows, ready, -1.0, -facts.period)
        ready.constant -= facts.period
        end.ready[ship] = _as_variable(lp, rows, ready) if end.inbound[ship] else -1
        end.load[ship] = _as_variable(lp, rows, sums.load[ship])


@inner
def start_programme(facts: Record, course: Record, past: Record, ledger: Record, lp: Record, rows: Record) -> None:
    """For a subtree whose parent has this course, outcome and ledger."""
    lp.variables = lp.columns = lp.rows = rows.count = 0
    lp.objective = 0.0
    for port in range(facts.ports):
        ledger.unaided[port], ledger.reserve[port] = past.reserve[port], -1
    for ship in range(facts.ships):
        ledger.at[ship], ledger.inbound[ship] = course.at[ship], course.inbound[ship]
        ledger.load[ship] = ledger.ready[ship] = -1


@inner
def add_node(
    facts: Record,
    node: int,
    calls: Record,
    past: Record,
    end: Record,
    sums: Record,
    lp: Record,
    rows: Record,
    softness: float,
) -> bool:
    """Take `end` from the parent's ledger to this node's, unless there is no room."""
    if not has_room(lp, rows, 5 * calls.count + 2 * facts.ports + 4 * facts.ships):
        return False
    end.first_variable, rows.fresh = lp.variables, rows.count
    _open(facts, node, past, end, sums, lp, rows, softness)
    for index in range(calls.count):
        ship, port = int(calls.ship[index]), int(calls.place[index])
        if port != end.at[ship]:
            _sail(facts, node, ship, int(facts.way[end.at[ship], port]), sums.ready[ship], lp, rows)
            end.at[ship] = port
        if not calls.muted[index]:
            _call(facts, node, ship, port, end, sums, lp, rows)
    _close(facts, node, calls, end, sums, lp, rows)
    end.last_variable = lp.variables
    return True


@inner
def read_outcome(facts: Record, node: int, end: Record, lp: Record, rows: Record, outcome: Record) -> None:
    outcome.short[0] = outcome.short[1] = spent = 0.0
    for variable in range(end.first_variable, end.last_variable):
        spent += rows.price[variable] * lp.value[variable]
    for port in range(facts.ports):
        outcome.reserve[port] = max(lp.value[end.reserve[port]], 0.0)
        if end.relief[port] >= 0:
            outcome.short[int(facts.supplies[port])] += lp.value[end.relief[port]]
            spent -= rows.price[end.relief[port]] * lp.value[end.relief[port]]
    outcome.extra = spent / facts.probability[node]
    for ship in range(facts.ships):
        outcome.at[ship], outcome.load[ship] = end.at[ship], max(lp.value[end.load[ship]], 0.0)
        outcome.ready[ship] = max(lp.value[end.ready[ship]], 0.0) if end.ready[ship] >= 0 else 0.0
