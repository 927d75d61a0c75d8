"""A problem as one record for the kernels. Nodes are in preorder, so a subtree is a run of them.

A *way* is a leg in one direction. The ways from a place are numbered in a run, those to ports first.
"""

import math

import numpy as np

from keelway.planners.fleet.arrays import FLAG, Record, layout, record
from keelway.planners.fleet.instance import Instance, Passage

PORTS, SHIPS, NODES, PLACES = 32, 20, 400, 256
_WAYS = PORTS * (2 * PLACES - PORTS)
# An impossible scenario costs nothing, but it still rules out a plan that fails in it.
_LEAST_CHANCE = 1e-12

# `days` are at full speed, and `price` is at the best speed, which takes `easy_days`. `fuel` is spent at full speed.
_PASSAGE = layout(days=float, price=float, easy_days=float, fuel=float, fixed=float)
FACTS = layout(
    ports=int,
    ships=int,
    nodes=int,
    first_point=int,
    places=int,
    max_visits=int,
    daily=int,
    period=float,
    last_departure=float,  # In a period.
    shortage=float,  # The price of a shipload that is bought in, or infinity.
    exponent=float,
    supplies=(FLAG, PLACES),
    span=(float, PORTS),
    reserve=(float, PORTS),
    pump_days=(float, PORTS),
    capacity=(float, SHIPS),
    idle_reward=(float, SHIPS),
    start=(int, SHIPS),
    at_sea=(FLAG, SHIPS),
    ready=(float, SHIPS),
    load=(float, SHIPS),
    parent=(int, NODES),
    after=(int, NODES),  # The first node past this one's subtree.
    chance=(float, NODES),
    probability=(float, NODES),
    stiffness=(float, NODES),  # How many times dearer the annealing takes a lack here to be than at a leaf.
    drain=(float, NODES, PORTS),
    first_way=(int, PLACES + 1),
    port_ways=(int, PLACES),
    destination=(np.int16, _WAYS),
    way=(np.int16, PLACES, PLACES),  # -1 where there is none.
    passage=(_PASSAGE, _WAYS, SHIPS),
)


def facts_of(instance: Instance) -> Record:
    facts, tree, ports, ships = record(FACTS), instance.tree, len(instance.ports), len(instance.starts)
    facts.ports, facts.ships, facts.nodes, facts.places = ports, ships, len(tree.nodes), len(instance.positions)
    facts.first_point, facts.max_visits = instance.central.start, min(instance.problem.max_visits, 1000)
    shortage = instance.problem.shortage_cost
    facts.shortage = math.inf if shortage is None else shortage * instance.unit / instance.money
    facts.period, facts.exponent = instance.period, instance.speeds.exponent
    for name in ("supplies", "span", "reserve", "pump_days"):
        facts[name][:ports] = getattr(instance, name)
    for ship, (kind, start) in enumerate(zip(instance.class_of, instance.starts, strict=True)):
        facts.capacity[ship], _, _, facts.idle_reward[ship] = instance.classes[kind]
        facts.start[ship], facts.at_sea[ship], facts.ready[ship], facts.load[ship] = start
    for index, node in enumerate(tree.preorder):
        parent = facts.parent[index] = tree.rank[tree.parent[node]]
        facts.after[index], facts.chance[index] = index + len(tree.subtree(node)), max(tree.chance[node], _LEAST_CHANCE)
        facts.probability[index] = max(facts.chance[index] * (facts.probability[parent] if index else 1), 1e-200)
        facts.drain[index, :ports] = instance.drain[node]
    facts.daily, facts.last_departure = instance.daily, instance.period - instance.daily
    if instance.daily:
        # Any amount takes a day, so a shipload takes at least that. Calls are not counted, and forgo no reward.
        facts.pump_days[:ports], facts.max_visits, facts.idle_reward[:] = 1, 1000, 0
    _add_ways(facts, instance)
    return facts


def _add_ways(facts: Record, instance: Instance) -> None:
    ends = [(origin, place) for origin, ways in enumerate(instance.passages[0]) for place in sorted(ways)]
    origins, destinations = np.array(ends, int).reshape(-1, 2).T
    facts.way[:], facts.destination[: len(ends)] = -1, destinations
    facts.way[origins, destinations] = np.arange(len(ends))
    facts.first_way[:] = np.searchsorted(origins, np.arange(PLACES + 1))
    facts.port_ways[:] = np.bincount(origins[destinations < facts.ports], minlength=PLACES)
    figures = [[_figures(ways[origin][place]) for origin, place in ends] for ways in instance.passages]
    for ship, kind in enumerate(instance.class_of):
        facts["passage"][: len(ends), ship] = np.array(figures[kind], _PASSAGE)


def _figures(passage: Passage) -> tuple[float, ...]:
    fixed = passage.cost * (1 - passage.speeds.fuel_share)
    fuel = passage.sailing_cost(passage.shortest) - fixed
    return passage.shortest, passage.cheapest(), passage.easy_days(), fuel, fixed
