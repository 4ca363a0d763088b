"""The `!Sample_` lines of GEO's series matrices and SOFT files, as a sample sheet."""

from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from daskgraph.errors import InputError
from daskgraph.io.stream import Sheet
from daskgraph.io.tables.layout import Rows
from daskgraph.io.tables.textfile import Warn, open_text, split_line

BEGIN, END = "!series_matrix_table_begin", "!series_matrix_table_end"
_SOFT_RECORDS = ("^DATABASE", "^SERIES", "^PLATFORM", "^SAMPLE", "^DATASET")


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


def is_soft(path: Path, encoding: str | None) -> bool:
    with open_text(path, encoding) as text:
        return next(text.lines(), "").startswith(_SOFT_RECORDS)


def soft_rows(path: Path, encoding: str | None, warn: Warn) -> Rows:
    """As `series_rows`. A series has a record for each sample, and a data set has subsets."""
    records: list[Rows] = []
    with open_text(path, encoding, warn) as text:
        for line in text.lines():
            if line.startswith("^"):
                records.append([])
            if line.startswith(("^", "!")):
                records[-1].append([part.strip() for part in line.partition("=")[::2]])
    samples: dict[str, dict[str, str]] = {}
    for (kind, name), *lines in records:
        if kind == "^SAMPLE":
            samples[name] = {key: cell for key, (cell,) in series_sheet(lines, [1]).items()}
        elif kind == "^SUBSET":
            subset = {key.removeprefix("!subset_"): value for key, value in lines}
            label = {subset.get("type", "subset"): subset.get("description", name)}
            for sample in filter(None, subset.get("sample_id", "").split(",")):
                samples.setdefault(sample.strip(), {}).update(label)
    if not samples:
        raise InputError(
            f"{path} is a SOFT file of GEO that describes no sample. Give the series' family file, "
            "or its series matrix."
        )
    columns = list(dict.fromkeys(column for cells in samples.values() for column in cells))
    rows = [[name, *(cells.get(key, "") for key in columns)] for name, cells in samples.items()]
    return [["", *columns], *rows]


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
