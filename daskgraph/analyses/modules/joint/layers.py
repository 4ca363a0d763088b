"""The two layers as the workers search them: narrowed, without copies, and free of covariates."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from daskgraph.analyses.modules.cost import MOST_FEATURES
from daskgraph.engine.cache import cached
from daskgraph.errors import InputError
from daskgraph.io.store import Store
from daskgraph.io.tiles import genes_per_block
from daskgraph.jobs.run import Run
from daskgraph.prepare.matrix import Layer
from daskgraph.statistics.correlation import group_means_with_gaps, unit_rows
from daskgraph.statistics.evening import Evening
from daskgraph.statistics.linear import NEGLIGIBLE
from daskgraph.statistics.residuals import orthonormal

FEWEST_SAMPLES = 10
FEATURES_TO_EVEN_BY = 1000

Pair = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Samples:
    """How a feature's values become a row, with a column for each experiment.

    The rows of `covariates` are orthonormal, and span the constant and all that was removed.
    Only experiments of one of the `batches` can take each other's place.
    """

    store: Store
    experiments: np.ndarray
    covariates: np.ndarray
    batches: np.ndarray

    @classmethod
    def of(cls, run: Run) -> "Samples":
        study = run.study
        constant = np.ones((1, len(study.units)))
        covariates = orthonormal(np.vstack([constant, study.removed_predictors]))
        batches = study.batches[np.unique(study.experiments, return_index=True)[1]]
        if 2 * len(np.unique(batches)) > len(batches):  # crossed factors leave little to shuffle
            batches = study.units.cohorts
        return cls(run.matrix.store, study.experiments, covariates, batches)

    def __len__(self) -> int:
        return len(self.batches)

    @property
    def degrees(self) -> int:
        return len(self) - len(self.covariates)

    def read(self, features: np.ndarray, evening: Evening | None = None) -> np.ndarray:
        """As `standardised`, for these positions in the matrix. A gap counts as the mean."""
        rows, order = np.empty((len(features), len(self)), np.float32), np.argsort(features)
        step = genes_per_block(len(self.experiments))
        for start in range(0, len(features), step):
            places = order[start : start + step]
            values = group_means_with_gaps(self.store.read(features[places]), self.experiments)
            rows[places] = self.standardised(
                evening.evened(values) if evening else unit_rows(values)
            )
        return rows

    def standardised(self, rows: np.ndarray, kept: np.ndarray | None = None) -> np.ndarray:
        """Free of the covariates and of variance 1, by what the `kept` experiments say of both."""
        columns = slice(None) if kept is None else kept
        known = self.covariates[:, columns]
        estimator = np.linalg.pinv(known, rtol=NEGLIGIBLE)
        effects = rows[:, columns] @ estimator.astype(rows.dtype)
        left = rows - effects @ self.covariates.astype(rows.dtype)
        squares = np.vecdot(left[:, columns], left[:, columns])
        varies = squares > 1e-8 * np.vecdot(rows, rows)
        left *= np.sqrt((known.shape[1] - 1) / np.where(varies, squares, np.inf))[:, None]
        return left

    def shuffled(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """All rows in one new order, so that they still correlate with each other."""
        order = np.arange(len(self))
        for batch in np.unique(self.batches):
            order[self.batches == batch] = rng.permutation(order[self.batches == batch])
        return self.standardised(rows.take(order, axis=1))


@dataclass(frozen=True)
class Side:
    """One layer. Its `features` are positions in the matrix, in rising order.

    The `searched` ones are in the order of their names, with only one of those that have the same
    values. `copy_of` has each feature's place there, or -1.
    """

    features: np.ndarray
    searched: np.ndarray
    copy_of: np.ndarray
    evening: Evening

    @classmethod
    def of(cls, samples: Samples, unit: Pair) -> "Side":
        """From all the features, and those that may be searched."""
        features, chosen = unit
        rows = samples.read(chosen)
        probes = np.random.default_rng(0).normal(size=(len(samples), 3)) / np.sqrt(len(samples))
        # A copy may be upside down, as the other allele of a marker is.
        marks = np.abs(np.column_stack([np.vecdot(rows, probe) for probe in probes.T])).round(5)
        _, first, group = np.unique(marks, axis=0, return_index=True, return_inverse=True)
        distinct = np.sort(first)
        panel = rows[distinct[:: -(-len(distinct) // FEATURES_TO_EVEN_BY)]].astype(float)
        copy_of = np.full(len(features), -1)
        copy_of[np.searchsorted(features, chosen)] = np.searchsorted(distinct, first[group])
        return cls(features, chosen[distinct], copy_of, Evening.of(panel))

    def copies(self, features: np.ndarray) -> sparse.csr_array:
        """Whether each searched feature, a row, has the values of each of these."""
        places = self.copy_of[np.searchsorted(self.features, features)]
        known = np.flatnonzero(places >= 0)
        shape = len(self.searched), len(features)
        return sparse.csr_array((np.ones(len(known)), (places[known], known)), shape)


@dataclass(frozen=True)
class Layers:
    """The `sides` are the layer with more features to search, and then the other."""

    samples: Samples
    sides: tuple[Side, Side]
    token: str

    @classmethod
    def of(cls, run: Run, genes: np.ndarray) -> "Layers":
        """For a search among these positions in the matrix."""
        samples = Samples.of(run)
        if samples.degrees < FEWEST_SAMPLES - 1:
            raise InputError(
                f"modules --against needs at least {FEWEST_SAMPLES} samples, and one more for each "
                f"effect that was removed. Got {len(samples)}, with {len(samples.covariates) - 1} "
                "effects. Give more samples, or remove less."
            )
        units = [(layer.among(genes), _narrowed(run, layer, genes)) for layer in run.matrix.layers]
        sides = run.engine.map("Finding copies", units, partial(Side.of, samples))
        larger, smaller = sorted(sides, key=lambda side: -len(side.searched))
        return cls(samples, (larger, smaller), run.engine.token)

    @property
    def in_given_order(self) -> tuple[int, int]:
        """The side of INPUT, and that of OTHER."""
        return (0, 1) if self.sides[0].features[0] < self.sides[1].features[0] else (1, 0)

    def rows(self) -> Pair:
        return self._rows(0), self._rows(1)

    def evened_rows(self) -> Pair:
        """With no sample noisier than another, or one that is noisy in both would join them."""
        return self._evened_rows(0), self._evened_rows(1)

    def _rows(self, side: int) -> np.ndarray:
        read = partial(self.samples.read, self.sides[side].searched)
        return cached(self.token, ("layer", side), read)

    def _evened_rows(self, side: int) -> np.ndarray:
        evening = self.sides[side].evening
        if evening.spread is None and evening.excursions is None:
            return self._rows(side)
        read = partial(self.samples.read, self.sides[side].searched, evening)
        return cached(self.token, ("evened layer", side), read)


def _narrowed(run: Run, layer: Layer, genes: np.ndarray) -> np.ndarray:
    """The choice does not look at the other layer, so it biases no test."""
    features = run.matrix.by_name(layer.among(genes))
    if len(features) <= MOST_FEATURES:
        return features
    run.warn(
        f"Modules were sought among the {MOST_FEATURES:,} most variable of the {len(features):,} "
        f"features of {layer.name}. The others can join a module, but not start one."
    )
    variance = run.matrix.variance[features].astype(np.float32)  # so that rounding breaks no tie
    return features[np.sort(np.argsort(-variance, kind="stable")[:MOST_FEATURES])]
