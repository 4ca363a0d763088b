"""The columns of a sample sheet, and their cells."""

import re
import shlex
import unicodedata
from collections.abc import Iterable

import numpy as np

from daskgraph.errors import InputError, dropping, listing
from daskgraph.io.stream import Sheet
from daskgraph.io.tables.cells import is_number, loose_number
from daskgraph.io.texts import MOSTLY, UNKNOWN
from daskgraph.study.sheets.quantities import kind_of_unit, quantity, unit_of

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")


def words_of(text: str) -> list[str]:
    """In lower case: `seqBatch_2` has "seq" and "batch"."""
    return [word.lower() for word in _WORD.findall(text)]


def level_key(cell: str) -> str:
    """What the spellings of one level share: all but case, spaces, Unicode form and a last stop."""
    key = "".join(unicodedata.normalize("NFKC", cell).casefold().split())
    return key.rstrip(".,;:") or key


def level_named(levels: Iterable[str], typed: str) -> str:
    """The level that the user means, or what was `typed` if there is none."""
    if typed in (levels := set(levels)):
        return typed
    alike = [level for level in levels if level_key(level) == level_key(typed)]
    if not alike and (wanted := quantity(typed)):
        unit = unit_of(levels.difference(UNKNOWN))
        if not unit or kind_of_unit(wanted.unit) in ("", kind_of_unit(unit)):
            number = loose_number(wanted.number)
            alike = [level for level in levels if loose_number(level.removesuffix(unit)) == number]
    return alike[0] if len(alike) == 1 else typed


def as_numbers(cells: list[str]) -> np.ndarray | None:
    """A column as numbers with NaN where unknown, or None if it is text. `007` is text."""
    distinct = set(cells).difference(UNKNOWN)
    if any((cell[:1] == "0" and cell[1:2].isdigit()) or "_" in cell for cell in distinct):
        return None
    unit = unit_of(distinct)
    try:
        numbers = {cell: float(cell.removesuffix(unit)) for cell in distinct}
    except ValueError:
        return None
    return np.array([numbers.get(cell, np.nan) for cell in cells])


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
    unit = unit_of(distinct)
    words = {cell for cell in distinct if not is_number(cell.removesuffix(unit))}
    if words and len(words) <= (1 - MOSTLY) * len(distinct):
        named = [sample for sample, cell in zip(samples, cells, strict=True) if cell in words]
        raise InputError(
            f"{flag}: {column!r} holds numbers, but {listing(sorted(words))} for {listing(named)}. "
            f"Correct the sheet, or add {dropping(named)}."
        )
    return as_numbers(cells)
