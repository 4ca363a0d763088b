"""The words and figures of `subsets`."""

from typing import Any

import numpy as np

from daskgraph.report.gene_sets import SET_FIGURES
from daskgraph.report.style import BLACK, BLUE, COLOURS, ORANGE, Figure, legend, panels
from daskgraph.results.result import Result

CITATION = "van der Laan and Bryan (2001): Gene expression analysis with the parametric bootstrap"
MOST_GENES = 400


def trust(summary: dict[str, Any]) -> str:
    return (
        "The draws treat this study's means and covariances as the truth. With few samples, a "
        "gene's probability says how deep it lies in the list more than how often it would return."
    )


def methods(summary: dict[str, Any]) -> str:
    return (
        "A rule that selects and clusters genes (its thresholds are in the job below) was applied "
        "to the data and to each of {resamples} {bootstrap} bootstrap studies. Reappearance "
        "probabilities, sensitivity and predictive value were taken over those studies."
    ).format(**summary["parameters"])


def reappearance(result: Result) -> Figure | None:
    """A bar for each gene, split by the cluster it fell in. Beyond 400 genes they are thinned."""
    genes = result.genes.query("cluster > 0 or probability >= 0.05")
    if genes.empty:
        return None
    genes = genes.assign(outside=genes.cluster == 0)
    genes = genes.sort_values(["outside", "cluster", "probability"], ascending=[True, True, False])
    genes = genes[:: -(-len(genes) // MOST_GENES)]
    figure, (axes,) = panels()
    edges, below = np.arange(len(genes) + 1), np.zeros(len(genes))
    for at, share in enumerate(result.dataset.label_probability.values[genes.index].T):
        axes.stairs(
            below + share,
            edges,
            baseline=below,
            fill=True,
            color=COLOURS[at % len(COLOURS)],
            label=f"Fell in cluster {at + 1}",
        )
        below = below + share
    groups = genes.groupby("cluster", sort=False).size()
    axes.vlines(groups.cumsum()[:-1], 0, 1, BLACK, linewidth=0.8)
    axes.set_xticks(groups.cumsum() - groups / 2, [str(one or "Outside") for one in groups.index])
    axes.set(
        xlabel="Genes, by their cluster in the data",
        ylabel="Share of draws",
        xlim=(0, len(genes)),
        ylim=(0, 1),
    )
    legend(figure, 4)
    return figure


def quality(result: Result) -> Figure | None:
    """The quality of the list over the draws."""
    if not result.summary["subset_size"]:
        return None
    labels = {"sensitivity": "Sensitivity", "ppv": "Predictive value", "size": "Genes picked"}
    figure, axes = panels(1, 3, height=2.6, sharey=True)
    steps = 1 / result.summary["subset_size"], 1e-3, 1
    for one, (name, label), step in zip(axes, labels.items(), steps, strict=True):
        values = result.dataset[name].dropna("draw").values
        one.hist(values, _bins(values, step), color=BLUE, edgecolor="white", linewidth=0.4)
        one.set_xlabel(label)
        one.locator_params("x", nbins=4, integer=step == 1)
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


FIGURES = (reappearance, quality, sample_sizes, *SET_FIGURES)
