"""Running tasks on threads of this process, where no cluster is named.

A local Dask cluster would take half a second to import and start, and some milliseconds for each
task. It would also open a port through which other users of the machine could run code.
"""

import time
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from queue import Empty, LifoQueue, SimpleQueue
from threading import Thread

import psutil
from dask.system import CPU_COUNT

from daskgraph.engine import cache
from daskgraph.engine.reduction import Node, Schedule
from daskgraph.engine.workers import Stage

SECONDS_TO_STOP = 30  # a run that fails or is interrupted waits so long for the tasks under way
_GROUP_LIMITS = (  # those that a Dask worker heeds
    "memory.max",
    "memory.high",
    "memory.low",
    "memory/memory.limit_in_bytes",
    "memory/memory.soft_limit_in_bytes",
)


class LocalThreads:
    """The `Workers` of one machine."""

    def __init__(self, cores: int | None = None) -> None:
        self.cores = cores or CPU_COUNT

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

    def finished(self, stage: Stage, missing: list[Node]) -> Generator[Node, None, None]:
        schedule = Schedule(missing)
        # Last in, first out: combining goes first, as it frees the disk that its inputs take.
        ready: LifoQueue[Node | None] = LifoQueue()
        ended: SimpleQueue[Node | BaseException] = SimpleQueue()
        for node in reversed(schedule.first()):
            ready.put(node)

        def work() -> None:
            while node := ready.get():
                try:
                    stage.task(node)
                except BaseException as error:
                    ended.put(error)
                else:
                    ended.put(node)

        threads = [Thread(target=work, daemon=True) for _ in range(min(self.cores, len(missing)))]
        for thread in threads:
            thread.start()
        try:
            while schedule.left:
                node = _next_ended(stage, ended)
                if parent := schedule.end(node):
                    ready.put(parent)
                yield node
        finally:
            for _ in threads:
                ready.put(None)
            deadline = time.monotonic() + SECONDS_TO_STOP
            for thread in threads:
                thread.join(deadline - time.monotonic())


def machine_memory() -> int:
    """The bytes that this machine has, or that its container or batch system allows."""
    limits = [psutil.virtual_memory().total]
    for name in _GROUP_LIMITS:
        with suppress(OSError, ValueError):  # no such file, or it says "max"
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    if hasattr(psutil, "RLIMIT_RSS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_RSS)[1])
    return min(limit for limit in limits if limit > 0)


def _next_ended(stage: Stage, ended: SimpleQueue[Node | BaseException]) -> Node:
    while True:
        stage.check()
        with suppress(Empty):
            outcome = ended.get(timeout=1)
            if isinstance(outcome, BaseException):
                stage.fail(outcome)
            return outcome
