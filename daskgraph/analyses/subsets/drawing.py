"""The task graph of `subsets`: draws reduced to sparse labels."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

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
from daskgraph.analyses.subsets.rule import Rule, matched
from daskgraph.data.store import Store
from daskgraph.engine.batches import batches, spans
from daskgraph.engine.cache import cached
from daskgraph.engine.fanout import Engine
from daskgraph.engine.streams import random_stream

MOST_STACKED, VALUES_IN_A_STACK = 32, 2**22  # draws that are made at once
DEVIATIONS = ("mean", "sd", "correlation", "covariance")


class Draws(NamedTuple):
    """`labels` has shape (draws, genes); `deviations` has a column for each kind found."""

    labels: sparse.csr_array
    screened: np.ndarray
    deviations: np.ndarray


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

    def draw(self, engine: Engine, stage: str, rule: Rule, observed: np.ndarray, n: int) -> Draws:
        seconds = drawing_seconds(len(self.genes), len(self.samples), n, self.options)
        runs = batches(self.options.resamples, seconds)
        parts = engine.map(stage, runs, partial(self._draws, rule, observed, n))
        labels, *rest = zip(*parts, strict=True)
        return Draws(sparse.vstack(labels, "csr"), *map(np.concatenate, rest))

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

    def _draws(self, rule: Rule, observed: np.ndarray, n: int, batch: range) -> Draws:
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
        return Draws(matrix, np.array([own.screened for own in subsets]), np.vstack(deviations))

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
