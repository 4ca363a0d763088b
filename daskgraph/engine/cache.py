"""What a worker keeps between the tasks of a run, within a fixed number of bytes."""

import math
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any, TypeVar

from dask.sizeof import sizeof
from zict import LRU

BUDGET_BYTES = 320 * 2**20
ROOM_FOR_THE_LARGEST = 1.25

Value = TypeVar("Value")

Key = tuple[str, Hashable]

_values: LRU[Key, Any] = LRU(BUDGET_BYTES, {}, weight=lambda _key, value: sizeof(value))
_building: defaultdict[Key, threading.Lock] = defaultdict(threading.Lock)
_lock = threading.Lock()


def cached(run: str, key: Hashable, build: Callable[[], Value]) -> Value:
    """Return `build()`, computed once in this process unless it has been evicted."""
    with _lock:
        building = _building[run, key]
    with building:
        with suppress(KeyError):
            return _values[run, key]
        value = build()
        with _lock:
            # An entry beyond the budget has room beside it, or each task would build it anew.
            largest = max([sizeof(value), *_values.weights.values()])
            _values.n = max(_budget(), ROOM_FOR_THE_LARGEST * largest)
            _values[run, key] = value
        return value


def forget(run: str) -> None:
    with _lock:
        for entries in (_values, _building):
            for key in [key for key in entries if key[0] == run]:
                del entries[key]


def _budget() -> float:
    """Less on a small worker of a cluster."""
    if "distributed" not in sys.modules:
        return BUDGET_BYTES
    from distributed import get_worker

    try:
        return min(BUDGET_BYTES, (get_worker().memory_manager.memory_limit or math.inf) / 5)
    except ValueError:  # not in a task
        return BUDGET_BYTES
