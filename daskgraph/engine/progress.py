"""Progress and notes on standard error: a bar on a terminal, plain lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

SECONDS_BETWEEN_LINES = 10.0

Advance = Callable[[], None]


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Progress:
    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet

    def note(self, text: str) -> None:
        if not self.quiet:
            print(text, file=sys.stderr, flush=True)

    def stage(self, name: str, total: int, done: int) -> AbstractContextManager[Advance]:
        """Show a stage of `total` units, of which an earlier run finished `done`."""
        if self.quiet:
            return nullcontext(lambda: None)
        return _bar(name, total, done) if sys.stderr.isatty() else self._lines(name, total, done)

    @contextmanager
    def _lines(self, name: str, total: int, resumed: int) -> Iterator[Advance]:
        start = shown = time.monotonic()
        done = resumed

        def advance() -> None:
            nonlocal done, shown
            done += 1
            now = time.monotonic()
            if now - shown >= SECONDS_BETWEEN_LINES and done < total:
                shown = now
                left = (now - start) / (done - resumed) * (total - done)
                self.note(f"{name}: {done}/{total}, about {duration(left)} left")

        yield advance
        kept = f" ({resumed} from checkpoints)" if resumed else ""
        self.note(f"{name}: {total}/{total} in {duration(time.monotonic() - start)}{kept}")


@contextmanager
def _bar(name: str, total: int, done: int) -> Iterator[Advance]:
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
        yield lambda: bar.advance(task)
