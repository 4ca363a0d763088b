"""From the rows of a table with a known layout to names, values and texts."""

import shlex
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from daskgraph.errors import InputError, counted
from daskgraph.io.arrow import to_numpy
from daskgraph.io.tables import cells
from daskgraph.io.tables.layout import Layout, Rows, is_comment, is_footer
from daskgraph.io.tables.textfile import rows_on_one_line, split_line, width
from daskgraph.options.shared import DataOptions


class Parsed(NamedTuple):
    """Some rows. `texts` has the cells of each column of annotation, by its position."""

    names: list[str]
    values: np.ndarray
    texts: dict[int, list[str]]


class Parser:
    """Parses rows quickly with Arrow, and one by one where it balks, to mend or name the fault.

    Attributes
    ----------
    ended : bool
        Whether the layout's last line has been seen.
    """

    def __init__(
        self, path: Path, layout: Layout, head: Rows, separator: str, options: DataOptions
    ) -> None:
        self.path, self.layout, self.separator = path, layout, separator
        body = [row for row in head[layout.start :] if any(row)]
        values = (row[column] for row in body for column in layout.values if column < len(row))
        stated = {"point": ".", "comma": ","}.get(options.decimal or "")
        self.missing = cells.missing_words(options.missing)
        self.decimal, self.grouped = stated or cells.decimal_mark(values, separator), bool(stated)
        self.fields = max(len(body[0]) if body else 0, layout.width)
        self.ended = False
        self._row_names = (f"row_{number}" for number in count(1))

    def text(self, chunk: str, first_line: int) -> Parsed:
        chunk = chunk.rstrip("\n")
        if quickly := self._with_arrow(chunk):
            return quickly
        lines = rows_on_one_line(chunk).split("\n")
        rows = (split_line(line, self.separator) if line else [] for line in lines)
        return self.rows(rows, first_line)

    def rows(self, rows: Iterable[list[str]], first_line: int) -> Parsed:
        layout, names, values = self.layout, [], []
        texts: dict[int, list[str]] = {column: [] for column in layout.annotation}
        for number, row in enumerate(rows, first_line):
            if not any(row) or (is_comment(row) and not self._is_full(row)):
                self.ended |= layout.last_line in row
                continue
            place = f"Line {number} of {self.path}"
            if not self._is_full(row) or width(row) > layout.width:
                raise InputError(
                    f"{place} has {counted(len(row), 'cell')}, but the header has {layout.width}. "
                    "Complete or remove that line."
                )
            row = row + [""] * (layout.width - len(row))
            names.append(name := self._name(row, place))
            values.append(
                np.array([self._number(row, column, place, name) for column in layout.values])
            )
            for column, own in texts.items():
                own.append(row[column])
        return Parsed(names, np.reshape(values, (len(names), len(layout.values))), texts)

    def _with_arrow(self, chunk: str) -> Parsed | None:
        layout, data = self.layout, chunk.encode()
        fields = list(map(str, range(self.fields)))
        types = dict.fromkeys(fields, pa.string())
        types |= {fields[column]: pa.float64() for column in layout.values}
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(column_names=fields, block_size=len(data) + 1),
                csv.ParseOptions(delimiter=self.separator),
                csv.ConvertOptions(
                    column_types=types,
                    null_values=[*cells.MISSING, *self.missing],
                    decimal_point=self.decimal,
                ),
            )
        except pa.ArrowInvalid:
            return None

        def texts(column: int) -> list[str]:
            return [cell.strip() for cell in table.column(column).to_pylist()]

        beyond = (texts(column) for column in range(layout.width, self.fields))
        if len(table) != chunk.count("\n") + 1 or any(map(any, beyond)):
            return None
        values = np.array([to_numpy(table.column(column)) for column in layout.values]).T
        if layout.name is None:
            if np.isnan(values).all(axis=1).any():  # perhaps a row of separators alone
                return None
            names = [next(self._row_names) for _ in values]
        else:
            names = texts(layout.name)
            if not all(name and name[0] not in '#!"' for name in names):
                return None
        return Parsed(names, values, {column: texts(column) for column in layout.annotation})

    def _name(self, row: list[str], place: str) -> str:
        layout = self.layout
        if layout.name is None:
            return next(self._row_names)
        spare = layout.annotation if layout.sample is None else ()
        if name := next(filter(None, (row[column] for column in (layout.name, *spare))), ""):
            return name
        raise InputError(f"{place} has no name in its first column. Name or remove that row.")

    def _is_full(self, row: list[str]) -> bool:
        padded_comment = is_comment(row) and width(row) == 1
        return len(row) > next(reversed(self.layout.values)) and not padded_comment

    def _number(self, row: list[str], column: int, place: str, name: str) -> float:
        if row[column] in self.missing or is_footer(name):
            return np.nan
        try:
            return cells.to_number(row[column], self.decimal, self.grouped)
        except ValueError:
            raise InputError(
                f"{place} has {row[column]!r} in row {name!r}, column "
                f"{self.layout.values[column]!r}, which is not a number. If it marks a missing "
                f"value, write NA or add --missing={shlex.quote(row[column])}. Otherwise add "
                "the column to --annotation-columns, or set --decimal."
            ) from None
