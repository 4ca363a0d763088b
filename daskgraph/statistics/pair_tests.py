"""The test of a pair's correlation that stands up to outliers, ties and noisy samples."""

from typing import NamedTuple

import numpy as np

from daskgraph.statistics.correlation import explained_p_value, unit_rows
from daskgraph.statistics.nesting import Dependence, Nesting
from daskgraph.statistics.ranks import normal_scores_with_gaps

SCORES_ALLOWANCE = 3  # normal scores only guard against outliers, and are noisier than values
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

    def p_values(
        self, pairs: np.ndarray, of_values: np.ndarray, of_scores: np.ndarray, degrees: np.ndarray
    ) -> np.ndarray:
        """Two-sided, from the pairs' correlations in both views, turned so that a link is above 0.

        It is the p-value of the values, raised where their normal scores show much less.
        """
        # Two genes that are mostly zero agree perfectly by chance, unless ties count against them.
        shrinkage = np.sqrt(self.untied[pairs].max(axis=0))
        both = np.array([of_values, of_scores * shrinkage])
        p = explained_p_value(both.clip(0) ** 2 * (degrees > 1), np.maximum(degrees, 2))
        return np.maximum(p[0], p[1] / SCORES_ALLOWANCE)
