"""The words and figures of `screen`."""

from typing import Any

import numpy as np

from daskgraph.errors import counted
from daskgraph.registry import Report
from daskgraph.report.gene_sets import SET_FIGURES
from daskgraph.report.links import strongest_links
from daskgraph.report.points import pair_points
from daskgraph.report.positions import distances, positions
from daskgraph.report.style import (
    BLACK,
    BLUE,
    COLOURS,
    Figure,
    count_ticks,
    legend,
    panels,
    plain,
)
from daskgraph.report.words import (
    hubs_sentence,
    of_counts,
    pairs_sentence,
    separate_pairs,
)
from daskgraph.results.edges import spread_of_edges
from daskgraph.results.folder import EDGES
from daskgraph.results.names import layer_names
from daskgraph.results.result import Result

CITATION = (
    "Zhu, Hero, Qin and Swaroop (2005): High throughput screening of co-expressed gene pairs with "
    "controlled False Discovery Rate (FDR) and Minimum Acceptable Strength (MAS). Journal of "
    "Computational Biology 12, 1029–1045"
)


def finding(result: Result) -> list[str]:
    pairs = pairs_sentence(
        "The strongest pairs are", separate_pairs(result), "r = {correlation:.2f}"
    )
    if not (layers := layer_names(result.summary)):
        return pairs + hubs_sentence(result, "The genes with the most edges are")
    return pairs + [line for layer in layers for line in _of_a_layer(result, layer)]


def _of_a_layer(result: Result, layer: str) -> list[str]:
    degree = result.genes.degree[result.genes.layer == layer]
    if not degree.any():
        return []
    counts = (
        f"In {layer}, {(degree > 0).sum():,} of {counted(len(degree), 'feature')} have an edge."
    )
    return [" ".join([counts, *hubs_sentence(result, "Those with the most are", layer)])]


def trust(summary: dict[str, Any]) -> str:
    if summary["parameters"]["method"] == "partial":
        return "An edge is a candidate for a direct link. Many may be indirect."
    return (
        "The FDR holds if the samples are independent, or their subjects named. An edge says that "
        "two genes vary together, which a batch or a shared regulator also causes."
    )


def methods(summary: dict[str, Any]) -> str:
    if summary["parameters"]["method"] == "partial":
        return (
            "Shrunk partial correlations were compared with a null fitted to the central ones, at "
            "a nominal level of {fdr:g}, which is no error rate for direct links. Pairs whose "
            "interval lay beyond ±{min_strength:g} were kept."
        ).format(**summary["parameters"])
    guard = ""
    if of_counts(summary):
        guard = (
            " The correlation is that of the expression behind the counts, by a method of moments "
            "that allows for each cell's depth (after Su et al. 2023), within any subjects and "
            "batches."
        )
    if summary.get("guarded"):
        guard = " The tests were guarded against far values, ties and noisy samples."
    if "features_tested" in summary:
        guard += (
            " Each feature of the first layer was also tested for having any partner, by its "
            "strongest correlation."
        )
    return (
        _pairs_in_words(summary)
        + (
            " were screened by {method} correlation in two stages. Pairs were first tested "
            "for no correlation at a false discovery rate of {fdr:g} ({rule}). Those whose "
            "FDR-adjusted confidence interval lay beyond ±{min_strength:g} were kept."
        ).format(**summary["parameters"], rule=summary["parameters"]["adjust"].upper())
        + guard
    )


def _pairs_in_words(summary: dict[str, Any]) -> str:
    pairs = "Pairs of a feature from each layer" if "layers" in summary else "Gene pairs"
    if (window := summary["parameters"].get("window")) is None:
        return pairs
    return f"{pairs} that lay within {window:,} bases on one chromosome"


def intervals(result: Result) -> Figure | None:
    """Each edge's interval lies beyond the minimum strength. At most about 300 edges are drawn."""
    edges = spread_of_edges(result.path / EDGES, "correlation", 300).to_pandas()
    if edges.empty:
        return None
    edges = edges.sort_values("correlation")
    figure, (axes,) = panels()
    places = np.arange(len(edges)) + 1
    axes.stairs(
        edges.ci_high,
        np.arange(len(places) + 1) + 0.5,
        baseline=edges.ci_low,
        fill=True,
        color=COLOURS[5],
        label="Interval",
    )
    axes.plot(places, edges.correlation, ".", color=BLACK, markersize=2.5, label="Estimate")
    strength = result.summary["parameters"]["min_strength"]
    axes.axhline(strength, color=BLACK, linestyle="--", linewidth=0.8, label="Minimum strength")
    axes.axhline(-strength, color=BLACK, linestyle="--", linewidth=0.8)
    axes.set(xlabel="Edges drawn, in order of correlation", ylabel="Correlation", ylim=(-1, 1))
    axes.locator_params("x", integer=True)
    legend(figure)
    return figure


def strengths(result: Result) -> Figure | None:
    """The edges that a higher minimum strength would keep."""
    strength, kept = result.dataset.strength.values, result.dataset.edges_kept.values
    if not kept.any():
        return None
    figure, (axes,) = panels(height=3)
    axes.plot(strength[kept > 0], kept[kept > 0], ".-", color=BLUE)
    axes.set(xlabel="Minimum strength", ylabel="Edges", yscale="log")
    count_ticks(axes.yaxis)
    return figure


def degrees(result: Result) -> Figure | None:
    """The degree distribution of the linked genes. A power law would be a straight line."""
    linked, layers = result.genes.query("degree > 0"), layer_names(result.summary)
    if linked.empty:
        return None
    figure, (axes,) = panels(height=3)
    groups = [linked[linked.layer == layer] for layer in layers] or [linked]
    for genes, marker, colour in zip(groups, "os", (BLUE, COLOURS[4]), strict=False):
        axes.loglog(*np.unique(genes.degree, return_counts=True), marker, color=colour, ms=3.5)
    if layers:
        figure.legend(axes.lines, plain(layers), loc="outside upper center", ncols=2, frameon=False)
    axes.set(xlabel="Degree", ylabel="Features" if layers else "Genes")
    count_ticks(axes.xaxis, axes.yaxis)
    return figure


REPORT = Report(
    question="Which genes are strongly correlated?",
    finding=finding,
    trust=trust,
    methods=methods,
    citation=CITATION,
    figures=(positions, distances, pair_points, strongest_links, *SET_FIGURES),
    diagnostics=(intervals, strengths, degrees),
    leading_tables=("clusters", "edges"),
)
