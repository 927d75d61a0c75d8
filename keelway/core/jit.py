"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from keelway.core.control import CLOCK

F = TypeVar("F", bound=Callable[..., Any])

# Casts for use in kernels. Narrow sums fit more to a vector, an unsigned index needs no check of its sign, and a
# literal passed through `i64` does not make numba compile the callee once more for that very value.
i32: Callable[[Any], Any] = np.int32
i64: Callable[[Any], Any] = np.int64
u64: Callable[[Any], Any] = np.uint64


class _StopTheClock(event.Listener):
    def on_start(self, _: object) -> None:
        CLOCK.stop()

    def on_end(self, _: object) -> None:
        CLOCK.resume()


event.register("numba:compile", _StopTheClock())


def kernel(function: F) -> F:
    """Compile on first use, keep the code on disk, and run without the interpreter's lock."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inner(function: F) -> F:
    """A step that only kernels call and that makes no array, so it needs no wrapper and no reference counts."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "error_model": "numpy"}
    return cast(F, numba.njit(**options)(function))  # type: ignore[call-overload]


def inlined(function: F) -> F:
    """A step with one caller and many callees. Compiled apart, it would have all of them optimised once more."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


def lean_kernel(function: F) -> F:
    """A kernel that makes no array. Without reference counts it compiles sooner and slices for free."""
    options = {"no_cfunc_wrapper": True, "_nrt": False, "error_model": "numpy"}
    return cast(F, numba.njit(cache=True, nogil=True, **options)(function))  # type: ignore[call-overload]
