"""Numba's options, set once. Kernels are serial and release the GIL; Dask supplies the threads.

Numba's cache misses a change to a callee in another file, so kernels that call each other
share a file.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with strict floating-point arithmetic."""
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """Compile into each caller, which spares a hot loop the reference counting of a call."""
    return _compile(function, inline="always")


def summing_kernel(function: Function) -> Function:
    """Compile with sums free to be reordered, which lets them vectorise. NaN keeps its meaning."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def _compile(function: Function, **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no cache folder is writable
        return numba.njit(**options)(function)
