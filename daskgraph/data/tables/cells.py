"""What a cell holds: a number, a missing value or a word."""

import math
import re
from collections.abc import Iterable

from daskgraph.errors import InputError

MISSING = ["", ".", "-", "?", "NA", "na", "N/A", "n/a", "#N/A", "<NA>"]
MISSING += ["NaN", "nan", "NAN", "NULL", "null", "None"]

_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+−]?\d+)?|[-+]?(?i:inf|infinity)", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?")
    for mark, other in (",.", ".,")
}
_MISSING = frozenset(MISSING)


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    return cell not in _MISSING and not is_number(cell)


def loose_number(cell: str) -> float:
    """With either decimal mark, and NaN for anything else. It serves to judge a column by."""
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def to_number(cell: str, decimal: str, grouped: bool) -> float:
    """Raises ValueError for a word. Thousands marks are taken only where `grouped`."""
    if cell in _MISSING:
        return math.nan
    other = "," if decimal == "." else "."
    if grouped and _GROUPED[other].fullmatch(cell):
        cell = cell.replace(other, "")
    if other in cell or not is_number(cell):
        raise ValueError(cell)
    return float(cell.replace(",", ".").replace("−", "-"))


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    numbers = [cell for cell in cells if is_number(cell)]
    commas, points = ([cell for cell in numbers if mark in cell] for mark in ",.")
    if not commas:
        return "," if separator == ";" and not points else "."
    if len(points) > len(commas):
        return "."
    if separator != ";" and all(_GROUPED[","].fullmatch(cell) for cell in commas):
        raise InputError(
            f"The comma in {commas[0]!r} may mark decimals or thousands. Set --decimal comma, or "
            "--decimal point."
        )
    return ","
