"""Listing the routes that a fleet might sail in one period, depth first and one set of routes at a time.

At each level the ship that is ready first sails one more leg, or stays where it is. A last leg may end in either this
period or the next. Pumping takes no time here: that is left to the linear programme.
"""

import numpy as np

from keelway.core.jit import i64, inner
from keelway.planners.fleet.arrays import Floats, Record, Records, layout
from keelway.planners.fleet.facts import NODES
from keelway.planners.fleet.lookahead.cover import BUYING, FIRST_WAY, PLACES, VARIABLES, open_cover, solve_cover
from keelway.planners.fleet.portsets import SETS

SHIPS, LEVELS = 6, 48
# A route is a number: four bits for its count of legs, then four for each place that it sails to.
_MOST_LEGS = 14
LISTED, EXHAUSTED, PAUSED, TOO_LONG = range(4)

LEVEL = layout(
    ship=int,
    option=int,
    stopped=int,  # A bit for each ship that stays where it is.
    sailing=float,
    dearer=float,  # What the legs cost these ships beyond the cheapest ship's price.
    lack=float,  # What must be bought in before ships can come.
    bound=float,
    at=(int, SHIPS),
    ready=(float, SHIPS),
    route=(int, SHIPS),
    visits=(int, PLACES),
    slot=(int, NODES),
    cost=(float, NODES),
    lowest=(float, VARIABLES),
    held=(float, SETS),
    entered=(float, SETS),  # When each set was first entered in this period.
)
LISTING = layout(
    node=int,
    scenarios=int,
    level=int,
    slots=int,  # The first of the bases that are this listing's.
    budget=float,
    rest=float,  # The least bound of all that was passed over.
    work=int,
    soonest=(float, SETS),
    use=(float, SETS),  # By the day in this period, and the least by the day in the next.
    next_use=(float, SETS),
)


@inner
def legs_of(route: int) -> int:
    return route & 15


@inner
def place_of(route: int, leg: int) -> int:
    return route >> (4 + 4 * leg) & 15


@inner
def _bound(network: Record, listing: Record, level: Record, covers: Records, bases: Floats, index: int) -> bool:
    """Follow the level's limits in each scenario. Tells whether its routes may still cost less than the budget."""
    for scenario in range(listing.scenarios):
        if level.bound >= listing.budget:
            break
        cover, before = covers[scenario], level.cost[scenario]
        level.lowest[BUYING] = max(0.0, level.lack - cover.free) * network.price
        spare, cutoff = listing.slots + index * listing.scenarios + scenario, listing.budget - level.bound
        level.cost[scenario], level.slot[scenario] = solve_cover(
            network, cover, bases, level.slot[scenario], spare, level.lowest, before + cutoff / cover.weight + 1e-6
        )
        level.bound += cover.weight * (level.cost[scenario] - before)
        listing.work += 1
    if level.bound >= listing.budget:
        listing.rest = min(listing.rest, level.bound)
    return level.bound < listing.budget


@inner
def _in_time(facts: Record, sets: Record, network: Record, listing: Record, period: Record, level: Record) -> bool:
    """Raise the level's lack to what sets use up before their first entry, or their next. Space cannot be bought."""
    node, length, soonest = listing.node, facts.period, listing.soonest
    for index in range(sets.count):
        soonest[index] = 2 * length
    for ship in range(facts.ships):
        ready, place = max(level.ready[ship], length * (level.stopped >> ship & 1)), level.at[ship]
        for index in range(sets.count):
            soonest[index] = min(soonest[index], ready + network.reach[place, index])
    for index in range(sets.count):
        later, first = soonest[index] - length, min(soonest[index], level.entered[index]) - length
        now, then = listing.use[index], listing.next_use[index]
        by_next = later * (now if later < 0 else then) - level.held[index]
        by_first = first * (now if first < 0 else then) - period.held[index]
        soonest[index] = sets.used[node, index] + max(by_next, by_first) - 1e-7
    lack, spill = level.lack, 0.0
    for index in range(sets.cargo):
        lack = max(lack, soonest[index])
    for index in range(sets.cargo, sets.count):
        spill = max(spill, soonest[index])
    level.lack = lack
    return spill <= 0 and (lack <= 0 or facts.shortage < np.inf)


@inner
def _next_ship(facts: Record, level: Record) -> None:
    level.ship, level.option = -1, 0
    for ship in range(facts.ships):
        if not level.stopped >> ship & 1 and (level.ship < 0 or level.ready[ship] < level.ready[level.ship]):
            level.ship = ship


@inner
def _rates(facts: Record, sets: Record, listing: Record) -> None:
    node, child, daily = listing.node, listing.node + 1, 1 / facts.period
    for index in range(sets.count):
        listing.use[index] = (sets.used[node, index] - (sets.used[facts.parent[node], index] if node else 0.0)) * daily
        listing.next_use[index] = np.inf if child < facts.after[node] else 0.0
    while child < facts.after[node]:
        for index in range(sets.count):
            use = (sets.used[child, index] - sets.used[node, index]) * daily
            listing.next_use[index] = min(listing.next_use[index], use)
        child = facts.after[child]


@inner
def start_listing(
    facts: Record,
    sets: Record,
    network: Record,
    listing: Record,
    period: Record,
    levels: Records,
    covers: Records,
    bases: Floats,
) -> None:
    """Begin the listing's node, after `period`."""
    level, node, listing.scenarios, listing.rest, listing.level = levels[0], listing.node, 0, np.inf, -1
    level.stopped, level.sailing, level.dearer, level.lack, level.bound = 0, 0.0, 0.0, 0.0, 0.0
    for leaf in range(node, facts.after[node]):
        if facts.after[leaf] == leaf + 1:
            scenario, cover = listing.scenarios, covers[listing.scenarios]
            cover.leaf, cover.weight = leaf, facts.probability[leaf] / facts.probability[node]
            level.slot[scenario], level.cost[scenario], listing.scenarios = listing.slots + scenario, 0.0, scenario + 1
            open_cover(facts, sets, network, cover, period, bases, level.slot[scenario])
    for variable in range(network.variables):
        level.lowest[variable] = 0.0
    listing.work += 8 * listing.scenarios
    # The root's bound is worked out whatever the budget, as it is the first that the search can give.
    budget, listing.budget = listing.budget, listing.budget if node else np.inf
    _bound(network, listing, level, covers, bases, i64(0))
    listing.budget = budget
    if level.bound >= budget:
        listing.rest = level.bound
    else:
        for ship in range(facts.ships):
            level.at[ship], level.ready[ship], level.route[ship] = period.at[ship], max(period.earliest[ship], 0.0), 0
        for place in range(facts.places):
            level.visits[place] = 0
        for index in range(sets.count):
            level.held[index], level.entered[index] = period.held[index], np.inf
        _rates(facts, sets, listing)
        _next_ship(facts, level)
        listing.level = 0


@inner
def _follow(facts: Record, network: Record, scenarios: int, level: Record, after: Record) -> None:
    after.stopped, after.sailing, after.dearer = level.stopped, level.sailing, level.dearer
    after.lack, after.bound = level.lack, level.bound
    for ship in range(facts.ships):
        after.at[ship], after.ready[ship], after.route[ship] = level.at[ship], level.ready[ship], level.route[ship]
    for place in range(facts.places):
        after.visits[place] = level.visits[place]
    for scenario in range(scenarios):
        after.slot[scenario], after.cost[scenario] = level.slot[scenario], level.cost[scenario]
    for variable in range(network.variables):
        after.lowest[variable] = level.lowest[variable]


@inner
def _sail(facts: Record, network: Record, last: bool, level: Record, ship: int, way: int) -> bool:
    """Add a leg, unless it cannot be sailed. A call is sure to be in this period if its ship sails on."""
    passage, place, legs = facts.passage[way, ship], int(facts.destination[way]), legs_of(level.route[ship])
    called = place if last else level.at[ship]
    level.visits[called] += last or legs > 0
    level.ready[ship] += passage.days
    level.at[ship], level.route[ship] = place, level.route[ship] + 1 + (place << (4 + 4 * legs))
    level.lowest[FIRST_WAY + way] += 1.0
    level.sailing += passage.price
    level.dearer += passage.price - network.cost[FIRST_WAY + way]
    level.bound += passage.price - network.cost[FIRST_WAY + way]
    return level.visits[called] <= facts.max_visits and not (last and level.ready[ship] > facts.last_departure + 1e-9)


@inner
def next_routes(
    facts: Record,
    sets: Record,
    network: Record,
    listing: Record,
    period: Record,
    levels: Records,
    covers: Records,
    bases: Floats,
    quota: int,
) -> int:
    """Go on until routes that may cost less than the budget are LISTED, in the level past `listing.level`."""
    last = facts.after[listing.node] == listing.node + 1
    while listing.level >= 0:
        if listing.work >= quota:
            return PAUSED
        level, index = levels[listing.level], listing.level + 1
        ship, option, level.option = level.ship, level.option, level.option + 1
        way = facts.first_way[level.at[ship]] + option - 1
        if option and (way >= facts.first_way[level.at[ship] + 1] or level.ready[ship] > facts.last_departure + 1e-9):
            listing.level -= 1
            continue
        if index == LEVELS or legs_of(level.route[ship]) > _MOST_LEGS - (option > 0):
            return TOO_LONG
        after = levels[index]
        _follow(facts, network, listing.scenarios, level, after)
        after.stopped |= (option == 0) << ship
        if option and not _sail(facts, network, last, after, ship, way):
            continue
        if (option or after.bound >= listing.budget) and not _bound(network, listing, after, covers, bases, index):
            continue
        capacity, arrives, row = facts.capacity[ship] * (option > 0), after.ready[ship], FIRST_WAY + max(way, 0)
        for member in range(sets.count):
            added = capacity * network.factor[row, member]
            after.held[member] = level.held[member] + added
            after.entered[member] = min(level.entered[member], arrives if added > 0 else np.inf)
        listing.work += 1
        if not _in_time(facts, sets, network, listing, period, after):
            continue
        if after.lack > level.lack and not _bound(network, listing, after, covers, bases, index):
            continue
        _next_ship(facts, after)
        if after.ship < 0:
            return LISTED
        listing.level = index
    return EXHAUSTED
