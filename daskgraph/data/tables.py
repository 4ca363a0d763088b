"""Streaming a matrix out of delimited text or a workbook."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from daskgraph.data import cells
from daskgraph.data.arrow import to_numpy
from daskgraph.data.excel import excel_rows
from daskgraph.data.layout import GEO_END, Layout, find_layout, is_comment
from daskgraph.data.stream import Annotation, Block, Stream
from daskgraph.data.textfile import SEPARATORS, Warn, open_text, split_line, width
from daskgraph.errors import InputError, counted
from daskgraph.options import DataOptions

CHUNK_CHARACTERS = 16 * 2**20
HEAD_ROWS = 200
HEAD_CHARACTERS = 2**20
LONGEST_PREAMBLE = 100_000


def stream_text(path: Path, options: DataOptions, warn: Warn) -> Stream:
    head = _head(path, options.encoding)
    separator = _separator(head)
    rows = [split_line(line, separator) for line in head]
    table = _Table(path, rows, separator, options)

    def chunks() -> Iterator[Block]:
        with open_text(path, options.encoding, warn) as text:
            line = 1 + sum(1 for _ in islice(text.lines(), table.layout.start))
            while chunk := text.read(CHUNK_CHARACTERS):
                lines = chunk.count("\n")
                yield table.parse_text(chunk, line, lines + (chunk[-1] != "\n"))
                line += lines

    marks = ", decimal commas" * (table.decimal == "," and any("," in line for line in head))
    return table.stream(_one_ahead(chunks()), f"text separated by {SEPARATORS[separator]}{marks}")


def stream_excel(path: Path, options: DataOptions) -> Stream:
    rows = excel_rows(path, options.layer)
    table = _Table(path, rows[:HEAD_ROWS], "\t", options)
    start = table.layout.start
    return table.stream(iter([table.parse_rows(rows[start:], start + 1)]), "a workbook")


def _one_ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """Parse the next block while the caller writes this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = pool.submit(next, blocks, None)
            yield block


def _head(path: Path, encoding: str | None) -> list[str]:
    """The comments, and enough rows to judge the table by."""
    head, rows, size, wanted = [], 0, 0, 0
    with open_text(path, encoding) as text:
        for line in islice(text.lines(), LONGEST_PREAMBLE):
            head.append(line)
            if len(head) == 2 and head[0].startswith("#1.3") and line.split()[-1:]:
                wanted = int(last) if (last := line.split()[-1]).isdecimal() else 0
            if line.strip('\t,; "')[:1] not in ("", "#", "!"):
                rows, size = rows + 1, size + len(line)
            if rows >= wanted + (HEAD_ROWS if size < HEAD_CHARACTERS else 8):
                break
    return head


def _separator(head: list[str]) -> str:
    """The one that gives the last lines most numbers."""
    last = [line for line in head if line.strip('\t,; "')[:1] not in ("", "#")][-5:]

    def numbers(separator: str) -> int:
        rows = (split_line(line, separator) for line in last)
        return sum(not cells.is_word(cell) for row in rows for cell in row[1:])

    return "\t" if sum("\t" in line for line in last) > 1 else max(SEPARATORS, key=numbers)


class _Table:
    """Parses rows quickly with Arrow, and one by one where it balks, to mend or name the fault."""

    def __init__(
        self, path: Path, head: list[list[str]], separator: str, options: DataOptions
    ) -> None:
        self.path, self.separator = path, separator
        self.layout: Layout = find_layout(head, str(path), options)
        body = [row for row in head[self.layout.start :] if any(row)]
        values = (row[at] for row in body for at in self.layout.values if at < len(row))
        stated = {"point": ".", "comma": ","}.get(options.decimal or "")
        self.decimal, self.grouped = stated or cells.decimal_mark(values, separator), bool(stated)
        self.fields = max(len(body[0]) if body else 0, self.layout.width)
        self.annotation: Annotation = {name: {} for name in self.layout.annotation.values()}
        self.ended = False

    def stream(self, blocks: Iterator[Block], medium: str) -> Stream:
        layout = self.layout

        def checked() -> Iterator[Block]:
            count = 0
            for block in blocks:
                count += len(block.names)
                yield block
            if layout.n_rows not in (None, count):
                raise InputError(
                    f"{self.path} declares {layout.n_rows:,} rows but has {count:,}. Copy it "
                    "again, or correct the count in its header."
                )
            if "GEO" in layout.form and not self.ended:
                raise InputError(
                    f"{self.path} is cut short: it lacks {GEO_END}. Download it again."
                )

        form = medium if layout.form == "a table" else f"{layout.form}, as {medium}"
        return Stream(list(layout.values.values()), checked(), form, layout.sheet, self.annotation)

    def parse_text(self, chunk: str, first_line: int, n_lines: int) -> Block:
        layout, data = self.layout, chunk.encode()
        fields = list(map(str, range(self.fields)))
        types = dict.fromkeys(fields, pa.string()) | {
            fields[at]: pa.float64() for at in layout.values
        }
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(column_names=fields, block_size=len(data) + 1),
                csv.ParseOptions(delimiter=self.separator),
                csv.ConvertOptions(
                    column_types=types, null_values=cells.MISSING, decimal_point=self.decimal
                ),
            )
        except pa.ArrowInvalid:
            table = None
        if table is not None and len(table) == n_lines:
            texts = {
                at: [cell.strip() for cell in table.column(at).to_pylist()]
                for at in (layout.name, *layout.annotation, *range(layout.width, self.fields))
            }
            names, beyond = (
                texts[layout.name],
                (texts[at] for at in range(layout.width, self.fields)),
            )
            if all(name and name[0] not in '#!"' for name in names) and not any(map(any, beyond)):
                self._annotate(names, texts)
                return Block(
                    names, np.array([to_numpy(table.column(at)) for at in layout.values]).T
                )
        return self.parse_rows(
            (split_line(one, self.separator) if one else [] for one in chunk.split("\n")),
            first_line,
        )

    def parse_rows(self, rows: Iterable[list[str]], first_line: int) -> Block:
        layout, names, values = self.layout, [], []
        texts: dict[int, list[str]] = {at: [] for at in layout.annotation}
        for number, row in enumerate(rows, first_line):
            if not any(row) or (is_comment(row) and not self._is_full(row)):
                self.ended |= GEO_END in row
                continue
            place = f"Line {number} of {self.path}"
            if not self._is_full(row) or width(row) > layout.width:
                raise InputError(
                    f"{place} has {counted(len(row), 'cell')}, but the header has {layout.width}. "
                    "Complete or remove that line."
                )
            row = row + [""] * (layout.width - len(row))
            name = next(filter(None, (row[at] for at in (layout.name, *layout.annotation))), "")
            if not name:
                raise InputError(
                    f"{place} has no name in its first column. Name or remove that row."
                )
            names.append(name)
            values.append(np.array([self._number(row, at, place, name) for at in layout.values]))
            for at, column in texts.items():
                column.append(row[at])
        self._annotate(names, texts)
        return Block(names, np.reshape(values, (len(names), len(layout.values))))

    def _is_full(self, row: list[str]) -> bool:
        padded_comment = is_comment(row) and width(row) == 1
        return len(row) > next(reversed(self.layout.values)) and not padded_comment

    def _number(self, row: list[str], at: int, place: str, name: str) -> float:
        try:
            return cells.to_number(row[at], self.decimal, self.grouped)
        except ValueError:
            raise InputError(
                f"{place} has {row[at]!r} in row {name!r}, column {self.layout.values[at]!r}, "
                "which is not a number. Write NA for a missing value, or set "
                "--annotation-columns or --decimal."
            ) from None

    def _annotate(self, names: list[str], texts: dict[int, list[str]]) -> None:
        for at, column in self.layout.annotation.items():
            self.annotation[column].update(zip(names, texts[at], strict=True))
