"""One pass over a store, which measures what the checks of its samples need."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from daskgraph.io.sparse_store import SparseStore
from daskgraph.io.store import Store
from daskgraph.prepare.checks.spikes import Spikes
from daskgraph.prepare.matrix import Matrix
from daskgraph.statistics.correlation import counts_in, slabs
from daskgraph.statistics.outliers import FAR as SPIKE
from daskgraph.statistics.outliers import MAD_TO_SD, row_medians

PROFILE_GENES, FEWEST_PROFILE_GENES = 1000, 20
MOST_PROFILE_VALUES = 2**23
MOST_SAMPLES_COMPARED = 2000  # beyond it, one sample weighs too little to make an edge
FAR, VERY_FAR = 8, 12  # in robust standard deviations


@dataclass
class Survey:
    """Sums over genes for each sample, and all the values of a few genes.

    Attributes
    ----------
    present, seen : ndarray of shape (samples,)
        Genes with a value, and with one that is not 0.
    squares, far_squares : ndarray of shape (samples,)
        The sum of squared z-scores, and the part of it from genes that lie `FAR` above.
    far_above, very_far_above, far_below : ndarray of shape (samples,)
        Counts of genes.
    values, scores : ndarray of shape (profile genes, samples)
        The values, and their z-scores, which are 0 in gaps.
    """

    present: np.ndarray
    seen: np.ndarray
    squares: np.ndarray
    far_squares: np.ndarray
    far_above: np.ndarray
    very_far_above: np.ndarray
    far_below: np.ndarray
    genes: np.ndarray
    values: np.ndarray
    scores: np.ndarray
    spikes: Spikes

    def merge(self, other: "Survey") -> "Survey":
        for name, own in vars(self).items():
            if name in ("genes", "values", "scores"):
                setattr(self, name, np.concatenate([own, getattr(other, name)]))
            else:
                setattr(self, name, own + getattr(other, name))
        return self


@dataclass(frozen=True)
class Surveyor:
    """Sent to the workers. No gene's spread counts as less than `least_spread`."""

    store: Store
    profile_genes: np.ndarray
    least_spread: float
    take_logarithms: bool

    @classmethod
    def of(cls, matrix: Matrix) -> "Surveyor":
        varying = np.flatnonzero(matrix.variance > 0)
        if not len(varying):
            return cls(matrix.store, varying, 1.0, False)
        most = int(np.clip(MOST_PROFILE_VALUES // len(matrix.samples), 100, PROFILE_GENES))
        spread = 0.85 * float(np.sqrt(np.quantile(matrix.variance[varying], 0.25)))
        unlogged = matrix.unlogged
        return cls(
            matrix.store, matrix.spread_of(varying, most), 0.5 if unlogged else spread, unlogged
        )

    def __call__(self, blocks: list[np.ndarray]) -> Survey:
        return reduce(Survey.merge, map(self._of_block, blocks))

    def _of_block(self, genes: np.ndarray) -> Survey:
        values = self.store.read(genes)
        return reduce(
            Survey.merge, (self._of_slab(genes[rows], values[rows]) for rows in slabs(values))
        )

    def _of_slab(self, genes: np.ndarray, values: np.ndarray) -> Survey:
        present = len(genes) - counts_in(np.isnan(values), 0)
        seen = present - counts_in(values == 0, 0)
        profiled = np.isin(genes, self.profile_genes, kind="table")
        takes_all = values.shape[1] <= MOST_SAMPLES_COMPARED
        measured = slice(None) if takes_all else profiled
        genes, values, profiled = genes[measured], values[measured], profiled[measured]
        offsets, spread, farthest = _offsets(values)
        spiked = np.flatnonzero(takes_all & (farthest > SPIKE * spread))
        spikes = Spikes.none()
        if len(spiked):
            spikes = Spikes.among(genes[spiked], offsets[spiked], spread[spiked])
        if self.take_logarithms:
            values = np.log2(1 + values.clip(min=0))
            offsets, spread, farthest = _offsets(values)
        # Most genes of an array are silent, and their tiny spreads would make any noise look far.
        typical = np.sqrt(np.vecdot(offsets, offsets) / values.shape[1])
        spread = np.maximum(np.maximum(spread, typical / 4), self.least_spread)
        scores = offsets / spread[:, None]
        far = scores[farthest / spread > FAR]
        return Survey(
            present=present,
            seen=seen,
            squares=np.einsum("ij,ij->j", scores, scores),
            far_squares=(far**2 * (far > FAR)).sum(axis=0),
            far_above=(far > FAR).sum(axis=0),
            very_far_above=(far > VERY_FAR).sum(axis=0),
            far_below=(far < -FAR).sum(axis=0),
            genes=genes[profiled],
            values=values[profiled],
            scores=scores[profiled].astype(np.float32),
            spikes=spikes,
        )


def _offsets(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each value less its gene's median, or 0 in a gap, with their robust spread and largest."""
    offsets = values - row_medians(values)[:, None]
    distances = np.abs(offsets)
    spread, farthest = MAD_TO_SD * row_medians(distances), np.fmax.reduce(distances, 1, initial=0)
    offsets[np.isnan(offsets)] = 0
    return offsets, np.nan_to_num(spread), farthest


def survey_of_cells(matrix: Matrix, store: SparseStore) -> Survey:
    """No one cell can make an edge, so none is judged. The profile has genes that vary most."""
    seen = store.seen
    most = min(max(MOST_PROFILE_VALUES // len(seen), FEWEST_PROFILE_GENES), PROFILE_GENES)
    by_name = matrix.by_name(np.flatnonzero(matrix.variance > 0))
    genes = np.sort(by_name[np.argsort(-matrix.variance[by_name], kind="stable")[:most]])
    values = store.read(genes)
    zeros = np.zeros(len(seen))
    present, scores = np.full(len(seen), len(matrix.genes)), np.zeros(values.shape, np.float32)
    return Survey(
        present, seen, zeros, zeros, zeros, zeros, zeros, genes, values, scores, Spikes.none()
    )
