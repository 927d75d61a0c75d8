"""The arrays and records that the kernels work on.

A record is a C struct to numba: it is passed as one pointer, and its arrays have sizes that are known when compiling.
Memory that a small problem never touches costs nothing.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
FLAG = np.int8
"""For arrays of truth values in a record, where numba takes no booleans."""
Record = Any
Records = Any


def layout(**fields: Any) -> np.dtype:
    """Each field is a type, or a type followed by the dimensions of an array of it."""
    specs = [(name, kind[0], kind[1:]) if isinstance(kind, tuple) else (name, kind) for name, kind in fields.items()]
    return np.dtype(specs, align=True)


def records(kind: np.dtype, *shape: int) -> Records:
    return np.zeros(shape, kind).view(np.recarray)


def record(kind: np.dtype) -> Record:
    return records(kind, 1)[0]
