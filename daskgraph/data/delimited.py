"""Streaming a matrix out of TSV or CSV."""

import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from daskgraph.data.arrow import to_numpy
from daskgraph.data.stream import Block, Stream, genes_per_block
from daskgraph.data.textfile import SEPARATORS, find_separator, open_text, split_line
from daskgraph.errors import InputError

CHUNK_CHARACTERS = 16 * 2**20
MISSING = ["", "NA", "N/A", "n/a", "na", "#N/A", "NaN", "nan", "NAN", "NULL", "null", "None"]


def stream_delimited(path: Path, genes_in: str) -> Stream:
    table = _Table(path)
    layout = f"text separated by {SEPARATORS[table.separator]}, genes in {genes_in}"
    if genes_in == "rows":
        return Stream(table.columns, table.blocks(), layout)
    return _transposed(table, layout)


class _Table:
    """A header of column names, then rows that start with their own name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with open_text(path) as text:
            lines = list(islice(((at, line) for at, line in enumerate(text, 1) if line.strip()), 2))
            if len(lines) < 2:
                raise InputError(f"{path} holds no matrix: it needs a header and rows of values.")
            self.header_line = lines[0][0]
            self.separator = find_separator(lines[0][1])
            header, first = (split_line(line, self.separator) for _, line in lines)
        # R leaves out the corner cell.
        self.columns = header if len(header) == len(first) - 1 and first[-1] else header[1:]
        if not self.columns:
            raise InputError(
                f"Line {self.header_line} of {path} has one column. The header must come first, "
                "with tabs or commas between the names."
            )
        if "" in self.columns:
            raise InputError(
                f"Column {self.columns.index('') + 2} of {path} has no name. Name or remove it."
            )
        self.fields = [str(at) for at in range(len(self.columns) + 1)]

    def blocks(self) -> Iterator[Block]:
        with open_text(self.path) as text:
            for _ in range(self.header_line):
                text.readline()
            line = self.header_line + 1
            while chunk := text.read(CHUNK_CHARACTERS):
                chunk += text.readline()
                if not chunk.isspace():
                    yield self._parse(chunk, line)
                line += chunk.count("\n")

    def _parse(self, chunk: str, first_line: int) -> Block:
        data = chunk.encode()
        types = dict.fromkeys(self.fields, pa.float64()) | {self.fields[0]: pa.string()}
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(column_names=self.fields, block_size=len(data) + 1),
                csv.ParseOptions(delimiter=self.separator),
                csv.ConvertOptions(column_types=types, null_values=MISSING),
            )
        except pa.ArrowInvalid as error:
            fault = self._find_fault(chunk, first_line)
            raise InputError(fault or f"{self.path} cannot be read: {error}") from None
        names = [name.strip() for name in table.column(0).to_pylist()]
        if not all(names) or any("\n" in name for name in names):
            fault = self._find_fault(chunk, first_line)
            raise InputError(fault or f"{self.path} has a row without a name. Name or remove it.")
        return Block(names, np.array([to_numpy(column) for column in table.columns[1:]]).T)

    def _find_fault(self, chunk: str, first_line: int) -> str | None:
        """Go over a chunk that failed, slowly, to say where and why."""
        for number, line in enumerate(chunk.split("\n"), first_line):
            if not line:
                continue
            name, *cells = split_line(line, self.separator)
            place = f"Line {number} of {self.path}"
            if len(cells) != len(self.columns):
                return (
                    f"{place} has {len(cells)} values, but the header names "
                    f"{len(self.columns)} columns. Complete or remove that line."
                )
            if not name:
                return f"{place} has no name in its first column. Name or remove that row."
            for column, cell in zip(self.columns, cells, strict=True):
                if cell not in MISSING and not _is_number(cell):
                    return (
                        f"{place} has {cell!r} in row {name!r}, column {column!r}, which is not a "
                        "number. Write NA for a missing value, use a decimal point, and remove "
                        "columns of annotations."
                    )
        return None


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return cell.isascii() and "_" not in cell


def _transposed(table: _Table, layout: str) -> Stream:
    """Turn rows of samples into blocks of genes through a temporary file, to bound memory."""
    spill = tempfile.TemporaryFile()  # noqa: SIM115 (it must outlive this call)
    samples: list[str] = []
    slabs = []
    try:
        for block in table.blocks():
            slabs.append((spill.tell(), len(block.names)))
            spill.write(block.values.T.tobytes())
            samples.extend(block.names)
    except BaseException:
        spill.close()
        raise

    def blocks() -> Iterator[Block]:
        step = genes_per_block(len(samples))
        with spill:
            for start in range(0, len(table.columns), step):
                genes = table.columns[start : start + step]
                pieces = []
                for offset, width in slabs:
                    spill.seek(offset + 8 * width * start)
                    piece = np.frombuffer(spill.read(8 * width * len(genes)))
                    pieces.append(piece.reshape(len(genes), width))
                yield Block(genes, np.hstack(pieces))

    return Stream(samples, blocks(), layout)
