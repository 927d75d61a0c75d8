"""A bound from a search of the routes themselves, period by period down the scenario tree.

Routes are chosen without foresight, as in a plan, but times and quantities may at first suit each scenario. Subtrees
then share nothing, so their searches add up where those of a MIP would multiply. The foresight is taken back only
from routes that would otherwise be the best.

- `cover.py` bounds what must still be sailed, with no regard to time, and `routes.py` lists a period's routes under it.
- `periods.py` is the linear programme of their times and quantities, and `conflicts.py` settles who is first in port.
- `descent.py` walks the tree, `memory.py` keeps what it learns, and `splits.py` takes back the foresight.
- `worker.py` runs one thread's share, `team.py` runs them all, and `plans.py` turns what they find into plans.
"""
