"""The test of a pair for a direct link, and the q-values of all proposed pairs."""

from typing import NamedTuple

import numpy as np

from daskgraph.statistics.correlation import normal_deviates
from daskgraph.statistics.fdr import q_values
from daskgraph.statistics.pair_tests import Views
from daskgraph.statistics.partials import partials

SIDES = 1.5  # the better of two sides is taken, and they are closely dependent
RIVAL_ALLOWANCE = 30
MOST_GAIN = 4 / 3
WEIGHT_OF_THE_MARGINAL = 0.25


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

    def p_value(of_values: np.ndarray, of_scores: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        return views.p_values(pairs, sign * of_values[chosen], sign * of_scores[chosen], degrees)

    strength = normal_deviates(values.joint, degrees - values.joint_given)
    strength += WEIGHT_OF_THE_MARGINAL * normal_deviates(values.marginal, degrees)
    return PairTests(
        values.own[chosen],
        p_value(values.own, scores.own, left),
        p_value(values.rivalled, scores.rivalled, left - (values.joint_given > degrees - left)),
        values.joint,
        (sign * strength).clip(0),
    )
