"""Parquet, with a row for each gene."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from daskgraph.data.formats.damage import guarded, reading
from daskgraph.data.formats.table import HEAD_ROWS
from daskgraph.data.stream import Annotation, Block, Stream, genes_per_block
from daskgraph.data.tables.columns import Column, sort_columns
from daskgraph.data.tables.request import Request
from daskgraph.errors import InputError, listing


def stream_parquet(path: Path, request: Request) -> Stream:
    with reading(path, "Parquet"), path.open("rb") as file:
        schema = pq.read_schema(file)
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        head = next(pq.ParquetFile(file).iter_batches(HEAD_ROWS if len(schema) < 5000 else 8))
    texts = [
        position
        for position, column in enumerate(schema)
        if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type))
    ]
    candidates = [request.options.id_column, *index, *(schema.names[column] for column in texts)]
    name = next((column for column in candidates if isinstance(column, str)), None)
    if name not in schema.names:
        raise InputError(
            f"{path} needs a column of names. Set --id-column to one of {listing(schema.names)}."
        )
    columns = {
        position: Column(title, _texts(head.column(position)))
        for position, title in enumerate(schema.names)
        if title != name
    }
    found = sort_columns(columns, set(texts), str(path), request)
    annotation: Annotation = {title: {} for title in found.annotation.values()}

    def blocks() -> Iterator[Block]:
        for remark in found.remarks:
            request.warn(remark)
        with path.open("rb") as file:
            for batch in pq.ParquetFile(file).iter_batches(genes_per_block(len(found.samples))):
                names = _texts(batch[name])
                for column, title in found.annotation.items():
                    annotation[title].update(zip(names, _texts(batch.column(column)), strict=True))
                values = (batch.column(column).cast(pa.float64()) for column in found.samples)
                yield Block(
                    names, np.array([own.to_numpy(zero_copy_only=False) for own in values]).T
                )

    form = "Parquet" if found.form == "a table" else f"{found.form}, as Parquet"
    stream = Stream(list(found.samples.values()), blocks(), form, {}, annotation)
    return guarded(stream, path, "Parquet")


def _texts(column: pa.Array) -> list[str]:
    return ["" if cell is None else str(cell) for cell in column.to_pylist()]
