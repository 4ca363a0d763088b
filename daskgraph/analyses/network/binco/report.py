"""The words and figures of BINCO and of stability selection."""

from typing import Any

import numpy as np

from daskgraph.report.style import (
    BLACK,
    COLOURS,
    GREY,
    ORANGE,
    Figure,
    count_ticks,
    legend,
    panels,
)
from daskgraph.results.result import Result

_BINCO = (
    "Li, Hsu, Peng and Wang (2013): Bootstrap inference for network construction with an "
    "application to a breast cancer microarray study. Annals of Applied Statistics 7, 391–417"
)
_STABILITY = (
    "Meinshausen and Bühlmann (2010): Stability selection. Journal of the Royal Statistical "
    "Society B 72, 417–473"
)


def citation(summary: dict[str, Any]) -> str:
    return _BINCO if summary["parameters"]["rule"] == "binco" else _STABILITY


def methods(summary: dict[str, Any]) -> str:
    options = summary["parameters"]
    if options["selector"] == "glasso":
        return (
            "The graphical lasso was fitted to each of {resamples} {sampling} resamples, and the "
            "pairs that it selected most often were kept. No error rate holds for them."
        ).format(**options)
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
    found = result.dataset
    controlled = result.summary["parameters"]["selector"] != "glasso"
    if not result.summary["n_edges"] or not controlled:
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
