"""The test of a pair for a direct link, and the q-values of all proposed pairs."""

from typing import NamedTuple

import numpy as np

from daskgraph.statistics.correlation import explained_p_value, normal_deviates, unit_rows
from daskgraph.statistics.fdr import q_values
from daskgraph.statistics.nesting import Dependence, Nesting
from daskgraph.statistics.partials import partials
from daskgraph.statistics.ranks import normal_scores_with_gaps

SIDES = 1.5  # the better of two sides is taken, and they are closely dependent
SCORES_ALLOWANCE = 3  # normal scores only guard against outliers, and are noisier than values
RIVAL_ALLOWANCE = 30
MOST_GAIN = 4 / 3
WEIGHT_OF_THE_MARGINAL = 0.25
_PRIOR_GENES = 30


class Weighted(NamedTuple):
    """Standardised `rows`, with NaN in their gaps, and each sample multiplied by its weight."""

    rows: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Weighted":
        """A sample that is noisy in all genes would make pairs of them agree, so it counts less."""
        rows, present = unit_rows(values), ~np.isnan(values)
        typical = _PRIOR_GENES / values.shape[1]
        noise = (np.einsum("ij,ij->j", rows, rows) + typical) / (present.sum(axis=0) + _PRIOR_GENES)
        weights = np.sqrt(np.median(noise) / np.maximum(noise, np.median(noise) / 10))
        rows *= weights
        rows[~present] = np.nan
        return cls(rows, weights)

    def filled(self) -> np.ndarray:
        """Unit rows about their weighted means, with those in the gaps, in single precision."""
        rows, axis = np.nan_to_num(self.rows), self.weights / np.linalg.norm(self.weights)
        rows -= np.outer(rows @ axis, axis)
        rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)
        return rows.astype(np.float32)


class Views(NamedTuple):
    """The `values` and their normal `scores`. `untied` is the share of these that ties leave."""

    values: Weighted
    scores: Weighted
    untied: np.ndarray
    dependence: Dependence

    @classmethod
    def of(cls, values: np.ndarray, nesting: Nesting | None) -> "Views":
        scores, untied = normal_scores_with_gaps(values)
        return cls(Weighted.of(values), Weighted.of(scores), untied, Dependence.of(nesting, values))


class PairTests(NamedTuple):
    """For each pair.

    Attributes
    ----------
    correlation : ndarray
        The partial correlation given the neighbours of one of its genes: the more telling side.
    p_own, p_rivalled : ndarray
        Its p-value, and the largest once any one neighbour of the other gene is given too. Each is
        that of the values, raised where their normal scores show much less.
    joint : ndarray
        The partial correlation given the neighbours of both.
    strength : ndarray
        The z-score of that, plus a quarter of that of the plain correlation.
    """

    correlation: np.ndarray
    p_own: np.ndarray
    p_rivalled: np.ndarray
    joint: np.ndarray
    strength: np.ndarray

    def q_values(self, n_genes: int) -> np.ndarray:
        """Over all pairs of the genes; those that were never proposed count as p = 1."""
        tests = n_genes * (n_genes - 1) / 2
        # A pair must stand out among all pairs, but needs to beat only its few rivals.
        p = np.maximum(SIDES * self.p_own, self.p_rivalled / RIVAL_ALLOWANCE)
        # Under a hidden factor that lets in a flood of stand-ins, which shows as far more edges
        # than with no allowance. So the allowance may add a third at most.
        order = np.argsort(self.p_rivalled, kind="stable")
        strict, capped = q_values(self.p_rivalled[order], tests), np.empty(len(p))
        capped[order] = strict[(np.arange(len(p)) / MOST_GAIN).astype(int)]
        return np.maximum(q_values(p.clip(max=1), tests), capped)


def pair_tests(views: Views, pairs: np.ndarray, sure: np.ndarray, lost: int) -> PairTests:
    """`lost` degrees of freedom went to covariates."""
    values, scores = (partials(*view, pairs, sure) for view in (views.values, views.scores))
    degrees = views.dependence.limited(values.samples - 1 - lost, pairs, values.samples)
    side = np.abs(normal_deviates(values.own, degrees - values.own_given)).argmax(axis=0)
    chosen = side, np.arange(len(side))
    sign, left = np.sign(values.own[chosen]), degrees - values.own_given[chosen]
    # Two genes that are mostly zero agree perfectly by chance, unless ties count against them.
    shrinkage = np.sqrt(views.untied[pairs].max(axis=0))

    def p_value(of_values: np.ndarray, of_scores: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        both = sign * np.array([of_values[chosen], of_scores[chosen] * shrinkage])
        p = explained_p_value(both.clip(0) ** 2 * (degrees > 1), np.maximum(degrees, 2))
        return np.maximum(p[0], p[1] / SCORES_ALLOWANCE)

    strength = normal_deviates(values.joint, degrees - values.joint_given)
    strength += WEIGHT_OF_THE_MARGINAL * normal_deviates(values.marginal, degrees)
    return PairTests(
        values.own[chosen],
        p_value(values.own, scores.own, left),
        p_value(values.rivalled, scores.rivalled, left - (values.joint_given > degrees - left)),
        values.joint,
        (sign * strength).clip(0),
    )
