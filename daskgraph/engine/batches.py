"""Grouping genes or resamples into units: enough to keep workers busy, whatever the cluster."""

import math

FEWEST_UNITS = 16


def spans(whole: range, length: int) -> list[range]:
    """Consecutive ranges of at most `length`."""
    return [whole[start : start + length] for start in range(0, len(whole), length)]


def batches(count: int, longest: float = math.inf, repeats: int = 1) -> list[range]:
    """Runs of `count` resamples, for a stage that does each run `repeats` times."""
    return spans(range(count), max(int(min(count * repeats // FEWEST_UNITS, longest)), 1))


def pieces_for(runs: list[range]) -> int:
    """Into how many pieces to cut a grid of penalties, where the runs alone are too few."""
    return math.ceil(FEWEST_UNITS / len(runs))
