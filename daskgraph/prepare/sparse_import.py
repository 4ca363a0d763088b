"""From a stream to a sparse store, in two passes: one that sums, and one that writes."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
from scipy import sparse

from daskgraph.errors import NO_GENE_LEFT, InputError
from daskgraph.io.bands import Bands
from daskgraph.io.matrix import Matrix, Rows
from daskgraph.io.scale import Scale
from daskgraph.io.sparse_store import SparseStore, write_bands
from daskgraph.io.store_writing import name_values, new_store, write_array
from daskgraph.io.stream import Stream
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import DataOptions
from daskgraph.prepare import umi
from daskgraph.prepare.checks.reading import warn_of_scale
from daskgraph.prepare.genes import top_names
from daskgraph.statistics import counts

FORMAT_VERSION = 2
CELLS_TO_JUDGE_BY = 100
FEWEST_CELLS_SEEN = 5  # by a gene that is analysed, unless --min-samples says otherwise


@dataclass
class _Sums:
    """Of each gene, over the cells so far. `totals` is of each cell, over the genes."""

    totals: np.ndarray
    seen: np.ndarray
    dtype: np.dtype

    @classmethod
    def of(cls, bands: Bands, n_cells: int, options: DataOptions) -> "_Sums":
        sums = cls(np.zeros(n_cells), np.zeros(len(bands.genes), int), np.dtype(np.uint8))
        for cells, band in bands:
            if not np.isfinite(band.data).all():
                raise InputError(
                    "The sparse matrix holds missing or infinite values. Give it as a dense one."
                )
            sums.totals[cells] = band.sum(axis=1, dtype=float)
            seen = band.data >= options.min_count if options.min_count else band.data > 0
            sums.seen = sums.seen + np.bincount(band.indices[seen], minlength=len(bands.genes))
            sums.dtype = np.promote_types(sums.dtype, _smallest_type(band.data))
        return sums


def import_sparse(
    stream: Stream, listed: np.ndarray, options: DataOptions, path: Path, warn: Warn
) -> Matrix:
    """Of the genes that are `listed`, and pass the filters. Depths are totals over all genes."""
    bands, is_umi = stream.bands, options.transform == "umi"
    assert bands is not None
    first, scale = next(iter(bands))[1], scale_of(bands)
    if is_umi:
        umi.require_counts(first.data)
    warn_of_scale(scale, stream, options, warn)
    sums = _Sums.of(bands, len(stream.samples), options)
    depth = umi.depth_of(stream, options, sums.totals)
    steps, kept = list(stream.preparation), listed.copy()
    if options.min_samples or options.min_count:
        kept &= sums.seen >= (options.min_samples or 1)
        steps.append(options.seen_step)
    if is_umi:
        umi.require_depth(depth, stream.samples)
        steps += [umi.STEP] * (umi.STEP not in steps)
    if options.top_variable:
        dispersion = _dispersion(bands, depth)[kept]
        top = top_names(compress(bands.genes, kept), dispersion, options.top_variable)
        kept = np.array([gene in top for gene in bands.genes])
        steps.append(f"the {options.top_variable} genes that vary most beyond counting noise")
    if not kept.any():
        raise InputError(NO_GENE_LEFT)

    study = stream.study | options.declared()
    if options.regress_out:  # each analysis of counts holds these fixed in its own way
        study["regress_out"] = list(options.regress_out)
        steps.append(f"{', '.join(options.regress_out)} held fixed")
    stream = replace(stream, preparation=tuple(steps), study=study)
    genes, moments = list(compress(bands.genes, kept)), np.zeros((2, kept.sum()))
    relative_depth = (depth / np.median(depth)).astype(np.float32) if is_umi else None

    def by_gene() -> Iterator[sparse.csr_array]:
        for cells, band in bands:
            rows = (band if kept.all() else band[:, np.flatnonzero(kept)]).T.tocsr()
            values = rows.data
            if relative_depth is not None:
                values = counts.logged(values, relative_depth[cells].take(rows.indices))
            filled, values = np.flatnonzero(np.diff(rows.indptr)), values.astype(float)
            for total, terms in zip(moments, (values, values**2), strict=True):
                total[filled] += np.add.reduceat(terms, rows.indptr[filled])
            yield rows

    with new_store(path) as group:
        digest = hashlib.sha256(write_bands(group, by_gene(), sums.dtype, depth))
        if bands.embedding is not None:
            write_array(group, "embedding", ["sample", "axis"], bands.embedding)
        digest.update(name_values(group, stream, genes, FORMAT_VERSION))
    written = Rows(genes, np.full(len(genes), len(depth)), _variance(moments, len(depth)), scale)
    matrix = Matrix.of(store := SparseStore(path, is_umi), stream, written, digest.hexdigest())
    rare = store.gene_sizes < np.clip(len(depth) // 10, 2, FEWEST_CELLS_SEEN)
    return replace(
        matrix,
        rare=rare & (is_umi and not options.min_samples),
        unlogged="" if is_umi else matrix.unlogged,
        embedding=bands.embedding,
    )


def scale_of(bands: Bands) -> Scale:
    scale, band = Scale(), next(iter(bands))[1]
    scale.add(band[:: band.shape[0] // CELLS_TO_JUDGE_BY + 1].toarray().T.astype(float))
    return scale


def _dispersion(bands: Bands, depth: np.ndarray) -> np.ndarray:
    sums = counts.Sums.of_none(len(bands.genes))
    for cells, band in bands:
        sums = sums.adding(band, depth[cells])
    return sums.dispersion(depth)


def _variance(moments: np.ndarray, n_cells: int) -> np.ndarray:
    squares = moments[1] - moments[0] ** 2 / n_cells
    return np.where(squares > 1e-12 * moments[1], squares, 0) / max(n_cells - 1, 1)


def _smallest_type(values: np.ndarray) -> np.dtype:
    """That holds them exactly."""
    with np.errstate(invalid="ignore", over="ignore"):
        fitting = (
            own for own in (np.uint8, np.uint16, np.float32) if (values.astype(own) == values).all()
        )
        return np.dtype(next(fitting, float))
