"""The stages of the search: in shuffled samples, in all samples, and in subsamples.

All three run `successive_fits`. The first gives the test, the second the candidates, and the third
their aggregated weights and their scores in left-out samples.
"""

from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.analyses.modules.cost import MOST_JOINT_ROUNDS, PATIENCE, SUBSAMPLES, search_seconds
from daskgraph.analyses.modules.joint.layers import Layers
from daskgraph.analyses.modules.kernels.deflation import COUNTS, Fit, successive_fits
from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.engine.batches import batches
from daskgraph.engine.streams import random_stream
from daskgraph.jobs.run import Run
from daskgraph.statistics.correlation import unit_rows

SAME_MODULE = 0.7  # the correlation of two fits' scores, in both layers


class Candidate(NamedTuple):
    """A fit to all samples that passed the test."""

    fit: Fit
    p_value: float
    round: int


class Search(NamedTuple):
    """`exhausted` says that it ran out by itself."""

    candidates: list[Candidate]
    rounds: int
    exhausted: bool


class Refit(NamedTuple):
    """A subsample's fit, the `sign` that turns it to a candidate, and its left-out `scores`."""

    fit: Fit
    sign: float
    scores: np.ndarray


class Aggregate(NamedTuple):
    """For each side, `weights` has a row for all samples, and for each subsample that agrees."""

    candidate: Candidate
    weights: list[sparse.csr_array]
    held_out_correlation: float


def search(run: Run, layers: Layers, options: ModulesOptions) -> Search:
    null = None
    if options.permutations:
        larger, smaller = (len(side.searched) for side in layers.sides)
        a_shuffle = search_seconds(larger, smaller, len(layers.samples), PATIENCE)
        runs = batches(options.permutations, options.permutations * a_shuffle)
        work = partial(_best_by_chance, layers, options.seed)
        null = np.vstack(run.engine.map("Shuffling", runs, work))
    most = min(options.most_rounds or MOST_JOINT_ROUNDS, layers.samples.degrees // 2)
    return run.engine.map("Searching", [most], partial(_search, layers, null, options.alpha))[0]


def aggregated(run: Run, layers: Layers, found: Search, seed: int) -> list[Aggregate]:
    """Each sample is left out of one subsample."""
    if not found.candidates:
        return []
    folds = run.study.units.folds(SUBSAMPLES, random_stream(seed, "folds"))
    by_fold = run.engine.map("Subsampling", folds, partial(_refits, layers, found))
    return [
        _aggregate(layers, candidate, [refit for refit in refits if refit])
        for candidate, *refits in zip(found.candidates, *by_fold, strict=True)
    ]


def _best_by_chance(layers: Layers, seed: int, shuffles: range) -> np.ndarray:
    """The highest strength at each pair of penalties, of the fits that any search gets to try."""
    (x, y), best = layers.evened_rows(), np.zeros((len(shuffles), len(COUNTS) ** 2))
    for highest, shuffle in zip(best, shuffles, strict=True):
        shuffled = layers.samples.shuffled(y, random_stream(seed, "permutation", shuffle))
        for fit in islice(successive_fits(x, shuffled), PATIENCE):
            np.maximum(highest, fit.strengths, out=highest)
    return best


def _p_value(strengths: np.ndarray, null: np.ndarray) -> float:
    """Every pair of penalties is a chance to pass, so each data set counts where it does best."""
    together = np.vstack([strengths, null])
    best = ((together - together.mean(axis=0)) / (together.std(axis=0) + 1e-6)).max(axis=1)
    return float((best >= best[0] - 1e-6).mean())


def _search(layers: Layers, null: np.ndarray | None, alpha: float, most: int) -> Search:
    candidates, rounds, failures = [], 0, 0
    for rounds, fit in enumerate(successive_fits(*layers.evened_rows()), 1):
        p_value = np.nan if null is None else _p_value(fit.strengths, null)
        failures = failures + 1 if p_value > alpha else 0
        if not failures:
            candidates.append(Candidate(fit, p_value, rounds))
        if failures == PATIENCE:
            break
        if rounds == most:
            return Search(candidates, rounds, False)
    return Search(candidates, rounds, True)


def _refits(layers: Layers, found: Search, left_out: np.ndarray) -> list[Refit | None]:
    """For each candidate, the like fit of a search that sees neither it nor the `left_out`."""
    kept = np.flatnonzero(~left_out)
    x, y = (layers.samples.standardised(rows, kept) for rows in layers.rows())
    fits = list(islice(successive_fits(x.take(kept, axis=1), y.take(kept, axis=1)), found.rounds))
    if not fits:
        return [None] * len(found.candidates)
    scores = np.array([fit.scores(x, y) for fit in fits])
    scores /= np.linalg.norm(scores[:, :, kept], axis=2, keepdims=True)
    refits: list[Refit | None] = []
    for candidate in found.candidates:
        likeness = np.vecdot(scores[:, :, kept], unit_rows(candidate.fit.scores(x, y)[:, kept]))
        signs = np.sign(likeness[:, 0])
        in_both = (signs[:, None] * likeness).min(axis=1)
        best = in_both.argmax()
        refit = Refit(fits[best], signs[best], signs[best] * scores[best][:, left_out])
        refits.append(refit if in_both[best] >= SAME_MODULE else None)
    return refits


def _aggregate(layers: Layers, candidate: Candidate, refits: list[Refit]) -> Aggregate:
    """The correlation is lowered as if a subsample that missed the module had predicted 0."""
    fits = [(candidate.fit, 1.0), *((refit.fit, refit.sign) for refit in refits)]
    weights = []
    for index, side in enumerate(layers.sides):
        rows = np.zeros((len(fits), len(side.searched)))
        for row, (fit, sign) in zip(rows, fits, strict=True):
            row[fit.features[index]] = sign * fit.weights[index]
        weights.append(sparse.csr_array(rows))
    if not refits:
        return Aggregate(candidate, weights, np.nan)
    u, v = unit_rows(np.hstack([refit.scores for refit in refits]))
    return Aggregate(candidate, weights, float(u @ v) * np.sqrt(len(u) / len(layers.samples)))
