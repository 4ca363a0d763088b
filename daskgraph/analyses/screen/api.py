"""`screen`: from the options to the stages, and from the stages to the findings."""

from typing import Any

import numpy as np

from daskgraph.analyses.screen.cells import measure_of_counts
from daskgraph.analyses.screen.declaration import ANALYSIS
from daskgraph.analyses.screen.guarded import guarded
from daskgraph.analyses.screen.kernels import topology
from daskgraph.analyses.screen.kernels.null import FEWEST_SAMPLES
from daskgraph.analyses.screen.layout import chosen_pairs, folder_for_genes, in_units
from daskgraph.analyses.screen.measures import Measure, fewest_in_common, marginal_measure
from daskgraph.analyses.screen.options import ScreenOptions
from daskgraph.analyses.screen.pairs import Screen
from daskgraph.analyses.screen.partners import partner_columns
from daskgraph.analyses.screen.passes import make_passes
from daskgraph.analyses.screen.ranking import Ranked, rank
from daskgraph.analyses.screen.shrinkage import partial_measure
from daskgraph.analyses.screen.writing import STRENGTH_STEPS, Written, write_edges
from daskgraph.errors import counted
from daskgraph.jobs.pipeline import analysis
from daskgraph.jobs.run import Run
from daskgraph.prepare.matrix import Matrix
from daskgraph.results.findings import Findings, Variable
from daskgraph.statistics.correlation import unit_rows

SAMPLED_GENES = 1000
MANY_PARTNERS = 5000
FEWEST_SPARSE_SAMPLES, LARGEST_SPARSE_DENSITY = 2000, 0.08


@analysis(ANALYSIS)
def screen(run: Run, options: ScreenOptions) -> Findings:
    """Find gene pairs whose correlation is both significant and strong.

    Stage I tests every pair for no correlation at the FDR. Stage II keeps the pairs whose
    FDR-adjusted interval lies wholly beyond the minimum strength (Zhu, Hero and Qin). With
    `against`, the pairs are those between two layers, and each feature of the first gets its best
    partner.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> edges = dg.screen(data, min_strength=0.2, quiet=True, report=False).edges
    >>> bool(edges.correlation.abs().min() > 0.2)
    True
    """
    genes = run.varying_genes(FEWEST_SAMPLES + run.matrix.lost_degrees)
    if options.clusters:  # these are slow to import
        from daskgraph.analyses.screen.clusters import path_clusters
        from daskgraph.sets.activity import eigengene_sets
        from daskgraph.sets.interpreter import Interpreter

        interpreter = Interpreter.prepare(run, options, genes)
    pairs = chosen_pairs(run, options, genes)
    statistics: dict[str, Any] = {"guarded": []}
    if run.cells:
        measures = [measure_of_counts(run, run.cells, options, pairs.genes, pairs.n_rows)]
    else:
        measures, statistics = _measures(run, options, genes)
    statistics["first_factor_share"] = run.quality.first_share
    pairs = in_units(run, options, pairs, measures)
    ranks = run.matrix.name_ranks[pairs.genes] if run.matrix.layers else None
    step = (1 - options.min_strength) / 5
    evenly = [
        options.min_strength,
        *(round(options.min_strength + k * step, 12) for k in (1, 2, 3, 4)),
    ]
    hub_strengths = options.hub_strengths or evenly
    strengths = tuple(sorted({*evenly, *hub_strengths}))
    screens = [
        Screen(
            run.matrix.store,
            run.engine.token,
            pairs,
            measure,
            options.fdr,
            options.adjust,
            strengths,
            folder_for_genes(run, measure, pairs),
            ranks if measure is measures[0] else None,
        )
        for measure in measures
    ]

    passes = make_passes(run, screens)
    if untested := pairs.n_pairs - passes[0].plan.tested:
        fewest = fewest_in_common(measures[0].name, options.test, len(run.matrix.samples))
        run.warn(
            f"Left out of the tests: {counted(untested, 'pair')} with fewer than {fewest} "
            "samples in common, or with a gene that is constant on those."
        )
    ranked = [rank(run.engine, *own) for own in zip(screens, passes, strict=True)]
    written = write_edges(run, ranked, by_ranks=options.method not in ("pearson", "partial"))

    degrees = written.degrees.of_all(len(run.matrix.genes))
    degree = degrees[0].astype(np.int64)
    for_hubs = degrees[np.isin(strengths, hub_strengths)]
    columns = {"degree": degree, "hub_rank": topology.mean_degree_rank(for_hubs)}
    if run.matrix.layers:
        columns |= partner_columns(run, screens[0], passes[0])
        statistics["features_tested"] = int(np.isfinite(columns["partner_q_value"]).sum())
        statistics["features_with_a_partner"] = int(
            (columns["partner_q_value"] <= options.fdr).sum()
        )
    if options.clusters:
        columns["cluster"] = path_clusters(run, degree, options.clusters)
    statistics |= _counts(ranked, written) | {"power_law": topology.power_law(degree)}
    variables = _variables(options, strengths, written, degrees)
    findings = Findings(
        _headline(options, statistics, [layer.name for layer in run.matrix.layers]),
        statistics,
        columns,
        variables,
        "correlation",
    )
    if not options.clusters:
        return findings
    sets = eigengene_sets(run, columns["cluster"], int(columns["cluster"].max()))
    return interpreter.interpret(findings, "cluster", sets)


def _measures(
    run: Run, options: ScreenOptions, genes: np.ndarray
) -> tuple[list[Measure], dict[str, Any]]:
    lost = run.matrix.lost_degrees
    if lost:
        run.require_complete("A screen after --regress-out or --cohort")
    if options.method not in ("pearson", "spearman") or options.test != "t":
        run.study.require_no_subjects(
            "A screen by anything but the default test of Pearson or Spearman"
        )
    if run.study.units.nested:
        run.require_complete("A screen with --subject")
    statistics: dict[str, Any] = {}
    if options.method == "partial":
        run.require_complete("--method partial")
        run.warn(
            "Shrunk partial correlations keep part of every indirect link, so half of these edges "
            "can be indirect. `daskgraph network` finds direct links with controlled errors."
        )
        sample = unit_rows(run.matrix.store.read(run.matrix.spread_of(genes, SAMPLED_GENES)))
        shrunk, statistics = partial_measure(run.engine, run.matrix.store, genes, sample, lost)
        measures: list[Measure] = [shrunk]
    else:
        measures = [_marginal(run, options, genes, method) for method in options.method.split("+")]
    if options.test != "t":
        return measures, statistics | {"guarded": []}
    measures = [guarded(run, genes, measure, options.min_strength) for measure in measures]
    return measures, statistics | {"guarded": [measure.name for measure in measures]}


def _marginal(run: Run, options: ScreenOptions, genes: np.ndarray, name: str) -> Measure:
    matrix = run.matrix
    n, fewest = len(matrix.samples), int(matrix.present[genes].min())
    about = options.test, n, fewest, matrix.lost_degrees, options.kendall_interval
    measure = marginal_measure(name, *about, _largest_p_value(matrix, options))
    density = float(run.quality.survey.seen.sum() / (len(matrix.genes) * n))
    mostly_zero = fewest == n and n >= FEWEST_SPARSE_SAMPLES and density < LARGEST_SPARSE_DENSITY
    if mostly_zero and name != "kendall" and not run.study.units.nested:
        from daskgraph.analyses.screen.sparse import Sparse  # slow to import

        return Sparse(name, n, measure.null, density)
    return measure


def _largest_p_value(matrix: Matrix, options: ScreenOptions) -> float:
    """Of the pairs that matter. Among few partners, the best may have any."""
    if matrix.layers and (options.window is not None or len(matrix.layers[1].rows) < MANY_PARTNERS):
        return 1.0
    return options.fdr


def _counts(ranked: list[Ranked], written: Written) -> dict[str, Any]:
    counts: dict[str, Any] = {
        "pairs_tested": ranked[0].plan.tested,
        "stage_one": ranked[0].stage_one,
        "stage_two": int(written.cleared.sum()),
        "negative_edges": written.negative,
        "interval_level": ranked[0].level,
    }
    if len(ranked) > 1:
        counts["by_method"] = {
            own.screen.measure.name: {
                "stage_one": own.stage_one,
                "stage_two": int(edges),
                "interval_level": own.level,
            }
            for own, edges in zip(ranked, written.by_method, strict=True)
        }
    return counts


def _variables(
    options: ScreenOptions, strengths: tuple[float, ...], written: Written, degrees: np.ndarray
) -> dict[str, Variable]:
    shown = options.min_strength <= STRENGTH_STEPS
    kept = np.cumsum(written.cleared[::-1])[::-1]
    return {
        "strength": Variable(("strength",), STRENGTH_STEPS[shown], "A minimum strength."),
        "edges_kept": Variable(("strength",), kept[shown], "Edges at that minimum strength."),
        "hub_strength": Variable(("hub_strength",), np.array(strengths), "A minimum strength."),
        "degree": Variable(("hub_strength", "gene"), degrees, "Degree at that strength."),
    }


def _headline(options: ScreenOptions, statistics: dict[str, Any], layers: list[str]) -> list[str]:
    tested = counted(statistics["pairs_tested"], "pair" if layers else "gene pair")
    if layers:
        tested += f" between {layers[0]} and {layers[1]}"
    if options.window is not None:
        tested += f", within {counted(options.window, 'base')}"
    lines = [f"Tested {tested}."]
    if layers and options.method != "partial":
        lines.append(
            f"Of {counted(statistics['features_tested'], 'tested feature')} of {layers[0]}, "
            f"{statistics['features_with_a_partner']:,} have a partner, at an FDR of "
            f"{options.fdr:g} for features."
        )
    for method, counts in statistics.get("by_method", {options.method: statistics}).items():
        standing = f"are significant at an FDR of {options.fdr:g}"
        if method == "partial":
            standing = "stand out from the rest, with no error rate (q_value only ranks them)"
        lines.append(
            f"By {method.capitalize()} correlation, {counts['stage_one']:,} {standing}. In "
            f"{counts['stage_two']:,} of those, the correlation is beyond "
            f"±{options.min_strength:g} even at the weak end of its confidence interval."
        )
    if edges := statistics["stage_two"]:
        lines.append(
            f"The network has {counted(edges, 'edge')}, {statistics['negative_edges']:,} negative."
        )
    elif statistics["stage_one"] and layers:
        lines.append(
            "No pair is surely that strong, so there are no edges. A lower --min-strength gives "
            "them, and the table of genes has each feature's best partner."
        )
    elif statistics["stage_one"]:
        lines.append("The network is empty. Try a lower --min-strength.")
        if options.method == "partial":
            lines.append("Shrunk partial correlations are small, often under 0.1.")
    else:
        lines.append("The network is empty.")
    return lines
