"""Grouping genes or resamples into units by their work, whatever the cluster.

`seconds` is always a rough guess at what a whole stage takes on one core.
"""

import math

UNIT_SECONDS = 0.25  # handing out a task and its checkpoint takes a few milliseconds
FEWEST_UNITS, MOST_UNITS = 16, 2000


def unit_count(seconds: float) -> int:
    return int(min(max(seconds / UNIT_SECONDS, FEWEST_UNITS), MOST_UNITS))


def spans(whole: range, length: int) -> list[range]:
    """Consecutive ranges of at most `length`."""
    return [whole[start : start + length] for start in range(0, len(whole), length)]


def batches(count: int, seconds: float, longest: float = math.inf, repeats: int = 1) -> list[range]:
    """Runs of `count` resamples, for a stage that does each run `repeats` times."""
    return spans(range(count), max(int(min(count * repeats // unit_count(seconds), longest)), 1))


def pieces_for(runs: list[range], seconds: float) -> int:
    """Into how many pieces to cut a grid of penalties, where the runs alone are too few."""
    return max(round(unit_count(seconds) / len(runs)), 1)
