"""The compiled core of the annealing: changing orders at random, and keeping or undoing each change."""

import numpy as np

from keelway.core.jit import kernel
from keelway.planners.fleet.arrays import Floats, Ints
from keelway.planners.fleet.orders.voyages import (
    FIELDS,
    ORDER_FIELDS,
    PERIOD,
    PLACE,
    PORTS,
    RULES,
    SHARE,
    SHIP,
    SHIPS,
    SHORT,
    SHORT_COST,
    WAIT,
    play,
)


@kernel
def _node_cost(state: Floats, node: int, facts: Floats, chance: float, ceiling: float) -> float:
    """The expected cost of a played node, with no shipload that a tank lacks priced above `ceiling`."""
    ports = int(facts[RULES, PORTS])
    cost = state[node, -1, 0] * chance
    for port in range(ports):
        cost += state[node, port, SHORT] * min(facts[SHORT_COST, port], ceiling) * max(chance, 1e-4)
    return cost


@kernel
def _pick(count: float) -> int:
    return int(np.random.random() * count)


@kernel
def _insert(orders: Floats, node: int, index: int, ship: float, place: float, share: float, wait: float) -> None:
    count = int(orders[node, 0, 0])
    if count + 1 < orders.shape[1]:
        index = min(index, count + 1)
        for row in range(count, index - 1, -1):
            for field in range(ORDER_FIELDS):
                orders[node, row + 1, field] = orders[node, row, field]
        orders[node, index, SHIP], orders[node, index, PLACE], orders[node, index, SHARE] = ship, place, share
        orders[node, index, WAIT], orders[node, 0, 0] = wait, count + 1


@kernel
def _remove(orders: Floats, node: int, index: int) -> None:
    count = int(orders[node, 0, 0])
    if index <= count:
        for row in range(index, count):
            for field in range(ORDER_FIELDS):
                orders[node, row, field] = orders[node, row + 1, field]
        orders[node, 0, 0] = count - 1


@kernel
def _next_order(orders: Floats, node: int, index: int, ship: float) -> int:
    """The ship's first order from `index` on, or the end of the list."""
    while index <= orders[node, 0, 0] and orders[node, index, SHIP] != ship:
        index += 1
    return index


@kernel
def _copy(source: Floats, first: int, target: Floats, to: int, count: int) -> None:
    for node in range(count):
        for row in range(int(source[first + node, 0, 0]) + 1):
            for field in range(ORDER_FIELDS):
                target[to + node, row, field] = source[first + node, row, field]


@kernel
def _change(orders: Floats, node: int, tree: Ints, facts: Floats) -> int:
    """Change a node's orders, and perhaps its subtree's. Gives the number of nodes, from this one on, touched."""
    ports, ships, period = int(facts[RULES, PORTS]), facts[RULES, SHIPS], facts[RULES, PERIOD]
    count, size, move = int(orders[node, 0, 0]), tree[node, 1], _pick(22)
    index, gap, other = 1 + _pick(count), 1 + _pick(count + 1), float(_pick(ships))
    ship, place = orders[node, index, SHIP], orders[node, index, PLACE]
    share, wait, new = orders[node, index, SHARE], orders[node, index, WAIT], float(_pick(ports))
    if move < 4 or count == 0:
        _insert(orders, node, gap, other, new, 1.0 if _pick(4) else np.random.random(), period * (_pick(3) == 0))
        if move == 0:
            _insert(orders, node, gap, other, float(_pick(ports)), 1.0, period * (_pick(3) == 0))
        elif move == 1:
            _remove(orders, node, index)
        elif move == 2:
            # The ship's call before this one must leave something for it.
            row = gap - 1
            while row and orders[node, row, SHIP] != other:
                row -= 1
            if row:
                orders[node, row, SHARE] = np.random.random()
    elif move < 7:
        _remove(orders, node, index)
        if move == 4:
            _remove(orders, node, _next_order(orders, node, index, ship))
    elif move < 9:
        orders[node, index, PLACE] = new
    elif move < 11:
        _remove(orders, node, index)
        _insert(orders, node, gap, ship if move == 9 else other, place, share, wait)
    elif move < 13:
        nudged = share + (np.random.random() - 0.5) * 0.5 ** _pick(6)
        orders[node, index, SHARE] = min(max(nudged, 0.0), 1.0) if _pick(4) else 1.0
    elif move == 13:
        orders[node, index, WAIT] = period * (_pick(2) if _pick(2) else np.random.random() ** 2)
    elif move == 14:
        orders[node, index, WAIT] = max(0.0, min(wait, period / 2) + np.random.random() - 0.5)
    elif move < 17:
        # Two ships, or two ports, change roles from here on.
        field, a, b = (SHIP, ship, other) if move == 15 else (PLACE, place, new)
        size = size if move == 15 or _pick(2) else 1
        for member in range(node, node + size):
            for row in range(gap if member == node else 1, int(orders[member, 0, 0]) + 1):
                if orders[member, row, field] == a or orders[member, row, field] == b:
                    orders[member, row, field] = a + b - orders[member, row, field]
        return size
    elif move == 17 and node > 0:
        twin = tree[node, 0] + 1
        for _ in range(_pick((tree[tree[node, 0], 1] - 1) / size)):
            twin = min(twin + tree[twin, 1], len(tree) - 1)
        size = size if tree[twin, 1] == size else 1
        _copy(orders, twin, orders, node, size)
        return size
    elif size > 1:
        # An order passes between a node and all its children.
        child, found = node + 1, False
        if move < 20:
            _remove(orders, node, index)
        while child < node + size:
            first = _next_order(orders, child, 1, ship if move < 20 else other)
            if move == 18:
                _insert(orders, child, 1, ship, place, share, wait)
            elif move == 19:
                _remove(orders, child, first)
            elif first <= orders[child, 0, 0]:
                if not found and _pick(2):
                    found, new = True, orders[child, first, PLACE]
                    share, wait = orders[child, first, SHARE], orders[child, first, WAIT]
                    _insert(orders, node, count + 1, other, new, share, wait)
                if move == 21:
                    _remove(orders, child, first)
            child += tree[child, 1]
        return size
    else:
        _remove(orders, node, index)
    return 1


@kernel
def anneal(
    orders: Floats, state: Floats, tree: Ints, chance: Floats, facts: Floats, legs: Floats, top: int, plan: Floats
) -> float:
    """Anneal the orders of the subtree at `top`, and give its cost. Nodes are in preorder.

    `tree` holds each node's parent and the size of its subtree. `state` has a last entry for the start.
    `plan` has a row for each stage: moves, temperature, the ceiling on the price of shortage, and a seed.
    """
    trial, tried, log = orders.copy(), state.copy(), np.zeros((1, 5))
    costs, new_costs, end, rows = np.zeros(len(tree)), np.zeros(len(tree)), top + tree[top, 1], state.shape[1]
    for stage in range(len(plan)):
        heat, ceiling = plan[stage, 1], plan[stage, 2]
        np.random.seed(int(plan[stage, 3]))
        for node in range(end):
            play(orders, node, tried, tree[node, 0], facts, legs, log)
            play(orders, node, state, tree[node, 0], facts, legs, log)
            costs[node] = _node_cost(state, node, facts, chance[node], ceiling)
        for _ in range(int(plan[stage, 0])):
            node = top + _pick(end - top)
            touched, last = _change(trial, node, tree, facts), node + tree[node, 1]
            allowance = -heat * np.sqrt(chance[node]) * np.log(np.random.random() + 1e-300) + 1e-9
            for member in range(node, last):
                allowance += costs[member]
            member = node
            while member < last and allowance >= 0:
                play(trial, member, tried, tree[member, 0], facts, legs, log)
                new_costs[member] = _node_cost(tried, member, facts, chance[member], ceiling)
                allowance -= new_costs[member]
                member += 1
            source, target = (tried, state) if allowance >= 0 else (state, tried)
            for played in range(node, member):
                if allowance >= 0:
                    costs[played] = new_costs[played]
                for row in range(rows if tree[played, 1] > 1 else 0):
                    for field in range(FIELDS):
                        target[played, row, field] = source[played, row, field]
            _copy(trial if allowance >= 0 else orders, node, orders if allowance >= 0 else trial, node, touched)
    total = 0.0
    for node in range(top, end):
        total += costs[node]
    return total
