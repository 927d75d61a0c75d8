"""Which problems the search takes, and the tables of `cover.py` for them."""

import math

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from keelway.planners.fleet.arrays import Record, record
from keelway.planners.fleet.instance import Instance
from keelway.planners.fleet.lookahead import cover, routes

# In all scenarios' bases at one level of a listing. It keeps a thread's bases under about 300 MB.
_MOST_ENTRIES = 400_000


def applies(instance: Instance) -> bool:
    """The search knows no central points, and it needs buying in to be dearer than pumping. Where speeds vary, it
    takes each passage to be as quick as it can be and as cheap, which gives a bound but seldom a proof."""
    if instance.central:
        return False
    ways = sum(map(len, instance.passages[0]))
    fits = len(instance.positions) < cover.PLACES and ways <= cover.WAYS and len(instance.starts) <= routes.SHIPS
    return fits and len(instance.tree.leaves) * ways**2 <= _MOST_ENTRIES and _buying_price(instance) > 1


def _buying_price(instance: Instance) -> float:
    """Of a shipload, less the idle reward that is gained by not pumping it."""
    shortage, reward = instance.problem.shortage_cost, min(kind.idle_reward for kind in instance.classes)
    price = math.inf if shortage is None else shortage * instance.unit / instance.money
    return min(price - 2 * reward * instance.pump_days.max(), 1e9)


def network_of(instance: Instance, facts: Record, sets: Record) -> Record:
    """It has scratch space, so each thread needs its own."""
    network, ways = record(cover.NETWORK), facts.first_way[facts.places]
    network.variables, network.rows = cover.FIRST_WAY + ways, sets["count"] + facts.places
    network.price, own = _buying_price(instance), slice(cover.FIRST_WAY, cover.FIRST_WAY + ways)
    passages, places = facts["passage"][:ways, : facts.ships], np.arange(facts.places)
    network.cost[cover.BUYING], network.cost[own] = 1, passages["price"].min(axis=1)
    origin = np.repeat(places, np.diff(facts.first_way[: facts.places + 1]))[:, None]
    destination, members = facts.destination[:ways, None].astype(int), sets.members[: sets["count"]]
    enters = members >> destination & ~(members >> origin) & 1
    network.factor[own, : network.rows] = np.hstack([enters, 1 * (destination == places) - (origin == places)])
    days, quickest = passages["days"].min(axis=1), np.full((facts.places, facts.places), np.inf)
    quickest[origin[:, 0], destination[:, 0]] = days
    # Passages of no length stay edges, which they would not if they were given as a dense array.
    to_end = floyd_warshall(np.ma.masked_invalid(quickest))[:, origin[:, 0]] + days
    network.reach[: facts.places, : sets["count"]] = np.where(enters, to_end[:, :, None], np.inf).min(1, initial=1e9)
    _add_pumping(network, facts, sets)
    return network


def _add_pumping(network: Record, facts: Record, sets: Record) -> None:
    ports, ships = np.arange(facts.ports), slice(facts.ships)
    supplies, pump_days = facts.supplies[ports] == 1, facts.pump_days[ports]
    needs = np.maximum(sets.used[: facts.nodes, sets.alone[ports]] - facts.reserve[ports], 0)
    loaded = np.maximum(needs[:, ~supplies].sum(axis=1) - facts.load[ships].sum(), 0)
    loading = np.maximum(needs @ (pump_days * supplies), loaded * min(pump_days[supplies], default=0))
    network.pumping[: facts.nodes] = facts.idle_reward[ships].min() * (loading + needs @ (pump_days * ~supplies))
