"""The tables of `diffnet`, from its fits."""

from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np

from daskgraph.analyses.diffnet.fitting import Fit
from daskgraph.analyses.diffnet.kernels.path import links, q_values
from daskgraph.analyses.diffnet.options import DiffnetOptions
from daskgraph.analyses.diffnet.study import Study
from daskgraph.results.findings import table_of

# Permutations show that groups differ, but not that a change lies on this very pair.
LEAST_CONFIDENT_FREQUENCY = 0.5

ENDS = {
    "grid": "the penalties ran out",
    "enough": "the criterion could no longer improve",
    "nonzeros": "the next estimate had more than --max-nonzeros entries",
    "infeasible": "the next penalty was infeasible",
}


def comparisons_table(fits: list[Fit], study: Study, options: DiffnetOptions) -> dict[str, Any]:
    p_values = np.array([fit.p_value for fit in fits])
    if options.permutations and len(fits) > 1:
        from scipy.stats import false_discovery_control  # slow to import

        p_values = false_discovery_control(p_values)
    kinds = {"gene_set": str, "group": str, "n_genes": int, "n_edges": int, "p_value": float}
    kinds |= dict.fromkeys(["q_value", "penalty", "l1_norm", "violation", "duality_gap"], float)
    rows = []
    for fit, q_value in zip(fits, p_values, strict=True):
        (name, genes, target), one = fit.comparison, fit.chosen
        size = len(genes), len(links(one, options.threshold)[1])
        solved = one.penalty, np.abs(one.values).sum(), one.violation, one.gap
        rows.append(
            (name, study.levels[target], *size, fit.p_value, q_value, *solved, ENDS[fit.path.end])
        )
    return table_of(kinds | {"path_end": str}, rows)


def changes(
    fit: Fit, overall: float, study: Study, options: DiffnetOptions
) -> dict[str, np.ndarray]:
    """One comparison's edges. No q-value is below the comparison's `overall` one."""
    name, genes, target = fit.comparison
    entries, values = links(fit.chosen, options.threshold)
    pairs, level = list(map(tuple, entries.tolist())), study.levels[target]
    columns = {"source": genes[entries[:, 0]], "target": genes[entries[:, 1]], "difference": values}
    words = np.array([f"more positive in {level}", f"more negative in {level}"], object)
    columns["direction"] = words[(values > 0).astype(int)]
    if options.resamples:
        columns["frequency"] = np.array([fit.selected[one] for one in pairs]) / options.resamples
    if count := options.permutations:
        columns["null_frequency"] = np.array([fit.null_selected[one] for one in pairs]) / count
        columns["q_value"] = q_values(np.abs(values), np.array(fit.null_sizes), count).clip(overall)
        stable = columns.get("frequency", 1) >= LEAST_CONFIDENT_FREQUENCY
        columns["confident"] = (columns["q_value"] <= options.fdr) & stable
    if len(study.groups) > 2:
        columns["group"] = np.full(len(pairs), level, object)
    if options.gene_sets:
        columns["gene_set"] = np.full(len(pairs), name, object)
    return columns


def pairwise_table(
    fits: list[Fit], study: Study, names: list[str], threshold: float
) -> dict[str, Any]:
    """Y minus X for each two groups, as the difference of their estimates against the pool."""
    by_pair: dict[tuple[str, str, str], np.ndarray] = defaultdict(
        lambda: np.zeros(len(study.groups))
    )
    for fit in fits:
        name, genes, target = fit.comparison
        for (j, k), value in zip(*links(fit.chosen, threshold), strict=True):
            by_pair[names[genes[j]], names[genes[k]], name][target] = value
    rows = [
        (source, target, values[y] - values[x], study.levels[x], study.levels[y], name)
        for x, y in combinations(range(len(study.groups)), 2)
        for (source, target, name), values in by_pair.items()
        if abs(values[y] - values[x]) > threshold
    ]
    kinds = {"source": str, "target": str, "difference": float, "x": str, "y": str, "gene_set": str}
    return table_of(kinds, rows)


def path_table(fits: list[Fit]) -> dict[str, Any]:
    rows = [
        (at, one.penalty, len(one.values), np.abs(one.values).sum(), score, one.violation, one.gap)
        for at, fit in enumerate(fits)
        for one, score in zip(fit.path.solutions, fit.criteria, strict=True)
    ]
    kinds = {"comparison": int, "penalty": float, "nonzeros": int}
    return table_of(
        kinds | dict.fromkeys(["l1_norm", "criterion", "violation", "duality_gap"], float), rows
    )
