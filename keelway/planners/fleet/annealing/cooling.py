"""The compiled core of the annealing: changing routes at random, and keeping or undoing each change."""

from typing import NamedTuple

import numpy as np

from keelway.core.jit import inlined, inner, lean_kernel
from keelway.planners.fleet.annealing.calls import alike, tidy
from keelway.planners.fleet.annealing.costing import add_node, lack_price, read_outcome, start_programme
from keelway.planners.fleet.annealing.dispatch import backwards, forwards
from keelway.planners.fleet.annealing.moves import change, random_child
from keelway.planners.fleet.annealing.screening import screen
from keelway.planners.fleet.arrays import Floats, Record, Records, copy
from keelway.planners.fleet.instance import BREACH_COST
from keelway.planners.fleet.simplex import branch_off, minimise

_PASSES = 3
# A trial that is so many shiploads too short after two passes gets no third.
_HOPELESS = 0.15
# How often a change is followed by one in a child, and how often the parent's times may adapt to it.
_TWICE, _WIDER = 0.2, 0.3


class Bench(NamedTuple):
    """By node, with the start as the last. `kept` goes with the plan, `best` with the trial, `passing` with a pass."""

    trial: Records
    courses: Records
    screens: Records
    notes: Records
    wants: Records
    passing: Records
    best: Records
    kept: Records
    draft: Record
    ledgers: Records
    sums: Record
    programmes: Records
    rows: Record


@inner
def _price(facts: Record, node: int, consumers: float, suppliers: float, softness: float) -> float:
    bought = consumers * lack_price(facts, node, False, softness)
    return bought + suppliers * lack_price(facts, node, True, softness)


@inner
def _cost(facts: Record, node: int, end: Record, softness: float) -> float:
    return end.extra * facts.probability[node] + _price(facts, node, end.short[0], end.short[1], softness)


@inner
def _tidy(facts: Record, plan: Records, courses: Records, node: int) -> float:
    return tidy(facts, node, plan[node], courses[facts.parent[node]], courses[node])


@inner
def _screen(facts: Record, sets: Record, plan: Records, bench: Bench, node: int, softness: float) -> float:
    parent = facts.parent[node]
    before, end = bench.screens[parent], bench.screens[node]
    screen(facts, sets, node, plan[node], bench.courses[parent], before, end)
    return _price(facts, node, end.lack[0] - before.lack[0], end.lack[1] - before.lack[1], softness)


@inner
def _dispatch(facts: Record, plan: Records, bench: Bench, top: int, softness: float, limit: float) -> float:
    """The cost of a subtree, sailing apart. If that is below `limit`, its outcomes are left in `best`."""
    passing, least, after = bench.passing, np.inf, facts.after[top]
    copy(passing[facts.parent[top]], bench.kept[facts.parent[top]])
    for turn in range(_PASSES):
        cost = 0.0
        for node in range(top, after):
            copy(passing[node], passing[facts.parent[node]])
            forwards(facts, node, plan[node], bench.notes[node], bench.wants[node], passing[node], turn > 0)
            cost += _cost(facts, node, passing[node], softness)
            if turn == _PASSES - 1 and cost >= min(least, limit):
                return least
        if cost <= least:
            least = cost
            for node in range(top, after if cost < limit else top):
                copy(bench.best[node], passing[node])
        hopeless = least > limit + _HOPELESS * softness * facts.probability[top]
        if turn == _PASSES - 1 or (least < 1e-9 and (turn or after == top + 1)) or (turn and hopeless):
            break
        for node in range(after - 1, top - 1, -1):
            backwards(facts, node, plan[node], bench.notes[node], bench.wants)
    return least


@inner
def _grow(
    facts: Record,
    plan: Records,
    bench: Bench,
    top: int,
    first: int,
    last: int,
    lp: Record,
    softness: float,
    limit: float,
) -> float:
    """Add nodes to a programme of the subtree at `top`. Gives its cost, or a bound of at least `limit`, or NaN."""
    past, cost = bench.kept[facts.parent[top]], lp.objective
    for node in range(first, last):
        copy(bench.ledgers[node], bench.ledgers[facts.parent[node]])
        if not add_node(facts, node, plan[node], past, bench.ledgers[node], bench.sums, lp, bench.rows, softness):
            return np.nan
        cost = minimise(lp, bench.rows, limit)
        if cost >= limit:
            break
    return cost


@inner
def _solve_around(facts: Record, plan: Records, bench: Bench, top: int, node: int, softness: float) -> bool:
    """Solve the programme of the subtree at `top` without that at `node`, if there is one that fits."""
    parent, lp = facts.parent[top], bench.programmes[0]
    start_programme(facts, bench.courses[parent], bench.kept[parent], bench.ledgers[parent], lp, bench.rows)
    if not _grow(facts, plan, bench, top, top, node, lp, softness, np.inf) < np.inf:
        return False
    return _grow(facts, plan, bench, top, facts.after[node], facts.after[top], lp, softness, np.inf) < np.inf


@inner
def _solve(facts: Record, plan: Records, bench: Bench, top: int, node: int, softness: float, limit: float) -> float:
    """As `_dispatch`, but at the best times and quantities. It goes on from `_solve_around`."""
    lp = bench.programmes[1]
    branch_off(bench.programmes[0], lp)
    bench.rows.count = lp.rows
    cost = _grow(facts, plan, bench, top, node, facts.after[node], lp, softness, limit)
    for member in range(top, facts.after[top] if cost < limit else top):
        read_outcome(facts, member, bench.ledgers[member], lp, bench.rows, bench.best[member])
    return cost


@inner
def _keep(facts: Record, bench: Bench, top: int) -> None:
    for node in range(top, facts.after[top]):
        copy(bench.kept[node], bench.best[node])


@inlined
def _try(facts: Record, sets: Record, plan: Records, bench: Bench, node: int, top: int, stage: Floats) -> int:
    """Try changes at `node`, with new times for the subtree at `top`. Gives the work done."""
    moves, heat, softness, exact = int(stage[0]), stage[1], stage[2], stage[3] > 0
    trial, after, energy, beside, work = bench.trial, facts.after[node], 0.0, 0.0, 0
    for member in range(facts.after[top]):
        if facts.after[member] > top:
            sailing = _tidy(facts, plan, bench.courses, member)
            lacking = _screen(facts, sets, plan, bench, member, softness)
            if member >= top:
                copy(trial[member], plan[member])
                inside = node <= member < after
                energy, beside = energy + sailing * inside, beside + lacking * (not inside)
    exact = exact and _solve_around(facts, plan, bench, top, node, softness)
    exact = exact and _solve(facts, plan, bench, top, node, softness, np.inf) < np.inf
    if exact:
        _keep(facts, bench, top)
        work = bench.programmes[1].variables ** 2 // 16
    for member in range(top, facts.after[top]):
        energy += _cost(facts, member, bench.kept[member], softness)
    for _ in range(moves):
        for member in range(node, after):
            copy(trial[member], plan[member])
        if not change(facts, plan, trial, node, bench.draft):
            continue
        if after > node + 1 and np.random.random() < _TWICE:
            child = random_child(facts, node)
            _tidy(facts, trial, bench.courses, node)
            _tidy(facts, trial, bench.courses, child)
            change(facts, plan, trial, child, bench.draft)
        limit, sailing, same, member = energy - heat * np.log(np.random.random() + 1e-300), 0.0, True, node
        while member < after and sailing + beside < limit:
            sailing += _tidy(facts, trial, bench.courses, member)
            same, member = same and alike(trial[member], plan[member], facts.ships), member + 1
        least, member, work = sailing + beside, node, work + member - node
        while member < after and least < limit and not same:
            least, member = least + _screen(facts, sets, trial, bench, member, softness), member + 1
        if same or least >= limit:
            continue
        if exact:
            cost = sailing + _solve(facts, trial, bench, top, node, softness, limit - sailing)
            work += (after - node) * bench.programmes[1].variables // 2
        else:
            cost = sailing + _dispatch(facts, trial, bench, top, softness, limit - sailing)
            work += 4 * (facts.after[top] - top)
        if cost < limit:
            energy = cost
            for member in range(node, after):
                copy(plan[member], trial[member])
            _keep(facts, bench, top)
    return work


@lean_kernel
def retime(facts: Record, plan: Records, bench: Bench, top: int, exact: bool) -> None:
    """Tidy the calls of the subtree at `top`, and give them new times and quantities."""
    for node in range(facts.after[top]):
        _tidy(facts, plan, bench.courses, node)
    solved = exact and _solve_around(facts, plan, bench, top, top, np.inf)
    if not (solved and _solve(facts, plan, bench, top, top, np.inf, np.inf) < np.inf):
        _dispatch(facts, plan, bench, top, BREACH_COST / 10, np.inf)
    _keep(facts, bench, top)


@lean_kernel
def total(facts: Record, plan: Records, bench: Bench, top: int, softness: float) -> float:
    """The cost of the subtree at `top`, with the times and quantities that it has."""
    cost = 0.0
    for node in range(facts.after[top]):
        sailing = _tidy(facts, plan, bench.courses, node)
        cost += sailing + _cost(facts, node, bench.kept[node], softness) if node >= top else 0.0
    return cost


@lean_kernel
def anneal(facts: Record, sets: Record, plan: Records, bench: Bench, top: int, stages: Floats, seed: int) -> int:
    """Anneal the subtree at `top`, and give the work done.

    Each stage has a number of moves for a leaf, a temperature, a softness, which is the most that a shipload that a
    tank lacks is priced at, and whether routes are timed by the linear programme. The last row of `stages` is scratch.
    """
    np.random.seed(seed)
    own, work = stages[-1], 0
    for stage in range(len(stages) - 1):
        for node in range(top, facts.after[top]):
            own[0] = stages[stage, 0] * np.sqrt(facts.after[node] - node) + np.random.random()
            own[1] = stages[stage, 1] * np.sqrt(facts.probability[top] * facts.probability[node])
            own[2], own[3] = stages[stage, 2], stages[stage, 3]
            wider = node > top and np.random.random() < _WIDER
            if own[0] >= 1:
                work += _try(facts, sets, plan, bench, node, facts.parent[node] if wider else node, own)
    return work
