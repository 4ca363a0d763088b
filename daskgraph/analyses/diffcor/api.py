"""`diffcor`."""

from typing import Any

import numpy as np

from daskgraph.analyses.diffcor.cells import compare_cells
from daskgraph.analyses.diffcor.counting import Cut, find_cut
from daskgraph.analyses.diffcor.declaration import ANALYSIS
from daskgraph.analyses.diffcor.gene_sets import match_sets, sets_table
from daskgraph.analyses.diffcor.kernels.error_rate import LOWER_ENDS
from daskgraph.analyses.diffcor.layout import Layout
from daskgraph.analyses.diffcor.options import DiffcorOptions
from daskgraph.analyses.diffcor.writing import CLASSES, Outcome, write_edges
from daskgraph.comparison.groups import plotted_values, with_sizes
from daskgraph.errors import counted
from daskgraph.jobs.pipeline import analysis
from daskgraph.jobs.run import Run
from daskgraph.results.findings import Findings, Variable
from daskgraph.study.groups import Groups

GENES_IN_THE_HEADLINE = 5


@analysis(ANALYSIS)
def diffcor(run: Run, options: DiffcorOptions) -> Findings:
    """Find the gene pairs whose correlation differs between groups of samples.

    Every pair is tested by Fisher's z on normal scores within each group. The FDR comes from
    shuffling the groups, since real genes are too dependent for normal theory alone.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data, sheet, _ = dg.simulate_data("diffnet", n_genes=20, n_samples=500)
    >>> result = dg.diffcor(data, samples=sheet, group="group", quiet=True, report=False)
    >>> result.summary["significant"] > 0
    True
    """
    if run.cells:
        return _findings(run, options, compare_cells(run, run.cells, options))
    layout = Layout.of(run, options)
    sets = match_sets(run, layout, options.gene_sets) if options.gene_sets else None
    cut = find_cut(run.engine, layout, options)
    written = write_edges(run, layout, cut, options.min_change)
    rewiring = np.zeros(len(run.matrix.genes))
    tests = (len(layout.genes) - 1) * (len(layout.groups) - 1)
    rewiring[layout.genes] = np.sqrt(cut.counts.squares / tests)
    statistics = {
        "pairs_tested": int(cut.counts.histogram.sum()),
        "significant": cut.significant,
        "p_value": cut.overall_p,
    }
    outcome = Outcome(layout.groups, layout.genes, rewiring, written, statistics)
    findings = _findings(run, options, outcome)
    findings.variables.update(_variables(layout, cut))
    if sets:
        table = findings.tables["gene_sets"] = sets_table(run, layout, sets, rewiring[layout.genes])
        changed = int((table["q_value"] <= options.fdr).sum())
        findings.headline.append(
            f"Correlations differ within {changed:,} of {counted(len(sets), 'gene set')}."
        )
    return findings


def _findings(run: Run, options: DiffcorOptions, outcome: Outcome) -> Findings:
    groups, genes, rewiring, written, statistics = outcome
    order = genes[np.lexsort((-rewiring[genes], -written.degree[genes]))]
    rank = np.full(len(run.matrix.genes), np.nan)
    rank[order] = np.arange(len(order)) + 1
    statistics = {
        "groups": {level: len(samples) for level, samples in groups.items()},
        **statistics,
        "classes": {name: written.classes[name] for name in CLASSES},
    }
    leading = list(dict.fromkeys(run.matrix.labels[order[written.degree[order] > 0]]))
    variables = plotted_values(run, groups, np.array([pair[1:] for pair in written.best], int))
    columns = {"degree": written.degree, "rewiring": rewiring, "rewiring_rank": rank}
    headline = _headline(groups, options, statistics, leading)
    return Findings(headline, statistics, columns, variables, "score")


def _variables(layout: Layout, cut: Cut) -> dict[str, Variable]:
    return {
        "score": Variable(("score",), LOWER_ENDS, "The lower end of a bin of scores."),
        "pairs": Variable(("tier", "score"), cut.counts.histogram, "The pairs in it."),
        "shuffled_pairs": Variable(
            ("permutation", "tier", "score"),
            cut.shuffled,
            "The same in shuffled groups, in the tail only.",
        ),
        "q_value": Variable(("tier", "score"), cut.q_value, "Of the pairs in it."),
        "tier": Variable(
            ("tier",), np.array(layout.tier_ends), "It ends at this rank in variance."
        ),
        "least_score": Variable(("tier",), cut.least_score, "Of an edge; infinite if none passes."),
    }


def _headline(
    groups: Groups, options: DiffcorOptions, statistics: dict[str, Any], leading: list[str]
) -> list[str]:
    compared = f"Compared {counted(statistics['pairs_tested'], 'gene pair')} between "
    lines = [f"{compared}{with_sizes(groups)}."]
    if subjects := statistics.get("subjects"):
        x, y = subjects.values()
        who = (
            f"within each of {x} subjects"
            if statistics["paired"]
            else f"of {x} subjects against {y}"
        )
        lines.append(f"The test is {who}, and not of single cells.")
    if not statistics["significant"]:
        lines.append(f"No pair's correlation differs at an FDR of {options.fdr:g}.")
        if statistics["p_value"] is not None:
            lines.append(
                "Some pairs pass the usual test, but so do pairs in shuffled groups (that the "
                f"groups differ at all has p = {statistics['p_value']:.2g})."
            )
        more = "" if "paired" in statistics else ", or --gene-sets,"
        return [*lines, f"Fewer genes (--top-variable){more} give more power."]
    lines.append(
        f"The correlation differs in {statistics['significant']:,}, at an FDR of {options.fdr:g}."
    )
    gained, lost, reversed_ = statistics["classes"].values()
    if options.min_change:
        lines.append(
            f"For {gained + lost + reversed_:,} of those, the whole interval of the change lies "
            f"beyond ±{options.min_change:g}."
        )
    if leading and len(groups) == 2:
        x, y = groups
        lines.append(
            f"From {x} to {y}, a correlation is gained in {counted(gained, 'pair')}, lost in "
            f"{lost:,} and reversed in {reversed_:,}."
        )
    if leading:
        lines.append(f"The most rewired genes are {', '.join(leading[:GENES_IN_THE_HEADLINE])}.")
    return lines
