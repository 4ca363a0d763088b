"""How each column of a sheet was read, for the user to check."""

from collections import Counter
from typing import Any

import numpy as np

from daskgraph.errors import listing
from daskgraph.io.stream import Sheet
from daskgraph.io.texts import UNKNOWN
from daskgraph.study.sheets.traits import read_column, why_no_trait

MOST_SHOWN = 8


def described_columns(sheet: Sheet) -> list[dict[str, Any]]:
    """Each `column` with its `type`, its `values` in words, and the count of those `missing`."""
    return [_described(name, cells) for name, cells in sheet.items()]


def _described(name: str, cells: list[str]) -> dict[str, Any]:
    counts = Counter(cell for cell in cells if cell not in UNKNOWN)
    kind, values, known = why_no_trait(name, cells), listing(counts, 3), counts.total()
    column = None if kind else read_column(name, cells, fewest_in_a_level=1)
    if column and column.levels:
        shown = [f"{level} ({counts[level]:,})" for level in column.levels[:MOST_SHOWN]]
        more = len(column.levels) - len(shown)
        kind, values = "levels", ", ".join(shown) + (f" and {more:,} more" if more else "")
    elif column:
        kind, known = "numbers", int(column.known.sum())
        values = f"{np.nanmin(column.rows):.7g} to {np.nanmax(column.rows):.7g}{column.unit}"
        if column.strays:
            values += f", without {listing(column.strays, 3)}"
    return {"column": name, "type": kind, "values": values, "missing": len(cells) - known}
