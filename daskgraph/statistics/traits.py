"""Testing rows of values against a trait, by a linear model that is guarded against skewed values.

In a balanced design the linear model's p-value holds whatever the shape of the values, and it is
used as it is. Where a few samples have most of the say, as three cases among fifty have, a few
extreme values can make it far too small. It is then believed only as far as one of two safer tests
bears it out: a test on ranks, or the same test with the variance of the samples that have the say.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from daskgraph.statistics.correlation import (
    distinct_columns,
    explained_p_value,
    group_means_with_gaps,
)
from daskgraph.statistics.linear import NEGLIGIBLE, Fit, Hypothesis, bases, fit, rank, without
from daskgraph.statistics.moderation import Moderated, moderate
from daskgraph.statistics.outliers import row_medians
from daskgraph.statistics.ranks import normal_scores

FEWEST_DEGREES = 2
HARMLESS_F = 4
LEAST_UNTIED = 0.97  # of the normal scores' sum of squares; one tie, of a copied sample, takes less


class Association(NamedTuple):
    """Of each row with a trait. `effect` and its `error` are NaN if there are several predictors.

    `statistic` is t, or with several predictors F, before any guard.
    """

    estimate: np.ndarray
    effect: np.ndarray
    error: np.ndarray
    statistic: np.ndarray
    p_value: np.ndarray


class Evidence(NamedTuple):
    """What a block of rows shows, before the blocks are judged together."""

    fit: Fit
    means: np.ndarray
    rank_p_value: np.ndarray
    tied: np.ndarray


class Rows:
    """Rows over all samples, which may hold NaN. Tests of the same units share their ranking."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values
        self._latest: tuple[bytes, np.ndarray, np.ndarray] = b"", values, values

    def of_units(self, samples: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The units' means, and their normal scores, in which a gap counts as the median."""
        if (key := samples.tobytes() + units.tobytes()) != self._latest[0]:
            filled = means = group_means_with_gaps(
                self._values[:, samples].astype(float, copy=False), units
            )
            if (gaps := np.isnan(means)).any():
                filled = np.where(gaps, np.nan_to_num(row_medians(means))[:, None], means)
            self._latest = key, means, normal_scores(filled)
        return self._latest[1:]


@dataclass(frozen=True, eq=False)
class LinearTest:
    """The `samples` that share a number in `units` are averaged, and the hypothesis is of those.

    Where subjects were seen in over two conditions, `subjects` has an indicator for each. Their
    responses may differ, so an effect must then also stand out from how much they do.
    """

    samples: np.ndarray
    units: np.ndarray
    hypothesis: Hypothesis
    subjects: np.ndarray | None = None

    @cached_property
    def basis(self) -> Hypothesis:
        return Hypothesis(*(part[part.any(axis=1)] for part in bases(self.hypothesis)))

    @property
    def degrees(self) -> int:
        return int(self.units.max() + 1 - sum(map(rank, self.basis)))

    @property
    def testable(self) -> bool:
        return bool(len(self.basis.tested)) and self.degrees >= FEWEST_DEGREES

    def evidence(self, rows: Rows) -> Evidence:
        values, scores = rows.of_units(self.samples, self.units)
        means = np.nansum(values, axis=1) / (~np.isnan(values)).sum(axis=1).clip(1)
        tied = (scores**2).sum(axis=1) < LEAST_UNTIED
        return Evidence(
            fit(values, self.hypothesis, self.subjects), means, self._on_ranks(scores), tied
        )

    def judge(self, blocks: Sequence[Evidence], genes: bool) -> Association:
        """The variances of `genes` are moderated by each other."""
        found = Fit.joined([block.fit for block in blocks])
        means = np.concatenate([block.means for block in blocks])
        on_ranks = np.concatenate([block.rank_p_value for block in blocks])
        errors = Moderated(found.variance, found.degrees)
        if genes:
            errors = moderate(*errors, means)
        ratio, degrees = _f_ratio(found.explained, errors)
        plain = special.fdtrc(found.predictors.clip(1), degrees, ratio)
        guard = _guard(found, errors, on_ranks)
        if not genes:  # ties can leave a row no error, and it has no others to borrow from
            guard = np.where(np.concatenate([block.tied for block in blocks]), on_ranks, guard)
        if self.subjects is not None:
            guard = np.maximum(guard, _against_subjects(found, means, genes))
        t = np.sqrt(ratio) * np.sign(found.effect)
        error = np.divide(found.effect, t, np.full(len(t), np.nan), where=t != 0)
        statistic = np.where(np.isnan(t) & (found.predictors > 0), ratio, t)
        p_value = np.maximum(plain, guard).clip(1e-300)
        return Association(found.estimate, found.effect, error, statistic, p_value)

    def _on_ranks(self, scores: np.ndarray) -> np.ndarray:
        """Ranks come before the covariates, which would break the ties among a gene's zeros."""
        covariates, tested, _ = self.basis
        alike = np.bincount(distinct_columns(tested.round(9)))
        orders = special.gammaln(alike.sum() + 1) - special.gammaln(alike + 1).sum()
        if len(tested) == 1:
            tested = without(normal_scores(tested.round(9)), covariates)
            tested /= np.linalg.norm(tested).clip(NEGLIGIBLE)
        left = without(scores, covariates)
        # Tied scores are shorter than 1, and counting them as 1 keeps the test safe.
        length = (1 - ((scores - left) ** 2).sum(axis=1)).clip(NEGLIGIBLE)
        # The trait may vary within one batch only, and that batch may be noisier than the rest.
        say = ((tested**2).mean(axis=0) @ covariates.T @ covariates).clip(0)
        length = np.maximum(length, left**2 @ say / say.mean().clip(NEGLIGIBLE))
        share = ((left @ tested.T) ** 2).sum(axis=1) / length
        p = explained_p_value(share, scores.shape[1] - len(covariates), len(tested))
        return p.clip(min(2 * np.exp(-orders), 1))


def _f_ratio(explained: np.ndarray, errors: Moderated) -> tuple[np.ndarray, np.ndarray]:
    """And its degrees of freedom. It is 0 for a row that cannot be tested."""
    tested = (errors.degrees > 0) & (explained > 0)
    # A perfect fit has no error at all, and counts as one with the error of rounding.
    variance = np.maximum(errors.variance, NEGLIGIBLE**2 * explained)
    return np.divide(explained, variance, np.zeros(len(tested)), where=tested), errors.degrees.clip(
        1
    )


def _against_subjects(found: Fit, means: np.ndarray, genes: bool) -> np.ndarray:
    """The test of a repeated-measures analysis of variance."""
    errors = Moderated(found.subject_variance, found.subject_degrees * found.sphericity)
    ratio, degrees = _f_ratio(found.explained, moderate(*errors, means) if genes else errors)
    return special.fdtrc((found.predictors * found.sphericity).clip(1), degrees, ratio)


def _guard(found: Fit, errors: Moderated, on_ranks: np.ndarray) -> np.ndarray:
    """The smaller p-value of the two safer tests.

    The F test moves towards the local variance only as far as the errors are skewed or unlike.
    """
    varies, predictors = (found.variance > 0) & (found.local_degrees > 0), found.predictors.clip(1)
    if not varies.any():
        return np.where(found.variance > 0, on_ranks, 0)
    ratio, degrees = _f_ratio(found.replicated_explained, errors)
    local = np.divide(found.local_variance, found.variance, np.ones(len(ratio)), where=varies)
    local_degrees = found.local_degrees.clip(NEGLIGIBLE)
    uncertainty = (1 / local_degrees - 1 / found.degrees.clip(1)).clip(0)
    by_chance = 2 * uncertainty * found.degrees / (found.degrees + 2)
    unlike = 1 - by_chance[varies].mean() / max(((local[varies] - 1) ** 2).mean(), NEGLIGIBLE)
    # Once half of the local variances' scatter is real, they are trusted in full.
    doubt = np.maximum(_heavy_tails(found, varies), 2 * unlike).clip(0, 1)
    # Skew matters where the compared groups are unequal. And one extreme value can raise F to about
    # all degrees over the local ones, which finds nothing while that is small.
    unequal = found.compared_degrees / local_degrees - 2
    doubt *= np.maximum(unequal, found.degrees / local_degrees - HARMLESS_F).clip(0, 1)
    fewer = 1 / (1 / degrees + doubt * uncertainty)
    # Whatever the doubt, all rows together show at no cost if the compared samples are noisier.
    common = local[varies].mean() - 2 * local[varies].std() / np.sqrt(varies.sum())
    ratio /= local.clip(NEGLIGIBLE) ** doubt * max(common, 1) ** (1 - doubt)
    with_local = special.fdtrc(found.replicated_predictors.clip(1), fewer, ratio)
    # Ranks, too, are misled if the samples that have the say are the noisier ones in most rows.
    # The square leaves such rows to the other test, since the better of two fair tests is not fair.
    if (noisier := np.median(local[varies])) > 1 + NEGLIGIBLE:
        on_ranks = special.chdtrc(predictors, special.chdtri(predictors, on_ranks) / noisier**2)
    return np.minimum(with_local, on_ranks)


def _heavy_tails(found: Fit, varies: np.ndarray) -> np.ndarray:
    """0 for normal errors, and 1 for errors with twice their fourth moment.

    One row tells little about its own tails, so it gets at least those of all rows together, at
    the high end of what they allow.
    """
    error = np.sqrt(24 / found.degrees.clip(1)) / 3  # of a normal row's kurtosis
    of_all = found.kurtosis[varies].mean() + 2 * error[varies].mean() / np.sqrt(varies.sum())
    return np.maximum(of_all, found.kurtosis - 2 * error) - 1
