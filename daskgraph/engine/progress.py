"""Progress and notes on standard error: a bar on a terminal, plain lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from daskgraph.errors import CancelledError

SECONDS_BETWEEN_LINES = 10.0

Show = Callable[[int], None]
"""Takes the number of units that are done."""


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Progress:
    """`state` is what `daskgraph status` shows."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.state: dict[str, Any] = {"stage": "Reading the input"}
        self._reason_to_stop = ""

    def note(self, text: str) -> None:
        if not self.quiet:
            print(text, file=sys.stderr, flush=True)

    def stop(self, reason: str) -> None:
        """From any thread: make the next `check` raise."""
        self._reason_to_stop = reason

    def check(self) -> None:
        if self._reason_to_stop:
            raise CancelledError(f"{self._reason_to_stop}. Repeat its command to resume it.")

    @contextmanager
    def silenced(self) -> Iterator[None]:
        quiet, self.quiet = self.quiet, True
        try:
            yield
        finally:
            self.quiet = quiet

    @contextmanager
    def as_one(self, name: str) -> Iterator[None]:
        """Show many short stages as one."""
        with self.stage(name, 1, 0) as show:
            with self.silenced():
                yield
            show(1)

    @contextmanager
    def stage(self, name: str, total: int, resumed: int) -> Iterator[Show]:
        """Show a stage of `total` units, of which an earlier run finished `resumed`."""
        start = shown = time.monotonic()
        done, as_bar = resumed, sys.stderr.isatty() and not self.quiet
        self.state = {"stage": name, "done": done, "total": total}
        with _bar(name, total, resumed) if as_bar else nullcontext() as move_bar:

            def show(count: int) -> None:
                nonlocal done, shown
                if count <= done:
                    return
                done, now = count, time.monotonic()
                left = (now - start) / (done - resumed) * (total - done)
                self.state = self.state | {"done": done, "seconds_left": left}
                if move_bar:
                    move_bar(done)
                elif now - shown >= SECONDS_BETWEEN_LINES and done < total:
                    shown = now
                    self.note(f"{name}: {done}/{total}, about {duration(left)} left")

            yield show
        if not as_bar:
            kept = f" ({resumed} from checkpoints)" if resumed else ""
            self.note(f"{name}: {total}/{total} in {duration(time.monotonic() - start)}{kept}")


@contextmanager
def _bar(name: str, total: int, done: int) -> Iterator[Show]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description:<36}", markup=False),
        progress.BarColumn(bar_width=24),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(compact=True, elapsed_when_finished=True),
        console=Console(stderr=True),
        speed_estimate_period=3600,
    ) as bar:
        task = bar.add_task(name, total=total, completed=done)
        yield lambda count: bar.update(task, completed=count)
