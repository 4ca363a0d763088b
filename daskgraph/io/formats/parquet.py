"""Parquet, in one file or in a folder of parts: wide, or long with a row for each value."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from daskgraph.errors import InputError, listing
from daskgraph.io.formats.long import stream_long
from daskgraph.io.formats.table import HEAD_ROWS
from daskgraph.io.stream import Annotation, Block, Stream, genes_per_block
from daskgraph.io.tables.cells import Column
from daskgraph.io.tables.columns import sort_columns
from daskgraph.io.tables.damage import guarded, reading
from daskgraph.io.tables.layout import ID_HEADER, Layout
from daskgraph.io.tables.long import long_layout
from daskgraph.io.tables.parser import Parsed
from daskgraph.io.tables.request import Request

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


def parts_of(folder: Path) -> list[Path]:
    """In the order of their numbers, so that part.10 follows part.9."""
    parts = [*folder.glob("[!._]*.parquet"), *folder.glob("*=*/[!._]*.parquet")]
    return sorted(parts, key=lambda path: re.sub(r"\d+", lambda own: own[0].zfill(12), str(path)))


def stream_parquet(parts: list[Path], request: Request) -> Stream:
    path = parts[0]
    with reading(path, "Parquet"), path.open("rb") as file:
        schema = pq.read_schema(file)
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        head = next(_batches(parts, HEAD_ROWS if len(schema) < 5000 else 8))
    columns = [Column(title, _texts(head[title])) for title in head.schema.names]
    layout = _layout(columns, head.schema, index, str(path), request)
    form = "Parquet" if layout.form == "a table" else f"{layout.form}, as Parquet"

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
                np.array([own.to_numpy(zero_copy_only=False) for own in numbers]).T,
                {column: _texts(batch.column(column)) for column in layout.annotation},
            )

    if layout.sample is not None:
        with reading(path, "Parquet"):
            return stream_long(layout, layout.sample, parsed(), form)
    annotation: Annotation = {title: {} for title in layout.annotation.values()}

    def blocks() -> Iterator[Block]:
        for remark in layout.remarks:
            request.warn(remark)
        for names, values, texts in parsed():
            for column, cells in texts.items():
                annotation[layout.annotation[column]].update(zip(names, cells, strict=True))
            yield Block(names, values)

    stream = Stream(list(layout.values.values()), blocks(), form, {}, annotation)
    return guarded(stream, path, "Parquet")


def _layout(
    columns: list[Column], schema: pa.Schema, index: list[object], source: str, request: Request
) -> Layout:
    texts = [place for place, own in enumerate(schema) if not _is_numeric(own.type)]
    # Pandas keeps the row numbers that are left after a filter.
    numbering = [
        place
        for place, title in enumerate(schema.names)
        if _UNNAMED_INDEX.fullmatch(title) and place not in texts
    ]
    columns = [
        Column("", own.cells) if place in numbering else own for place, own in enumerate(columns)
    ]
    if long := long_layout(columns, 0, request.options):
        return long
    titles = [column.name for column in columns]
    candidates = [
        request.options.id_column,
        *(title for title in index if title in titles),
        *(titles[place] for place in texts),
        *filter(ID_HEADER.fullmatch, filter(None, titles)),
        *(titles[place] for place in numbering),
    ]
    if (title := next((own for own in candidates if own is not None), None)) not in titles:
        raise InputError(
            f"{source} needs a column of names. Set --id-column to one of {listing(schema.names)}."
        )
    name = titles.index(title)
    others = {place: own for place, own in enumerate(columns) if place not in (name, *numbering)}
    found = sort_columns(others, set(texts), source, request)
    return Layout(
        found.form, 0, name, found.samples, found.annotation, len(titles), remarks=found.remarks
    )


def _batches(parts: list[Path], size: int) -> Iterator[pa.RecordBatch]:
    """A part in a folder called `sample=ctl_1` gets that column back."""
    for path in parts:
        title, equals, value = path.parent.name.partition("=")
        with path.open("rb") as file:
            for batch in pq.ParquetFile(file).iter_batches(size):
                if equals and parts[1:] and title not in batch.schema.names:
                    batch = batch.append_column(title, pa.repeat(unquote(value), len(batch)))
                yield batch


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def _texts(column: pa.Array) -> list[str]:
    return ["" if cell is None else str(cell) for cell in column.to_pylist()]
