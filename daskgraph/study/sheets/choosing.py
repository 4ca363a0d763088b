"""Choosing samples: by their names, and by conditions on the sheet."""

import operator
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from daskgraph.errors import InputError, listing
from daskgraph.io.stream import Sheet
from daskgraph.io.tables.cells import is_number, loose_number
from daskgraph.io.texts import UNKNOWN, as_text
from daskgraph.study.sheets.columns import as_numbers, level_named, sheet_column
from daskgraph.study.sheets.quantities import unit_of
from daskgraph.study.sheets.tidying import means_missing

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_OPERATOR = re.compile(r"!=|<=|>=|==?|<|>")
_KNOWN = re.compile(r"(?is)(.+?)\s+is\s+(known|unknown)\s*")


class Condition(NamedTuple):
    column: str
    operator: str
    value: str


def samples_named(samples: list[str], names: Collection[str], flag: str) -> np.ndarray:
    """Whether each sample is among the `names`, all of which must be samples."""
    if absent := sorted(set(names).difference(samples)):
        raise InputError(
            f"{flag}: the matrix has no sample {listing(absent)}. It has {listing(samples, 8)}."
        )
    wanted = set(names)
    return np.array([sample in wanted for sample in samples])


def samples_where(sheet: Sheet, where: Any) -> np.ndarray:
    """Whether each sample meets the conditions. Those with `=` on one column are alternatives."""
    alternatives: dict[str, list[np.ndarray]] = defaultdict(list)
    required: list[np.ndarray] = []
    for condition in _conditions(where, sheet):
        met = _meeting(sheet_column(sheet, condition.column, "--where"), condition)
        (alternatives[condition.column] if condition.operator == "=" else required).append(met)
    chosen = np.all([*required, *(np.any(own, axis=0) for own in alternatives.values())], axis=0)
    if not chosen.any():
        raise InputError("No sample meets all the --where conditions at once. Drop one of them.")
    return chosen


def _meeting(cells: list[str], condition: Condition) -> np.ndarray:
    """An unknown value meets no comparison, and is not known to differ from anything."""
    column, sign, value = condition
    known = ~np.isin(cells, UNKNOWN)
    if sign == "is":
        return known if value == "known" else ~known
    if sign in _COMPARISONS:
        unit = unit_of(set(cells).difference(UNKNOWN))
        cells = [cell.removesuffix(unit) for cell in cells]
        value = value.removesuffix(unit.strip()).strip()
        compared = {value, *set(cells).difference(UNKNOWN)}
        if words := [cell for cell in compared if not is_number(cell)]:
            raise InputError(
                f"--where {column}{sign}{value} compares numbers; got {listing(sorted(words))}."
            )
        return _COMPARISONS[sign](np.array(list(map(loose_number, cells))), loose_number(value))
    values = [value] if _equals(cells, value).any() else [part.strip() for part in value.split(",")]
    for own in values:
        if not _equals(cells, own).any():
            raise InputError(
                f"--where: no sample has {own!r} in column {column!r}. "
                f"Its values are {listing(sorted(set(cells)), 20)}."
            )
    equal = np.any([_equals(cells, own) for own in values], axis=0)
    return equal if sign == "=" else ~equal & known


def _equals(cells: list[str], value: str) -> np.ndarray:
    value = level_named(cells, value)
    equal = np.array([cell == value for cell in cells])
    if means_missing(value) and not equal.any():
        return np.isin(cells, UNKNOWN)
    numbers = as_numbers([*cells, value])
    return equal if numbers is None else equal | (numbers[:-1] == numbers[-1])


def _conditions(where: Any, sheet: Sheet) -> list[Condition]:
    if isinstance(where, Mapping):
        return [
            Condition(column, "=", value)
            for column, wanted in where.items()
            for value in as_text(wanted if isinstance(wanted, list | tuple | set) else [wanted])
        ]
    return [
        _parsed(str(text), sheet)
        for text in (where if isinstance(where, list | tuple) else [where])
    ]


def _parsed(text: str, sheet: Sheet) -> Condition:
    """A column's own name may hold a sign, as in `age>60=yes`."""
    readings = [
        Condition(
            text[: sign.start()].strip(), sign[0].replace("==", "="), text[sign.end() :].strip()
        )
        for sign in _OPERATOR.finditer(text)
    ]
    if known := _KNOWN.fullmatch(text):
        readings.append(Condition(known[1].strip(), "is", known[2].lower()))
    if not readings:
        raise InputError(
            f"--where must be like arm=a, arm!=a, 'age>=40' or 'age is known'; got {text!r}."
        )
    return next((own for own in reversed(readings) if own.column in sheet), readings[0])
