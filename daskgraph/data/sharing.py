"""Importing a large store on the workers, where each gene can be prepared on its own.

One stage prepares the source's chunks and keeps them as scratch files. Once it is known which
genes are left, a second writes them. The matrix and its digest are those of `import_matrix`.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from daskgraph.data.checks.reading import are_plain, check_names, warn_of_scale
from daskgraph.data.preparation.genes import top_names
from daskgraph.data.preparation.steps import prepared
from daskgraph.data.reading import NO_GENE_LEFT, chosen_samples, import_matrix
from daskgraph.data.scale import Scale
from daskgraph.data.store import (
    EVERY_CHUNK,
    Matrix,
    Rows,
    Store,
    create_values,
    is_store,
    name_values,
    stored_names,
)
from daskgraph.data.stream import Block, Stream, genes_per_block
from daskgraph.data.tables.textfile import Warn
from daskgraph.engine.batches import spans
from daskgraph.engine.fanout import Engine
from daskgraph.engine.scratch import Scratch
from daskgraph.errors import InputError
from daskgraph.options import DataOptions, portable
from daskgraph.storage import for_zarr, is_path, locate, read_json, remove

FEWEST_VALUES = 2**25

Piece = tuple[int, np.ndarray]
"""A scratch file's name, and some of its rows."""


def import_with(
    engine: Engine, source: Any, options: DataOptions, path: Path, warn: Warn
) -> Matrix:
    """The engine's scratch folder is removed afterwards."""
    genes = _genes_to_share(engine, source, options)
    if not genes:
        return import_matrix(source, options, path, warn)
    try:
        return _import_shared(engine, locate(source).absolute(), genes, options, path, warn)
    finally:
        engine.release()
        remove(engine.scratch.path)


def _genes_to_share(engine: Engine, source: Any, options: DataOptions) -> list[str]:
    """None unless the source is a large store that the workers see, and the options allow it."""
    if not is_path(source) or _needs_all_genes(options) or not is_store(path := locate(source)):
        return []
    shape = read_json(path / "expression" / "zarr.json").get("shape", [0])
    if np.prod(shape) < FEWEST_VALUES or not engine.workers.can_see(path.absolute()):
        return []
    genes = stored_names(path, "gene")
    return genes if are_plain(genes) else []


def _needs_all_genes(options: DataOptions) -> bool:
    inputs = options.genes, options.gene_annotation, getattr(options, "versus", None)
    return bool(
        any(given is not None for given in inputs)
        or options.duplicates
        or options.collapse
        or options.scale_samples
        or options.hidden_factors
        or options.transform == "log-cpm"
        or (options.transform == "normal-scores" and options.top_variable)
    )


def _import_shared(
    engine: Engine, source: Path, genes: list[str], options: DataOptions, path: Path, warn: Warn
) -> Matrix:
    raw = replace(chosen_samples(source, options, warn), blocks=iter(()))
    check_names(genes, raw, options, warn)
    stream = prepared(raw, options, lambda same: same, warn)
    stored = stored_names(source, "sample")
    preparer = _Preparer(
        Store(source),
        np.flatnonzero(np.isin(stored, raw.samples)),
        replace(raw, annotation={}, rare=set()),
        replace(portable(options), top_variable=None),
        engine.scratch.folder("chunks"),
    )
    windows = spans(range(len(genes)), genes_per_block(len(stored)))
    units = [(window, genes[window.start : window.stop]) for window in windows]
    parts, raw_scales = zip(*engine.map("Preparing genes", units, preparer), strict=True)
    warn_of_scale(Scale.joined(raw_scales), raw, options, warn)

    rows = Rows.joined(parts)
    kept = np.ones(len(rows.genes), bool)
    if options.top_variable:
        top = top_names(rows.genes, rows.variance, options.top_variable)
        kept = np.array([gene in top for gene in rows.genes], bool)
    if not kept.any():
        raise InputError(NO_GENE_LEFT)
    sizes = [len(part.genes) for part in parts]
    files = np.repeat([window.start for window in windows], sizes)[kept]
    places = np.concatenate([np.arange(size) for size in sizes])[kept]

    group, left = zarr.create_group(for_zarr(path)), list(compress(rows.genes, kept))
    chunks = spans(range(len(left)), create_values(group, stream, len(left)).chunks[1])
    pieces = [_pieces(files[chunk], places[chunk]) for chunk in chunks]
    # A digest cannot be shared out, so it is the first unit, and runs beside all the others.
    jobs: list[Callable[[], Any]] = [
        partial(_digest, preparer.kept, _pieces(files, places), name_values(group, stream, left))
    ]
    jobs += [partial(_write, preparer.kept, path, *own) for own in zip(chunks, pieces, strict=True)]
    digest, *scales = engine.map("Writing the store", jobs, lambda job: job())
    written = Rows(left, rows.present[kept], rows.variance[kept], Scale.joined(scales))
    return Matrix.of(Store(path), stream, written, digest)


@dataclass(frozen=True)
class _Preparer:
    """`raw` describes the `samples` that are chosen of the source, and has no blocks."""

    source: Store
    samples: np.ndarray
    raw: Stream
    options: DataOptions
    kept: Scratch

    def __call__(self, unit: tuple[range, list[str]]) -> tuple[Rows, Scale]:
        """The prepared rows, and the scale that they had before."""
        window, names = unit
        values, before = self.source.read(np.array(window)), Scale()
        if len(self.samples) < values.shape[1]:
            values = values[:, self.samples]
        before.add(values)
        stream = replace(self.raw, blocks=iter([Block(names, values)]))
        # The client has given the warnings already.
        stream = prepared(stream, self.options, lambda same: same, lambda warning: None)
        ((names_left, values),) = stream.blocks
        values = np.ascontiguousarray(values)
        self.kept.save(window.start, values)
        return Rows.of(Block(names_left, values)), before


def _pieces(files: np.ndarray, places: np.ndarray) -> list[Piece]:
    names, starts = np.unique(files, return_index=True)
    return list(zip(names.tolist(), np.split(places, starts[1:]), strict=True))


def _digest(kept: Scratch, pieces: list[Piece], ending: bytes) -> str:
    digest = hashlib.sha256()
    for name, rows in pieces:
        values = kept.load(name)
        digest.update((values if len(rows) == len(values) else values[rows]).data)
    digest.update(ending)
    return digest.hexdigest()


def _write(kept: Scratch, path: Path, chunk: range, pieces: list[Piece]) -> Scale:
    values, scale = np.vstack([kept.load(name)[rows] for name, rows in pieces]), Scale()
    array = zarr.open_array(for_zarr(path / "expression"), mode="r+").with_config(EVERY_CHUNK)
    array[:, chunk.start : chunk.stop] = values.T
    scale.add(values)
    return scale
