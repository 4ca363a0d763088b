"""The words and figures of `replicate`."""

from typing import Any

import numpy as np

from daskgraph.registry import Report
from daskgraph.report.changes import pairs
from daskgraph.report.layers import worded
from daskgraph.report.points import pair_points
from daskgraph.report.style import (
    BLACK,
    BLUE,
    GREY,
    Figure,
    legend,
    panels,
    plain,
)
from daskgraph.report.words import (
    pairs_sentence,
    separate_pairs,
)
from daskgraph.results.edges import spread_of_edges
from daskgraph.results.folder import EDGES
from daskgraph.results.result import Result

CITATION = (
    "Benjamini and Hochberg (1995): Controlling the false discovery rate: a practical and powerful "
    "approach to multiple testing. Journal of the Royal Statistical Society B 57, 289–300"
)
MOST_POINTS = 1500
SETS_LABELLED = 8


def finding(result: Result) -> list[str]:
    top = separate_pairs(result, 3)
    if "replicated" not in top:
        return []
    values = "{original:.2f}, now {estimate:.2f}"
    return pairs_sentence("Among those that hold best are", top[top.replicated], values)


def trust(summary: dict[str, Any]) -> str:
    return (
        "What replicates is no accident of the first samples. What does not may be false, or may "
        "need more samples, or may hold only in the first tissue, sex or condition."
    )


def methods(summary: dict[str, Any]) -> str:
    sentences = [f"A result of {summary['replicates']} was checked in these samples."]
    if summary["replicates"] == "signatures":
        sentences = ["Signatures were scored in these samples, with all their genes alike."]
    if summary.get("scale") == "result":
        sentences.append("They were prepared and scored with the constants of the first samples.")
    if "measure" in summary:
        sentences.append(
            f"Each edge's {summary['measure']} was tested, one-sided, for its old sign, "
            "against zero and against random pairs that are no edges."
        )
    if "n_sets_tested" in summary and "layers" in summary:
        sentences.append(
            "The correlation of each set's weighted sums in the two layers was tested against zero "
            f"and against {summary['parameters']['random_sets']:,} random sets of its sizes, and "
            "had to keep a third of any original one."
        )
    elif "n_sets_tested" in summary:
        sentences.append(
            "Each set's mean correlation, weighted and signed as in the result, was compared with "
            f"that of {summary['parameters']['random_sets']:,} random sets of its size, and "
            "with any original one, of which it had to keep a third."
        )
    sentences.append(f"The false discovery rate was held to {summary['parameters']['fdr']:g}.")
    return " ".join(sentences)


def agreement(result: Result) -> Figure | None:
    """Each edge in the first samples and in the new ones. Edges were chosen for being large in the
    first, so they are smaller in the new. Of very many, an even spread is drawn."""
    edges = spread_of_edges(result.path / EDGES, "original", MOST_POINTS).to_pandas()
    if edges.empty:
        return None
    figure, (axes,) = panels(height=4.4, width=4.8)
    for replicated, colour, label in ((True, BLUE, "Replicated"), (False, GREY, "Not replicated")):
        own = edges[edges.replicated == replicated]
        axes.plot(own.original, own.estimate, ".", color=colour, markersize=3, label=label)
    axes.axline((0, 0), slope=1, color=BLACK, linewidth=0.6, linestyle="--")
    axes.axhline(0, color=BLACK, linewidth=0.6)
    measure = result.summary["measure"].capitalize()
    axes.set(xlabel=f"{measure}, first samples", ylabel="In the new samples")
    legend(figure)
    return figure


def preservation(result: Result) -> Figure | None:
    """How far each set's coherence lies above that of random sets, in their standard deviations.
    Large sets lie further above at the same coherence. The weakest are numbered."""
    table = result.tables.get("preservation")
    if table is None or table.empty:
        return None
    figure, (axes,) = panels(height=3.6)
    for preserved, colour, label in ((True, BLUE, "Preserved"), (False, GREY, "Not preserved")):
        own = table[table.preserved == preserved]
        axes.plot(own.matched, own.z, "o", color=colour, markersize=4, label=label)
    weakest = table.nsmallest(SETS_LABELLED, "z")
    for label, size, z in zip(plain(weakest.iloc[:, 0]), weakest.matched, weakest.z, strict=True):
        axes.annotate(label, (size, z), (4, 2), textcoords="offset points", fontsize=8)
    axes.set(xscale="log", yscale="symlog", xlabel=worded("Genes", result.summary), ylabel="z")
    axes.set_ylim(min(np.floor(table.z.min()), 0), max(2 * table.z.max(), 1))
    legend(figure)
    return figure


REPORT = Report(
    question="Does the result hold in other samples?",
    finding=finding,
    trust=trust,
    methods=methods,
    citation=CITATION,
    figures=(preservation, agreement, pairs, pair_points),
    leading_tables=("preservation", "traits", "edges"),
)
