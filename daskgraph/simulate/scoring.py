"""`score`: a result against the truth."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from daskgraph.errors import InputError, listing
from daskgraph.io.tables.textfile import read_rows
from daskgraph.results.gene_sets import set_column
from daskgraph.results.result import Result, as_result


def score(result: Result | str | os.PathLike[str], truth: Any) -> dict[str, float]:
    """Compare a result with the true edges (`source`, `target`) or modules (`gene`, `module`).

    Parameters
    ----------
    result : Result or path
    truth : DataFrame or path

    Returns
    -------
    dict
        For edges, their counts, `fdr` and `power`. For modules, the mean `precision` and `recall`
        of each true module's best match.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data, _, truth = dg.simulate_data("network", n_genes=50)
    >>> dg.score(dg.network(data, quiet=True, report=False), truth)["fdr"] < 0.2
    True
    """
    found = as_result(result)
    if isinstance(truth, str | os.PathLike):
        header, *rows = read_rows(Path(truth)) or [[]]
        truth = pd.DataFrame([dict(zip(header, row, strict=False)) for row in rows], None, header)
    if {"source", "target"} <= set(truth):
        return _score_edges(found.edges, truth)
    if {"gene", "module"} <= set(truth) and (kind := set_column(found.genes)):
        labels = found.genes.set_index("gene")[kind].reindex(truth["gene"], fill_value=0)
        return score_modules(labels.to_numpy(), truth["module"].astype(str).to_numpy())
    raise InputError(
        "The truth needs the columns source and target, or for a result with sets of genes, gene "
        f"and module. It has {listing(truth)}."
    )


def _score_edges(edges: pd.DataFrame, truth: pd.DataFrame) -> dict[str, float]:
    found, true = (
        set(map(frozenset, zip(table["source"], table["target"], strict=True)))
        for table in (edges, truth)
    )
    hits = len(found & true)
    return {
        "true_positives": hits,
        "false_positives": len(found) - hits,
        "missed": len(true) - hits,
        "fdr": (len(found) - hits) / max(len(found), 1),
        "power": hits / max(len(true), 1),
    }


def score_modules(found: np.ndarray, true: np.ndarray) -> dict[str, float]:
    """Label 0 is no module. A true module that nothing overlaps scores 0 on both."""
    scores = []
    for module in sorted(set(true.astype(str)) - {"0"}):
        members = true.astype(str) == module
        overlap = np.bincount(found[members], minlength=2)[1:]
        size = max((found == overlap.argmax() + 1).sum(), 1)
        scores.append((overlap.max() / size, overlap.max() / members.sum()))
    precision, recall = np.mean(scores or [(0, 0)], axis=0).tolist()
    return {"precision": precision, "recall": recall, "n_modules": len(set(found) - {0})}
