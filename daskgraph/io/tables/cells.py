"""What a cell holds: a number, a missing value or a word."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse

import numpy as np

from daskgraph.errors import InputError

MISSING = ["", ".", "-", "?", "NA", "na", "N/A", "n/a", "#N/A", "<NA>"]
MISSING += ["NaN", "nan", "NAN", "NULL", "null", "None"]

_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+−]?\d+)?|[-+]?(?i:inf|infinity)", re.ASCII)
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?")
    for mark, other in _OTHER_MARK.items()
}
_MISSING = frozenset(MISSING)


def missing_words(given: Iterable[str]) -> set[str]:
    """Those for a matrix's values alone: the user's, and Spectronaut's."""
    return {"Filtered", *filterfalse(is_number, given)}


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    return cell not in _MISSING and not is_number(cell)


def _number(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-"))


def loose_number(cell: str) -> float:
    """With either decimal mark, and NaN for anything else. It serves to judge a column by."""
    try:
        return _number(cell)
    except ValueError:
        return math.nan


def to_number(cell: str, decimal: str, grouped: bool) -> float:
    """Raises ValueError for a word. Thousands marks are taken only where `grouped`."""
    other = _OTHER_MARK[decimal]
    if grouped and _GROUPED[other].fullmatch(cell):
        cell = cell.replace(other, "")
    if other in cell or not is_number(cell):
        raise ValueError(cell)
    return _number(cell)


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    numbers = list(filter(is_number, cells))
    commas, points = ([cell for cell in numbers if mark in cell] for mark in ",.")
    if len(points) > len(commas) or not (commas or separator == ";"):
        return "."
    if separator != ";" and all(_GROUPED[","].fullmatch(cell) for cell in commas):
        raise InputError(
            f"The comma in {commas[0]!r} may mark decimals or thousands. Set --decimal comma, or "
            "--decimal point."
        )
    return ","


@dataclass
class Column:
    """A column's name, and its cells in the first rows."""

    name: str
    cells: list[str]

    @cached_property
    def is_wordy(self) -> bool:
        """Mostly words, or several different ones beside a number that stands for none."""
        if all(map(is_number, self.cells[:12])) and len(set(self.cells[:12])) > 1:
            return False
        words, numbers = (list(filter(kind, self.cells)) for kind in (is_word, is_number))
        beside_a_code = len(set(numbers)) == 1 and len(set(words)) > 2
        return beside_a_code or len(words) > 4 * len(numbers)

    @cached_property
    def values(self) -> np.ndarray:
        return np.array(list(map(loose_number, self.cells)))

    @cached_property
    def n_distinct(self) -> int:
        return len(set(self.cells))

    @property
    def is_within_0_and_1(self) -> bool:
        return not ((self.values < 0) | (self.values > 1)).any()

    @property
    def has_fractions(self) -> bool:
        return not any(map(is_word, self.cells)) and bool(
            (np.nan_to_num(self.values, posinf=0, neginf=0) % 1).any()
        )
