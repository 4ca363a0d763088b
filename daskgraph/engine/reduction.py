"""A stage's tree of tasks, and what a worker does for one of them."""

from collections import Counter
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from typing import Any

from daskgraph.engine.blas import serial_blas
from daskgraph.engine.cache import cached
from daskgraph.engine.scratch import DamagedFileError, Scratch
from daskgraph.errors import InputError
from daskgraph.version import __version__

FAN_IN = 8


@dataclass(frozen=True)
class Node:
    """The combined result of the units from `start` up to `stop`."""

    start: int
    stop: int

    def __str__(self) -> str:
        return f"{self.start}-{self.stop}"

    def children(self) -> list["Node"]:
        if self.stop - self.start == 1:
            return []
        step = 1
        while step * FAN_IN < self.stop - self.start:
            step *= FAN_IN
        starts = range(self.start, self.stop, step)
        return [Node(start, min(start + step, self.stop)) for start in starts]


class Schedule:
    """When each of the `missing` nodes can start. `left` holds those that have not ended."""

    def __init__(self, missing: list[Node]) -> None:
        self.left, self._missing = set(missing), missing
        self._parents = {
            child: node for node in missing for child in node.children() if child in self.left
        }
        self._waiting_for = Counter(self._parents.values())

    def first(self) -> list[Node]:
        return [node for node in self._missing if not self._waiting_for[node]]

    def end(self, node: Node) -> Node | None:
        """Returns the node's parent, if that can now start."""
        self.left.remove(node)
        if parent := self._parents.get(node):
            self._waiting_for[parent] -= 1
            if not self._waiting_for[parent]:
                return parent
        return None


def missing_nodes(folder: Scratch, node: Node, listed: set[str]) -> list[Node]:
    """The nodes to compute for `node` to exist, children before their parents."""
    if str(node) in listed and folder.holds(node):
        return []
    below = (missing_nodes(folder, child, listed) for child in node.children())
    return [*chain.from_iterable(below), node]


def run_node(version: str, token: str, folder: Scratch, node: Node) -> None:
    require_same_version(__version__, version, "a worker")
    units, work, combine = cached(token, folder.path, lambda: _stage(folder))

    def compute(node: Node) -> Any:
        if below := node.children():
            return reduce(combine, map(fetch, below))
        return work(units[node.start])

    def fetch(node: Node) -> Any:
        try:
            return folder.load(node)
        except DamagedFileError:
            return compute(node)

    if not folder.holds(node):
        with serial_blas():
            folder.save(node, compute(node))
    for child in node.children():
        folder.remove(child)


def require_same_version(theirs: str, ours: str, where: str) -> None:
    if theirs != ours:
        raise InputError(
            f"The daskgraph on {where} is {theirs}, and the run's is {ours}. Install the same one "
            "everywhere."
        )


def _stage(folder: Scratch) -> Any:
    if not folder.path.is_dir():
        raise InputError(
            f"A worker cannot see {folder.path}. Give -o a folder that has the same path on "
            "every machine of the cluster."
        )
    return folder.load("stage")
