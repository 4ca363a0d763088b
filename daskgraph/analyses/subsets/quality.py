"""How well the drawn subsets agree with the observed one."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.engine.fanout import add_by_key
from daskgraph.results.findings import table_of

QUANTILES = {"q05": 0.05, "median": 0.5, "q90": 0.9, "q95": 0.95}


class Draws(NamedTuple):
    """What is kept of some draws. Their labels would be too many to pass on.

    Attributes
    ----------
    measures : dict of ndarray of shape (draws,)
        Each draw's agreement with the observed subset, and its errors.
    screened : ndarray of shape (draws,)
        The number of genes that passed the pre-screen.
    selected : ndarray of shape (genes,)
        How often each gene was in the subset.
    by_label, ppv_sums : dict
        For each label, how often each gene had it; and the sum of its ppv, with the number of
        draws that have one.
    """

    measures: dict[str, np.ndarray]
    screened: np.ndarray
    selected: np.ndarray
    by_label: dict[int, np.ndarray]
    ppv_sums: dict[int, np.ndarray]

    @classmethod
    def of(
        cls,
        labels: sparse.csr_array,
        observed: np.ndarray,
        screened: np.ndarray,
        more_measures: dict[str, np.ndarray],
    ) -> "Draws":
        """`labels` has shape (draws, genes), with 0 for a gene outside the subset."""
        by_label, ppv_sums = {}, {}
        for label in np.unique(labels.data[labels.data > 0]).tolist():
            own = labels == label
            ppv = agreement(own, observed == label)["ppv"]
            by_label[label] = own.sum(axis=0, dtype=np.int32)
            ppv_sums[label] = np.array([np.nansum(ppv), np.isfinite(ppv).sum()])
        measures = agreement(labels > 0, observed > 0) | more_measures
        return cls(measures, screened, (labels > 0).sum(axis=0), by_label, ppv_sums)

    @property
    def n_draws(self) -> int:
        return len(self.screened)

    def times_labelled(self, label: int) -> np.ndarray:
        return self.by_label.get(label, np.zeros_like(self.selected))

    def joined(self, more: "Draws") -> "Draws":
        return Draws(
            {name: np.append(own, more.measures[name]) for name, own in self.measures.items()},
            np.append(self.screened, more.screened),
            self.selected + more.selected,
            add_by_key(self.by_label, more.by_label),
            add_by_key(self.ppv_sums, more.ppv_sums),
        )


def agreement(chosen: sparse.csr_array, target: np.ndarray) -> dict[str, np.ndarray]:
    """For each draw. A share of nothing is NaN."""
    size, hits = chosen.sum(axis=1), chosen @ target.astype(int)
    with np.errstate(invalid="ignore"):
        return {"size": size, "sensitivity": hits / target.sum(), "ppv": hits / size}


def mean_of(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def quality_table(measures: dict[str, np.ndarray]) -> dict[str, Any]:
    rows = [
        (name, known.mean(), known.std(), *np.quantile(known, list(QUANTILES.values())))
        for name, values in measures.items()
        if len(known := values[~np.isnan(values)])
    ]
    return table_of({"measure": str} | dict.fromkeys(["mean", "sd", *QUANTILES], float), rows)


def clusters_table(draws: Draws, observed: np.ndarray, medoids: list[str]) -> dict[str, Any]:
    """The paper's table 7."""
    rows = []
    for label, medoid in enumerate(medoids, 1):
        counts, own = draws.times_labelled(label), observed == label
        total, known = draws.ppv_sums.get(label, (np.nan, 1))
        sensitivity = counts[own].mean() / draws.n_draws if own.any() else np.nan
        size = counts.sum() / draws.n_draws
        rows.append((label, medoid, own.sum(), size, sensitivity, total / known))
    kinds = {"cluster": int, "medoid": str, "size": int}
    return table_of(kinds | dict.fromkeys(["mean_size", "sensitivity", "ppv"], float), rows)
