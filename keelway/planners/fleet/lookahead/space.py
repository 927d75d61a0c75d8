"""All that one thread's search works on. It can stop at any step and go on from there."""

from typing import NamedTuple

import numpy as np

from keelway.planners.fleet.arrays import Floats, Record, Records, layout, record, records
from keelway.planners.fleet.lookahead import conflicts, cover, memory, periods, routes
from keelway.planners.fleet.simplex import PROGRAMME, ROWS

MOST_PENDING = 256
_MEMORY, _SOLUTIONS, _SIDES = 2**21, 2**20, 2**16

SEARCH = layout(
    depth=int,
    work=int,
    share=int,  # It tries this one of so many `shares` of the root's routes.
    shares=int,
    twin=(int, routes.SHIPS),  # An earlier ship that is like this one and starts alike, or -1.
    tolerance=float,  # What scenarios may gain by foresight before their routes are split.
    value=float,  # Of the routes that were found, or the bound that was reached.
    solutions=int,  # How much of each pool is in use.
    sides=int,
    joined=int,  # The last period in the joint programme, and the index of that programme.
    settled=int,
    settling=(int, 64),  # The node that each row after the joint programme's periods is for.
    gradient=(float, PROGRAMME["value"].shape[0]),
    weights=(float, ROWS["least"].shape[0]),
)
# The search at one depth: its node's best solution so far, and the choice of routes that it is trying.
FRAME = layout(
    phase=int,
    key=int,
    plain_key=int,  # What the key would be if no routes on the path were split. Its bounds hold on every side.
    known=float,  # A bound from before, which no solution can beat.
    solved=bool,
    best=memory.SOLUTION,
    choice=memory.SOLUTION,
    choice_key=int,
    plain_choice_key=int,
    sailing=float,
    pending=int,  # The sides that are still to try.
    side=(int, MOST_PENDING),
    entered=int,  # The work when the search came here.
)
# A child of a node that is being searched. `first` is its bound before its parent's programme is solved.
BRANCH = layout(first=float, bound=float, work=float, step=float, solution=int)


class Space(NamedTuple):
    """Frames, listings, levels and covers are by depth. Periods and programmes are one on, after those of the start."""

    search: Record
    frames: Records
    branches: Records
    listings: Records
    levels: Records
    covers: Records
    bases: Floats
    periods: Records
    programmes: Records
    rows: Record
    conflicts: Records
    memory: Records
    solutions: Records
    sides: Records


def new_space(nodes: int, scenarios: list[int], variables: int) -> Space:
    """`scenarios` has the most that follow a node at each depth."""
    depths, slots = len(scenarios), routes.LEVELS * np.cumsum([0, *scenarios])
    listings = records(routes.LISTING, depths)
    listings.slots[:] = slots[:-1]
    return Space(
        record(SEARCH),
        records(FRAME, depths),
        records(BRANCH, nodes),
        listings,
        records(routes.LEVEL, depths, routes.LEVELS),
        records(cover.COVER, depths, scenarios[0]),
        np.zeros((slots[-1], variables, -(-variables // 8) * 8)),
        records(periods.PERIOD, depths + nodes),
        records(PROGRAMME, depths + conflicts.MOST_BRANCHINGS + 2),
        record(ROWS),
        records(conflicts.CONFLICT, conflicts.MOST_BRANCHINGS),
        records(memory.ENTRY, _MEMORY),
        records(memory.SOLUTION, _SOLUTIONS),
        records(memory.SIDE, _SIDES),
    )
