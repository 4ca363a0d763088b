"""What a worker keeps between the tasks of a run, within a fixed number of bytes."""

import math
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from dask.sizeof import sizeof

BUDGET_BYTES = 320 * 2**20
ROOM_FOR_THE_LARGEST = 1.25

Value = TypeVar("Value")


@dataclass
class _Entry:
    building: threading.Lock = field(default_factory=threading.Lock)
    value: Any = None
    size: int | None = None


_entries: OrderedDict[tuple[str, Hashable], _Entry] = OrderedDict()
_lock = threading.Lock()


def cached(run: str, key: Hashable, build: Callable[[], Value]) -> Value:
    """Return `build()`, computed once in this process unless it has been evicted."""
    with _lock:
        entry = _entries.setdefault((run, key), _Entry())
        _entries.move_to_end((run, key))
    with entry.building:
        if entry.size is None:
            entry.value = build()
            entry.size = sizeof(entry.value)
            _evict(keep=entry)
    return entry.value


def forget(run: str) -> None:
    with _lock:
        for key in [key for key in _entries if key[0] == run]:
            del _entries[key]


def _evict(keep: _Entry) -> None:
    with _lock:
        for key, entry in list(_entries.items()):
            if not _is_too_full():
                break
            if entry.size and entry is not keep:
                del _entries[key]


def _is_too_full() -> bool:
    """An entry beyond the budget has room beside it, or each task would build it anew."""
    sizes = [entry.size or 0 for entry in _entries.values()]
    return sum(sizes) > max(_budget(), ROOM_FOR_THE_LARGEST * max(sizes, default=0))


def _budget() -> float:
    """Less on a small worker of a cluster."""
    if "distributed" not in sys.modules:
        return BUDGET_BYTES
    from distributed import get_worker

    try:
        return min(BUDGET_BYTES, (get_worker().memory_manager.memory_limit or math.inf) / 5)
    except ValueError:  # not in a task
        return BUDGET_BYTES
