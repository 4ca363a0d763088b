"""The one shape of work: units, a function for a unit, and an associative combine.

A stage's description is written to the run's folder once, and a task of its Dask graph is only
a position in the reduction tree. Tasks hand their results on as checkpoints, so the scheduler
holds no data, a dead worker loses only the task it was running, and resuming is skipping.
"""

import operator
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import dask
from dask.core import flatten
from dask.task_spec import List, Task, TaskRef
from dask.typing import Key

from daskgraph.engine.progress import Progress
from daskgraph.engine.reduction import Node, missing_nodes, task_graph
from daskgraph.engine.scratch import Scratch
from daskgraph.engine.workers import Stage, Workers
from daskgraph.storage import children

Unit = TypeVar("Unit")
Value = TypeVar("Value")


class Engine:
    """Runs the stages of one analysis.

    Attributes
    ----------
    token : str
        Names this attempt at the run, in task keys and in the workers' caches.
    """

    def __init__(self, workers: Workers, scratch: Scratch, progress: Progress) -> None:
        self.workers = workers
        self.scratch = scratch
        self.progress = progress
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
        folder = self.scratch.folder(stage)
        root = Node(0, len(units))
        missing = missing_nodes(folder, root, {file.name for file in children(folder.path)})
        if missing:
            folder.save("stage", (units, work, combine))
            graph = task_graph(self.token, folder, missing)
            leaves = {key for key, node in zip(graph, missing, strict=True) if not node.children()}
            self._run(stage, graph, leaves, len(units))
        return folder.load(root)

    def map(self, stage: str, units: Sequence[Unit], work: Callable[[Unit], Value]) -> list[Value]:
        """The list of each unit's result, for results that are small."""
        return self.reduce(stage, units, partial(_listed, work), operator.iadd) if units else []

    def compute(self, stage: str, array: Any) -> None:
        """Compute each block of a Dask array for what it does, with no checkpoints."""
        (array,) = dask.optimize(array)
        blocks, root = set(flatten(array.__dask_keys__())), f"Finish-{array.name}-{self.token}"
        graph = {**array.__dask_graph__(), root: Task(root, len, List(*map(TaskRef, blocks)))}
        self._run(stage, graph, blocks, len(blocks))

    def unit_memory(self) -> float:
        """The bytes to size units by. The first attempt fixes it, so that units never change."""
        return self.remembered("memory", self.workers.memory_for_a_thread)

    def remembered(self, name: str, measure: Callable[[], Value]) -> Value:
        """What `measure()` gave in the run's first attempt."""
        if not self.scratch.holds(name):
            self.scratch.save(name, measure())
        return self.scratch.load(name)

    def release(self) -> None:
        """Free what the workers cached for this run."""
        self.workers.forget(self.token)

    def _run(self, name: str, graph: dict[Key, Any], units: set[Key], total: int) -> None:
        with self.progress.stage(name, total, total - len(units)) as show:

            def watch(left: int) -> None:
                self.progress.check()
                show(total - left)

            self.workers.compute(Stage(name, graph, units, watch))


def add_by_key(totals: dict[Any, Any], more: dict[Any, Any]) -> dict[Any, Any]:
    """A combine for dicts: values of the same key are added."""
    for key, value in more.items():
        totals[key] = totals[key] + value if key in totals else value
    return totals


def _listed(work: Callable[[Unit], Value], unit: Unit) -> list[Value]:
    return [work(unit)]
