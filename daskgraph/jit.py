"""Numba's options, set once. Kernels are serial and release the GIL; the engine has the threads.

Numba's cache misses a change to a callee in another file, so kernels that call each other
share a file.

The first run after installing waits for the compiler, so kernels avoid what it is slow at.
`a[:] = b` takes it two seconds, `a @ b` half a second, and each kind of `np.zeros` a fifth.
A `lean_kernel` is given its arrays, and compiles in half the time.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from importlib import import_module
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_SUMMING = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    """Compile with strict floating-point arithmetic."""
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """Compile into each caller, which spares a hot loop the reference counting of a call."""
    return _compile(function, inline="always")


def summing_kernel(function: Function) -> Function:
    """Compile with sums free to be reordered, which lets them vectorise. NaN keeps its meaning."""
    return _compile(function, fastmath=_SUMMING)


def lean_kernel(function: Function) -> Function:
    """A summing kernel that makes and returns no array, and so counts no references."""
    return _compile(function, fastmath=_SUMMING, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """A lean kernel that only kernels can call."""
    return _compile(function, fastmath=_SUMMING, _nrt=False, no_cpython_wrapper=True)


def algebra_kernel(function: Function) -> Function:
    """A summing kernel that calls SciPy's BLAS, which must be loaded to be held to one thread."""
    import_module("scipy.linalg")
    return summing_kernel(function)


def before_compiling(action: Callable[[], None]) -> AbstractContextManager[Any]:
    """Meanwhile, call `action` whenever a kernel is not in the cache."""

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            action()

        def on_end(self, _: Any) -> None:
            """Numba requires both."""

    return event.install_listener("numba:compile", Listener())


def _compile(function: Function, **options: Any) -> Any:
    # No kernel is passed to C, so none needs the wrapper for that, which takes time to compile.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # no cache folder is writable
        compiled._cache = _QuickCache(function)
    return compiled


class _QuickCache(FunctionCache):
    """Numba's own cache first sets up the whole compiler: a fifth of a small run's time.

    Compiled code needs only the runtime, and a compilation sets up the rest for itself.
    """

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        with suppress(AttributeError, OSError):  # another Numba may be built otherwise
            rtsys.initialize(target_context)
            return self._load_overload(signature, target_context)
        return super().load_overload(signature, target_context)
