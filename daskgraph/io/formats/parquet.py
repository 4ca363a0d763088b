"""Parquet, in one file or in a folder of parts: wide, or long with a row for each value."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from daskgraph.errors import InputError, listing
from daskgraph.io.formats.table import HEAD_ROWS, stream_table
from daskgraph.io.stream import Stream, genes_per_block
from daskgraph.io.tables.cells import Column
from daskgraph.io.tables.columns import sort_columns
from daskgraph.io.tables.damage import guarded, reading
from daskgraph.io.tables.layout import ID_HEADER, Layout, matching, positions
from daskgraph.io.tables.long import long_layout
from daskgraph.io.tables.parser import Parsed
from daskgraph.io.tables.request import Request

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


def parts_of(folder: Path) -> list[Path]:
    """In the order of their numbers, so that part.10 follows part.9."""
    parts = [*folder.glob("[!._]*.parquet"), *folder.glob("*=*/[!._]*.parquet")]
    return sorted(
        parts, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(path))
    )


def stream_parquet(parts: list[Path], request: Request) -> Stream:
    path = parts[0]
    with reading(path, "Parquet"), path.open("rb") as file:
        schema = pq.read_schema(file)
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        head = next(_batches(parts, HEAD_ROWS if len(schema) < 5000 else 8))
    columns = [Column(title, _texts(head[title])) for title in head.schema.names]
    layout = _layout(columns, head.schema, index, str(path), request)

    def parsed() -> Iterator[Parsed]:
        for batch in _batches(
            parts, max(genes_per_block(len(layout.values)), 2**16 // len(columns))
        ):
            if batch.schema.names != head.schema.names:
                raise InputError(
                    f"The parts in {path.parent} differ in their columns. Write them again."
                )
            numbers = (batch.column(column).cast(pa.float64()) for column in layout.values)
            yield Parsed(
                _texts(batch.column(layout.name)),
                np.array([column.to_numpy(zero_copy_only=False) for column in numbers]).T,
                {column: _texts(batch.column(column)) for column in layout.annotation},
            )

    with reading(path, "Parquet", quiet=False):
        return guarded(stream_table(path, layout, parsed(), "Parquet", request), path, "Parquet")


def _layout(
    columns: list[Column], schema: pa.Schema, index: list[Any], source: str, request: Request
) -> Layout:
    texts = [place for place, field in enumerate(schema) if not _is_numeric(field.type)]
    # Pandas keeps the row numbers that are left after a filter.
    numbering = sorted(set(matching(_UNNAMED_INDEX, schema.names)) - set(texts))
    for place in numbering:
        columns[place].name = ""
    if long := long_layout(columns, 0, request.options):
        return long
    titles = [column.name for column in columns]
    asked = positions(titles, list(filter(None, [request.options.id_column])), "--id-column")
    indexed = [titles.index(title) for title in index if title in titles]
    headed = sorted(set(matching(ID_HEADER, titles)) - set(numbering))
    if not (candidates := [*asked, *indexed, *texts, *headed, *numbering]):
        raise InputError(
            f"{source} needs a column of names. Set --id-column to one of {listing(schema.names)}."
        )
    name = candidates[0]
    others = {place: column for place, column in enumerate(columns) if place != name}
    found = sort_columns(others, {*texts, *numbering}, source, request)
    return Layout(
        found.form, 0, name, found.samples, found.annotation, len(titles), remarks=found.remarks
    )


def _batches(parts: list[Path], size: int) -> Iterator[pa.RecordBatch]:
    """A part in a folder called `sample=ctl_1` gets that column back."""
    for path in parts:
        title, equals, value = path.parent.name.partition("=")
        with path.open("rb") as file:
            # Arrow's threads must not hold Python's file: at exit, they would abort the process.
            reader = pq.ParquetFile(file, pre_buffer=False)
            for batch in reader.iter_batches(size, use_threads=False):
                if equals and parts[1:] and title not in batch.schema.names:
                    batch = batch.append_column(title, pa.repeat(unquote(value), len(batch)))
                yield batch


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def _texts(column: pa.Array) -> list[str]:
    return ["" if cell is None else str(cell) for cell in column.to_pylist()]
