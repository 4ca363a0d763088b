"""What the engine asks of those who do its tasks: threads on this machine, or a cluster."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn, Protocol

from daskgraph.engine.reduction import Node
from daskgraph.errors import InputError, RunError, in_bytes

RESUME = "Finished units are kept; repeat the command to resume."


@dataclass(frozen=True)
class Stage:
    """`key` is unique to this attempt at the stage, and `check` raises if the run is to stop."""

    name: str
    key: str
    task: Callable[[Node], None]
    check: Callable[[], None]

    def fail(self, error: BaseException) -> NoReturn:
        """Raise what the user should see of a task's error."""
        if isinstance(error, InputError):
            raise error
        raise RunError(f"{self.name} failed: {type(error).__name__}: {error}. {RESUME}") from error


class Workers(Protocol):
    def threads(self) -> list[int]:
        """How many threads each worker has."""

    def memory_for_a_thread(self) -> float:
        """The bytes that a task may take on the smallest worker."""

    def check(self, paths: list[Path]) -> None:
        """Refuse workers that run another daskgraph, or cannot see these paths."""

    def can_see(self, path: Path) -> bool:
        """Whether every worker finds this path."""

    def finished(self, stage: Stage, missing: list[Node]) -> Generator[Node, None, None]:
        """Run these nodes, each after its children, and yield them as they end."""

    def forget(self, token: str) -> None:
        """Free what the workers cached for a run."""


def require_memory(size: float, room: float, remedy: str = "--top-variable") -> None:
    if size > room:
        raise InputError(
            f"A task needs about {in_bytes(size)}, and a worker has {in_bytes(room)} for each "
            f"thread. Give workers more memory or fewer threads, or use {remedy}."
        )
