"""Cells of sample sheets, lists and annotations, which are held as text."""

from collections.abc import Iterable
from typing import Any

UNKNOWN = ("", "NA", "N/A", "NaN", "nan")
MOSTLY = 0.8


def as_text(values: Iterable[Any]) -> list[str]:
    """Cells held in memory, as a sheet would spell them."""
    import pandas as pd

    return ["" if pd.isna(value) is True else str(value) for value in values]


def mostly(verdicts: Iterable[object]) -> bool:
    found = list(map(bool, verdicts))
    return sum(found) >= MOSTLY * len(found)
