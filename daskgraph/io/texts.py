"""Cells of sample sheets, lists and annotations, which are held as text."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from daskgraph.io.tables.cells import is_number, loose_number

UNKNOWN = ("", "NA", "N/A", "NaN", "nan")
MOSTLY = 0.8


def as_text(values: Iterable[Any]) -> list[str]:
    """Cells held in memory, as a sheet would spell them."""
    import pandas as pd

    if isinstance(values, pd.Series):  # which may be long, and have few distinct values
        codes, distinct = pd.factorize(values)
        return np.array([*as_text(list(distinct)), ""], object)[codes].tolist()
    return ["" if pd.isna(value) is True else str(value) for value in values]


def mostly(verdicts: Iterable[object]) -> bool:
    found = list(map(bool, verdicts))
    return sum(found) >= MOSTLY * len(found)


def marked_levels(frame: Any) -> dict[str, list[str]]:
    """The levels of a DataFrame's categorical columns, where their text alone would not tell.

    That is so if they are ordered, or are numbers.
    """
    found = {}
    for name, column in frame.items():
        if column.dtype.name == "category":
            levels = as_text(column.cat.categories)
            if column.cat.ordered:
                found[str(name)] = levels
            elif all(map(is_number, levels)):
                found[str(name)] = sorted(levels, key=loose_number)
    return found
