"""Where on the genome the two ends of the edges lie."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba_array

from daskgraph.report.edges import rows_of_ends, signs_of
from daskgraph.report.style import BLUE, ORANGE, Figure, legend, panels, plain
from daskgraph.results.edges import spread_of_edges
from daskgraph.results.folder import EDGES
from daskgraph.results.names import layer_names
from daskgraph.results.result import Result

MOST_EDGES = 50_000
LEAST_NAMED = 0.012  # of the genome. A shorter chromosome has no room for its name.
LINES = "#d8dde3"


class _Genome(NamedTuple):
    """The `chromosomes` end to end, between their `borders`, and the `places` of the genes."""

    chromosomes: list[str]
    borders: np.ndarray
    places: np.ndarray

    @classmethod
    def of(cls, genes: pd.DataFrame, chromosomes: list[str]) -> "_Genome":
        lengths = genes.groupby("chromosome")["end"].max().reindex(chromosomes).dropna()
        borders = np.cumsum([0, *lengths])
        starts = genes["chromosome"].map(pd.Series(borders[:-1], lengths.index))
        places = starts + (genes["start"] + genes["end"]) / 2
        return cls(lengths.index.tolist(), borders, places.to_numpy(float))

    def mark(self, axis: Any) -> None:
        lengths = np.diff(self.borders)
        named = np.flatnonzero(lengths >= LEAST_NAMED * self.borders[-1])
        names = plain((self.chromosomes[number] for number in named), 8)
        axis.set_ticks((self.borders[:-1] + lengths / 2)[named], names, size=6.5)
        axis.set_ticks(np.union1d(self.borders[named], self.borders[named + 1]), minor=True)
        axis.set_tick_params(which="both", length=0)
        axis.grid(which="minor", color=LINES, linewidth=0.5)


def positions(result: Result) -> Figure | None:
    """Each edge by where its two genes lie on the genome. Those on the diagonal are local (cis). An
    upright band is a place with partners all over the genome (trans). The bars count the edges
    along it. Of very many edges, an even spread is drawn."""
    has_a_window = result.summary["parameters"].get("window") is not None
    if "chromosomes" not in result.summary or has_a_window:
        return None
    edges, layers = _spread(result), layer_names(result.summary)
    genome = _Genome.of(result.genes, result.summary["chromosomes"])
    y, x = genome.places[rows_of_ends(result)(edges)]
    signs, measure = signs_of(edges.to_pandas())
    if not layers:  # an edge has no first end
        x, y, signs = np.append(x, y), np.append(y, x), np.tile(signs, 2)
    known = np.isfinite(x + y)
    if not known.any():
        return None
    figure, (counts, axes) = panels(2, height=7, width=6.2, sharex=True, height_ratios=(1, 6))
    _signed_dots(figure, axes, x[known], y[known], signs[known], measure)
    whole = 0, genome.borders[-1]
    heights, cuts = np.histogram(x[known], 300, whole)
    counts.stairs(heights * result.summary["n_edges"] / len(edges), cuts, fill=True, color=BLUE)
    counts.set_ylabel("Edges")
    counts.tick_params(axis="x", which="both", length=0)
    axes.set(xlim=whole, ylim=whole, axisbelow=True)
    for axis, layer in zip((axes.yaxis, axes.xaxis), plain(layers) or ("", ""), strict=True):
        genome.mark(axis)
        axis.set_label_text(f"Chromosome, in {layer}" if layer else "Chromosome")
    return figure


def distances(result: Result) -> Figure | None:
    """The edges within a chromosome, by the distance between their two genes. Those that overlap
    are at 0. Of very many edges, an even spread is drawn."""
    if "chromosomes" not in result.summary:
        return None
    edges = _spread(result).to_pandas()
    if (edges := edges[np.isfinite(edges["distance"])]).empty:
        return None
    figure, (axes,) = panels(height=3.2)
    (values, measure), kilobases = signs_of(edges), edges["distance"].to_numpy() / 1000
    _signed_dots(figure, axes, kilobases, np.abs(values), values, measure)
    axes.set_xscale("symlog", linthresh=1, linscale=0.5)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set(xlabel="Distance in kilobases", ylabel=f"|{measure}|")
    axes.set_xlim(-0.1, 1.2 * max(kilobases.max(), 1))
    return figure


def _spread(result: Result) -> Any:
    return spread_of_edges(result.path / EDGES, result.summary["ranked_by"], MOST_EDGES)


def _signed_dots(
    figure: Figure, axes: Any, x: np.ndarray, y: np.ndarray, signs: np.ndarray, measure: str
) -> None:
    """Mixed, so that neither sign hides the other."""
    order = np.random.default_rng(0).permutation(len(x))
    colours = to_rgba_array([BLUE, ORANGE])[(signs[order] < 0).astype(int)]
    size = 12 if len(x) < 1000 else 3
    axes.scatter(x[order], y[order], size, colours, linewidths=0, rasterized=True)
    for colour, sign in ((BLUE, "Positive"), (ORANGE, "Negative")):
        axes.plot([], [], "o", color=colour, markersize=4, label=f"{sign} {measure}")
    legend(figure)
