"""The default test: any correlation, with the guard of `pairs` and its weights for the samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from daskgraph.analyses.screen.kernels.intervals import Intervals
from daskgraph.analyses.screen.measures import Arrays, Compared, Measure
from daskgraph.io.store import Store
from daskgraph.jobs.run import Run
from daskgraph.pairs.kernels import guard
from daskgraph.pairs.kernels.samples import PANEL_GENES, Samples
from daskgraph.pairs.prepared import weigh_samples
from daskgraph.statistics.restored_ranks import original_scores

# The guard leaves 0.27 of the perfect match of two single peaks in 100 samples, and 0.9 of most
# real pairs. Down to this share it only weakens the test, and not the pair's strength.
HARMLESS_SHRINKING = 2 / 3


@dataclass(frozen=True)
class Guarded(Measure):
    """The `plain` measure's own statistic, shrunk by its genes' shapes, which are the last array.

    That is all the guard that ranks need. Their ties are those before covariates were `removed`.
    """

    plain: Measure
    samples: Samples
    removed: np.ndarray

    @property
    def unit_products(self) -> bool:
        return self.plain.unit_products

    @property
    def fisher(self) -> bool:
        return self.plain.fisher

    @property
    def panels_join(self) -> bool:
        return self.plain.panels_join

    @property
    def bytes_per_gene(self) -> int:
        return self.plain.bytes_per_gene

    def read(self, store: Store, genes: np.ndarray) -> Arrays:
        return self.plain.read_with(self.prepare, store, genes)

    def prepare(self, values: np.ndarray) -> Arrays:
        values = _as_tested(self.name, self.removed, values)
        return *self.plain.prepare(values), self.samples.shapes(values)

    def exact_from(self, score: float) -> Measure:
        return replace(self, plain=self.plain.exact_from(score))

    def compare_above(self, a: Arrays, b: Arrays, diagonal: int) -> Compared:
        return self.plain.compare_above(self._tested(a), self._tested(b), diagonal)

    def compare_some(self, a: Arrays, b: Arrays, positions: np.ndarray) -> Compared:
        return self.plain.compare_some(self._tested(a), self._tested(b), positions)

    def settled(self, a: Arrays, b: Arrays, positions: np.ndarray, found: Compared) -> Compared:
        shrink = partial(guard.guarded_in_block, a=a[-1], b=b[-1], positions=positions)
        scores = self.plain.rescored(found, shrink)
        return found._replace(scores=scores, tested=found.estimates)

    def correlations(
        self, a: Arrays, b: Arrays, positions: np.ndarray, found: Compared
    ) -> np.ndarray:
        return self.plain.correlations(a, b, positions, found)

    def least_estimate(self, strength: float, z: float) -> float:
        return self.plain.least_estimate(strength, z)

    def intervals(
        self, a: Arrays, b: Arrays, found: Compared, rows: np.ndarray, columns: np.ndarray
    ) -> Intervals:
        """Each also holds the tested correlation, so one shared peak makes no strong pair."""
        intervals = self.plain.intervals(a, b, found, rows, columns)
        if self.name in ("kendall", "partial"):  # their estimates are small for such a pair
            return intervals
        assert found.tested is not None
        shrunk = guard.guarded(found.tested, a[-1][:, :1], b[-1][:, :1], np.array([rows, columns]))
        return intervals.holding(found.tested).holding(shrunk / HARMLESS_SHRINKING)

    def _tested(self, genes: Arrays) -> Arrays:
        return genes[:-1]


@dataclass(frozen=True)
class Weighted(Guarded):
    """The test is of the prepared genes of `pairs`, which come before the plain ones.

    The plain correlation is only computed where the tested one is beyond the `strength`.
    """

    strength: float

    @property
    def bytes_per_gene(self) -> int:
        return 2 * self.plain.bytes_per_gene

    def prepare(self, values: np.ndarray) -> Arrays:
        values = self.plain.transformed(_as_tested(self.name, self.removed, values))
        genes = self.samples.genes(values)
        return *self.plain.of_rows(genes.rows), *self.plain.prepare(values), genes.shapes

    def settled(self, a: Arrays, b: Arrays, positions: np.ndarray, found: Compared) -> Compared:
        found, estimates = super().settled(a, b, positions, found), np.zeros(len(positions))
        strong = np.flatnonzero(np.abs(found.estimates) > self.strength)
        if len(strong):
            correlations = self.correlations(a, b, positions[strong], found)
            estimates[strong] = np.where(
                correlations * found.estimates[strong] > 0, correlations, 0
            )
        return found._replace(estimates=estimates)

    def correlations(
        self, a: Arrays, b: Arrays, positions: np.ndarray, found: Compared
    ) -> np.ndarray:
        plain = slice(len(a) // 2, -1)
        return self.plain.compare_some(a[plain], b[plain], positions).estimates

    def least_estimate(self, strength: float, z: float) -> float:
        return strength if self.samples.nested else super().least_estimate(strength, z)

    def intervals(
        self, a: Arrays, b: Arrays, found: Compared, rows: np.ndarray, columns: np.ndarray
    ) -> Intervals:
        """The error of a plain correlation is unknown where subjects gave several samples."""
        intervals = super().intervals(a, b, found, rows, columns)
        if not self.samples.nested:
            return intervals
        assert found.tested is not None
        n = found.n / guard.inflation(a[-1][rows], b[-1][columns])
        # Fisher's z needs more than three samples. With three, the interval is the whole range.
        tested = Compared(found.scores, found.tested, np.maximum(n, 3 + 1e-6))
        _, centre, error, _ = self.plain.intervals(a, b, tested, rows, columns)
        return intervals._replace(centre=centre, error=error)

    def _tested(self, genes: Arrays) -> Arrays:
        return genes[: len(genes) // 2]


def guarded(run: Run, genes: np.ndarray, plain: Measure, strength: float) -> Guarded:
    """Ranks cannot be weighted and stay ranks, so that is done only where subjects call for it."""
    matrix, name, removed = run.matrix, plain.name, run.study.removed_predictors
    weighted = name == "pearson" and plain.can_weigh
    read, panel = partial(_read, matrix.store.read, name, removed), matrix.by_name(genes)
    if matrix.layers:  # unrelated pairs agree through the samples that are noisy in both
        halves = (matrix.spread_of(layer.among(genes), PANEL_GENES // 2) for layer in matrix.layers)
        panel = np.concatenate(list(halves))
    samples = weigh_samples(run.engine, read, panel, run.study, None, weighted, f" ({name})")
    about = name, plain.n_samples, plain.null, plain, samples, removed
    return Weighted(*about, strength) if name == "pearson" or samples.nested else Guarded(*about)


def _read(
    read: Callable[[np.ndarray], np.ndarray], name: str, removed: np.ndarray, genes: np.ndarray
) -> np.ndarray:
    return _as_tested(name, removed, read(genes))


def _as_tested(name: str, removed: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Normal scores have the ranks of the values, and the shape that their ties give them."""
    return original_scores(values, removed) if name in ("spearman", "kendall") else values
