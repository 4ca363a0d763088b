"""Numbers as people type them in a sheet: with units, and with marks for decimals or thousands."""

import re
from collections.abc import Collection, Iterable
from statistics import median
from typing import NamedTuple

from daskgraph.io.texts import MOSTLY

# Each line is one unit, in all its spellings.
_UNITS = [
    re.compile(spellings)
    for spellings in (
        r"(?i)y|yrs?\.?|years?([ -]old)?|y\.?/?o\.?",
        r"(?i)mos?\.?|mths?|months?([ -]old)?",
        r"(?i)w|wks?\.?|weeks?([ -]old)?",
        r"d|(?i:days?([ -]old)?)",
        r"h|(?i:hrs?\.?|hours?)",
        r"(?i)mins?\.?|minutes?",
        r"s|(?i:secs?\.?|seconds?)",
        r"%|percent",
        r"[uµμ]M",
    )
]
_SYMBOL = r"[kcmunpµμ]?(g|l|L|m|M|mol|Gy|I?U)(/\S+)?|°[CF]?|[hd]p[fi]|k?bp|lbs?|mmHg"
# Any word may follow a space. Only a unit may follow directly, since `1a` and `2a` are names.
_QUANTITY = re.compile(
    r"([-+−]?(?:\d{1,3}(?:['’ \xa0\u202f]\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+)*|[.,]\d+)"
    r"(?:[eE][-+−]?\d+)?)(\s*)((?:[^\W\d_]|[%°])[\w/.%²°-]*(?: old)?)?"
)
_PLAIN = str.maketrans({"−": "-"} | dict.fromkeys("'’ \xa0\u202f"))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as typed in East Asia
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?")
    for mark, other in (",.", ".,")
}
_OTHER = {",": ".", ".": ","}


class Quantity(NamedTuple):
    """`1 234,5 mg` has the `number` "1234,5" and the `unit` " mg"."""

    number: str
    unit: str


def quantity(cell: str) -> Quantity | None:
    if not (parts := _QUANTITY.fullmatch(cell.translate(_FULL_WIDTH))):
        return None
    number, gap, unit = parts.groups("")
    if unit and not gap and not is_unit(unit):
        return None
    return Quantity(number.translate(_PLAIN), gap + unit if unit else "")


def is_unit(word: str) -> bool:
    return bool(re.fullmatch(_SYMBOL, word)) or any(own.fullmatch(word) for own in _UNITS)


def kind_of_unit(unit: str) -> str:
    """The same for ` yr` and `years`."""
    word = unit.strip()
    return next((own.pattern for own in _UNITS if own.fullmatch(word)), word)


def unit_of(distinct: Collection[str]) -> str:
    """The one unit of a column's known cells, as it follows their numbers, or nothing."""
    if not any(cell[:1].isdigit() and not cell[-1].isdigit() for cell in distinct) and not any(
        "/" in cell for cell in distinct
    ):
        return ""
    quantities = list(filter(None, map(quantity, distinct)))
    units = {own.unit for own in quantities} - {""}
    if len(units) != 1 or len(quantities) < MOSTLY * len(distinct):
        return ""
    bare = any(not own.unit and own.number != "0" for own in quantities)
    unit = units.pop()
    return "" if bare and not is_unit(unit.strip()) else unit  # as in 1, 2, "2 again"


def evident_decimal(numbers: Iterable[str]) -> str:
    """The decimal mark that these numbers show, or nothing if they show none or both.

    0,5   1.234.567   1.234,5     each shows a comma
    1,234                         shows nothing
    """
    shown = set()
    for number in numbers:
        marks = [sign for sign in number if sign in _OTHER]
        if len(marks) > 1:
            shown.add(_OTHER[marks[0]])
        elif marks and not _GROUPED[marks[0]].fullmatch(number):
            shown.add(marks[0])
    return shown.pop() if len(shown) == 1 else ""


def is_in_doubt(number: str) -> bool:
    """Whether its one mark may be for decimals or for thousands."""
    return not evident_decimal([number]) and any(mark in number for mark in _OTHER)


def likely_decimal(numbers: Collection[str], of_the_sheet: str) -> str:
    """For a column that does not show its mark. `1.234` beside 950 is a thousand, beside 2 not."""
    marked = next(filter(is_in_doubt, numbers))
    mark = "," if "," in marked else "."
    whole = [abs(float(own)) for own in numbers if own.lstrip("-").isdigit() and own != "0"]
    if whole and max(whole) < 1000:
        small = median(abs(float(own.replace(",", "."))) for own in filter(is_in_doubt, numbers))
        return _OTHER[mark] if median(whole) > 30 * small else mark
    return of_the_sheet or "."


def with_a_point(number: str, decimal: str) -> str:
    """As Python writes numbers. A mark that cannot be for thousands is for decimals."""
    if _GROUPED[_OTHER[decimal]].fullmatch(number):
        number = number.replace(_OTHER[decimal], "")
    return number.replace(",", ".") if number.count(",") == 1 else number
