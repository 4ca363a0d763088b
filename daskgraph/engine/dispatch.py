"""Sending a stage's tasks to a cluster, and seeing each of them through.

Dask is told of no dependencies, and a finished task is forgotten at once. Otherwise it would
compute a lost worker's finished tasks again, after their checkpoints were combined and deleted.
"""

import time
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future

from daskgraph.engine.reduction import Node, Schedule
from daskgraph.engine.workers import RESUME, Stage
from daskgraph.errors import RunError

SILENT_SECONDS = 15  # workers report at least every five


@dataclass
class Dispatcher:
    """It fails after `wait` seconds without a worker."""

    client: Client
    stage: Stage
    wait: float

    def __post_init__(self) -> None:
        self._running: dict[str, tuple[Node, Future]] = {}
        self._ended: SimpleQueue[str] = SimpleQueue()
        self._copied: set[str] = set()
        self._numbers = count()
        self._last_alive = time.monotonic()

    def finished(self, missing: list[Node]) -> Generator[Node, None, None]:
        """Run these nodes, each after its children, and yield them as they end."""
        schedule = Schedule(missing)
        try:
            self._send(schedule.first())
            while schedule.left:
                node, future = self._next_ended()
                if node not in schedule.left:  # its copy ended first
                    continue
                _raise_if_failed(self.stage, future)
                if parent := schedule.end(node):
                    # Combining goes first, as it frees the disk that its inputs take.
                    self._send([parent], priority=1)
                yield node
        finally:
            with suppress(OSError, RuntimeError):
                if self._running and self.client.status == "running":
                    self.client.cancel([future for _, future in self._running.values()])

    def _send(self, nodes: list[Node], **placement: Any) -> None:
        keys = [f"{self.stage.key}-{next(self._numbers)}-{node}" for node in nodes]
        futures = self.client.map(self.stage.task, nodes, key=keys, **placement)
        for key, node, future in zip(keys, nodes, futures, strict=True):
            self._running[key] = node, future
            future.add_done_callback(lambda ended: self._ended.put(ended.key))

    def _next_ended(self) -> tuple[Node, Future]:
        """Dask's `as_completed` would wait for ever on a cluster that has lost its workers."""
        while True:
            self.stage.check()
            try:
                key = self._ended.get(timeout=1)
            except Empty:
                self._look_at_workers()
            else:
                self._last_alive = time.monotonic()
                return self._running.pop(key)

    def _look_at_workers(self) -> None:
        """Copy the tasks of frozen workers, which Dask would wait five minutes for."""
        if self.client.status != "running":
            raise RunError(f"The scheduler is gone. {RESUME}")
        with suppress(OSError):
            alive, held = self.client.run_on_scheduler(_workers, SILENT_SECONDS)
            if alive:
                self._last_alive = time.monotonic()
                if stuck := sorted(self._running.keys() & set(held) - self._copied):
                    self._copied.update(stuck)
                    nodes = [self._running[key][0] for key in stuck]
                    self._send(nodes, workers=list(alive), allow_other_workers=True)
        if time.monotonic() - self._last_alive > self.wait:
            raise RunError(f"The cluster has had no worker for {self.wait:g} s. {RESUME}")


def _raise_if_failed(stage: Stage, future: Future) -> None:
    if future.status == "finished":
        return
    try:
        future.result()
    except Exception as error:
        stage.fail(error)


def _workers(silent_seconds: float, dask_scheduler: Any) -> tuple[list[str], list[Any]]:
    """The workers that still report, and the tasks that the others hold."""
    alive, held = [], []
    for address, worker in dask_scheduler.workers.items():
        if time.time() - worker.last_seen < silent_seconds:
            alive.append(address)
        else:
            held += [task.key for task in worker.processing]
    return alive, held
