"""`diffnet`."""

from typing import Any

import numpy as np

from daskgraph.analyses.diffnet import tables
from daskgraph.analyses.diffnet.declaration import ANALYSIS
from daskgraph.analyses.diffnet.fitting import Fit, Fitter
from daskgraph.analyses.diffnet.layout import Layout, plan
from daskgraph.analyses.diffnet.options import DiffnetOptions
from daskgraph.analyses.diffnet.testing import pair_tests
from daskgraph.analyses.diffnet.variances import dominant_genes, variance_ratios
from daskgraph.comparison.groups import plotted_values, with_sizes
from daskgraph.errors import InputError, counted
from daskgraph.jobs.pipeline import analysis
from daskgraph.jobs.run import Run
from daskgraph.options.shared import portable
from daskgraph.results.findings import Findings, Variable
from daskgraph.results.samples import PAIRS_PLOTTED

_PATH = {
    "comparison": "The row of the table `comparisons`.",
    "penalty": "The bound on the constraints.",
    "nonzeros": "Entries on and above the diagonal.",
    "l1_norm": "Their absolute sum.",
    "criterion": "What tuning minimises.",
    "violation": "How far the worst constraint exceeds the penalty.",
    "duality_gap": "How far the norm can lie above the optimum.",
}


@analysis(ANALYSIS)
def diffnet(run: Run, options: DiffnetOptions) -> Findings:
    """Find the direct interactions that differ between groups of samples.

    The difference of the two precision matrices is estimated without estimating either (Zhao, Cai
    and Li 2014). Each pair is also tested given its neighbours, with a controlled FDR.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data, sheet, _ = dg.simulate_data("diffnet", n_genes=20, n_samples=500)
    >>> result = dg.diffnet(data, samples=sheet, group="group", quiet=True, report=False)
    >>> len(result.edges.query("confident")) > 0
    True
    """
    if options.transform == "umi":
        raise InputError(
            "diffnet would take a difference in the cells' depth for a change in the network. Use "
            "`daskgraph diffcor`, or sum the cells with --pseudobulk."
        )
    layout, comparisons = plan(run, options)
    fits = Fitter(layout, portable(options)).fit(run.engine, comparisons)
    names = run.matrix.genes
    overview = tables.comparisons_table(fits, layout, options)
    _warn_of_short_paths(run, fits)
    tested = zip(fits, pair_tests(run.engine, layout, fits, options.threshold), strict=True)
    parts = [tables.changes(fit, tests, layout, options) for fit, tests in tested]
    changes = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort(-changes["score"], kind="stable")
    changes = {name: column[order] for name, column in changes.items()}
    ends = np.array([changes["source"], changes["target"]])
    # A pair that several comparisons found is an edge once, where its evidence is best.
    once = np.sort(np.unique(ends, axis=1, return_index=True)[1])
    edges = {name: column[once] for name, column in list(changes.items())[2:]}
    run.edge_writer().write(0, ends[0, once], ends[1, once], edges)

    extra = {"comparisons": overview}
    if len(fits) > 1:
        extra["changes"] = changes | {
            end: np.array(names, object)[changes[end]] for end in ("source", "target")
        }
    if len(layout.groups) > 2:
        extra["pairwise"] = tables.pairwise_table(fits, layout, names, options.threshold)
    statistics: dict[str, Any] = {
        name: float(overview[name][0])
        if len(fits) == 1 and np.isfinite(overview[name][0])
        else None
        for name in ("penalty", "l1_norm", "p_value", "violation", "duality_gap")
    }
    statistics["groups"] = {level: len(samples) for level, samples in layout.groups.items()}
    statistics["n_confident"] = int(edges["confident"].sum())
    ratios = variance_ratios(run, layout)
    statistics["dominant_genes"] = dominant_genes(run, fits, ratios)
    genes = {
        "degree": np.bincount(ends[:, once].ravel(), minlength=len(names)),
        "diagonal_difference": _diagonal(fits, len(names), options.threshold),
        "variance_ratio": ratios,
    }
    variables = {
        name: Variable(("step",), column, _PATH[name])
        for name, column in tables.path_table(fits).items()
    }
    variables |= plotted_values(run, layout.groups, ends[:, once[:PAIRS_PLOTTED]])
    headline = _headline(
        layout, options, overview, statistics, int(np.count_nonzero(edges["difference"]))
    )
    return Findings(headline, statistics, genes, variables, "score", tables=extra)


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
    layout: Layout,
    options: DiffnetOptions,
    overview: dict[str, Any],
    statistics: dict[str, Any],
    n_estimated: int,
) -> list[str]:
    lines = [
        f"Between {with_sizes(layout.groups)}, the direct link differs in "
        f"{counted(statistics['n_confident'], 'pair')}, at an FDR of {options.fdr:g}. These "
        "edges are marked confident."
    ]
    if not statistics["n_confident"]:
        lines = [
            f"Between {with_sizes(layout.groups)}, no pair's direct link differs at an FDR of "
            f"{options.fdr:g}. Such changes take hundreds of samples to find; `daskgraph diffcor` "
            "needs fewer."
        ]
    y = layout.levels[1] if len(layout.groups) == 2 else "each group"
    lines.append(
        f"The sparse estimate of {y} minus {layout.baseline} has {counted(n_estimated, 'edge')}. "
        "Those that are not confident are only candidates."
    )
    if options.permutations and statistics["p_value"] is None:
        differing = int((overview["q_value"] <= options.fdr).sum())
        lines.append(f"{differing} of {len(overview['q_value'])} comparisons differ overall.")
    elif options.permutations:
        lines.append(
            f"That the groups' covariances differ at all has p = {statistics['p_value']:.2g}."
        )
    return lines
