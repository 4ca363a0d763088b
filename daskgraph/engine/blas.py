"""Holding BLAS to one thread, since the engine supplies the threads."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits = ExitStack()
_holders = 0


@contextmanager
def serial_blas() -> Iterator[None]:
    """Limit the whole process while any thread is inside, then restore the user's setting."""
    global _holders
    with _lock:
        if _holders == 0:
            _limits.enter_context(_controller("scipy.linalg" in sys.modules).limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limits.close()


@lru_cache(maxsize=1)
def _controller(scipy_is_loaded: bool) -> ThreadpoolController:
    """Finding the libraries is slow, so it is repeated only once SciPy has brought its own."""
    return ThreadpoolController()
