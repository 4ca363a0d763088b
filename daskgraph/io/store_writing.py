"""Writing a store, so that it is whole or absent."""

import hashlib
import json
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec

from daskgraph.io.digest import CHUNKS_IN_A_RUN, joined
from daskgraph.io.matrix import Matrix, Rows, annotation_cells, rare_mask
from daskgraph.io.store import ANNOTATION, FACTS, FORMAT_VERSION, SHEET, Store
from daskgraph.io.stream import (
    Stream,
    genes_per_block,
    reblocked,
)
from daskgraph.storage import for_zarr, is_remote, move, remove

# Or Zarr would compare each chunk with the fill value, and delete it: in S3, by a pattern.
EVERY_CHUNK: Any = {"write_empty_chunks": True}

# Zarr reads a lost chunk as the fill value. No matrix may hold an infinity, so this one shows.
_LOST = np.inf


def write_store(stream: Stream, path: Path) -> Matrix:
    with new_store(path) as group:
        written, runs = _write_values(stream, create_values(group, stream, 0))
        runs[-1].update(name_values(group, stream, written.genes))
    return Matrix.of(Store(path), stream, written, joined([run.hexdigest() for run in runs]))


@contextmanager
def new_store(path: Path) -> Iterator[zarr.Group]:
    """A group to fill, which replaces what is at `path` only once it is whole."""
    # An object store cannot rename, so there a new store is whole once it has its attributes.
    direct = is_remote(path) and not path.exists()
    partial = path if direct else path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        yield zarr.create_group(for_zarr(partial))
        if not direct:
            remove(path)
            move(partial, path)
    except BaseException:
        remove(partial)
        raise


def write_array(
    group: zarr.Group, name: str, dims: Sequence[str], values: Any, **attributes: Any
) -> None:
    """Add a small array of numbers or text, in the form that xarray reads."""
    numeric = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
    data = values if numeric else np.array(values, dtype=np.dtypes.StringDType())
    array = group.create_array(
        name,
        shape=data.shape,
        dtype=data.dtype if numeric else str,
        dimension_names=list(dims),
        attributes=attributes,
        config=EVERY_CHUNK,
    )
    array[...] = data


def _write_table(
    group: zarr.Group, table: dict[str, list[str]], name: str, rows: str, columns: str
) -> None:
    """As one array, because a column's name may not be a legal name for an array."""
    if table:
        write_array(group, columns, [columns], list(table))
        write_array(group, name, [rows, columns], list(zip(*table.values(), strict=True)))


def create_values(group: zarr.Group, stream: Stream, n_genes: int) -> Any:
    n_samples = len(stream.samples)
    return group.create_array(
        "expression",
        shape=(n_samples, n_genes),
        chunks=(n_samples, genes_per_block(n_samples)),
        dtype="float64",
        fill_value=_LOST,
        # Dense measurements hardly compress, and tasks read them often.
        compressors=[BloscCodec(cname="lz4")] * stream.sparse + [Crc32cCodec()],
        dimension_names=["sample", "gene"],
        config=EVERY_CHUNK,
    )


def _write_values(stream: Stream, expression: Any) -> tuple[Rows, list[Any]]:
    """Also returns the unfinished digest of each run of chunks."""
    parts, runs = [], []

    def append(values: np.ndarray) -> None:
        n_samples, start = expression.shape
        expression.resize((n_samples, start + len(values)))
        expression[:, start:] = values.T
        if start % (CHUNKS_IN_A_RUN * expression.chunks[1]) == 0:
            runs.append(hashlib.sha256())
        runs[-1].update(values.data)

    with ThreadPoolExecutor(1) as pool:  # a block is written while the next is read
        writing = pool.submit(lambda: None)
        for block in reblocked(stream.blocks, expression.chunks[1]):
            writing.result()
            writing = pool.submit(append, block.values)
            parts.append(Rows.of(block))
        writing.result()
    return Rows.joined(parts), runs


def name_values(
    group: zarr.Group, stream: Stream, genes: list[str], version: int = FORMAT_VERSION
) -> bytes:
    """Write all but the values. Returns the `digest_ending`."""
    write_array(group, "gene", ["gene"], genes)
    write_array(group, "sample", ["sample"], stream.samples)
    rare, annotation = rare_mask(stream, genes), annotation_cells(stream, genes)
    if rare.any():
        write_array(group, "rare", ["gene"], rare)
    _write_table(group, stream.sheet, *SHEET)
    _write_table(group, annotation, *ANNOTATION)
    facts = {name: getattr(stream, name) for name in FACTS}
    group.update_attributes({"daskgraph": "store", "format_version": version, **facts})
    return digest_ending(stream, genes)


def digest_ending(stream: Stream, genes: list[str]) -> bytes:
    """What the digest takes in after the values."""
    rare, annotation = rare_mask(stream, genes), annotation_cells(stream, genes)
    names = json.dumps([genes, stream.samples, stream.sheet, annotation, stream.lost_degrees])
    if stream.study:
        names += json.dumps(stream.study, sort_keys=True)
    return (rare.tobytes() if rare.any() else b"") + names.encode()
