"""The arrays and records that the kernels work on.

A record is a C struct to numba: it is passed as one pointer, and its arrays have sizes that are known when compiling.
Memory that a small problem never touches costs nothing.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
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


@intrinsic
def _copy(_: Any, target: Any, source: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, pointers: Any) -> Any:
        cgutils.raw_memmove(builder, pointers[0], pointers[1], context.get_constant(types.intp, source.size), 1)
        return context.get_dummy_value()

    return (types.void(target, source), build) if target == source else None


copy: Any = _copy
"""In a kernel, `copy(target, source)` copies a record. An assignment would compile to a move for every byte."""
