"""The task graph of `subsets`: draws, reduced to counts and measures."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from daskgraph.analyses.subsets.cost import drawing_seconds
from daskgraph.analyses.subsets.kernels.moments import (
    Moments,
    SdErrors,
    largest_difference,
    lone_genes,
    unit_rows,
)
from daskgraph.analyses.subsets.kernels.posterior import Posterior
from daskgraph.analyses.subsets.options import SubsetsOptions
from daskgraph.analyses.subsets.pairs import SavedLabels
from daskgraph.analyses.subsets.quality import Draws, agreement
from daskgraph.analyses.subsets.rule import Rule, matched
from daskgraph.engine.batches import batches, spans
from daskgraph.engine.cache import cached
from daskgraph.engine.fanout import Engine
from daskgraph.engine.scratch import Scratch
from daskgraph.engine.streams import random_stream
from daskgraph.io.store import Store

MOST_STACKED, VALUES_IN_A_STACK = 32, 2**22  # draws that are made at once
DEVIATIONS = ("mean", "sd", "correlation", "covariance")


@dataclass(frozen=True)
class Population:
    """The store's `genes` in the `samples`, less their mean in the `reference` samples if any.

    Covariates took the share `lost_share` of the degrees of freedom.
    """

    store: Store
    token: str
    genes: np.ndarray
    samples: np.ndarray
    reference: np.ndarray
    options: SubsetsOptions
    lost_share: float

    def moments(self) -> tuple[Moments, Moments | None]:
        """The log ratios, and the reference group about its own mean."""
        return cached(self.token, "moments", self._moments)

    def observed(self) -> Moments:
        study, reference = self.moments()
        return study if reference is None else study.minus(reference)

    def draw(
        self, engine: Engine, stage: str, rule: Rule, observed: np.ndarray, n: int
    ) -> tuple[Draws, SavedLabels]:
        seconds = drawing_seconds(len(self.genes), len(self.samples), n, self.options)
        runs = batches(self.options.resamples, seconds)
        folder = engine.scratch.folder(f"Labels of {stage}")
        work = partial(self._draws, rule, observed, n, folder)
        return engine.reduce(stage, runs, work, Draws.joined), SavedLabels(folder, runs)

    def _moments(self) -> tuple[Moments, Moments | None]:
        values, limit = self.store.read(self.genes), self.options.truncate
        if len(self.reference):
            values -= values[:, self.reference].mean(axis=1, keepdims=True)
        if limit:
            values.clip(-limit, limit, out=values)
        study = Moments.of(values.take(self.samples, axis=1), self._lost(len(self.samples)))
        if len(self.reference) < 2:
            return study, None
        reference = Moments.of(values[:, self.reference], self._lost(len(self.reference)))
        return study, Moments(np.zeros(len(values)), reference.base)

    def _lost(self, n: int) -> int:
        return min(round(self.lost_share * n), max(n - 2, 0))

    def _degrees(self, n: int) -> int:
        return n - 1 - self._lost(n)

    def _posterior(self) -> Posterior | None:
        if not self.options.draws_the_truth:
            return None
        degrees = self._degrees(len(self.samples)), self._degrees(len(self.reference))
        return cached(self.token, "posterior", lambda: Posterior.of(*self.moments(), degrees))

    def _source(self) -> Moments:
        """What the samples other than the reference are drawn from."""
        posterior = self._posterior()
        return posterior.study if posterior else self.moments()[0]

    def _lone(self) -> np.ndarray:
        study = self.moments()[0]
        degrees = self._degrees(study.n)
        return cached(self.token, "lone", lambda: lone_genes(study.factor(), degrees))

    def _draws(
        self, rule: Rule, observed: np.ndarray, n: int, folder: Scratch, batch: range
    ) -> Draws:
        options, study, posterior = self.options, self._source(), self._posterior()
        sd_errors = cached(self.token, "sd errors", partial(SdErrors, study))
        subsets, deviations = [], []
        stacked = min(MOST_STACKED, VALUES_IN_A_STACK // (len(self.genes) * max(n, study.n)))
        for indices in spans(batch, max(stacked, 1)):
            streams = [random_stream(options.seed, "draw", n, index) for index in indices]
            draws = self._studies(streams, n)
            deviations.append(self._deviations(draws, sd_errors))
            if posterior:  # each draw has a truth of its own
                draws = list(map(Moments.shifted, draws, posterior.draw_shifts(streams)))
            # A draw adds its own chance correlations to those of the data, and with both nearly
            # every gene would find a partner. So genes that have no real one are drawn apart.
            if options.partner is not None and (lone := self._lone()).any():
                draws = [
                    drawn.unlinked(lone, rng) for drawn, rng in zip(draws, streams, strict=True)
                ]
            subsets += rule.apply_to_draws(draws)
        labels = np.concatenate([subset.labels for subset in subsets])
        if rule.fixed is None:
            labels = matched(subsets, observed, rule.clusters)
        genes = [subset.genes for subset in subsets]
        arrays = labels, np.concatenate(genes), np.cumsum([0, *map(len, genes)])
        matrix = sparse.csr_array(arrays, (len(batch), len(observed)), np.int16)
        folder.save(batch.start, matrix)
        errors = zip(DEVIATIONS, np.vstack(deviations).T, strict=False)
        measures = self._extremes(matrix, observed)
        measures |= {f"{name}_deviation": column for name, column in errors}
        return Draws.of(
            matrix, observed, np.array([subset.screened for subset in subsets]), measures
        )

    def _extremes(self, labels: sparse.csr_array, observed: np.ndarray) -> dict[str, np.ndarray]:
        options = self.options
        if options.extreme_below is None:
            return {}
        mean = self.moments()[0].mean
        extreme = (np.abs(mean) if options.min_mean is None else mean) < options.extreme_below
        share = np.nan_to_num(agreement(labels > 0, extreme & (observed == 0))["ppv"])
        return {"extreme_share": share, "any_extreme": 1.0 * (share > 0)}

    def _studies(self, streams: list[np.random.Generator], n: int) -> list[Moments]:
        """A study of `n` samples from each stream, less its reference group if there is one."""
        how = self.options.bootstrap == "parametric", self.options.ridge
        draws = self._source().draws(streams, n, *how, self._lost(n))
        posterior, reference = self._posterior(), self.moments()[1]
        if posterior is None:
            return [drawn.minus(reference) for drawn in draws] if reference else draws
        if reference is None:  # it is one sample, which has no spread for the rule to see
            pairs = zip(draws, posterior.reference.draws(streams, 2, *how), strict=True)
            return [drawn.shifted(-two.values()[:, 0]) for drawn, two in pairs]
        size = max(round(reference.n * n / len(self.samples)), 2)
        references = posterior.reference.draws(streams, size, *how, self._lost(size))
        return list(map(Moments.minus, draws, references))

    def _deviations(self, draws: list[Moments], sd_errors: SdErrors) -> np.ndarray:
        study = self._source()
        errors = np.array([drawn.mean for drawn in draws]) - study.mean
        columns = [np.abs(errors).max(axis=1), sd_errors.largest(draws)]
        if self.options.pair_deviations:
            pairs = [(drawn.factor(), study.factor()) for drawn in draws]
            columns.append([largest_difference(*map(unit_rows, factors)) for factors in pairs])
            columns.append([largest_difference(*factors) for factors in pairs])
        return np.column_stack(columns)
