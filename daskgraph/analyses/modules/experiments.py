"""Replicates, gene filters and Knorm: from the store to standardised draws."""

from dataclasses import dataclass, replace
from operator import add

import numpy as np

from daskgraph.analyses.modules.kernels import knorm
from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.engine.batches import spans
from daskgraph.engine.cache import cached
from daskgraph.engine.streams import random_stream
from daskgraph.errors import InputError, counted
from daskgraph.io.store import Store
from daskgraph.jobs.run import Run
from daskgraph.statistics.evening import Evening

FEWEST_EXPERIMENTS = 5
FEWEST_GENES = 6
KNORM_DRAWS = 100
GENES_FOR_AN_EXPERIMENT = 10
MOSTLY_NOISE = 0.5  # the correlation of replicates whose noise is as large as their signal
LARGEST_LOSS = 1 / 3  # of that correlation. Removing a dependence of 0.8 costs up to a quarter.


@dataclass(frozen=True)
class Experiments:
    """The store's `genes`, with each experiment's samples in `replicates`.

    Covariates took `lost` degrees of freedom from the experiments' means. If they explain the
    differences between `batches` in full, these are given, for each experiment.
    """

    store: Store
    token: str
    seed: int
    genes: np.ndarray
    replicates: dict[str, np.ndarray]
    whitening: np.ndarray | None = None
    lost: int = 0
    batches: np.ndarray | None = None

    @property
    def values(self) -> np.ndarray:
        return cached(self.token, "values", lambda: _filled(self.store.read()))

    def means(self) -> np.ndarray:
        """The mean of each experiment's replicates, with shape (genes, experiments)."""
        return np.column_stack(
            [self.values[:, own].mean(axis=1) for own in self.replicates.values()]
        )[self.genes]

    def draw(self, rng: np.random.Generator, genes: np.ndarray) -> np.ndarray:
        """One random replicate of each experiment."""
        columns = [samples[rng.integers(len(samples))] for samples in self.replicates.values()]
        return self.values[genes][:, columns]

    def normalised_draw(
        self, rng: np.random.Generator, genes: np.ndarray, dtype: type
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows, and the places of `genes` among them. With no replicates, all draws are alike."""
        if len(self.replicates) < self.values.shape[1]:
            return self.normalised(self.draw(rng, genes)).astype(dtype), np.arange(len(genes))
        key = "normalised", dtype
        return cached(self.token, key, lambda: self.normalised(self.values).astype(dtype)), genes

    def normalised(self, rows: np.ndarray) -> np.ndarray:
        return knorm.standardised(rows if self.whitening is None else rows @ self.whitening)

    def profiles(self) -> np.ndarray:
        """The normalised means, with variance 1."""
        return self.normalised(self.means())

    def evened_profiles(self) -> np.ndarray:
        """The profiles with no experiment noisier than another, so that they can be shuffled."""

        def build() -> np.ndarray:
            rows = self.profiles()
            return knorm.standardised(Evening.of(rows).evened(rows))

        return cached(self.token, "evened", build)

    def shuffled(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Each gene's profile in its own order, with no more degrees of freedom than it has."""
        batches = np.zeros(rows.shape[1], int) if self.batches is None else self.batches
        shuffled = np.empty_like(rows)
        for batch in np.unique(batches):
            shuffled[:, batches == batch] = rng.permuted(rows[:, batches == batch], axis=1)
        regained = self.lost - (len(np.unique(batches)) - 1)
        return knorm.standardised(shuffled[:, regained:]) if regained else shuffled

    def unit_profiles(self) -> np.ndarray:
        """The profiles with length 1, turned to have one column more than degrees of freedom."""
        rows = self.profiles() / np.sqrt(len(self.replicates) - 1)
        return rows @ np.linalg.eigh(rows.T @ rows)[1][:, self.lost :] if self.lost else rows

    def agreement(self) -> float:
        """A gene's mean correlation between the first and the last replicates."""
        first, last = (
            self.normalised(
                self.values[
                    np.ix_(self.genes, [samples[end] for samples in self.replicates.values()])
                ]
            )
            for end in (0, -1)
        )
        return float((first * last).sum(axis=1).mean() / (len(self.replicates) - 1))

    def covariance_sum(self, draws: range) -> np.ndarray:
        total = np.zeros((len(self.replicates),) * 2)
        for draw in draws:
            rng = random_stream(self.seed, "knorm", draw)
            genes = rng.permutation(len(self.genes))[: len(total)]
            total += knorm.experiment_covariance(self.draw(rng, self.genes).T, genes)
        return total


def prepare(run: Run, options: ModulesOptions) -> Experiments:
    matrix = run.matrix
    run.study.require_no_subjects("modules")
    genes = matrix.by_name(run.varying_genes(FEWEST_EXPERIMENTS))
    run.note_gaps(genes)
    numbers, column = run.study.experiments, run.study.experiment
    names = matrix.sheet[column] if column else matrix.samples
    replicates = {
        name: np.flatnonzero(numbers == number) for number, name in enumerate(dict.fromkeys(names))
    }
    found = Experiments(matrix.store, run.engine.token, options.seed, genes, replicates)
    found = replace(found, genes=genes[_passing(found, options)])
    if len(found.genes) < FEWEST_GENES:
        raise InputError(
            f"modules needs at least {FEWEST_GENES} genes; {counted(len(found.genes), 'gene')} "
            "passed. Loosen the filters, or give more genes."
        )
    if matrix.lost_degrees:  # a covariate that varies among replicates takes none from their means
        rank = int(np.linalg.matrix_rank(found.profiles(), rtol=1e-6))
        found = replace(found, lost=min(matrix.lost_degrees, len(replicates) - 1 - rank))
        batches = run.study.batches[[samples[0] for samples in replicates.values()]]
        if len(np.unique(batches)) - 1 <= found.lost:
            found = replace(found, batches=batches)
    if len(found.genes) < len(genes):
        run.engine.progress.note(f"{len(found.genes):,} genes pass the filters.")
    enough = len(found.genes) >= GENES_FOR_AN_EXPERIMENT * len(replicates)
    if options.normalize == "knorm" or (options.normalize == "auto" and column and enough):
        draws = spans(range(KNORM_DRAWS), 10)
        total = run.engine.reduce("Normalising", draws, found.covariance_sum, add)
        whitened = replace(found, whitening=knorm.whitening(total / KNORM_DRAWS))
        if options.normalize == "knorm" or not _leaves_noise(found, whitened):
            return whitened
        run.warn(
            "Knorm was skipped, as it would leave mostly the noise between replicates. Modules may "
            "follow what the experiments share. --normalize knorm forces it."
        )
    return found


def _leaves_noise(plain: Experiments, whitened: Experiments) -> bool:
    """Whether replicates agree poorly after Knorm, and it is Knorm that made them so.

    Knorm takes whatever most genes share for dependence. Where that is the response under study,
    as in a short time course or a list of responding genes, little else is left.
    """
    before, after = plain.agreement(), whitened.agreement()
    by_chance = 3 / np.sqrt(len(plain.genes) * len(plain.replicates))  # standard errors
    return after < MOSTLY_NOISE and before - after > max(LARGEST_LOSS * before, by_chance)


def _filled(values: np.ndarray) -> np.ndarray:
    """With each gene's mean in its gaps."""
    missing = np.isnan(values)
    means = np.nansum(values, axis=1) / np.maximum((~missing).sum(axis=1), 1)
    np.copyto(values, means[:, None], where=missing)
    return values


def _passing(experiments: Experiments, options: ModulesOptions) -> np.ndarray:
    """The filters of the paper's section 3.2."""
    values, kept = experiments.values[experiments.genes], np.ones(len(experiments.genes), bool)
    if options.min_experiment_variance is not None:
        kept &= experiments.means().var(axis=1, ddof=1) > options.min_experiment_variance
    if options.max_replicate_gap is not None:
        for samples in experiments.replicates.values():
            kept &= np.ptp(values[:, samples], axis=1) < options.max_replicate_gap
    if options.min_level is not None:
        kept &= values.min(axis=1) > options.min_level
    return kept
