"""From the rows of a table with a known layout to names, values and texts."""

import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from daskgraph.errors import InputError, counted
from daskgraph.io.arrow import to_numpy
from daskgraph.io.tables import cells
from daskgraph.io.tables.layout import Layout, Rows, is_comment, is_footer
from daskgraph.io.tables.textfile import padded, split_lines, width
from daskgraph.options.shared import DataOptions

_ONE_BLOCK = 2**30  # bytes: more than any chunk has


class Parsed(NamedTuple):
    """Some rows. `texts` has the cells of each column of annotation, by its position."""

    names: list[str]
    values: np.ndarray
    texts: dict[int, list[str]]


class Parser:
    """Parses rows quickly with Arrow, and one by one where it balks, to mend or name the fault."""

    def __init__(
        self, path: Path, layout: Layout, head: Rows, separator: str, options: DataOptions
    ) -> None:
        self.path, self.layout, self.separator = path, layout, separator
        body = [padded(row, layout.width) for row in filter(any, head[layout.start :])]
        values = (row[column] for row in body for column in layout.values)
        stated = {"point": ".", "comma": ","}.get(options.decimal or "")
        self.missing = {*cells.MISSING, *cells.missing_words(options.missing)}
        self.decimal, self.grouped = stated or cells.decimal_mark(values, separator), bool(stated)
        self.fields = max(map(len, body[:1]), default=layout.width)
        self._lines_read, self._n_rows = layout.start, 0
        self._ended = layout.last_line is None

    def text(self, chunk: str) -> Parsed:
        """The next whole rows of the file."""
        rows = chunk.rstrip("\n")
        quickly = self._with_arrow(rows)
        # Arrow does not say where a quoted cell ran over several lines.
        if quickly and ('"' not in rows or len(quickly.names) == rows.count("\n") + 1):
            self._n_rows += len(quickly.names)
            self._lines_read += len(quickly.names) - 1 + len(chunk) - len(rows)
            return quickly
        return self.rows(split_lines(chunk.removesuffix("\n").split("\n"), self.separator))

    def rows(self, rows: Iterable[list[str]]) -> Parsed:
        layout, names, values = self.layout, [], []
        texts: dict[int, list[str]] = {column: [] for column in layout.annotation}
        for row in rows:
            self._lines_read += 1
            if not any(row) or (is_comment(row) and not self._is_full(row)):
                self._ended |= layout.last_line in row
                continue
            place = f"Line {self._lines_read} of {self.path}"
            if not self._is_full(row) or width(row) > layout.width:
                raise InputError(
                    f"{place} has {counted(len(row), 'cell')}, but the header has {layout.width}. "
                    "Complete or remove that line."
                )
            row = padded(row, layout.width)
            names.append(name := self._name(row, place))
            values.append(
                np.array([self._number(row, column, place, name) for column in layout.values])
            )
            for column, column_cells in texts.items():
                column_cells.append(row[column])
        return Parsed(names, np.reshape(values, (len(names), len(layout.values))), texts)

    def require_end(self) -> None:
        if not self._ended:
            raise InputError(
                f"{self.path} is cut short: it lacks {self.layout.last_line}. Download it again."
            )

    def _with_arrow(self, chunk: str) -> Parsed | None:
        """Nothing if a row needs a closer look: a comment, or one with no name or extra cells."""
        layout = self.layout
        fields = list(map(str, range(self.fields)))
        types = dict.fromkeys(fields, pa.string())
        types |= {fields[column]: pa.float64() for column in layout.values}
        try:
            table = csv.read_csv(
                pa.BufferReader(_in_arrows_memory(chunk)),
                csv.ReadOptions(column_names=fields, block_size=_ONE_BLOCK),
                csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                csv.ConvertOptions(
                    column_types=types, null_values=list(self.missing), decimal_point=self.decimal
                ),
            )
        except pa.ArrowInvalid:
            return None

        def texts(column: int) -> list[str]:
            return [cell.strip() for cell in table.column(column).to_pylist()]

        values = np.array([to_numpy(table.column(column)) for column in layout.values]).T
        if layout.name is None:
            names = [f"row_{self._n_rows + row}" for row in range(1, len(values) + 1)]
            doubtful = np.isnan(values).all(axis=1).any()  # perhaps a row of separators alone
        else:
            names = texts(layout.name)
            doubtful = not all(name and name[0] not in '#!"' for name in names)
        if doubtful or any(any(texts(column)) for column in range(layout.width, self.fields)):
            return None
        return Parsed(names, values, {column: texts(column) for column in layout.annotation})

    def _name(self, row: list[str], place: str) -> str:
        layout = self.layout
        self._n_rows += 1
        if layout.name is None:
            return f"row_{self._n_rows}"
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


def _in_arrows_memory(text: str) -> pa.Buffer:
    """Arrow's threads may let go of their input after the reader has returned.

    To free Python's memory they would need the interpreter, and one that is exiting by then
    aborts the process.
    """
    data = text.encode()
    buffer = pa.allocate_buffer(len(data))
    memoryview(buffer).cast("B")[:] = data
    return buffer
