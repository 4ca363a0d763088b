"""What the true differences between two groups may be, given those that were seen.

A repeat of a study scatters about the truth, and not about the first study's estimates. Genes make
a list partly because their noise pushed them onto it, and the noise of a few reference samples is
large. So the truth is drawn too, by empirical Bayes: all genes together show how true differences
are distributed (Kiefer and Wolfowitz 1956), and Bayes' rule then gives each gene's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from daskgraph.analyses.subsets.kernels.moments import Moments, unit_rows
from daskgraph.statistics.moderation import SMALLEST_VARIANCE, moderate

# Noisy genes have larger true differences too, so genes of like variance share a distribution.
FEWEST_IN_A_STRATUM, MOST_STRATA = 500, 10
BINS = 100  # of that distribution, which makes those near its centre a tenth of a standard error
EM_STEPS = 200  # 30 leave a narrow peak of true differences too wide
REACH = 4  # standard deviations, beyond which a normal value is too rare to matter
_SCORES = np.linspace(-REACH, REACH, 129)
_T_VALUES = np.sinh(np.linspace(-4, 4, 801))  # to ±27; a table is far quicker than the function


@dataclass(frozen=True)
class Posterior:
    """The two groups to draw from, and how far the true difference may lie from the estimate.

    Attributes
    ----------
    study, reference : Moments
        With moderated variances.
    shifts : ndarray of shape (genes, scores)
        Quantiles of the truth minus the estimate, at evenly spaced normal scores.
    directions : ndarray of shape (genes, samples)
        Unit rows whose products are the genes' correlations, in both groups together.
    """

    study: Moments
    reference: Moments
    shifts: np.ndarray
    directions: np.ndarray

    @classmethod
    def of(cls, study: Moments, reference: Moments | None, degrees: tuple[int, int]) -> "Posterior":
        """With no `reference`, that was one sample, which is taken to vary as the others do."""
        groups, residuals, sizes = [study], study.base, np.array([[study.n], [1]])
        if reference:
            groups.append(reference)
            residuals = np.hstack([study.base, reference.base * np.sqrt(degrees[1] / degrees[0])])
            sizes[1] = reference.n
        variances, variance_degrees = _moderated(groups, degrees, [])
        squared_errors = (variances / sizes).sum(axis=0)
        weighted_degrees = (variances / sizes * variance_degrees).sum(axis=0)
        shifts = np.zeros((len(residuals), len(_SCORES)), np.float32)
        for genes in _strata(np.flatnonzero(residuals.any(axis=1)), squared_errors):
            typical = np.median(weighted_degrees[genes] / squared_errors[genes])
            shifts[genes] = _shifts(study.mean[genes], np.sqrt(squared_errors[genes]), typical)

        # Now the difference may speak of the variance too: a large one hints at a noisy gene.
        size = _logarithms(np.abs(study.mean) + np.median(np.abs(study.mean)))
        sd = np.sqrt(_moderated(groups, degrees, [size, size**2])[0])[..., None]
        # With only their own few directions, the references would move all genes in step.
        directions = unit_rows(residuals)
        return cls(
            Moments(study.mean, unit_rows(study.base) * sd[0]),
            Moments(np.zeros(len(shifts)), directions * sd[-1]),
            shifts,
            directions,
        )

    def draw_shifts(self, streams: list[np.random.Generator]) -> np.ndarray:
        """A truth minus the estimate from each stream. Correlated genes err together."""
        noise = np.array([rng.standard_normal(self.directions.shape[1]) for rng in streams])
        scores = (noise @ self.directions.T).clip(-REACH, REACH)
        nearest = np.rint((scores + REACH) / (_SCORES[1] - _SCORES[0])).astype(int)
        return self.shifts[np.arange(len(self.shifts)), nearest]


def _moderated(
    groups: list[Moments], degrees: tuple[int, int], predictors: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Variances and their degrees of freedom, each with shape (groups, genes).

    A group's are drawn towards what the other group's and the `predictors` foretell. Those are
    independent of its own estimates, so they foretell only the true variances.
    """
    variances = [group.sd() ** 2 for group in groups]
    found = []
    for index, variance in enumerate(variances):
        others = [_logarithms(other) for other in variances if other is not variance]
        design = np.column_stack([np.ones(len(variance)), *others, *predictors])
        varying = variance > 0
        trend = design @ np.linalg.lstsq(design[varying], _logarithms(variance)[varying])[0]
        found.append(moderate(variance, np.full(len(variance), float(degrees[index])), trend))
    return np.array([fit.variance for fit in found]), np.array([fit.degrees for fit in found])


def _logarithms(values: np.ndarray) -> np.ndarray:
    return np.log(values.clip(SMALLEST_VARIANCE * values.mean() or 1))


def _strata(genes: np.ndarray, spread: np.ndarray) -> list[np.ndarray]:
    count = np.clip(len(genes) // FEWEST_IN_A_STRATUM, 1, MOST_STRATA)
    ascending = genes[np.argsort(spread[genes], kind="stable")]
    return np.array_split(ascending, count) if len(genes) else []


def _shifts(estimates: np.ndarray, errors: np.ndarray, degrees: float) -> np.ndarray:
    """Each gene's posterior quantiles less its estimate, under a histogram fitted to all by EM.

    An estimate lies about its truth as Student's t does, scaled by its standard error.
    """
    student = special.stdtr(degrees, _T_VALUES)
    centre, scale = np.median(estimates), np.median(errors)
    ends = np.array([(estimates - REACH * errors).min(), (estimates + REACH * errors).max()])
    low, high = np.arcsinh((ends - centre) / scale)
    edges = centre + scale * np.sinh(np.linspace(low, high, BINS + 1))  # wider in the tails
    below = np.interp((edges - estimates[:, None]) / errors[:, None], _T_VALUES, student)
    likelihood = np.diff(below) / np.diff(edges)
    counts = np.ones(BINS)
    for _ in range(EM_STEPS):
        counts = counts * (1 / (likelihood @ counts) @ likelihood)
    # A gene is judged by the others, or a far one would vouch for itself. In its place stands one
    # gene spread over all bins, so that with no others near, only its own error counts.
    share = likelihood * counts / (likelihood @ counts)[:, None]
    posterior = np.cumsum(likelihood * ((counts - share).clip(0) + 1 / BINS), axis=1)
    posterior = np.pad(posterior / posterior[:, -1:], [(0, 0), (1, 0)])
    # Within a bin the prior is flat, so the posterior rises in step with Student's curve.
    levels = special.ndtr(_SCORES)
    reached = np.array(
        [np.interp(levels, *curves) for curves in zip(posterior, below, strict=True)]
    )
    return errors[:, None] * np.interp(reached, student, _T_VALUES)
