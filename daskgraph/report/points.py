"""The samples behind the leading pairs of two layers."""

from typing import Any

import numpy as np

from daskgraph.report.style import BLACK, BLUE, Figure, gene_labels, grid, plain
from daskgraph.results.names import without_layer
from daskgraph.results.result import Result

MOST_POINTS = 1000
MOST_LEVELS = 4  # as of a genotype
JITTER = 0.16  # of the step between two levels


def pair_points(result: Result) -> Figure | None:
    """The prepared values of some leading pairs. Each point is a sample, and a line is the fit by
    least squares. Where a feature has only a few values, as a genotype has, points are spread
    sideways, and a bar marks their median."""
    arrays = result.dataset
    if "pair_value" not in arrays:
        return None
    figure, axes = grid(arrays.sizes["plotted_pair"], 3, 2.5)
    pairs = arrays.pair_gene.values, arrays.pair_value.values, arrays.pair_correlation.values
    for panel, rows, values, correlation in zip(axes, *pairs, strict=True):
        values = values[:, ~np.isnan(values).any(axis=0)]
        has_levels = [len(np.unique(of_feature)) <= MOST_LEVELS for of_feature in values]
        across, up = (0, 1) if has_levels == [True, False] else (1, 0)
        draw = _by_levels if has_levels[across] else _with_a_line
        draw(panel, values[across], values[up])
        features = result.genes.iloc[rows]
        labels = list(map(_axis_label, gene_labels(features), features["layer"]))
        panel.set_xlabel(labels[across], size=8)
        panel.set_ylabel(labels[up], size=8)
        panel.set_title(f"r = {correlation:.2f}".replace("-", "−"), fontsize=8, loc="left")
    return figure


def _axis_label(label: str, layer: str) -> str:
    return "\n".join(plain([without_layer(label, layer), f"({layer})"], 30))


def _with_a_line(panel: Any, x: np.ndarray, y: np.ndarray) -> None:
    _dots(panel, x, y)
    ends, slope = np.array([x.min(), x.max()]), (x - x.mean()) @ y / (x.var() * len(x))
    panel.plot(ends, y.mean() + slope * (ends - x.mean()), color=BLACK, linewidth=1)


def _by_levels(panel: Any, x: np.ndarray, y: np.ndarray) -> None:
    levels, places = np.unique(x, return_inverse=True)
    shifts = np.random.default_rng(0).uniform(-JITTER, JITTER, (2, len(x)))
    if len(heights := np.unique(y)) <= MOST_LEVELS:
        y = y + shifts[1] * np.diff(heights).min(initial=1)
    _dots(panel, places + shifts[0], y)
    ticks = np.arange(len(levels))
    medians = [np.median(y[places == place]) for place in ticks]
    panel.hlines(medians, ticks - 1.6 * JITTER, ticks + 1.6 * JITTER, color=BLACK, zorder=3)
    panel.set_xticks(ticks, [f"{level:.3g}" for level in levels])
    panel.set_xlim(-0.5, len(levels) - 0.5)


def _dots(panel: Any, x: np.ndarray, y: np.ndarray) -> None:
    step = -(-len(x) // MOST_POINTS)
    panel.plot(x[::step], y[::step], "o", color=BLUE, markersize=3, alpha=0.55, markeredgewidth=0)
