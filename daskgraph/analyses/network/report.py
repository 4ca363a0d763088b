"""The words and figures of `network`."""

from typing import Any

import numpy as np

from daskgraph.report.links import strongest_links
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
from daskgraph.report.words import (
    hubs_sentence,
    leading_pairs,
    pairs_sentence,
)
from daskgraph.results.result import Result

HEADLINES_FIRST = 1  # the later ones are about the self-check
QUESTION = "Which genes are linked directly?"
CITATION = (
    "Li, Hsu, Peng and Wang (2013): Bootstrap inference for network construction with an "
    "application to a breast cancer microarray study. Annals of Applied Statistics 7, 391–417"
)


def finding(result: Result) -> list[str]:
    start = "The best-supported links, with their partial correlations, are"
    return [
        *pairs_sentence(start, leading_pairs(result), "{partial_correlation:.2f}"),
        *hubs_sentence(result, "The genes with the most edges are"),
    ]


def trust(summary: dict[str, Any]) -> str:
    return (
        "An edge says that two genes vary together beyond what their other neighbours explain. It "
        "is direct only among the genes that were analysed, and has no direction. The samples must "
        "be independent, or their replicates named."
    )


def methods(summary: dict[str, Any]) -> str:
    options = summary["parameters"]
    if options["rule"] == "test":
        return (
            "Each gene's neighbours were proposed by forward selection, with noisy samples "
            "weighted down. A pair's partial correlation was tested given one gene's neighbours "
            "and each neighbour of the other, on the values and on their normal scores, at a false "
            f"discovery rate of {options['fdr']:g} over all pairs. The procedure was repeated "
            "without each third of the samples, and edges were kept down to the strength at which "
            "at most that share changed sign in the third left out. Selection frequencies are from "
            f"{options['resamples']} bootstrap resamples."
        )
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
    """How often resamples found each pair again. Where a cut-off is drawn, the pairs to its right
    are the edges."""
    if _by_test(result):
        return _frequencies_of_edges(result)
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
    controlled = result.summary["parameters"]["selector"] != "glasso"
    if _by_test(result) or not result.summary["n_edges"] or not controlled:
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
    """The genes with the most edges. Beside each bar is the gene's rank in resamples of the data,
    as mean ± SD. A small SD marks a hub that does not rest on a few samples."""
    if not result.summary["n_edges"]:
        return None
    linked = result.genes.query("degree > 0")
    top = linked.sort_values(["degree", "hub_rank"], ascending=[False, True]).head(20)
    figure, axes, rows = ranked_rows(gene_labels(top))
    bars = axes.barh(rows, top.degree, color=BLUE)
    ranks = [f"rank {gene.hub_rank:,.0f} ± {gene.hub_rank_sd:,.0f}" for gene in top.itertuples()]
    axes.bar_label(bars, ranks, padding=3, size=7)
    axes.set(xlabel="Edges", xmargin=0.2)
    axes.xaxis.get_major_locator().set_params(integer=True)
    return figure


def check(result: Result) -> Figure | None:
    """Edges found with a third of the samples left out, the strongest first, and the share so far
    whose sign flipped in that third. False edges flip half of the time."""
    if not _by_test(result):
        return None
    trials, fdr = result.dataset, result.summary["parameters"]["fdr"]
    passed = np.flatnonzero(trials.trial_q_value.values <= fdr)
    if not len(passed):
        return None
    passed = passed[np.argsort(-trials.trial_strength.values[passed], kind="stable")]
    count = np.arange(1, len(passed) + 1)
    share = 100 * trials.trial_flipped.values[passed].cumsum() / count
    kept = trials.trial_kept.values[passed]
    figure, (axes,) = panels(height=3)
    for part, colour, label in ((kept, BLUE, "Kept"), (~kept, GREY, "Too weak to keep")):
        if part.any():
            axes.plot(count[part], share[part], color=colour, label=label)
    axes.axhline(100 * fdr, color=BLACK, linestyle="--", linewidth=1, label="Chosen FDR")
    axes.set(xlabel="Edges of all three repeats", ylabel="Flipped, %", ylim=(0, None))
    legend(figure)
    return figure


def _frequencies_of_edges(result: Result) -> Figure | None:
    if not result.summary["n_edges"]:
        return None
    figure, (axes,) = panels(height=2.6)
    axes.hist(result.edges.frequency, np.linspace(0, 1, 21), color=BLUE)
    axes.set(xlabel="Selection frequency", ylabel="Edges")
    return figure


def _by_test(result: Result) -> bool:
    return result.summary["parameters"]["rule"] == "test"


FIGURES = (strongest_links, hubs)
DIAGNOSTICS = (check, frequencies, penalties)
LEADING_TABLES = ("edges",)
DIAGNOSTIC_TABLES: tuple[()] = ()
