"""Numba's options, set once. Kernels are serial and release the GIL; Dask has the threads.

Numba's cache misses a change to a callee in another file, so kernels that call each other
share a file. The first run waits for the compiler, so kernels avoid what it is slow at:
`a[:] = b` takes it two seconds, `a @ b` half a second, and each kind of `np.zeros` a fifth.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

import numba
from llvmlite import binding
from xxhash import xxh32_hexdigest

Function = TypeVar("Function", bound=Callable[..., Any])

_declaring = Lock()  # Numba has one setting for the cache's folder, which all threads share


def kernel(function: Function, **options: Any) -> Function:
    """Compile with strict floating-point arithmetic."""
    config: Any = numba.config
    with _declaring:
        usual, config.CACHE_DIR = config.CACHE_DIR, _cache_folder(config.CACHE_DIR)
        options |= {"nogil": True, "error_model": "numpy", "cache": bool(config.CACHE_DIR)}
        compiled: Any = numba.njit(**options)(function)
        config.CACHE_DIR = usual
    if options["cache"] and compiled is not function:  # it is, under NUMBA_DISABLE_JIT
        compiled.compile = partial(_despite_the_cache, compiled.compile, compiled)
    return compiled


def inline_kernel(function: Function) -> Function:
    """Compile into each caller, which spares a hot loop the reference counting of a call."""
    return kernel(function, inline="always")


def summing_kernel(function: Function) -> Function:
    """Compile with sums free to be reordered, which lets them vectorise. NaN keeps its meaning."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"})


def algebra_kernel(function: Function) -> Function:
    """A summing kernel that calls SciPy's BLAS, which must be loaded to be held to one thread."""
    import_module("scipy.linalg")
    return summing_kernel(function)


@cache
def _cache_folder(configured: str) -> str:
    """One for this type of CPU, whose code could crash another. Empty if none can be written."""
    cpu = os.environ.get("NUMBA_CPU_NAME", binding.get_host_cpu_name())
    features = os.environ.get("NUMBA_CPU_FEATURES", binding.get_host_cpu_features().flatten())
    places = configured, str(Path(__file__).parent / "__pycache__"), "~/.cache/daskgraph"
    for place in filter(None, places):
        with suppress(OSError, RuntimeError):  # the latter if there is no home
            folder = Path(place, f"{cpu}-{xxh32_hexdigest(features.encode())}").expanduser()
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return str(folder)
    return ""


def _despite_the_cache(compile_for: Callable[[Any], Any], compiled: Any, signature: Any) -> Any:
    """Loading may fail on a damaged file, and saving on a full disk, which keeps the code."""
    for _ in range(2):
        try:
            return compile_for(signature)
        except numba.NumbaError:
            raise
        except Exception:
            for index in Path(compiled.stats.cache_path).glob(f"*.{compiled.__name__}-*.nbi"):
                index.unlink(missing_ok=True)
    return compile_for(signature)
