"""The figure of every analysis that compares groups of samples."""

import numpy as np

from daskgraph.report.style import COLOURS, Figure, gene_labels, grid, plain
from daskgraph.results.edges import strongest_edges
from daskgraph.results.folder import EDGES
from daskgraph.results.result import Result
from daskgraph.results.samples import PAIRS_PLOTTED

MOST_POINTS = 500


def pairs(result: Result) -> Figure | None:
    """The expression of the pairs with the best evidence of a change, in each group. Each point
    is a sample, and each line a least-squares fit."""
    found, levels = result.dataset, list(result.summary.get("groups", ()))
    if "plotted_gene" not in found.coords or not found.plotted_gene.size:
        return None
    top = strongest_edges(result.path / EDGES, result.summary["ranked_by"], PAIRS_PLOTTED)
    top, known = top.to_pandas(), found.plotted_gene.values.tolist()
    top = top[top.source.isin(known) & top.target.isin(known)]
    figure, axes = grid(len(top), 3, 2.5)
    names = zip(gene_labels(top, "source"), gene_labels(top, "target"), strict=True)
    for panel, edge, labels in zip(axes, top.itertuples(), names, strict=True):
        values = found.plotted_value.values[[known.index(edge.source), known.index(edge.target)]]
        for index, level in enumerate(levels):
            own = (found.sample_group.values == level) & ~np.isnan(values).any(axis=0)
            x, y = values[:, own]
            colour, step = COLOURS[index % len(COLOURS)], len(x) // MOST_POINTS + 1
            panel.plot(x[::step], y[::step], ".", color=colour, markersize=4, alpha=0.55)
            ends = np.array([x.min(), x.max()])
            slope = (x - x.mean()) @ y / max(x.var() * len(x), 1e-300)
            panel.plot(ends, y.mean() + slope * (ends - x.mean()), color=colour)
        panel.set(xlabel=plain(labels, 22)[0], ylabel=plain(labels, 22)[1])
        panel.set_title(f"q = {edge.q_value:.1g}", fontsize=8, loc="left")
    lines = axes[0].lines[1::2]
    figure.legend(lines, plain(levels), loc="outside upper center", ncols=5, frameon=False)
    return figure
