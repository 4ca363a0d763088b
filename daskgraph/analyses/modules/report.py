"""The words and figures of `modules`."""

from typing import Any

import numpy as np
from scipy import sparse

from daskgraph.analyses.modules.cost import SUBSAMPLES
from daskgraph.registry import Report
from daskgraph.report.gene_sets import SET_FIGURES, leading_groups
from daskgraph.report.positions import positions
from daskgraph.report.style import (
    BLACK,
    BLUE,
    Figure,
    legend,
    panels,
    plain,
)
from daskgraph.report.words import (
    sets_sentence,
)
from daskgraph.results.result import Result

CITATION = (
    "Wang, Jiang, Feldman, Bickel and Huang (2015): Inferring gene-gene interactions and "
    "functional modules using sparse canonical correlation analysis. Annals of Applied "
    "Statistics 9, 300–323"
)
MOST_MODULES = 9
MOST_TICKS = 20


def finding(result: Result) -> list[str]:
    return sets_sentence(result)


def trust(summary: dict[str, Any]) -> str:
    if "layers" in summary:
        return (
            "Judge a module by its correlation in left-out samples. Whatever moves both layers, "
            "such as a batch or the mix of cells, makes a module too. A feature is in one module "
            "at most. Markers may join only because they are inherited with their neighbours."
        )
    return (
        "A gene is in one module at most, and weak members may be missed. Genes with a high "
        "stability are the module's core; the others joined it by their correlation."
    )


def methods(summary: dict[str, Any]) -> str:
    options, sentences = summary["parameters"], []
    if "layers" in summary:
        return _methods_of_two_layers(options["permutations"])
    if summary["normalized"]:
        sentences.append("Dependence between experiments was removed by Knorm.")
    sentences.append(
        "Sparse CCA was run on {partitions} random halvings of each of {subsamples} subsamples "
        "of the genes. Its weights were aggregated into edge weights, which were clustered "
        "({communities}) at the penalties of lowest entropy and combined by a vote."
    )
    if options["permutations"]:
        sentences.append("Clusters were tested against {permutations} permuted data sets.")
    if options["complete"]:
        sentences.append("Parts of one module were joined, and closely tied genes added.")
    if options["search"] != "once":
        sentences.append("The search was repeated among the genes that were left.")
    if options["complete"]:
        sentences.append("At the end, genes moved to any module that they followed clearly better.")
    return " ".join(sentences).format(**options)


def _methods_of_two_layers(permutations: int) -> str:
    sentences = [
        "Sparse CCA was run between the two layers over a grid of penalties, and each module was "
        "taken out before the next was sought."
    ]
    if permutations:
        sentences.append(
            f"Modules were tested against the best of {permutations} searches in shuffled samples."
        )
    sentences.append(
        f"The search was repeated in {SUBSAMPLES} subsamples. Their weights were aggregated, and "
        "scored in the samples that they left out. Features joined a module by their correlation "
        "with its score in the other layer."
    )
    return " ".join(sentences)


def held_out(result: Result) -> Figure | None:
    """How well each module's two layers agree in samples that were left out of the search."""
    modules = result.tables["modules"]
    if "layers" not in result.summary or modules.empty:
        return None
    figure, (axes,) = panels(height=2.8)
    correlations = modules.held_out_correlation.fillna(0)
    axes.bar(modules.module, correlations, color=BLUE)
    axes.set_xticks(modules.module[:: -(-len(modules) // MOST_TICKS)])
    axes.set(xlabel="Module", ylabel="Left-out correlation", ylim=(min(correlations.min(), 0), 1))
    return figure


def weights(result: Result) -> Figure | None:
    """How often two genes were picked together: within the first modules, and among other genes."""
    found, module = result.dataset, result.genes.module.values
    if "layers" in result.summary or not found.factor_value.size:
        return None
    ends = found.factor_row.values, found.factor_gene.values
    factor = sparse.csc_array((found.factor_value.values, ends), (ends[0].max() + 1, len(module)))
    load, shown = factor.sum(axis=0), np.arange(1, min(module.max(), MOST_MODULES) + 1)
    by_load = np.argsort(-load, kind="stable")
    blocks = [by_load[module[by_load] == number][: 60 if number else 30] for number in (*shown, 0)]
    chosen = factor[:, np.concatenate(blocks)]
    matrix = (chosen.T @ chosen).toarray()
    np.fill_diagonal(matrix, 0)
    figure, (axes,) = panels(height=5, width=6.2)
    image = axes.imshow(
        np.sqrt(matrix / (matrix.max() or 1)), cmap="Blues", vmin=0, interpolation="none"
    )
    stops = np.cumsum(list(map(len, blocks)))
    for stop in stops[:-1]:
        axes.axhline(stop - 0.5, color=BLACK, linewidth=0.4)
        axes.axvline(stop - 0.5, color=BLACK, linewidth=0.4)
    ticks = stops - np.diff(stops, prepend=0) / 2 - 0.5, [*map(str, shown), "None"]
    axes.set_xticks(*ticks)
    axes.set_yticks(*ticks)
    axes.set(xlabel="Module", ylabel="Module")
    axes.spines[:].set_visible(True)
    figure.colorbar(image, label="√ relative edge weight", shrink=0.7)
    return figure


def entropy(result: Result) -> Figure | None:
    """How spread out the weights are at each pair of penalties. Those with the least spread
    (entropy) decided the modules."""
    if "layers" in result.summary:
        return None
    found = result.dataset.isel(round=0)
    if not np.isfinite(found.entropy).any():
        return None
    labels = [f"{penalty:.3g}" for penalty in np.unique(found.penalty_x)]
    side = int(found.entropy.size**0.5)
    figure, (axes,) = panels(height=3.8, width=4.4)
    image = axes.imshow(
        np.ma.masked_invalid(found.entropy.values.reshape(side, side).T),
        cmap="cividis",
        origin="lower",
        aspect="auto",
    )
    axes.plot(
        *np.nonzero(found.voted.values.reshape(side, side)),
        "o",
        color="white",
        markeredgecolor=BLACK,
        label="Voted",
    )
    axes.set_xticks(range(len(labels)), labels)
    axes.set_yticks(range(len(labels)), labels)
    what = "Genes kept" if result.summary["solver"] == "capped" else "Penalty"
    axes.set(xlabel=f"{what}, first half", ylabel=f"{what}, second half")
    figure.colorbar(image, label="Entropy")
    legend(figure)
    return figure


def profiles(result: Result) -> Figure | None:
    """The genes of the first modules, a row each. Samples are grouped by the trait that the
    modules follow best, and ordered by the first module. Genes that oppose the rest are flipped."""
    count, found = min(result.summary["n_modules"], MOST_MODULES), result.dataset
    if "layers" in result.summary or not count:
        return None
    module, blocks = result.genes.module.values[found.member_gene], []
    for number in range(1, count + 1):
        rows = found.profile.values[module == number]
        signs = np.sign(np.linalg.svd(rows, full_matrices=False)[0][:, 0])
        blocks.append(rows * (signs * (np.sign(signs.sum()) or 1))[:, None])
    groups = leading_groups(result)
    if groups and len(groups.level_of) != found.experiment.size:  # replicates were averaged
        groups = None
    level_of = groups.level_of if groups else np.zeros(found.experiment.size)
    order = np.lexsort((blocks[0].mean(axis=0), level_of))
    heights = [0.25, *[1] * count]
    figure, (strip, *axes) = panels(
        count + 1, height=1.5 + 0.5 * count, sharex=True, height_ratios=heights
    )
    strip.set_axis_off()
    if groups:
        strip.bar(range(len(order)), 1, 1, color=groups.sample_colours()[order], rasterized=True)
        groups.add_key(figure)
    for number, (panel, rows) in enumerate(zip(axes, blocks, strict=True), 1):
        image = panel.imshow(
            rows[:, order], cmap="RdBu_r", vmin=-2.5, vmax=2.5, aspect="auto", interpolation="none"
        )
        panel.set_ylabel(
            f"Module {number}\n{len(rows)} genes", rotation=0, ha="right", va="center", size=8
        )
        panel.set(xticks=(), yticks=())
    if len(order) <= 30 and all(found.experiment.values):
        axes[-1].set_xticks(range(len(order)), plain(found.experiment.values[order]), rotation=90)
        for panel in axes[:-1]:
            panel.tick_params(bottom=False)
    figure.colorbar(image, ax=axes, label="Expression, in standard deviations", shrink=0.6)
    return figure


REPORT = Report(
    question="Which separate groups of genes vary together?",
    finding=finding,
    trust=trust,
    methods=methods,
    citation=CITATION,
    figures=(held_out, positions, *SET_FIGURES, profiles),
    diagnostics=(weights, entropy),
    leading_tables=("modules",),
)
