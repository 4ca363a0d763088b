"""`diffnet`."""

from typing import Any

import numpy as np

from daskgraph.analyses.diffnet import tables
from daskgraph.analyses.diffnet.cost import cost
from daskgraph.analyses.diffnet.fitting import Fit, Fitter
from daskgraph.analyses.diffnet.options import DiffnetOptions
from daskgraph.analyses.diffnet.study import Study, plan
from daskgraph.errors import counted
from daskgraph.options import portable
from daskgraph.pipeline import analysis
from daskgraph.results.findings import Findings, Variable
from daskgraph.run import Run

_PATH = {
    "comparison": "The row of the table `comparisons`.",
    "penalty": "The bound on the constraints.",
    "nonzeros": "Entries on and above the diagonal.",
    "l1_norm": "Their absolute sum.",
    "criterion": "What tuning minimises.",
    "violation": "How far the worst constraint exceeds the penalty.",
    "duality_gap": "How far the norm can lie above the optimum.",
}


@analysis(DiffnetOptions, cost)
def diffnet(run: Run, options: DiffnetOptions) -> Findings:
    """Find the direct interactions that differ between groups of samples.

    The difference of the two precision matrices is estimated without estimating either (Zhao, Cai
    and Li 2014). Resamples and permuted groups say which edges can be trusted.
    """
    study, comparisons = plan(run, options)
    fits = Fitter(study, portable(options)).fit(run.engine, comparisons)
    names = run.matrix.genes
    overview = tables.comparisons_table(fits, study, options)
    _warn_of_short_paths(run, fits)
    parts = [
        tables.changes(fit, overall, study, options)
        for fit, overall in zip(fits, overview["q_value"], strict=True)
    ]
    changes = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort(-np.abs(changes["difference"]), kind="stable")
    changes = {name: column[order] for name, column in changes.items()}
    ends = np.array([changes["source"], changes["target"]])
    # A pair that several comparisons found is an edge once, where its evidence is best.
    best = np.argsort(changes.get("q_value", order * 0), kind="stable")
    once = np.sort(best[np.unique(ends[:, best], axis=1, return_index=True)[1]])
    edges = {name: column[once] for name, column in list(changes.items())[2:]}
    run.edge_writer().write(0, ends[0, once], ends[1, once], edges)

    extra = {"comparisons": overview}
    if len(fits) > 1:
        extra["changes"] = changes | {
            end: np.array(names, object)[changes[end]] for end in ("source", "target")
        }
    if len(study.groups) > 2:
        extra["pairwise"] = tables.pairwise_table(fits, study, names, options.threshold)
    figures: dict[str, Any] = {
        name: float(overview[name][0])
        if len(fits) == 1 and np.isfinite(overview[name][0])
        else None
        for name in ("penalty", "l1_norm", "p_value", "violation", "duality_gap")
    }
    figures["groups"] = {level: len(samples) for level, samples in study.groups.items()}
    figures["n_confident"] = int(edges["confident"].sum()) if options.permutations else None
    genes = {
        "degree": np.bincount(ends[:, once].ravel(), minlength=len(names)),
        "diagonal_difference": _diagonal(fits, len(names), options.threshold),
    }
    variables = {
        name: Variable(("step",), column, _PATH[name])
        for name, column in tables.path_table(fits).items()
    }
    headline = _headline(study, options, overview, figures, len(once))
    return Findings(headline, figures, genes, variables, "difference", tables=extra)


def _warn_of_short_paths(run: Run, fits: list[Fit]) -> None:
    if short := [
        fit
        for fit in fits
        if fit.path.end == "nonzeros"
        and (not fit.path.solutions or fit.chosen is fit.path.solutions[-1])
    ]:
        run.warn(
            f"{counted(len(short), 'path')} reached the limit on nonzeros while the criterion was "
            "still falling. Raise --max-nonzeros for a denser estimate."
        )


def _diagonal(fits: list[Fit], n_genes: int, threshold: float) -> np.ndarray:
    """The largest over the comparisons."""
    diagonal = np.zeros(n_genes)
    for fit in fits:
        for (j, k), value in zip(fit.chosen.entries, fit.chosen.values, strict=True):
            gene = fit.comparison.genes[j]
            if j == k and abs(value) > max(threshold, abs(diagonal[gene])):
                diagonal[gene] = value
    return diagonal


def _headline(
    study: Study,
    options: DiffnetOptions,
    overview: dict[str, Any],
    figures: dict[str, Any],
    n_edges: int,
) -> list[str]:
    y = study.levels[1] if len(study.groups) == 2 else "each group"
    lines = [f"The estimate of {y} minus {study.baseline} has {counted(n_edges, 'edge')}."]
    if not options.permutations:
        lines.append("Without --permutations, nothing says whether they are more than noise.")
    else:
        recurring = ", and in half of the resamples" * bool(options.resamples)
        lines[0] += f" Confident (q ≤ {options.fdr:g}{recurring}): {figures['n_confident']}."
        if figures["p_value"] is None:
            differing = int((overview["q_value"] <= options.fdr).sum())
            lines.append(f"{differing} of {len(overview['q_value'])} comparisons differ overall.")
        else:
            verdict = "" if figures["p_value"] <= options.fdr else ", so this may all be noise"
            lines.append(
                f"That the networks differ at all has p = {figures['p_value']:.2g}{verdict}."
            )
    if n_edges:
        lines.append(f"A positive difference means a more negative partial correlation in {y}.")
    if len(overview["path_end"]) == 1:
        chosen = "No penalty" if figures["penalty"] is None else f"Penalty {figures['penalty']:.3g}"
        lines.append(f"{chosen} was chosen; the path ended as {overview['path_end'][0]}.")
    return lines
