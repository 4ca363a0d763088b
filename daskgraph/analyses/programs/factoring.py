"""The rows as a few hundred factors, which is all that the search needs of them.

They come from the products of the samples, summed over blocks of genes. Where cells far outnumber
the searched genes, they come from the products of the genes, summed over bands of cells, and the
memory hardly grows with the cells.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import add
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from daskgraph.analyses.programs.drawing import draw_samples, fixed_stream
from daskgraph.analyses.programs.kernels.components import MOST_DIMENSIONS, Factors
from daskgraph.analyses.programs.rows import NOTHING_LEFT, Rows, SparseRows, band_units
from daskgraph.jobs.run import Run

RANK = 2 * MOST_DIMENSIONS
MOST_SAMPLES_FOR_EXACT_FACTORS = 1500
PASSES = 3
GRID = 2.0**-24  # of a product's largest entry: far above the error of a sum, and below any signal
LEAST_VARIANCE = 1e-5  # of the largest; that rounding can make smaller ones
PARTS = 20  # of many cells; a draw is most of them
DENSE_SHARE = 0.1  # with more values filled, a dense product is quicker
DENSE_VALUES = 2**23

Unit = list[np.ndarray]


class Summary(NamedTuple):
    """`scatter(draw)` gives the products of a draw's centred scores on the `factors`.

    `correlation` is that of all searched genes, if it was computed on the way.
    """

    factors: Factors
    scatter: Callable[[int], np.ndarray]
    correlation: np.ndarray | None = None


def summarise(run: Run, rows: Rows) -> Summary:
    if isinstance(rows, SparseRows) and len(rows.subjects) > MOST_SAMPLES_FOR_EXACT_FACTORS:
        return _from_products_of_genes(run, rows)
    return _from_products_of_samples(run, rows)


@dataclass(frozen=True)
class _Ordered:
    """The scaled rows, with the samples in an `order` that their values alone decide."""

    rows: Rows
    order: np.ndarray

    def product(self, basis: np.ndarray | None, unit: Unit) -> np.ndarray:
        """XᵀX, or XᵀX times a basis of shape (samples, rank)."""
        total: np.ndarray | float = 0.0
        for block in map(self._block, unit):
            total += block.T @ (block if basis is None else block @ basis)
        return np.asarray(total)

    def project(self, axes: np.ndarray, unit: Unit) -> np.ndarray:
        scores = [_rounded(self._block(genes) @ axes, 1) for genes in unit]
        return np.vstack(scores, dtype=np.float32)

    def _block(self, genes: np.ndarray) -> np.ndarray:
        return self.rows.read(genes).take(self.order, axis=1) * self.rows.lengths[genes, None]


def _from_products_of_samples(run: Run, rows: Rows) -> Summary:
    genes, order = rows.genes, _sample_order(run, rows)
    ordered = _Ordered(rows, order)
    variances, axes = _principal_axes(run, ordered, run.matrix.units(genes, 16))
    strengths, axes = _leading(variances, axes)
    work = partial(ordered.project, axes / strengths)
    scores = np.vstack(run.engine.map("Projecting", run.matrix.units(genes), work))
    in_order = scores[np.searchsorted(np.sort(genes), genes)]
    factors = Factors(in_order, strengths, rows.lengths[genes])
    return Summary(factors, partial(_scatter_of_samples, axes * strengths, rows.subjects[order]))


def _scatter_of_samples(scores: np.ndarray, subjects: np.ndarray, draw: int) -> np.ndarray:
    drawn = scores[draw_samples(subjects, fixed_stream("draw", draw))]
    drawn -= drawn.mean(axis=0)
    return drawn.T @ drawn


def _sample_order(run: Run, rows: Rows) -> np.ndarray:
    """By a sum of each sample's values, with arbitrary weights so that only copies tie."""
    weights = np.zeros(len(run.matrix.genes))
    weights[rows.genes] = fixed_stream("order").normal(size=len(rows.genes))
    work = partial(_weighted_sum, rows, weights)
    sums = run.engine.reduce("Ordering samples", run.matrix.units(rows.genes), work, add)
    return np.argsort(sums, kind="stable")


def _weighted_sum(rows: Rows, weights: np.ndarray, unit: Unit) -> np.ndarray:
    return np.asarray(sum(weights[genes] @ rows.read(genes) for genes in unit))


def _principal_axes(run: Run, rows: _Ordered, units: list[Unit]) -> tuple[np.ndarray, np.ndarray]:
    """Rising eigenvalues of XᵀX and their vectors; with many samples, by subspace iteration."""

    def multiply(stage: str, basis: np.ndarray | None) -> np.ndarray:
        product = run.engine.reduce(stage, units, partial(rows.product, basis), add)
        return _rounded(product, np.abs(product).max())

    n_samples = len(rows.order)
    if n_samples <= MOST_SAMPLES_FOR_EXACT_FACTORS:
        return np.linalg.eigh(multiply("Comparing samples", None))
    product = fixed_stream("subspace").normal(size=(n_samples, RANK))
    for number in range(1, PASSES + 1):
        basis = np.linalg.qr(product)[0]
        product = multiply(f"Comparing samples, pass {number}", basis)
    variances, turn = np.linalg.eigh(basis.T @ product)
    return variances, basis @ turn


def _from_products_of_genes(run: Run, rows: SparseRows) -> Summary:
    store, n_genes = rows.store, len(rows.genes)
    units = band_units(store)
    products = run.engine.reduce("Comparing genes", units, partial(_gene_products, rows), add)
    correlation, lengths, slopes = _correlation(products, rows.effects)
    wanted = [max(n_genes - MOST_DIMENSIONS, 0), n_genes - 1]
    strengths, axes = _leading(*linalg.eigh(correlation, subset_by_index=wanted))
    parts = np.argsort(np.argsort(store.depth, kind="stable")) % PARTS
    work = partial(_scatter_by_part, rows, axes / lengths[:, None], slopes, parts)
    by_part = run.engine.reduce("Projecting", units, work, add)
    factors = Factors(np.ascontiguousarray(axes), strengths, rows.lengths[rows.genes])
    return Summary(factors, partial(_scatter_of_parts, by_part), correlation)


def _gene_products(rows: SparseRows, bands: range) -> np.ndarray:
    """With each other, with the estimator, and with the effects, side by side."""
    n_genes = len(rows.genes)
    upper, others = np.zeros((n_genes, n_genes)), np.zeros((n_genes, 2 * len(rows.effects)))
    for number in bands:
        band, cells = rows.band(number), rows.store.bands[number]
        _add_gram(band, upper)
        others += band @ np.hstack([rows.estimator[cells], rows.effects[:, cells].T])
    return np.hstack([upper, others])


def _add_gram(rows: sparse.csr_array, out: np.ndarray) -> None:
    """Add rows·rowsᵀ to `out`, on and above its diagonal."""
    n_genes, n_cells = rows.shape
    if rows.nnz < DENSE_SHARE * n_genes * n_cells:
        from daskgraph.statistics.sparse_products import add_products  # Numba is slow to load

        add_products(rows, rows, np.zeros(n_cells, int), out[None])
        return
    by_cell, step = rows.T.tocsr(), max(DENSE_VALUES // n_genes, 1)
    for start in range(0, n_cells, step):
        block = by_cell[start : start + step].toarray()
        out += np.triu(block.T @ block)


def _correlation(products: np.ndarray, effects: np.ndarray) -> tuple[np.ndarray, ...]:
    """That of the genes once the effects are gone, their lengths then, and their slopes."""
    upper, slopes, overlaps = np.split(products, [len(products), -len(effects)], axis=1)
    lost = slopes @ (overlaps - slopes @ (effects @ effects.T) / 2).T
    gram = upper + np.triu(upper, 1).T - lost - lost.T
    lengths = np.sqrt(np.maximum(gram.diagonal(), NOTHING_LEFT * upper.diagonal()))
    return (gram / np.outer(lengths, lengths)).astype(np.float32), lengths, slopes


def _scatter_by_part(
    rows: SparseRows, axes: np.ndarray, slopes: np.ndarray, parts: np.ndarray, bands: range
) -> np.ndarray:
    """The products of the cells' scores on the axes, in each part; (parts, axes, axes)."""
    total = np.zeros((PARTS, axes.shape[1], axes.shape[1]))
    for number in bands:
        cells = rows.store.bands[number]
        scores = rows.band(number).T.tocsr() @ axes.astype(np.float32)
        scores -= rows.effects[:, cells].T @ (slopes.T @ axes)
        for part in range(PARTS):
            in_part = scores[parts[cells] == part]
            total[part] += in_part.T @ in_part
    return total


def _scatter_of_parts(by_part: np.ndarray, draw: int) -> np.ndarray:
    return by_part[draw_samples(np.arange(PARTS), fixed_stream("draw", draw))].sum(axis=0)


def _leading(variances: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From rising eigenvalues, the strengths and axes of the factors, each turned one way."""
    rank = min(RANK, int((variances > LEAST_VARIANCE * variances[-1]).sum()))
    strengths, axes = np.sqrt(variances[::-1][:rank].astype(float)), axes[:, ::-1][:, :rank]
    return strengths, axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(rank)])


def _rounded(values: np.ndarray, largest: float) -> np.ndarray:
    """Without the last bits, which depend on the order of a sum, and which a fit can magnify."""
    step = GRID * 2 ** np.round(np.log2(largest))
    return np.round(values / step) * step
