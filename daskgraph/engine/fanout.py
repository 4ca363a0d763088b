"""The one shape of work: units, a function for a unit, and an associative combine.

A stage's description is written to the run's folder once, and a task is only a stage and a
position in its reduction tree. Tasks hand their results on as checkpoints, so the scheduler holds
no data, a dead worker loses only the task it was running, and resuming is skipping.
"""

import operator
import re
import threading
import time
import uuid
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce
from itertools import chain
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from distributed import Client, Future

from daskgraph.engine.blas import serial_blas
from daskgraph.engine.cache import cached, forget
from daskgraph.engine.cluster import memory_for_a_thread, require_same_version
from daskgraph.engine.progress import Progress
from daskgraph.engine.scratch import DamagedFileError, Scratch
from daskgraph.errors import InputError, RunError
from daskgraph.storage import children
from daskgraph.version import __version__

FAN_IN = 8

_RESUME = "Finished units are kept; repeat the command to resume."

Unit = TypeVar("Unit")
Value = TypeVar("Value")


@dataclass(frozen=True)
class _Node:
    """The combined result of the units from `start` up to `stop`."""

    start: int
    stop: int

    def __str__(self) -> str:
        return f"{self.start}-{self.stop}"

    def children(self) -> list["_Node"]:
        if self.stop - self.start == 1:
            return []
        step = 1
        while step * FAN_IN < self.stop - self.start:
            step *= FAN_IN
        return [_Node(at, min(at + step, self.stop)) for at in range(self.start, self.stop, step)]


class Engine:
    """Runs the stages of one analysis on a cluster.

    Attributes
    ----------
    token : str
        Names this attempt at the run, in task keys and in the workers' caches.
    wait : float
        The seconds that a stage waits, if all workers are gone, before it fails.
    """

    def __init__(
        self, client: Client, scratch: Scratch, progress: Progress, wait: float = 30
    ) -> None:
        self.client = client
        self.scratch = scratch
        self.progress = progress
        self.wait = wait
        self.token = uuid.uuid4().hex

    def reduce(
        self,
        stage: str,
        units: Sequence[Unit],
        work: Callable[[Unit], Value],
        combine: Callable[[Value, Value], Value],
    ) -> Value:
        """Apply `work` to each unit and combine the results, in the units' order.

        `stage` is shown to the user and names the checkpoints, so it is unique in a run. Units
        must be the same whenever the run is resumed, whatever the cluster; `work` may run twice.
        `combine` may change its first argument. The caller finalises what is returned.
        """
        folder = self.scratch.folder(re.sub(r"[^\w.]+", "-", stage))
        root = _Node(0, len(units))
        missing = _missing_nodes(folder, root, {one.name for one in children(folder.path)})
        if missing:
            folder.save("stage", (units, work, combine))
            self._run(stage, folder, missing, len(units))
        return folder.load(root)

    def map(self, stage: str, units: Sequence[Unit], work: Callable[[Unit], Value]) -> list[Value]:
        """The list of each unit's result, for results that are small."""
        return self.reduce(stage, units, partial(_listed, work), operator.iadd) if units else []

    def unit_memory(self) -> float:
        """The bytes to size units by. The first attempt fixes it, so that units never change."""
        if not self.scratch.holds("memory"):
            self.scratch.save("memory", memory_for_a_thread(self.client))
        return self.scratch.load("memory")

    def release(self) -> None:
        """Free what the workers cached for this run."""

        def ask() -> None:
            with suppress(OSError, RuntimeError):  # a cluster that is gone holds nothing
                self.client.run(forget, self.token, on_error="ignore")

        if self.client.status == "running":
            asking = threading.Thread(target=ask, daemon=True)
            asking.start()
            asking.join(3)  # a frozen worker would never answer

    def _run(self, stage: str, folder: Scratch, missing: list[_Node], total: int) -> None:
        task = partial(_run_node, __version__, self.token, folder)
        prefix = f"{folder.path.name}-{self.token}"
        leaves = [node for node in missing if not node.children()]
        keys = [f"{prefix}-{node}" for node in leaves]
        futures = dict(zip(leaves, self.client.map(task, leaves, key=keys), strict=True))
        for node in missing:
            if node.children():
                below = [futures[child] for child in node.children() if child in futures]
                # Combining goes first, as it frees the disk that its inputs take.
                futures[node] = self.client.submit(
                    task, node, *below, key=f"combine-{prefix}-{node}", priority=1
                )
        unit_keys = set(keys)
        try:
            with self.progress.stage(stage, total, total - len(leaves)) as advance:
                for future in self._as_completed(futures.values()):
                    _raise_if_failed(stage, future)
                    if future.key in unit_keys:
                        advance()
        except BaseException:
            with suppress(OSError, RuntimeError):
                if self.client.status == "running":
                    self.client.cancel(list(futures.values()))
            raise

    def _as_completed(self, futures: Collection[Future]) -> Iterator[Future]:
        """Dask's own would wait for ever on a cluster that has lost its workers."""
        finished: SimpleQueue[Future] = SimpleQueue()
        for future in futures:
            future.add_done_callback(finished.put)
        left, last_alive = len(futures), time.monotonic()
        while left:
            self.progress.check()
            try:
                yield finished.get(timeout=1)
                left, last_alive = left - 1, time.monotonic()
            except Empty:
                if self.client.status != "running":
                    raise RunError(f"The scheduler is gone. {_RESUME}") from None
                with suppress(OSError):
                    last_alive = time.monotonic() if self.client.nthreads() else last_alive
                if time.monotonic() - last_alive > self.wait:
                    raise RunError(
                        f"The cluster has had no worker for {self.wait:g} s. {_RESUME}"
                    ) from None


def add_by_key(totals: dict[Any, Any], more: dict[Any, Any]) -> dict[Any, Any]:
    """A combine for dicts: values of the same key are added."""
    for key, value in more.items():
        totals[key] = totals[key] + value if key in totals else value
    return totals


def _missing_nodes(folder: Scratch, node: _Node, listed: set[str]) -> list[_Node]:
    """The nodes to compute for `node` to exist, children before their parents."""
    if str(node) in listed and folder.holds(node):
        return []
    below = (_missing_nodes(folder, child, listed) for child in node.children())
    return [*chain.from_iterable(below), node]


def _run_node(version: str, token: str, folder: Scratch, node: _Node, *_finished: None) -> None:
    require_same_version(__version__, version, "a worker")
    if not folder.path.is_dir():
        raise InputError(
            f"A worker cannot see {folder.path}. Give -o a folder that has the same path on "
            "every machine of the cluster."
        )
    units, work, combine = cached(token, folder.path, lambda: folder.load("stage"))

    def compute(node: _Node) -> Any:
        if below := node.children():
            return reduce(combine, map(fetch, below))
        return work(units[node.start])

    def fetch(node: _Node) -> Any:
        try:
            return folder.load(node)
        except DamagedFileError:
            return compute(node)

    if not folder.holds(node):
        with serial_blas():
            folder.save(node, compute(node))
    for child in node.children():
        folder.remove(child)


def _raise_if_failed(stage: str, future: Future) -> None:
    if future.status == "finished":
        return
    try:
        future.result()
    except InputError:
        raise
    except Exception as error:
        raise RunError(f"{stage} failed: {type(error).__name__}: {error}. {_RESUME}") from error


def _listed(work: Callable[[Unit], Value], unit: Unit) -> list[Value]:
    return [work(unit)]
