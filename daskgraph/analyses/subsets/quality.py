"""How well the drawn subsets agree with the observed one."""

from typing import Any

import numpy as np
from scipy import sparse

from daskgraph.results.findings import table_of

QUANTILES = {"q05": 0.05, "median": 0.5, "q90": 0.9, "q95": 0.95}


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


def clusters_table(
    labels: sparse.csr_array, observed: np.ndarray, medoids: list[str]
) -> dict[str, Any]:
    """The paper's table 7."""
    rows = [
        (
            label,
            medoid,
            (observed == label).sum(),
            *map(mean_of, agreement(labels == label, observed == label).values()),
        )
        for label, medoid in enumerate(medoids, 1)
    ]
    kinds = {"cluster": int, "medoid": str, "size": int}
    return table_of(kinds | dict.fromkeys(["mean_size", "sensitivity", "ppv"], float), rows)
