"""The matrix as a few hundred factors, found a block of genes at a time."""

from dataclasses import dataclass
from functools import partial
from operator import add
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.programs.drawing import fixed_stream
from daskgraph.analyses.programs.kernels.components import MOST_DIMENSIONS, Factors
from daskgraph.analyses.programs.kernels.significance import Census
from daskgraph.io.store import Store
from daskgraph.jobs.run import Run
from daskgraph.statistics.correlation import group_means, unit_rows
from daskgraph.statistics.evening import Evening

RANK = 2 * MOST_DIMENSIONS
MOST_SAMPLES_FOR_EXACT_FACTORS = 1500
PASSES = 3
GRID = 2.0**-24  # of a product's largest entry: far above the error of a sum, and below any signal
LEAST_VARIANCE = 1e-5  # of the largest; that rounding can make smaller ones

Unit = list[np.ndarray]


class Summary(NamedTuple):
    """The factors have the samples in `order`, which their values alone decide.

    `lengths` are those of the scaled rows, and the `census` is over the experiments, after
    their `evening`.
    """

    factors: Factors
    lengths: np.ndarray
    census: Census
    order: np.ndarray
    evening: Evening


@dataclass(frozen=True)
class _Scaled:
    """The store's rows, centred and divided by the root of their SD (Pareto scaling).

    Unscaled, a few very variable genes would each take a component. Scaled to one variance, the
    noise of silent genes would count as much as any signal. Genes of few reads count less still,
    since much of their variance is that of counting.
    """

    store: Store
    lengths: np.ndarray
    experiments: np.ndarray
    order: np.ndarray
    evening: Evening

    def product(self, basis: np.ndarray | None, unit: Unit) -> np.ndarray:
        """XᵀX, or XᵀX times a basis of shape (samples, rank)."""
        total: np.ndarray | float = 0.0
        for genes in unit:
            rows = self._rows(genes) * self.lengths[genes, None]
            total += rows.T @ (rows if basis is None else rows @ basis)
        return np.asarray(total)

    def project(self, axes: np.ndarray, unit: Unit) -> tuple[np.ndarray, Census]:
        scores, counts = [], []
        for genes in unit:
            rows = self._rows(genes)
            scores.append(_rounded(rows @ axes * self.lengths[genes, None], 1).astype(np.float32))
            counts.append(Census.of(self.evening.evened(group_means(rows, self.experiments))))
        return np.vstack(scores), Census.joined(counts)

    def _rows(self, genes: np.ndarray) -> np.ndarray:
        return unit_rows(self.store.read(genes).take(self.order, axis=1))


def summarise(run: Run, genes: np.ndarray, experiments: np.ndarray) -> Summary:
    """Its rows are in the order of `genes`."""
    matrix = run.matrix
    squares = matrix.variance * np.maximum(matrix.present - 1, 0)
    lengths = (squares / squares[genes].max()) ** 0.25 * np.sqrt(matrix.beyond_counting)
    order = _sample_order(run, genes)
    evening = Evening.of(group_means(unit_rows(run.quality.survey.values), experiments))
    scaled = _Scaled(matrix.store, lengths, experiments[order], order, evening)
    variances, axes = _principal_axes(run, scaled, matrix.units(genes, 16))
    rank = min(RANK, int((variances > LEAST_VARIANCE * variances[-1]).sum()))
    strengths, axes = np.sqrt(variances[::-1][:rank]), axes[:, ::-1][:, :rank]
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(rank)])
    work = partial(scaled.project, axes / strengths)
    scores, counts = zip(*run.engine.map("Projecting", matrix.units(genes), work), strict=True)
    rows = np.searchsorted(np.sort(genes), genes)
    factors = Factors(np.vstack(scores)[rows], strengths, axes)
    return Summary(factors, lengths[genes], Census.joined(counts), order, evening)


def _sample_order(run: Run, genes: np.ndarray) -> np.ndarray:
    """By a sum of each sample's values, with arbitrary weights so that only copies tie."""
    weights = np.zeros(len(run.matrix.genes))
    weights[genes] = fixed_stream("order").normal(size=len(genes))
    work = partial(_weighted_sum, run.matrix.store, weights)
    sums = run.engine.reduce("Ordering samples", run.matrix.units(genes), work, add)
    return np.argsort(sums, kind="stable")


def _weighted_sum(store: Store, weights: np.ndarray, unit: Unit) -> np.ndarray:
    return np.asarray(sum(weights[genes] @ unit_rows(store.read(genes)) for genes in unit))


def _principal_axes(run: Run, scaled: _Scaled, units: list[Unit]) -> tuple[np.ndarray, np.ndarray]:
    """Rising eigenvalues of XᵀX and their vectors; with many samples, by subspace iteration."""

    def multiply(stage: str, basis: np.ndarray | None) -> np.ndarray:
        product = run.engine.reduce(stage, units, partial(scaled.product, basis), add)
        return _rounded(product, np.abs(product).max())

    n_samples = len(scaled.experiments)
    if n_samples <= MOST_SAMPLES_FOR_EXACT_FACTORS:
        return np.linalg.eigh(multiply("Comparing samples", None))
    product = fixed_stream("subspace").normal(size=(n_samples, RANK))
    for number in range(1, PASSES + 1):
        basis = np.linalg.qr(product)[0]
        product = multiply(f"Comparing samples, pass {number}", basis)
    variances, turn = np.linalg.eigh(basis.T @ product)
    return variances, basis @ turn


def _rounded(values: np.ndarray, largest: float) -> np.ndarray:
    """Without the last bits, which depend on the order of a sum, and which a fit can magnify."""
    step = GRID * 2 ** np.round(np.log2(largest))
    return np.round(values / step) * step
