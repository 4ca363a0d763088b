"""Running graphs on Dask's threaded scheduler, where no cluster is named. It opens no port."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import dask
import dask.threaded
import psutil
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.system import CPU_COUNT
from dask.typing import Key

from daskgraph.engine import cache
from daskgraph.engine.workers import Stage
from daskgraph.limits import ADDRESSES_FOR_LIBRARIES, address_cap, require_addresses

_GROUP_LIMITS = (  # those that a Dask worker heeds
    "memory.max",
    "memory.high",
    "memory.low",
    "memory/memory.limit_in_bytes",
    "memory/memory.soft_limit_in_bytes",
)


class LocalThreads:
    """The `Workers` of one machine. Unless `only_here`, a scheduler that Dask is set to is used."""

    def __init__(self, cores: int | None = None, only_here: bool = False) -> None:
        self.only_here = only_here
        self.cores = cores or dask.config.get("num_workers", None) or CPU_COUNT
        require_addresses(self.cores)

    def threads(self) -> list[int]:
        return [self.cores]

    def memory_for_a_thread(self) -> float:
        return machine_memory() / self.cores

    def check(self, paths: list[Path]) -> None:
        """A thread has the run's own version and files."""

    def can_see(self, path: Path) -> bool:
        return True

    def forget(self, token: str) -> None:
        cache.forget(token)

    def compute(self, stage: Stage) -> None:
        """The user's callbacks are called."""
        left = set(stage.units)

        def after_task(key: Key, *_: Any) -> None:
            left.discard(key)
            stage.watch(len(left))

        configured = dask.config.get("scheduler", None) and not self.only_here
        get = get_scheduler() if configured else dask.threaded.get
        callbacks = [*Callback.active, (None, None, None, after_task, None)]
        stage.watch(len(left))
        try:
            # Dask's shared pool would let tasks run on after a failure, in a folder that is freed.
            with ThreadPoolExecutor(self.cores) as pool:
                get(stage.graph, stage.root, pool=pool, callbacks=callbacks)
        except Exception as error:
            stage.fail(error)


def machine_memory() -> float:
    """The bytes that this machine has, or that its container or batch system allows.

    `distributed.system` knows the same, but importing it would add a tenth to the processor time
    of a small run: 0.15 s to the 1.5 s of a screen of 50 genes.
    """
    limits = [psutil.virtual_memory().total, address_cap() - ADDRESSES_FOR_LIBRARIES]
    for name in _GROUP_LIMITS:
        with suppress(OSError, ValueError):  # no such file, or it says "max"
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    if hasattr(psutil, "RLIMIT_RSS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_RSS)[1])
    return min(limit for limit in limits if limit > 0)
