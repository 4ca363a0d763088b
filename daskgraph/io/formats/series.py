"""The `!Sample_` lines of a GEO series matrix, as a sample sheet."""

from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from daskgraph.io.stream import Sheet
from daskgraph.io.tables.layout import Rows
from daskgraph.io.tables.textfile import Warn, open_text, split_line

BEGIN, END = "!series_matrix_table_begin", "!series_matrix_table_end"


def is_series_matrix(path: Path, encoding: str | None) -> bool:
    with open_text(path, encoding) as text:
        return next(text.lines(), "").lstrip('"').startswith(("!Series_", "!Sample_"))


def series_rows(path: Path, encoding: str | None, warn: Warn) -> Rows:
    """A header and a row for each sample. The table of values is not read."""
    with open_text(path, encoding, warn) as text:
        lines = takewhile(lambda line: BEGIN not in line, text.lines())
        rows = [split_line(line, "\t") for line in lines if "!Sample_" in line]
    sheet = series_sheet(rows, range(1, max(map(len, rows), default=0)))
    return [list(sheet), *map(list, zip(*sheet.values(), strict=True))]


def series_sheet(rows: Rows, places: Sequence[int]) -> Sheet:
    """For the samples in these columns. A characteristic, as `age: 61`, names its own column."""
    sheet: Sheet = {}
    for row in (row for row in rows if row and row[0].startswith("!Sample_")):
        for sample, cell in enumerate(row[place] for place in places if place < len(row)):
            column, colon, value = cell.partition(": ")
            if not (colon and row[0].startswith("!Sample_characteristics")):
                column, value = row[0].removeprefix("!Sample_"), cell
            if value:
                held = sheet.setdefault(column, [""] * len(places))
                held[sample] = f"{held[sample]}; {value}" if held[sample] else value
    return sheet
