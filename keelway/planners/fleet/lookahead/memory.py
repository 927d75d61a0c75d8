"""What the search has learnt, in a hash table keyed by all the decisions that lead to a position, and in two pools."""

import numpy as np

from keelway.core.jit import inner
from keelway.planners.fleet.arrays import Record, Records, copy, layout
from keelway.planners.fleet.lookahead.routes import SHIPS

MOST_TERMS = 48
HANDED_OVER = -2
"""The link of routes at the root that the search has told of."""

# What is known of a subtree, or of a choice of routes at its top. `link` is the subtree's solution, once its bound is
# attained, or the first of the sides that the choice was split into. `step` is how much to raise the bound by next.
ENTRY = layout(key=int, bound=float, work=np.float32, step=np.float32, link=np.int32, sides=np.int16, depth=np.int16)
# A node's routes, the last side that they were put on, and the first of its children's solutions.
SOLUTION = layout(routes=(int, SHIPS), side=np.int32, children=np.int32)
# A row on a period's variables, counted from its first. The parent's are counted down from -1.
SIDE = layout(
    previous=int, planes=int, least=float, terms=int, variable=(np.int16, MOST_TERMS), factor=(float, MOST_TERMS)
)


@inner
def mixed(key: int, number: int) -> int:
    """The key of a position, one decision on."""
    key = (key ^ number) * -7046029254386353131 + 1
    return (key ^ (key >> 29)) * -4658895280553007687


@inner
def find(memory: Records, key: int) -> int:
    """The key's entry, or -1."""
    first = key >> 24 & len(memory) - 2
    return first if memory[first].key == key else first + 1 if memory[first + 1].key == key else -1


@inner
def bound_of(memory: Records, key: int) -> float:
    index = find(memory, key)
    return memory[index].bound if index >= 0 else 0.0


@inner
def claim(memory: Records, key: int, depth: int) -> Record:
    """The key's entry, or a blank one. Of the two that it may have, the first is kept for those nearer the root."""
    index = find(memory, key)
    if index < 0:
        index = key >> 24 & len(memory) - 2
        if memory[index].key and memory[index].depth < depth:
            index += 1
        else:
            copy(memory[index + 1], memory[index])
        entry = memory[index]
        entry.key, entry.depth, entry.bound, entry.link, entry.sides = key, depth, 0.0, -1, 0
        entry.work = entry.step = 0.0
    return memory[index]
