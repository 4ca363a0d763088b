"""The estimates of given pairs, each with a z-score. `pairs` has shape (2, pairs)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from daskgraph.statistics.changes import change_z
from daskgraph.statistics.correlation import explained_p_value, unit_rows
from daskgraph.statistics.direct_changes import Group, direct_changes, shared_neighbours
from daskgraph.statistics.nesting import Dependence, Nesting
from daskgraph.statistics.partials import partials
from daskgraph.statistics.ranks import normal_scores_with_gaps

GENES_AT_ONCE = 64


class Estimates(NamedTuple):
    """`z` has the sign of what was tested, and is 0 for a pair that could not be."""

    value: np.ndarray
    z: np.ndarray


class Views(NamedTuple):
    """Unit rows of the values and of their normal scores, with NaN in their gaps."""

    values: np.ndarray
    scores: np.ndarray
    dependence: Dependence

    @classmethod
    def of(cls, values: np.ndarray, nesting: Nesting | None) -> "Views":
        both = values, normal_scores_with_gaps(values)[0]
        values, scores = (np.where(np.isnan(rows), np.nan, unit_rows(rows)) for rows in both)
        return cls(values, scores, Dependence.of(nesting, scores))


def correlations(views: Views, pairs: np.ndarray, given: np.ndarray, lost: float) -> Estimates:
    """Given the neighbours of both genes. The test is on normal scores, against outliers."""
    ones = np.ones(views.values.shape[1])
    values, scores = (partials(rows, ones, pairs, given) for rows in views[:2])
    degrees = views.dependence.limited(scores.samples - 1 - lost, pairs, scores.samples)
    degrees = degrees - scores.joint_given
    p = explained_p_value(scores.joint**2 * (degrees > 2), degrees.clip(2))
    return Estimates(values.joint, _z_of(p, scores.joint))


def correlation_changes(groups: Sequence[Views], pairs: np.ndarray, lost_share: float) -> Estimates:
    """Of the second group's correlation minus the first's, on normal scores."""
    none = np.empty((len(groups[0].scores), 0), np.int32)
    fits = [partials(own.scores, np.ones(own.scores.shape[1]), pairs, none) for own in groups]
    r = np.array([fit.marginal for fit in fits])
    degrees = [
        own.dependence.limited(fit.samples * (1 - lost_share) - 1, pairs, fit.samples)
        for own, fit in zip(groups, fits, strict=True)
    ]
    left = np.array(degrees) - 2
    return Estimates(r[1] - r[0], change_z(r, 1 / left.clip(1e-9)))


def partial_changes(groups: Sequence[Group], pairs: np.ndarray) -> Estimates:
    """The same for partial correlations, given neighbours that are chosen in these samples."""
    genes = np.unique(pairs)
    blocks = np.array_split(genes, len(genes) // GENES_AT_ONCE + 1)
    sure = np.vstack([shared_neighbours(groups, block)[1] for block in blocks])
    given = np.full((len(groups[0].values), sure.shape[1]), -1, np.int32)
    given[genes] = sure
    found = direct_changes(groups, pairs, given)
    change = found.correlation[1] - found.correlation[0]
    return Estimates(change, _z_of(found.p_value, change))


def _z_of(two_sided: np.ndarray, sign: np.ndarray) -> np.ndarray:
    return -special.ndtri(two_sided.clip(1e-300) / 2) * np.sign(sign)
