"""The routes that the search finds, in the forms that plans are made from."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise, product

from keelway.planners.fleet.annealing.annealer import Annealer, Voyages
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.lookahead.worker import Find, Stay
from keelway.planners.fleet.scope import Lane, Traffic

_NOTHING = 1e-7


def _voyages(instance: Instance, find: Find) -> Iterator[tuple[int, int, list[Stay], bool]]:
    """Each node's index in preorder, a ship, its stays, and whether it calls at the last only in a later period."""
    for index, (node, stays) in enumerate(zip(instance.tree.preorder, find.stays, strict=True)):
        for ship, own in groupby(stays, lambda stay: stay.ship):
            route = list(own)
            goes_on = bool(instance.tree.children[node])
            yield index, ship, route, goes_on and len(route) > 1 and route[-1].pumped < _NOTHING


def as_calls(annealer: Annealer, find: Find) -> Voyages:
    """The best of a few orders at the berths: at either kind of port, by when ships come or by when they go."""
    instance, plans = annealer.instance, []
    for by_leaving in product((True, False), repeat=2):
        plan, calls = annealer.blank(), [list[tuple[float, int, int, int]]() for _ in find.stays]
        for index, ship, route, heads in _voyages(instance, find):
            plan.calls["heading"][index, ship] = route[-1].place if heads else -1
            for number, stay in enumerate(route[: len(route) - heads]):
                # A ship with nothing to do goes last, and so leaves the port's calls to the others.
                late = by_leaving[int(instance.supplies[stay.place])] if stay.pumped > _NOTHING else len(route) == 1
                calls[index].append((stay.leaves if late else stay.arrives, number, ship, stay.place))
        for index, own in enumerate(calls):
            _, _, ships, places = zip(*sorted(own), strict=True)
            (
                plan.calls["count"][index],
                plan.calls["ship"][index, : len(own)],
                plan.calls["place"][index, : len(own)],
            ) = len(own), ships, places
        annealer.retime(plan)
        plans.append(plan)
    return min(plans, key=annealer.cost)


def as_traffic(instance: Instance, find: Find) -> Traffic:
    """With a class for each ship."""
    traffic: Traffic = {node: Counter() for node in instance.tree.nodes}
    for index, ship, route, heads in _voyages(instance, find):
        node, places = instance.tree.preorder[index], [stay.place for stay in route]
        moves = list(pairwise(places if heads else [*places, places[-1]]))
        traffic[node].update(Lane(ship, node, *move, int(number == len(moves))) for number, move in enumerate(moves, 1))
    return traffic
