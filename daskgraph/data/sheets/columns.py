"""The columns of a sample sheet, and their cells."""

import shlex
from collections.abc import Iterable
from typing import Any

import numpy as np

from daskgraph.data.stream import Sheet
from daskgraph.data.tables.cells import MISSING, is_number
from daskgraph.errors import InputError, dropping, listing

UNKNOWN = ("", "NA", "N/A", "NaN", "nan")
MOSTLY = 0.8


def with_unknowns_spelt_alike(cells: list[str]) -> list[str]:
    """Every spelling of a missing value becomes NA, but for two that can be a level.

    Among words, `None` is the level with no treatment, and `-` is the opposite of any `+`.
    """
    distinct = set(cells)
    unknown = distinct.intersection(MISSING).difference(UNKNOWN)
    if not all(map(is_number, distinct.difference(MISSING))):
        unknown -= {"None", "-"} if any("+" in cell for cell in distinct) else {"None"}
    return ["NA" if cell in unknown else cell for cell in cells] if unknown else cells


def as_text(values: Iterable[Any]) -> list[str]:
    """Cells held in memory, as a sheet would spell them."""
    import pandas as pd

    return ["" if pd.isna(value) is True else str(value) for value in values]


def as_numbers(cells: list[str]) -> np.ndarray | None:
    """A column as numbers with NaN where unknown, or None if it is text. `007` is text."""
    if any((cell[:1] == "0" and cell[1:2].isdigit()) or "_" in cell for cell in cells):
        return None
    try:
        return np.array(
            [np.nan if cell in UNKNOWN else float(cell.replace(",", ".")) for cell in cells]
        )
    except ValueError:
        return None


def sheet_column(sheet: Sheet, column: str, flag: str) -> list[str]:
    if not sheet:
        raise InputError(f"{flag} needs a sample sheet. Give one with --samples.")
    if column not in sheet:
        message = f"{flag}: the sample sheet has no column {column!r}. It has {listing(sheet, 20)}."
        if list(sheet) == ["sample"]:
            message += " Give a sheet with --samples."
        raise InputError(message)
    return sheet[column]


def known_column(sheet: Sheet, samples: list[str], column: str, flag: str) -> list[str]:
    """A column that must have a value for every sample."""
    cells = sheet_column(sheet, column, flag)
    if unknown := [sample for sample, cell in zip(samples, cells, strict=True) if cell in UNKNOWN]:
        raise InputError(
            f"{flag}: {column!r} is unknown for {listing(unknown)}. Fill it in, or add "
            f"--where {shlex.quote(f'{column} is known')}."
        )
    return cells


def numbered_column(
    sheet: Sheet, samples: list[str], column: str, flag: str
) -> tuple[list[str], np.ndarray]:
    """The distinct values of a `known_column` in order of appearance, and each sample's number."""
    cells = known_column(sheet, samples, column, flag)
    numbers = {name: number for number, name in enumerate(dict.fromkeys(cells))}
    return list(numbers), np.array([numbers[name] for name in cells])


def numbers_or_levels(
    samples: list[str], cells: list[str], column: str, flag: str
) -> np.ndarray | None:
    """As `as_numbers`. A few words among many numbers would make each number a level of its own."""
    distinct = set(cells).difference(UNKNOWN)
    words = {cell for cell in distinct if not is_number(cell)}
    if words and len(words) <= (1 - MOSTLY) * len(distinct):
        named = [sample for sample, cell in zip(samples, cells, strict=True) if cell in words]
        raise InputError(
            f"{flag}: {column!r} holds numbers, but {listing(sorted(words))} for {listing(named)}. "
            f"Correct the sheet, or add {dropping(named)}."
        )
    return as_numbers(cells)
