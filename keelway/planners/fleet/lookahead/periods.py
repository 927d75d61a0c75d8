"""The linear programme of the times and quantities of given routes, grown a period at a time.

A *stay* is a ship's time in one port in one period. It has a variable for what it pumps, which it may do at any time
during the stay, and one for when it leaves. Only rows that hold in whatever order ships come and go are made here,
and whether or not a last leg ends within the period. `conflicts.py` adds the others where a solution needs them.

Times count from the start of each period. A variable of -1 is none.
"""

import numpy as np

from keelway.core.jit import i64, inner
from keelway.planners.fleet.arrays import Ints, Record, layout
from keelway.planners.fleet.lookahead.cover import PLACES
from keelway.planners.fleet.lookahead.routes import LEVELS, SHIPS, legs_of, place_of
from keelway.planners.fleet.portsets import SETS
from keelway.planners.fleet.simplex import add_row, add_term, add_variable, define, has_room, maximise, pin

_STAY = layout(
    ship=int,
    port=int,
    pumped=int,
    leaves=int,
    comes=int,  # It arrives `offset` days after this variable, between `earliest` and `latest`.
    offset=float,
    earliest=float,
    latest=float,
    gone=float,  # The latest that it leaves.
    carried=int,  # What it pumped in the last period, if it arrived in time for that.
)
PERIOD = layout(
    node=int,
    parent=int,  # An index of periods.
    weight=float,
    first_variable=int,
    last_variable=int,
    first_row=int,
    last_row=int,
    stays=int,
    stay=(_STAY, LEVELS + SHIPS),
    bought=(int, PLACES),
    # How it ends. First the variables, of which a ship has an `arrival` only if it may be at sea.
    all_bought=int,
    reserve=(int, PLACES),
    load=(int, SHIPS),
    arrival=(int, SHIPS),
    carried=(int, SHIPS),
    at=(int, SHIPS),
    earliest=(float, SHIPS),
    latest=(float, SHIPS),
    # The programme's least cost so far, and the most that each set can hold without buying in.
    spent=float,
    held=(float, SETS),
)


@inner
def start_periods(facts: Record, sets: Record, period: Record, lp: Record, rows: Record) -> None:
    """The period before the first, whose variables are constants."""
    lp.variables = lp.columns = rows.count = period.first_variable = 0
    lp.objective, period.spent, period.all_bought, period.node = 0.0, 0.0, -1, -1
    for port in range(facts.ports):
        add_row(rows, -facts.reserve[port])
        period.reserve[port] = define(lp, rows)
    for ship in range(facts.ships):
        add_row(rows, -facts.load[ship])
        period.load[ship] = define(lp, rows)
        period.at[ship], period.arrival[ship], period.carried[ship] = facts.start[ship], -1, -1
        if facts.ready[ship] > 0:
            add_row(rows, -facts.ready[ship])
            period.arrival[ship] = define(lp, rows)
        period.earliest[ship] = period.latest[ship] = facts.ready[ship]
    for index in range(sets.count):
        period.held[index] = sets.opening[index]
    lp.rows = rows.count


@inner
def add_pumped(rows: Record, period: Record, members: int, factor: float) -> None:
    for index in range(period.stays):
        if members >> index & 1:
            add_term(rows, period.stay[index].pumped, factor)


@inner
def room_row(facts: Record, before: Record, period: Record, rows: Record, index: int, members: int) -> None:
    """The tank has room for what these stays pump by the time that one of them leaves."""
    stay = period.stay[index]
    add_row(rows, -facts.span[stay.port])
    add_term(rows, before.reserve[stay.port], -1.0)
    add_term(rows, stay.leaves, facts.drain[period.node, stay.port])
    add_pumped(rows, period, members, -1.0)


@inner
def dry_row(before: Record, period: Record, rows: Record, index: int, members: int, slope: float, base: float) -> None:
    """With what these stays pump, the tank has `base`, plus `slope` for each day until one stay arrives."""
    stay = period.stay[index]
    add_row(rows, base + slope * stay.offset)
    add_term(rows, before.reserve[stay.port], 1.0)
    add_term(rows, period.bought[stay.port], 1.0)
    add_term(rows, stay.comes, -slope)
    add_pumped(rows, period, members, 1.0)


@inner
def closing_row(
    facts: Record, before: Record, period: Record, rows: Record, port: int, members: int, sign: float
) -> None:
    """With what these stays pump, the period ends with a reserve of at least 0. With a `sign` of -1, of at most all."""
    add_row(rows, sign * facts.drain[period.node, port] * facts.period - facts.span[port] * (sign < 0))
    add_term(rows, before.reserve[port], sign)
    add_term(rows, period.bought[port], sign)
    add_pumped(rows, period, members, sign)


@inner
def done_row(facts: Record, rows: Record, stay: Record, leaves: int) -> None:
    """The stay has time to pump before `leaves`, or the period's end."""
    pump_days = facts.pump_days[stay.port]
    add_row(rows, stay.offset - (facts.period if leaves < 0 else 0.0))
    add_term(rows, leaves, 1.0)
    add_term(rows, stay.comes, -1.0)
    add_term(rows, stay.pumped, -pump_days)
    add_term(rows, stay.carried, -pump_days)


@inner
def _add_load(facts: Record, before: Record, period: Record, rows: Record, first: int, sign: float) -> None:
    """The load of the ship whose stays are those from `first` on."""
    add_term(rows, before.load[period.stay[first].ship], sign)
    for index in range(first, period.stays):
        add_term(rows, period.stay[index].pumped, sign if facts.supplies[period.stay[index].port] else -sign)


@inner
def _add_ship(facts: Record, before: Record, period: Record, ship: int, route: int, lp: Record, rows: Record) -> float:
    """Add a ship's stays. Gives the price of its legs."""
    first, length, sailing, last = period.stays, facts.period, 0.0, facts.after[period.node] == period.node + 1
    stay = period.stay[first]
    stay.port, stay.comes, stay.offset, stay.carried = before.at[ship], before.arrival[ship], 0.0, before.carried[ship]
    stay.earliest, stay.latest = before.earliest[ship], before.latest[ship]
    for leg in range(legs_of(route) + 1):
        stay, period.stays = period.stay[period.stays], period.stays + 1
        stay.ship, stay.pumped, stay.leaves, stay.gone, supplier = ship, -1, -1, np.inf, facts.supplies[stay.port]
        if stay.port < facts.ports:
            stay.pumped = add_variable(lp, rows, facts.idle_reward[ship] * facts.pump_days[stay.port] * period.weight)
            add_row(rows, -facts.capacity[ship] * supplier)
            _add_load(facts, before, period, rows, first, -1.0 if supplier else 1.0)
            pin(lp, rows)
        if leg < legs_of(route):
            stay.leaves = add_variable(lp, rows, 0.0)
            done_row(facts, rows, stay, stay.leaves)
            pin(lp, rows)
        if stay.earliest < 0:
            add_row(rows, -length * (stay.leaves < 0))
            add_term(rows, stay.leaves, 1.0)
            add_term(rows, stay.pumped, -facts.pump_days[stay.port])
        if leg < legs_of(route):
            after, port = period.stay[period.stays], place_of(route, leg)
            passage = facts.passage[facts.way[stay.port, port], ship]
            after.port, after.comes, after.offset, after.carried = port, stay.leaves, passage.days, -1
            after.earliest, sailing = max(stay.earliest, 0.0) + passage.days, sailing + passage.price
    late = facts.last_departure - (stay.offset if last else 0.0)
    for index in range(period.stays - 2, first - 1, -1):
        stay = period.stay[index]
        stay.gone, period.stay[index + 1].latest = late, late + period.stay[index + 1].offset
        stay.latest, late = min(stay.latest, late), late - stay.offset
    _end_ship(facts, before, period, first, lp, rows)
    return sailing


@inner
def _end_ship(facts: Record, before: Record, period: Record, first: int, lp: Record, rows: Record) -> None:
    stay, length = period.stay[period.stays - 1], facts.period
    ship, in_port = stay.ship, stay.latest <= length + 1e-9
    if in_port:
        done_row(facts, rows, stay, i64(-1))
    if period.stays - 1 > first and (facts.daily or not in_port):
        add_row(rows, -facts.last_departure)
        add_term(rows, stay.comes, -1.0)
    if stay.earliest > length:
        add_row(rows, 0.0)
        add_term(rows, stay.pumped, -1.0)
    if facts.after[period.node] == period.node + 1:
        return
    period.at[ship], period.arrival[ship], period.carried[ship] = stay.port, -1, -1
    period.earliest[ship] = period.latest[ship] = 0.0
    if not in_port:
        add_row(rows, length - stay.offset)
        add_term(rows, stay.comes, 1.0)
        period.arrival[ship], period.carried[ship] = define(lp, rows), stay.pumped
        period.earliest[ship], period.latest[ship] = stay.earliest - length, stay.latest - length
    add_row(rows, 0.0)
    _add_load(facts, before, period, rows, first, 1.0)
    period.load[ship] = define(lp, rows)


@inner
def _add_arrival(facts: Record, before: Record, period: Record, index: int, members: int, rows: Record) -> None:
    """The tank lasts until a stay arrives. Where the time may lie in two periods, the rows are the convex hull."""
    stay, length = period.stay[index], facts.period
    drain, earliest, latest = facts.drain[period.node, stay.port], stay.earliest, stay.latest
    earlier = facts.drain[before.node, stay.port] if earliest < 0 else drain
    if latest <= length + 1e-9 and earlier <= drain:
        dry_row(before, period, rows, index, members, drain, 0.0)
        add_term(rows, stay.carried, -1.0)
        if earlier < drain:
            dry_row(before, period, rows, index, members, earlier, 0.0)
            add_term(rows, stay.carried, -1.0)
    elif latest > earliest + 1e-9:
        slope = (drain * min(latest, length) - earlier * earliest) / (latest - earliest)
        dry_row(before, period, rows, index, members, slope, (earlier - slope) * earliest)
        add_term(rows, stay.carried, -1.0)


@inner
def _add_tank(facts: Record, before: Record, period: Record, port: int, lp: Record, rows: Record) -> None:
    here = i64(0)
    for index in range(period.stays):
        here |= (period.stay[index].port == port) << index
    for index in range(period.stays):
        stay, gone, early = period.stay[index], i64(0), i64(0)
        for other in range(period.stays if stay.port == port else 0):
            rival = period.stay[other]
            own = rival.ship == stay.ship
            gone |= (other <= index if own else rival.gone <= stay.earliest) << other
            early |= (other < index if own else rival.earliest < stay.latest) << other
        if stay.port == port and stay.leaves >= 0:
            room_row(facts, before, period, rows, index, gone & here)
        if stay.port == port and stay.comes >= 0 and stay.earliest < facts.period:
            _add_arrival(facts, before, period, index, early & here, rows)
    closing_row(facts, before, period, rows, port, here, 1.0)
    closing_row(facts, before, period, rows, port, here, -1.0)
    if facts.after[period.node] > period.node + 1:
        closing_row(facts, before, period, rows, port, here, 1.0)
        period.reserve[port] = define(lp, rows)


@inner
def add_period(facts: Record, before: Record, period: Record, routes: Ints, lp: Record, rows: Record) -> float:
    """Add the routes of `period.node`, whose costs have `period.weight`. Gives their price, or -1 without room."""
    needed = 2 * facts.ports + 3 * facts.ships + 1
    for ship in range(facts.ships):
        needed += 2 * legs_of(routes[ship])
    if not has_room(lp, rows, needed):
        return -1.0
    period.first_variable, period.first_row, period.stays, rows.fresh = lp.variables, rows.count, 0, rows.count
    for port in range(facts.ports):
        buys = facts.shortage < np.inf and not facts.supplies[port]
        period.bought[port] = add_variable(lp, rows, facts.shortage * period.weight) if buys else -1
    sailing = 0.0
    for ship in range(facts.ships):
        sailing += _add_ship(facts, before, period, ship, routes[ship], lp, rows)
    for port in range(facts.ports):
        _add_tank(facts, before, period, port, lp, rows)
    if facts.after[period.node] > period.node + 1:
        add_row(rows, 0.0)
        add_term(rows, before.all_bought, 1.0)
        for port in range(facts.ports):
            add_term(rows, period.bought[port], 1.0)
        period.all_bought = define(lp, rows)
    period.last_variable, period.last_row = lp.variables, rows.count
    return sailing


@inner
def tighten(facts: Record, sets: Record, period: Record, alone: bool, lp: Record, rows: Record) -> None:
    """Lower what sets can hold to what the programme allows, where that takes some scenario one more entry.

    With `alone`, only single ports are looked at. The programme is spoilt.
    """
    node, rows.count = period.node, lp.rows
    for index in range(sets.count):
        members, cargo = sets.members[index], index < sets.cargo
        if alone and members & members - 1:
            continue
        enough, free = -np.inf, period.spent / facts.shortage if cargo else 0.0
        for leaf in range(node + 1, facts.after[node]):
            if facts.after[leaf] == leaf + 1:
                used = sets.used[leaf, index] - free
                enough = max(enough, used - max(0.0, np.ceil(used - period.held[index] - 1e-7)) - 1e-7)
        constant = sets.used[node, index]
        add_row(rows, 0.0)
        add_term(rows, period.all_bought, -1.0 * cargo)
        for port in range(facts.ports):
            if members >> port & 1:
                uses = facts.supplies[port] != cargo
                add_term(rows, period.reserve[port], 1.0 if uses else -1.0)
                constant += 0.0 if uses else facts.span[port]
        for ship in range(facts.ships):
            if members >> period.at[ship] & 1:
                add_term(rows, period.load[ship], 1.0 if cargo else -1.0)
                constant += 0.0 if cargo else facts.capacity[ship]
        most = constant + maximise(lp, rows, enough - constant)
        if most < enough - 1e-9:
            period.held[index] = min(period.held[index], most + 1e-8)
