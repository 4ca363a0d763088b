"""Sample sheets: reading one, matching it to a matrix, and choosing samples by it."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from daskgraph.data.stream import Sheet, require_unique
from daskgraph.data.textfile import read_rows
from daskgraph.errors import InputError, listing

UNKNOWN = ("", "NA", "N/A", "NaN", "nan")


def as_text(values: Iterable[Any]) -> list[str]:
    """Cells held in memory, as a sheet would spell them."""
    import pandas as pd

    return ["" if pd.isna(value) is True else str(value) for value in values]


def as_numbers(cells: list[str]) -> np.ndarray | None:
    """A column as numbers with NaN where unknown, or None if it is text. `007` is text."""
    if any((cell[:1] == "0" and cell[1:2].isdigit()) or "_" in cell for cell in cells):
        return None
    try:
        return np.array([np.nan if cell in UNKNOWN else float(cell) for cell in cells])
    except ValueError:
        return None


def match_sheet(source: Any, samples: list[str]) -> Sheet:
    """The columns of a sheet (a path or a DataFrame), in the order of `samples`."""
    header, *rows = _sheet_rows(source, samples)
    require_unique(header[1:], "sample sheet column")
    require_unique((row[0] for row in rows), "sample")
    by_name = {row[0]: row for row in rows}
    if absent := [sample for sample in samples if sample not in by_name]:
        raise InputError(
            f"The sample sheet has no row for {listing(absent)}. Its first column must name every "
            f"sample of the matrix; it names {listing(by_name)}. If the matrix is the other way "
            "round, set --genes-in."
        )
    return {
        column: [by_name[sample][at] for sample in samples]
        for at, column in enumerate(header)
        if at and column
    }


def sheet_column(sheet: Sheet, column: str, flag: str) -> list[str]:
    if not sheet:
        raise InputError(f"{flag} needs a sample sheet. Give one with --samples.")
    if column not in sheet:
        raise InputError(
            f"{flag}: the sample sheet has no column {column!r}. It has {listing(sheet, 20)}."
        )
    return sheet[column]


def known_column(sheet: Sheet, samples: list[str], column: str, flag: str) -> list[str]:
    """A column that must have a value for every sample."""
    cells = sheet_column(sheet, column, flag)
    if unknown := [one for one, cell in zip(samples, cells, strict=True) if cell in UNKNOWN]:
        raise InputError(
            f"{flag}: {column!r} is unknown for {listing(unknown)}. Fill it in, or leave those "
            "samples out with --where."
        )
    return cells


def samples_where(sheet: Sheet, where: Any) -> np.ndarray:
    """The indices of the samples that meet the conditions of `--where`."""
    matches = []
    for column, wanted in _conditions(where).items():
        cells = sheet_column(sheet, column, "--where")
        found = [_equals(cells, value) for value in wanted]
        for value, equal in zip(wanted, found, strict=True):
            if not equal.any():
                raise InputError(
                    f"--where: no sample has {value!r} in column {column!r}. "
                    f"Its values are {listing(sorted(set(cells)), 20)}."
                )
        matches.append(np.any(found, axis=0))
    chosen = np.flatnonzero(np.all(matches, axis=0))
    if not len(chosen):
        raise InputError("No sample meets all the --where conditions at once. Drop one of them.")
    return chosen


def _equals(cells: list[str], value: str) -> np.ndarray:
    equal = np.array([cell == value for cell in cells])
    numbers = as_numbers([*cells, value])
    return equal if numbers is None else equal | (numbers[:-1] == numbers[-1])


def _conditions(where: Any) -> dict[str, list[str]]:
    if isinstance(where, Mapping):
        return {
            column: as_text(wanted if isinstance(wanted, list | tuple | set) else [wanted])
            for column, wanted in where.items()
        }
    conditions: dict[str, list[str]] = {}
    for condition in where if isinstance(where, list | tuple) else [where]:
        column, equals, value = str(condition).partition("=")
        if not equals:
            raise InputError(f"--where must be COLUMN=VALUE; got {condition!r}.")
        conditions.setdefault(column.strip(), []).append(value.strip())
    return conditions


def _sheet_rows(source: Any, samples: list[str]) -> list[list[str]]:
    """The header, then a row of equal length for each sample."""
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "itertuples"):
            raise InputError(f"samples must be a path or a DataFrame; got {type(source).__name__}.")
        indexed = set(samples) <= set(as_text(source.index)) or source.index.dtype.kind != "i"
        header = as_text(["sample", *source.columns] if indexed else source.columns)
        return [header, *map(as_text, source.itertuples(index=indexed))]
    table = read_rows(Path(source))
    if len(table) < 2:
        raise InputError(f"The sample sheet {source} needs a header and a row for each sample.")
    header, *rows = table
    if all(len(row) == len(header) + 1 for row in rows) and any(row[-1] for row in rows):
        header.insert(0, "sample")  # R leaves out the corner cell
    for row in rows:
        if any(row[len(header) :]):
            raise InputError(
                f"Sample {row[0]!r} has more cells in {source} than the header has names. "
                "Put quotes around values that hold the separator."
            )
    return [header, *(row + [""] * (len(header) - len(row)) for row in rows)]
