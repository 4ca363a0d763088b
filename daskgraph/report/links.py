"""The strongest edges as a still picture, with every gene named."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from daskgraph.report.edges import signs_of
from daskgraph.report.style import BLACK, BLUE, ORANGE, PAGE_WIDTH, Figure, legend, panels, plain
from daskgraph.report.words import leading_pairs
from daskgraph.results.contents import EDGES_IN_A_REPORT
from daskgraph.results.names import layer_names, without_layer
from daskgraph.results.result import Result

MOST_GENES, GENES_AROUND_A_HUB, EDGES_OF_A_GENE = 60, 12, 2
SECOND_LAYER = "#fbe7b2"
LETTER, LINE = 0.062, 0.27  # the room for a label, in inches


def strongest_links(result: Result) -> Figure | None:
    """The genes that have most of the strongest edges, with their neighbours. Probes of one gene
    are drawn as one."""
    pairs = leading_pairs(result, EDGES_IN_A_REPORT)
    if pairs.empty:
        return None
    pairs = _neighbourhoods(pairs)
    codes, genes = pd.factorize(pairs[["a", "b"]].to_numpy().ravel())
    ends = codes.reshape(-1, 2)
    layers = layer_names(result.summary)
    of_second = np.isin(np.arange(len(genes)), ends[:, 1] if layers else []).astype(int)
    if layers:  # the box says the layer
        genes = list(map(without_layer, genes, np.take(layers, of_second)))
    labels, (signs, measure) = plain(genes, 14), signs_of(pairs)
    size = np.array([PAGE_WIDTH - 0.8, 4.2]) * max(len(genes) / MOST_GENES, 0.15) ** 0.5
    widths = LETTER * np.array(list(map(len, labels))) + 0.2
    places = _apart(_layout(ends, len(genes)) * size, widths)
    low, high = places.min(axis=0) - (0.5, 0.2), places.max(axis=0) + np.array([0.5, 0.2])
    figure, (axes,) = panels(height=high[1] - low[1] + 0.4, width=max(high[0] - low[0], 4.5))
    for negative, colour, style, sign in (
        (False, BLUE, "-", "Positive"),
        (True, ORANGE, "--", "Negative"),
    ):
        own = ends[(signs < 0) == negative]
        if lines := axes.plot(*places[own].T, style, color=colour, linewidth=1.1):
            lines[0].set_label(f"{sign} {measure}")
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": BLACK, "linewidth": 0.4}
    boxes = [box, box | {"boxstyle": "square,pad=0.2", "facecolor": SECOND_LAYER}]
    for label, place, layer in zip(labels, places, of_second, strict=True):
        axes.text(*place, label, size=7, ha="center", va="center", bbox=boxes[layer])
    for layer, marker, look in zip(plain(layers, 24), "os", boxes, strict=False):
        axes.plot([], [], marker, mfc=look["facecolor"], mec=BLACK, mew=0.4, ms=8, label=layer)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    legend(figure, 2 if layers else 3)
    return figure


def _neighbourhoods(pairs: pd.DataFrame) -> pd.DataFrame:
    """The edges around one hub after another. Of `pairs`, the strongest come first."""
    found, room = [], MOST_GENES
    while len(pairs) and room > 2:
        hub = pd.concat([pairs.a, pairs.b]).value_counts(sort=False).idxmax()
        genes, joining = [hub], []
        for gene in genes:  # which grow, so that neighbours of neighbours follow
            for edge in pairs[(pairs.a == gene) | (pairs.b == gene)].itertuples():
                other = edge.b if edge.a == gene else edge.a
                if other not in genes and len(genes) < min(GENES_AROUND_A_HUB, room):
                    genes.append(other)
                    joining.append(edge.Index)
        has_a, has_b = pairs.a.isin(genes), pairs.b.isin(genes)
        strongest = pairs.index[has_a & has_b][: EDGES_OF_A_GENE * len(genes)]
        found.append(pairs.loc[strongest.union(joining)])
        pairs, room = pairs[~has_a & ~has_b], room - len(genes)
    return pd.concat(found)


def _layout(ends: np.ndarray, count: int) -> np.ndarray:
    """Places in the unit square whose distances follow the paths, by stress majorisation."""
    graph = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), (count, count))
    wanted = shortest_path(graph, directed=False, unweighted=True)
    wanted[np.isinf(wanted)] = 0.55 * count**0.5 + 1
    weights = 1 / np.maximum(wanted, 1) ** 2 * (wanted > 0)
    solve = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    places = np.random.default_rng(0).normal(size=(count, 2))
    for _ in range(300):
        offsets = places[:, None] - places
        pulls = weights * wanted / np.linalg.norm(offsets, axis=2).clip(1e-9)
        places = solve @ np.einsum("ij,ijk->ik", pulls, offsets)
    return (places - places.min(axis=0)) / np.ptp(places, axis=0).clip(1e-9)


def _apart(places: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Push labels of these widths off each other."""
    for _ in range(200):
        offsets = places[:, None] - places
        room = np.stack(np.broadcast_arrays((widths[:, None] + widths) / 2, LINE), axis=2)
        overlaps = (np.abs(offsets) < room).all(axis=2, keepdims=True)
        places = places + 0.01 * (overlaps * np.sign(offsets)).sum(axis=1)
    return places
