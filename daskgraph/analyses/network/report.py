"""The words and figures of `network`."""

from typing import Any

import numpy as np

from daskgraph.report.style import (
    BLACK,
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    Figure,
    count_ticks,
    gene_labels,
    legend,
    panels,
    ranked_rows,
)
from daskgraph.results.result import Result

TRUST = (
    "The FDR is an estimate for independent samples. Where most dependencies are too weak to be "
    "found, the true rate can be nearly twice as high, unless the conservative mode is used. "
    "An edge is direct only among the genes that were analysed."
)
CITATION = (
    "Li, Hsu, Peng and Wang (2013): Bootstrap inference for network construction with an "
    "application to a breast cancer microarray study. Annals of Applied Statistics 7, 391–417"
)


def methods(summary: dict[str, Any]) -> str:
    rule = {
        "binco": "estimated from a powered-beta binomial null fitted to the selection frequencies",
        "stability": "bounded as in stability selection",
    }[summary["parameters"]["rule"]]
    return (
        "A sparse Gaussian graphical model ({selector}) was fitted to each of {resamples} "
        "{sampling} resamples. The false discovery rate was {how}, and the penalty and cut-off "
        "were chosen to give the most true edges at an FDR of {fdr:g}."
    ).format(**summary["parameters"], how=rule)


def frequencies(result: Result) -> Figure | None:
    """How often pairs were selected. Those right of the cut-off are the edges."""
    pairs, null = result.dataset.pairs_at_count.values[1:], result.dataset["null"].values[1:]
    if not pairs.any():
        return None
    figure, (axes,) = panels()
    edges = (np.arange(len(pairs) + 1) + 0.5) / len(pairs)
    axes.stairs(pairs, edges, fill=True, color=GREY, label="Gene pairs")
    if np.isfinite(null).any():
        axes.plot(edges[1:] - edges[0], null, color=ORANGE, label="Fitted null")
    if cutoff := result.summary["cutoff"]:
        axes.axvline(cutoff - edges[0], color=BLACK, linestyle="--", linewidth=1, label="Cut-off")
    axes.set(
        yscale="log", ylim=(0.5, 2 * pairs.max()), xlabel="Selection frequency", ylabel="Gene pairs"
    )
    count_ticks(axes.yaxis)
    legend(figure)
    return figure


def penalties(result: Result) -> Figure | None:
    """The estimated true edges at the target FDR; zero where the frequencies have no U shape.

    At each penalty, only the least weakness with a U shape can be chosen.
    """
    found = result.dataset
    if not result.summary["n_edges"]:
        return None
    figure, (axes,) = panels(height=3)
    for weakness, colour, marker in zip(
        np.unique(found.weakness)[::-1], COLOURS, "os^", strict=False
    ):
        own = found.isel(setting=found.weakness.values == weakness)
        axes.plot(
            own.penalty,
            own.true_edges,
            f"{marker}-",
            color=colour,
            markersize=4,
            label=f"Weakness {weakness:g}",
        )
    best = found.isel(setting=result.summary["setting"])
    axes.plot(
        best.penalty,
        best.true_edges,
        "o",
        color=BLACK,
        markersize=11,
        fillstyle="none",
        label="Chosen",
    )
    axes.set(xlabel="Penalty", ylabel="True edges (estimated)")
    axes.margins(y=0.08)
    legend(figure, 4)
    return figure


def hubs(result: Result) -> Figure | None:
    """The genes of best mean degree rank over the resamples, ± one SD. Rank 1 has most edges."""
    if not result.summary["n_edges"]:
        return None
    top = result.genes.nsmallest(20, "hub_rank")
    figure, axes, rows = ranked_rows(gene_labels(top))
    axes.errorbar(
        top.hub_rank, rows, xerr=top.hub_rank_sd, fmt="o", color=BLUE, markersize=4, linewidth=1
    )
    axes.set(xlabel="Degree rank", xlim=(0, None))
    return figure


FIGURES = (frequencies, penalties, hubs)
