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

    def _lone(self) -> np.ndarray:
        study = self.moments()[0]
        degrees = study.n - 1 - self._lost(study.n)
        return cached(self.token, "lone", lambda: lone_genes(study.factor(), degrees))

    def _draws(
        self, rule: Rule, observed: np.ndarray, n: int, folder: Scratch, batch: range
    ) -> Draws:
        options, study = self.options, self.moments()[0]
        sd_errors = cached(self.token, "sd errors", partial(SdErrors, study))
        subsets, deviations = [], []
        stacked = min(MOST_STACKED, VALUES_IN_A_STACK // (len(self.genes) * max(n, study.n)))
        for indices in spans(batch, max(stacked, 1)):
            streams = [random_stream(options.seed, "draw", n, index) for index in indices]
            draws = judged = self._studies(streams, n)
            # A draw adds its own chance correlations to those of the data, and with both nearly
            # every gene would find a partner. So genes that have no real one are drawn apart.
            if options.partner is not None and (lone := self._lone()).any():
                judged = [own.unlinked(lone, rng) for own, rng in zip(draws, streams, strict=True)]
            subsets += rule.apply_to_draws(judged)
            deviations.append(self._deviations(draws, sd_errors))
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
        return Draws.of(matrix, observed, np.array([own.screened for own in subsets]), measures)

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
        options, (study, reference) = self.options, self.moments()
        how = options.bootstrap == "parametric", options.ridge
        draws = study.draws(streams, n, *how, self._lost(n))
        if reference is None:
            return draws
        references = [reference] * len(draws)
        if options.resample_reference:
            size = max(round(reference.n * n / study.n), 2)
            references = reference.draws(streams, size, *how, self._lost(size))
        return list(map(Moments.minus, draws, references))

    def _deviations(self, draws: list[Moments], sd_errors: SdErrors) -> np.ndarray:
        study = self.moments()[0]
        errors = np.array([drawn.mean for drawn in draws]) - study.mean
        columns = [np.abs(errors).max(axis=1), sd_errors.largest(draws)]
        if self.options.pair_deviations:
            pairs = [(drawn.factor(), study.factor()) for drawn in draws]
            columns.append([largest_difference(*map(unit_rows, factors)) for factors in pairs])
            columns.append([largest_difference(*factors) for factors in pairs])
        return np.column_stack(columns)
