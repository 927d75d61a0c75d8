"""Playing one period's orders.

A node's orders are one list for the whole fleet, so the list also settles who pumps first. An order sends a ship to
a port, to pump a share of what it can, waiting so long at most for room or product. Any list can be played: an order
that cannot be carried out is passed over, and a ship in port pumps on until it has pumped its share.
"""

import numpy as np

from keelway.core.jit import kernel
from keelway.planners.fleet.arrays import Floats

# An order's fields. Row 0 of a node's orders holds their count.
SHIP, PLACE, SHARE, WAIT, ORDER_FIELDS = range(5)
# A node's state has a row for each port, then one for each ship, then one for its cost of sailing.
RESERVE, CLOCK, SHORT = range(3)
AT, READY, LOAD, DUE, SPARED, FIELDS = range(6)
# The rows of `facts`. After them come the drains, one row for each node.
SUPPLIES, SPAN, CAPACITY, SHORT_COST, RULES, DRAIN = range(6)
PERIOD, PORTS, SHIPS = range(3)
# `legs` holds the days and the price by ship, origin and destination. A row of the log, whose row 0 holds their count,
# is a ship, a place, whether it is a passage, a start, and the passage's days or the quantity pumped.


@kernel
def play(orders: Floats, node: int, state: Floats, before: int, facts: Floats, legs: Floats, log: Floats) -> None:
    """Fill `state[node]` from `state[before]`. A log with more than one row is filled too."""
    period, ports, ships = facts[RULES, PERIOD], int(facts[RULES, PORTS]), int(facts[RULES, SHIPS])
    for port in range(ports):
        state[node, port, RESERVE] = state[before, port, RESERVE]
        state[node, port, CLOCK] = state[node, port, SHORT] = 0
    for row in range(ports, ports + ships):
        for field in range(FIELDS):
            state[node, row, field] = state[before, row, field]
        state[node, row, DUE] = 1
    cost, count, logged, index = 0.0, int(orders[node, 0, 0]), 0, 1
    # After the listed orders, each ship pumps where it lies: at once if it has not yet, then what it can by the end.
    while index <= count + 2 * ships:
        listed = index <= count
        ship = int(orders[node, index, SHIP]) if listed else (index - count - 1) % ships
        row = ports + ship
        here, ready = int(state[node, row, AT]), state[node, row, READY]
        place = int(orders[node, index, PLACE]) if listed else here
        share, wait, wanted = 1.0, 0.0, False
        if ready >= period or (place != here and legs[ship, here, place, 0] <= 0):
            index += 1
            continue
        if listed and (place == here or not state[node, row, DUE]):
            share, wait, wanted = orders[node, index, SHARE], orders[node, index, WAIT], True
        elif not listed and not state[node, row, DUE]:
            wait = period
            if index <= count + ships:
                index += 1
                continue
        index += wanted or not listed
        if wanted and place != here:
            days = legs[ship, here, place, 0]
            cost += legs[ship, here, place, 1]
            if len(log) > 1:
                logged += 1
                log[logged, 0], log[logged, 1], log[logged, 2] = ship, place, 1
                log[logged, 3], log[logged, 4] = ready, days
            here, ready = place, ready + days
            state[node, row, AT], state[node, row, READY] = here, ready
        state[node, row, DUE], load = 0, state[node, row, LOAD]
        most = facts[CAPACITY, ship] - load if here < ports and facts[SUPPLIES, here] else load
        if wanted:
            state[node, row, SPARED] = (1 - share) * most
        if here >= ports or ready >= period:
            continue
        start, drain = max(ready, state[node, here, CLOCK]), facts[DRAIN + node, here]
        amount = max(0.0, most - state[node, row, SPARED])
        if wait > 0 and drain > 0:
            # Wait until there is room for it all, but never so long that the reserve runs out.
            empty_at_0 = facts[SPAN, here] - state[node, here, RESERVE] - drain * state[node, here, CLOCK]
            enough = (min(amount, facts[SPAN, here]) - empty_at_0) / drain - 1
            start = max(start, np.ceil(min(enough, start + wait, period - 1) - 1e-9))
        reserve = state[node, here, RESERVE] - drain * (start - state[node, here, CLOCK])
        amount = min(amount, facts[SPAN, here] - max(reserve, 0.0) + drain)
        if amount < 1e-9:
            continue
        state[node, here, SHORT] += max(-reserve, 0.0)
        state[node, here, RESERVE], state[node, here, CLOCK] = max(reserve, 0.0) + amount, start
        state[node, row, LOAD] += amount if facts[SUPPLIES, here] else -amount
        state[node, row, READY] = start + 1
        if len(log) > 1:
            logged += 1
            log[logged, 0], log[logged, 1], log[logged, 2] = ship, here, 0
            log[logged, 3], log[logged, 4] = start, amount
    for port in range(ports):
        reserve = state[node, port, RESERVE] - facts[DRAIN + node, port] * (period - state[node, port, CLOCK])
        state[node, port, SHORT] += max(-reserve, 0.0)
        state[node, port, RESERVE] = max(reserve, 0.0)
    for row in range(ports, ports + ships):
        state[node, row, READY] = max(0.0, state[node, row, READY] - period)
    state[node, -1, 0], log[0, 0] = cost, logged
