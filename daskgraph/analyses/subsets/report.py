"""The words and figures of `subsets`."""

from typing import Any

import numpy as np

from daskgraph.errors import counted, in_words
from daskgraph.registry import Report
from daskgraph.report.gene_sets import SET_FIGURES
from daskgraph.report.style import (
    BLACK,
    BLUE,
    COLOURS,
    ORANGE,
    Figure,
    gene_labels,
    grid,
    legend,
    panels,
    plain,
)
from daskgraph.results.result import Result

CITATION = (
    "van der Laan and Bryan (2001): Gene expression analysis with the parametric bootstrap. "
    "Biostatistics 2, 445–461"
)
MOST_GENES, GENES_IN_A_PANEL = 400, 15


def finding(result: Result) -> list[str]:
    listed, lines = _listed_genes(result), []
    options = result.summary["parameters"]
    if options.get("reference") is not None:
        lines.append(
            f"A log ratio is a gene's level, less its mean where {options['group']} is "
            f"{options['reference']}."
        )
    if least := options.get("min_abs_mean"):
        lines.append(f"The rule asks for a mean log ratio of at least {least:g}, up or down.")
    for number, genes in list(listed.groupby("cluster"))[:4]:
        named = [
            f"{gene.label} ({gene.mean:+.1f})".replace("(-", "(−")
            for gene in genes.head(5).itertuples()
        ]
        lines.append(
            f"Cluster {number} has {counted(len(genes), 'gene')}. The largest mean log ratios are "
            f"those of {in_words(named)}."
        )
    return lines


def trust(summary: dict[str, Any]) -> str:
    if summary.get("drew_the_truth"):
        return (
            "The draws allow for the noise of both groups, and for genes that it put on the list. "
            "They cannot see what these samples share by chance, or what another laboratory would "
            "change. On real arrays the stated share was off by about 0.1, either way."
        )
    return (
        "The draws treat this study's means and covariances as the truth. With few samples, a "
        "gene's probability says how deep it lies in the list more than how often it would return."
    )


def methods(summary: dict[str, Any]) -> str:
    text = (
        "A rule that selects and clusters genes (its thresholds are in the job below) was applied "
        "to the data and to each of {resamples} {bootstrap} bootstrap studies. Reappearance "
        "probabilities, sensitivity and predictive value were taken over those studies."
    ).format(**summary["parameters"])
    if summary.get("drew_the_truth"):
        text += (
            " Each study drew both groups with moderated variances, about true differences drawn "
            "from their empirical Bayes posterior."
        )
    return text


def clusters(result: Result) -> Figure | None:
    """The genes of each cluster with the largest mean log ratios. Beside each bar is the share of
    simulated repeats that pick the gene."""
    groups = list(_listed_genes(result).groupby("cluster"))[: len(COLOURS)]
    if not groups:
        return None
    figure, axes = grid(len(groups), 3, 3.0)
    for panel, (number, genes) in zip(axes, groups, strict=True):
        top = genes.head(GENES_IN_A_PANEL)
        bars = panel.barh(range(len(top)), top["mean"], color=COLOURS[(number - 1) % len(COLOURS)])
        panel.bar_label(bars, [f"{share:.0%}" for share in top.probability], padding=2, size=7)
        panel.set_yticks(range(len(top)), plain(top.label, 14), fontsize=7)
        panel.set(ylim=(GENES_IN_A_PANEL - 0.4, -0.6), xmargin=0.25)
        panel.set_title(f"Cluster {number}: {counted(len(genes), 'gene')}", fontsize=9, loc="left")
    figure.supxlabel("Mean log ratio", fontsize=10)
    return figure


def _listed_genes(result: Result) -> Any:
    genes = result.genes.query("cluster > 0").sort_values("mean", key=abs, ascending=False)
    return genes.assign(label=gene_labels(genes))


def reappearance(result: Result) -> Figure | None:
    """How often the simulated repeats pick each gene, and in which cluster. Of over 400 genes, an
    even spread is drawn."""
    genes = result.genes.query("cluster > 0 or probability >= 0.05")
    if genes.empty:
        return None
    genes = genes.assign(outside=genes.cluster == 0)
    genes = genes.sort_values(["outside", "cluster", "probability"], ascending=[True, True, False])
    genes = genes[:: -(-len(genes) // MOST_GENES)]
    figure, (axes,) = panels()
    edges, below = np.arange(len(genes) + 1), np.zeros(len(genes))
    for index, share in enumerate(result.dataset.label_probability.values[genes.index].T):
        axes.stairs(
            below + share,
            edges,
            baseline=below,
            fill=True,
            color=COLOURS[index % len(COLOURS)],
            label=f"Fell in cluster {index + 1}",
        )
        below = below + share
    groups = genes.groupby("cluster", sort=False).size()
    axes.vlines(groups.cumsum()[:-1], 0, 1, BLACK, linewidth=0.8)
    axes.set_xticks(
        groups.cumsum() - groups / 2, [str(number or "Outside") for number in groups.index]
    )
    axes.set(
        xlabel="Genes, by their cluster in the data",
        ylabel="Share of draws",
        xlim=(0, len(genes)),
        ylim=(0, 1),
    )
    legend(figure, 4)
    return figure


def quality(result: Result) -> Figure | None:
    """Over the simulated repeats: the share of this list that one finds (sensitivity), the share
    of its own list that is in this one (predictive value), and the length of its list."""
    if not result.summary["subset_size"]:
        return None
    labels = {"sensitivity": "Sensitivity", "ppv": "Predictive value", "size": "Genes picked"}
    figure, axes = panels(1, 3, height=2.6, sharey=True)
    steps = 1 / result.summary["subset_size"], 1e-3, 1
    for panel, (name, label), step in zip(axes, labels.items(), steps, strict=True):
        values = result.dataset[name].dropna("draw").values
        panel.hist(values, _bins(values, step), color=BLUE, edgecolor="white", linewidth=0.4)
        panel.set_xlabel(label)
        panel.locator_params("x", nbins=4, integer=step == 1)
    axes[0].set_ylabel("Draws")
    return figure


def _bins(values: np.ndarray, step: float) -> np.ndarray:
    """Each holds as many multiples of `step`, or false spikes would show."""
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    width = step * max(round((high - low) / step / 15), 1)
    return np.arange(low - step / 2, high + width, width)


def sample_sizes(result: Result) -> Figure | None:
    """The quality to expect from a study of each size, if this one is right."""
    if (table := result.tables.get("sample_sizes")) is None:
        return None
    figure, (axes,) = panels(height=3)
    axes.plot(table.samples, table.sensitivity, "o-", color=BLUE, label="Sensitivity")
    axes.plot(table.samples, table.ppv, "s--", color=ORANGE, label="Predictive value")
    axes.set(xlabel="Samples", ylabel="Mean over draws")
    axes.locator_params(steps=[1, 2, 5, 10])
    legend(figure)
    return figure


REPORT = Report(
    question="Would this list of genes come back in a repeat of the study?",
    finding=finding,
    trust=trust,
    methods=methods,
    citation=CITATION,
    figures=(clusters, reappearance, sample_sizes, *SET_FIGURES),
    diagnostics=(quality,),
    leading_tables=("genes", "clusters"),
    diagnostic_tables=("quality", "edges"),
    draws_network=False,  # nearly all its genes are linked
)
