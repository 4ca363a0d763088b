"""Sample sheets: reading one, matching it to a matrix, and choosing samples by it."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from daskgraph.data.layout import ID_HEADER
from daskgraph.data.stream import Sheet, require_unique
from daskgraph.data.textfile import Warn, commonest, is_remark, open_text, read_rows, width
from daskgraph.errors import InputError, listing
from daskgraph.storage import is_path, locate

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
        return np.array(
            [np.nan if one in UNKNOWN else float(one.replace(",", ".")) for one in cells]
        )
    except ValueError:
        return None


def match_sheet(table: list[list[str]], samples: list[str]) -> Sheet:
    """The columns of a sheet in the order of `samples`, by the column that names most of them."""
    (header, *rows), wanted = table, set(samples)
    key = max(range(len(header)), key=lambda at: len(wanted & {row[at] for row in rows}))
    require_unique(
        (name for at, name in enumerate(header) if name and at != key), "sample sheet column"
    )
    require_unique((row[key] for row in rows if row[key]), "sample")
    by_name = {row[key]: row for row in rows}
    if absent := [sample for sample in samples if sample not in by_name]:
        spare = [name for name in by_name if name not in wanted]
        raise InputError(
            f"The sample sheet has no row for {listing(absent)}. "
            + f"The matrix lacks its {listing(spare)}. " * bool(spare)
            + _hint(absent, spare)
        )
    return {
        column: [by_name[sample][at] for sample in samples]
        for at, column in enumerate(header)
        if at != key and column
    }


def _hint(absent: list[str], spare: list[str]) -> str:
    def plain(name: str) -> str:
        return re.sub(r"[\W_]", ".", re.sub(r"^X(?=[\d._])", "", name)).lstrip("0").lower()

    near = {plain(name): name for name in spare}
    for name in absent:
        if other := near.get(plain(name)):
            return (
                f"{name!r} and {other!r} look like one name that R (check.names) or a spreadsheet "
                "has rewritten. Make the two files agree."
            )
    return "Give every sample a row. If the matrix is the other way round, set --genes-in."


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


def sheet_rows(
    source: Any, samples: list[str], encoding: str | None, warn: Warn
) -> list[list[str]]:
    """The header, then a row of equal length for each sample, from a path or a DataFrame."""
    if not is_path(source):
        if not hasattr(source, "itertuples"):
            raise InputError(f"samples must be a path or a DataFrame; got {type(source).__name__}.")
        indexed = set(samples) <= set(as_text(source.index)) or source.index.dtype.kind != "i"
        header = as_text(["sample", *source.columns] if indexed else source.columns)
        return [header, *map(as_text, source.itertuples(index=indexed))]
    path = locate(source)
    if ".cls" in map(str.lower, path.suffixes):
        return _class_rows(path, samples, encoding)
    table = read_rows(path, encoding, spaces=True, warn=warn)
    usual = commonest(map(width, table))
    while table[2:] and table[1][0] not in samples:
        title = is_remark(table[0]) or 2 * width(table[0]) <= usual
        if not (title or (table[1][0] and ID_HEADER.fullmatch(table[1][0]))):
            break
        del table[0]
    table[1:] = [row for row in table[1:] if not is_remark(row)]
    if len(table) < 2:
        raise InputError(f"The sample sheet {source} needs a header and a row for each sample.")
    header, *rows = table
    header = header[: width(header)]
    if header[0] in samples:
        raise InputError(
            f"The sample sheet {source} has no header. Name its columns in a first row."
        )
    if commonest(map(width, rows)) == len(header) + 1 and header[0]:
        header.insert(0, "sample")  # R leaves out the corner cell
    for row in rows:
        if any(row[len(header) :]):
            raise InputError(
                f"Sample {row[0]!r} has more cells in {source} than the header has names. "
                "Put quotes around values that hold the separator."
            )
    return [header, *(row + [""] * (len(header) - len(row)) for row in rows)]


def _class_rows(path: Path, samples: list[str], encoding: str | None) -> list[list[str]]:
    """A CLS file labels the samples by position."""
    with open_text(path, encoding) as text:
        lines = [line.replace("#", " ").split() for line in text.lines() if line.strip()]
    labels = [label for line in lines[2:] for label in line]
    if len(labels) != len(samples):
        raise InputError(
            f"{path} has {len(labels)} labels for {len(samples)} samples. Check the pair."
        )
    names = [] if lines[0] == ["numeric"] else lines[1]
    if names and not set(labels) <= set(names):
        numbered = {str(at) for at in range(len(names))} >= set(labels)
        order = list(map(str, range(len(names))) if numbered else dict.fromkeys(labels))
        if len(order) != len(names):
            raise InputError(
                f"{path} names {len(names)} classes but uses {len(order)}. Correct it."
            )
        labels = [names[order.index(label)] for label in labels]
    return [["sample", "class"], *map(list, zip(samples, labels, strict=True))]
