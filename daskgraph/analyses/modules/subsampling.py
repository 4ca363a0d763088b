"""The task graph of `modules`: subsamples × halvings, reduced to factors of edge weights."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product

import numpy as np
from scipy import sparse

from daskgraph.analyses.modules.cost import fit_seconds
from daskgraph.analyses.modules.experiments import Experiments
from daskgraph.analyses.modules.kernels.solvers import SOLVERS
from daskgraph.engine.batches import batches, spans
from daskgraph.engine.fanout import Engine, add_by_key
from daskgraph.engine.streams import random_stream

PILOTS = 11
MOST_NONZEROS = 30
_AROUND = np.array([0.8, 0.9, 1.0, 1.1])
_LADDER = 1.1 ** np.arange(46) / 4


@dataclass(frozen=True)
class Subsampler:
    """Fits subsamples of `genes`, whose penalties are scaled by `shares`."""

    experiments: Experiments
    genes: np.ndarray
    shares: np.ndarray
    gene_share: float
    solver: str

    @property
    def size(self) -> int:
        return max(round(self.gene_share * len(self.genes)), 2)

    def tuned(self, engine: Engine, stage: str) -> tuple["Subsampler", np.ndarray | None]:
        """A settled solver, and penalties around the least at which fits are sparse, if any is."""
        most = min(MOST_NONZEROS, max(self.size / 4, 2))
        if self.solver != "capped":
            ladder = _LADDER * (len(self.experiments.replicates) - 1)
            pilots = engine.map(stage, range(PILOTS), partial(self._pilot, ladder))
            counts = np.median(pilots, axis=0)
            # A strong shared factor takes exact thresholding from many genes to none in one step.
            if (sparse_enough := (counts > 0) & (counts <= most)).any():
                return self, ladder[sparse_enough.argmax()] * _AROUND
            if self.solver != "auto":
                return self, None
        return replace(self, solver="capped"), np.ceil(most / 2 * np.array([0.4, 0.6, 0.8, 1]))

    def mean_weights(
        self, engine: Engine, stage: str, grid: np.ndarray, subsamples: int, partitions: int
    ) -> list[sparse.csr_array]:
        """For each row (λx, λy) of `grid`, absolute weights of shape (subsamples, genes)."""
        a_fit = fit_seconds(len(self.genes), len(self.experiments.replicates), self.solver)
        seconds = subsamples * partitions * len(grid) * a_fit
        runs = batches(subsamples, seconds)
        # All penalties share a halving's dense start, which is most of its work.
        units = list(product(runs, batches(partitions, seconds, repeats=len(runs))))
        sums = engine.reduce(stage, units, partial(self._fit, grid), add_by_key)
        rows = sparse.vstack([sums[run.start] for run in runs], "csr") / partitions
        return [rows[index :: len(grid)] for index in range(len(grid))]

    def _halvings(
        self, rng: np.random.Generator, wanted: range
    ) -> Iterator[tuple[np.ndarray, tuple[np.ndarray, np.ndarray, np.ndarray]]]:
        """The order of the genes in each halving of one subsample, and the kernel's arguments."""
        kept = rng.permutation(len(self.genes))[: self.size]
        dtype = np.float32 if self.solver == "capped" else float  # its time goes to reading rows
        rows, places = self.experiments.normalised_draw(rng, self.genes[kept], dtype)
        orders = (rng.permutation(self.size) for _ in range(wanted.stop))
        for order in islice(orders, wanted.start, None):
            x, y = np.split(rows[places[order]], [self.size // 2])
            yield kept[order], (x, y, self.shares[kept[order]])

    def _pilot(self, ladder: np.ndarray, pilot: int) -> np.ndarray:
        """The nonzeros at each penalty. Those below a dense fit are taken as dense, unfitted."""
        rng = random_stream(self.experiments.seed, "pilot", pilot)
        ((_, halves),) = self._halvings(rng, range(1))
        counts = np.full(len(ladder), self.size)
        for rungs in reversed(spans(range(len(ladder)), 3)):
            total = np.zeros((len(rungs), self.size))
            SOLVERS[self.solver](*halves, np.column_stack([ladder[rungs]] * 2), total)
            counts[rungs] = np.count_nonzero(total, axis=1)
            if counts[rungs.start] > 10 * MOST_NONZEROS:
                break
        return counts

    def _fit(self, grid: np.ndarray, unit: tuple[range, range]) -> dict[int, sparse.csr_array]:
        """The sum over some halvings, with a row for each subsample and pair of penalties."""
        (run, halvings), found = unit, []
        for subsample in run:
            rng = random_stream(self.experiments.seed, "subsample", subsample)
            sums = np.zeros((len(grid), len(self.genes)))
            for genes, halves in self._halvings(rng, halvings):
                total = np.zeros((len(grid), self.size))
                SOLVERS[self.solver](*halves, grid, total)
                used = np.flatnonzero(total.any(axis=0))
                sums[:, genes[used]] += np.abs(total[:, used])
            found.append(sparse.csr_array(sums))
        return {run.start: sparse.vstack(found, "csr")}
