"""The least that a fleet must still sail in one scenario, with no regard to time: the bound that guides the search.

It is a linear programme in the number of times that each way is sailed. Ships flow on from where they are, and each
set of ports must be entered as often as it lacks shiploads, rounded up. Buying in can spare an entry. Taking a leg
only raises a variable's lower limit, so the dual simplex needs a pivot or two to follow.

`bases[slot, column, variable]` is a slope as in `simplex.py`, with the values in column 0.
"""

import numpy as np

from keelway.core.jit import inner
from keelway.planners.fleet.arrays import Floats, Record, layout
from keelway.planners.fleet.facts import NODES
from keelway.planners.fleet.portsets import SETS

PLACES, WAYS = 16, 118
# The variables: the cost, what is spent on buying in, then the ways.
COST, BUYING, FIRST_WAY = range(3)
VARIABLES = FIRST_WAY + WAYS
_ROWS, _MOST_PIVOTS = SETS + PLACES, 200

# The rows are the port sets, then the places.
NETWORK = layout(
    variables=int,
    rows=int,
    price=float,  # The least that buying a shipload in adds to the cost, at most 1e9.
    cost=(float, VARIABLES),  # For the cheapest ship.
    factor=(float, VARIABLES, _ROWS),
    reach=(float, PLACES, SETS),  # The fewest days from a place until a set is next entered.
    pumping=(float, NODES),  # By leaf, the least idle reward that pumping forgoes if nothing is bought in.
    line=(float, VARIABLES),
    surplus=(float, _ROWS),
)
# One scenario from one node on. `free` is the buying in that its cost so far may already pay for.
COVER = layout(weight=float, leaf=int, free=float, least=(float, _ROWS), buying=(float, _ROWS))


@inner
def open_cover(
    facts: Record, sets: Record, network: Record, cover: Record, period: Record, bases: Floats, slot: int
) -> None:
    """Set a scenario's rows, and its first basis, from how the last period ended."""
    spent, present = max(period.spent, network.pumping[cover.leaf]), 0
    cover.free = (spent - network.pumping[cover.leaf]) / network.price
    for place in range(facts.places):
        cover.least[sets.count + place] = 0.0
    for ship in range(facts.ships):
        cover.least[sets.count + period.at[ship]] -= 1.0
        present |= 1 << period.at[ship]
    for index in range(sets.count):
        cargo, members = index < sets.cargo, sets.members[index]
        lack = sets.used[cover.leaf, index] - period.held[index]
        for port in range(facts.ports if lack < 1 and not members & present else 0):
            if members >> port & 1 and facts.supplies[port] != cargo:
                # However well the set is stocked, it takes a ship to move any of it.
                alone = sets.alone[port]
                lack = max(lack, min(1.0, sets.used[cover.leaf, alone] - period.held[alone]))
        lack -= cover.free if cargo else 0.0
        entries = max(np.ceil(lack - (max(1 / network.price, 1e-7) if cargo else 1e-7)), 0.0)
        cover.least[index] = entries
        cover.buying[index] = 1 / (network.price * min(lack - entries + 1, 1.0)) if cargo and entries else 0.0
    for column in range(network.variables):
        for variable in range(bases.shape[2]):
            bases[slot, column, variable] = 0.0
        bases[slot, column, column], bases[slot, column, COST] = 1.0, network.cost[column]
    bases[slot, 0, COST] = spent


@inner
def _trace_broken(network: Record, cover: Record, bases: Floats, slot: int, lowest: Floats) -> bool:
    """Put the surplus and slopes of a broken limit or row in `line`."""
    count, rows, worst, broken = network.variables, network.rows, -1e-6, -1
    for variable in range(BUYING, count):
        if bases[slot, 0, variable] - lowest[variable] < worst:
            worst, broken = bases[slot, 0, variable] - lowest[variable], variable
    if broken >= 0:
        for column in range(count):
            network.line[column] = bases[slot, column, broken]
        network.line[0] = worst
        return True
    for row in range(rows):
        network.surplus[row] = cover.buying[row] * bases[slot, 0, BUYING] - cover.least[row]
    for variable in range(FIRST_WAY, count):
        sailed = bases[slot, 0, variable]
        if sailed > 1e-9:
            for row in range(rows):
                network.surplus[row] += sailed * network.factor[variable, row]
    for row in range(rows):
        if network.surplus[row] < worst:
            worst, broken = network.surplus[row], row
    if broken < 0:
        return False
    for column in range(count):
        network.line[column] = cover.buying[broken] * bases[slot, column, BUYING]
    for variable in range(FIRST_WAY, count):
        factor = network.factor[variable, broken]
        for column in range(count if factor else 0):
            network.line[column] += factor * bases[slot, column, variable]
    network.line[0] = worst
    return True


@inner
def solve_cover(
    network: Record, cover: Record, bases: Floats, slot: int, spare: int, lowest: Floats, cutoff: float
) -> tuple[float, int]:
    """The least cost, or a bound of at least `cutoff`, and its basis: `slot` if that needs no change, else `spare`."""
    count, width, line = network.variables, bases.shape[2], network.line
    for _ in range(_MOST_PIVOTS):
        if not _trace_broken(network, cover, bases, slot, lowest):
            break
        ratio, held = np.inf, -1
        for column in range(1, count):
            if line[column] > 1e-11 and bases[slot, column, COST] < ratio * line[column]:
                ratio, held = bases[slot, column, COST] / line[column], column
        cost = bases[slot, 0, COST] - ratio * line[0]
        if cost >= cutoff:
            return cost, slot
        for variable in range(width):
            network.surplus[variable] = bases[slot, held, variable] / line[held]
        for column in range(count):
            if slot != spare or line[column] != 0:
                slope = line[column] if abs(line[column]) > 1e-13 else 0.0
                for variable in range(width):
                    bases[spare, column, variable] = bases[slot, column, variable] - slope * network.surplus[variable]
        for variable in range(width):
            bases[spare, held, variable] = network.surplus[variable]
        slot = spare
    return bases[slot, 0, COST], slot
