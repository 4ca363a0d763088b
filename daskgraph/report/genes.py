"""Figures of single genes for each comparison of two levels, and of known sets in their ranking."""

from textwrap import wrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from daskgraph.report import privacy
from daskgraph.report.style import (
    BLACK,
    BLUE,
    GREY,
    LONGEST_LABEL,
    ORANGE,
    Figure,
    described,
    gene_labels,
    grid,
    legend,
    plain,
)
from daskgraph.report.trait_tests import FDR
from daskgraph.report.words import of_counts
from daskgraph.results.result import Result

PANELS, PANELS_UNASKED = 24, 6
GENES_NAMED = 6
TITLE_WIDTH = 30
LISTS_OF_SETS, SETS_IN_A_LIST = 6, 8
LABEL_WIDTH, LABEL_HEIGHT = 0.028, 0.06  # of a letter, as shares of a panel

_KEYS = ["trait", "by", "contrast", "layer"]


class _Comparison(NamedTuple):
    title: str
    genes: Any


class _List(NamedTuple):
    """The `rows` of one trait or contrast in a `table`."""

    rank: tuple[int, int, int]
    table: Any
    rows: np.ndarray


def volcanoes(result: Result) -> Figure | None:
    """Each gene's change against its evidence. Coloured genes pass an FDR of 0.05, and the clearest
    are named. A triangle is a gene that is missing on one side, whose change is only a rough
    one from the limit of detection. Of many comparisons, those with the most findings are drawn."""
    if not (comparisons := _comparisons(result)):
        return None
    figure, axes = _panels(comparisons)
    for panel, (_, genes) in zip(axes, comparisons, strict=True):
        _draw_genes(panel, genes, genes.effect, -np.log10(genes.p_value))
        panel.axvline(0, color=GREY, linewidth=0.6)
    figure.supxlabel(_change(result), fontsize=9)
    figure.supylabel("−log₁₀ p-value", fontsize=9)
    return figure


def changes_against_means(result: Result) -> Figure | None:
    """Each gene's change against its mean expression, in the same comparisons. The cloud should lie
    along 0 at every level. If it tilts or bends, the samples are not on one scale."""
    comparisons = _comparisons(result)
    if not comparisons or "mean" not in comparisons[0].genes:
        return None
    figure, axes = _panels(comparisons)
    for panel, (_, genes) in zip(axes, comparisons, strict=True):
        _draw_genes(panel, genes, genes["mean"], genes.effect)
        panel.axhline(0, color=BLACK, linewidth=0.6)
    figure.supxlabel("Mean expression", fontsize=9)
    figure.supylabel(_change(result), fontsize=9)
    return figure


def ranked_sets(result: Result) -> Figure | None:
    """Known sets whose genes lie towards one end of the ranking, with their genes' mean effect.
    Coloured ones pass the sharper test at an FDR of 0.05, and the largest changes are drawn. Grey
    ones do not pass, and may be chance."""
    if (table := result.tables.get("gene_enrichment")) is None or table.empty:
        return None
    table = table.assign(q_value=table.sharper_q_value)
    every_list = _lists(result, table, np.ones(len(table), bool))
    lists = _leading(
        [found._replace(rank=(0, *found.rank[1:])) for found in every_list], LISTS_OF_SETS
    )
    if not lists:
        return None
    figure, axes = grid(len(lists), 1, 2.1)
    figure.set_figwidth(6.8)
    for panel, every_set in zip(axes, lists, strict=True):
        size = every_set.effect.abs().where(every_set.q_value <= FDR, 0)
        sets = every_set.loc[size.nlargest(SETS_IN_A_LIST).index]
        colours = np.where(sets.q_value > FDR, GREY, np.where(sets.statistic > 0, ORANGE, BLUE))
        bars = panel.barh(range(len(sets)), sets.effect, color=colours)
        panel.bar_label(bars, [f"q = {q:.1g}" for q in sets.q_value], padding=2, size=7)
        panel.set_yticks(range(len(sets)), plain(described(sets, "gene_set")), fontsize=7)
        panel.set(ylim=(SETS_IN_A_LIST - 0.4, -0.6), xmargin=0.2)
        panel.axvline(0, color=BLACK, linewidth=0.6)
        panel.set_title(_title(sets.iloc[0], LONGEST_LABEL), fontsize=8, loc="left")
    figure.supxlabel("Mean effect of the set's genes", fontsize=9)
    return figure


def _comparisons(result: Result) -> list[_Comparison]:
    """Those of two levels. Results up to version 0.3 have no effects to draw."""
    found = []
    for name in ("gene_traits", "gene_contrasts"):
        table = result.tables.get(name)
        if table is not None and "effect" in table:
            drawn = (table.against != "") & table.p_value.notna() & table.effect.notna()
            found += _lists(result, table, drawn.to_numpy())
    options = result.summary["parameters"]
    asked = options.get("traits") or options.get("by") or _design(result)
    leading = _leading(found, PANELS if asked else PANELS_UNASKED)
    return [_Comparison(_title(genes.iloc[0]), genes) for genes in leading]


def _design(result: Result) -> str:
    return result.summary.get("study", {}).get("design", "")


def _lists(result: Result, table: Any, drawn: np.ndarray) -> list[_List]:
    """Of the rows that can be `drawn`. A design's last term leads, and people are not compared."""
    if not drawn.any():
        return []
    traits, passed = (
        result.summary["traits"] if _design(result) else [],
        table.q_value.to_numpy() <= FDR,
    )
    lists = []
    for rows in table.groupby([key for key in _KEYS if key in table]).indices.values():
        trait, rows = table.trait.iloc[rows[0]], rows[drawn[rows]]
        if len(rows) and not any(privacy.is_personal(result, name) for name in trait.split(":")):
            place, findings = -traits.index(trait) if trait in traits else 0, passed[rows].sum()
            lists.append(_List((place, -findings, rows[0]), table, rows))
    return lists


def _leading(lists: list[_List], most: int) -> list[Any]:
    best = sorted(lists, key=lambda found: found.rank)[:most]
    return [found.table.iloc[found.rows] for found in best]


def _title(row: Any, width: int = TITLE_WIDTH) -> str:
    about = f"{row.trait} in {row.by}" if "by" in row else row.trait
    if "layer" in row:
        about = f"{row.layer}: {about}"
    pair = row.get("contrast") or (f"{row.level} against {row.against}" if row.against else "")
    lines = [*wrap(about, width)[:2], *wrap(pair, width, max_lines=3, placeholder="…")]
    return "\n".join(plain(lines))


def _change(result: Result) -> str:
    """Values of no usual kind may be on any scale."""
    if "layers" in result.summary:
        return "Difference, on the layer's own scale"
    kind, steps = result.summary.get("values", ""), result.summary.get("preparation", ())
    is_log2 = any(step.startswith(("log2", "log-cpm")) for step in steps)
    is_log2 |= of_counts(result.summary) and "mean" in result.tables["gene_traits"]
    rescaled = any(step == "normal scores" or step.startswith("each sample") for step in steps)
    if is_log2 and not rescaled:
        return "log₂ fold change"
    return "Difference of the logarithms" if kind.startswith("logarithms") else "Difference"


def _panels(comparisons: list[_Comparison]) -> tuple[Figure, Any]:
    figure, axes = grid(len(comparisons), 3, 2.7)
    if len(comparisons) == 1:
        figure.set_size_inches(4.6, 3.9)
    for panel, (title, genes) in zip(axes, comparisons, strict=True):
        signs = np.sign(genes.effect[genes.q_value <= FDR])
        counts = f"{(signs < 0).sum():,} down, {(signs > 0).sum():,} up"
        panel.set_title(f"{title}\n{counts}", fontsize=8, loc="left")
        panel.tick_params(labelsize=8)
        panel.locator_params(nbins=5)
    if any((genes.get("missing_in", pd.Series()) != "").any() for _, genes in comparisons):
        axes[0].plot([], [], "^", color=GREY, label="Missing on one side, so the change is rough")
        legend(figure)
    return figure, axes


def _draw_genes(panel: Any, genes: Any, x: Any, y: Any) -> None:
    """Of the genes that pass, those furthest from the horizontal axis are named, on both sides."""
    passed, up = (genes.q_value <= FDR).to_numpy(), (genes.effect > 0).to_numpy()
    by_gaps = (genes.missing_in != "").to_numpy() if "missing_in" in genes else passed & False
    x, y = x.to_numpy(), y.to_numpy()
    size = 2 if len(genes) > 3000 else 3.5
    for chosen, colour in ((~passed, GREY), (passed & ~up, BLUE), (passed & up, ORANGE)):
        style = {"color": colour, "alpha": 0.6, "markeredgewidth": 0, "rasterized": True}
        for marker, rows in (("o", chosen & ~by_gaps), ("^", chosen & by_gaps)):
            if rows.any():
                panel.plot(x[rows], y[rows], marker, markersize=size + (marker == "^"), **style)
    panel.margins(0.08)
    named = passed & (genes.symbol != "").to_numpy() if "symbol" in genes else passed
    named = named if named.any() else passed
    by_height = np.flatnonzero(named)[np.argsort(-np.abs(y[named]))]
    turn = np.where(up[by_height], np.cumsum(up[by_height]), np.cumsum(~up[by_height]))
    clearest = by_height[np.argsort(turn, kind="stable")[: 5 * GENES_NAMED]]
    _name_points(panel, x[clearest], y[clearest], plain(gene_labels(genes.iloc[clearest]), 18))


def _name_points(panel: Any, x: np.ndarray, y: np.ndarray, labels: list[str]) -> None:
    """A name lies towards the middle of the panel, and is left out if it would cover another."""
    (left, right), (low, high) = panel.get_xlim(), panel.get_ylim()
    taken: list[tuple[float, float, float]] = []
    for point, label in zip(zip(x, y, strict=True), labels, strict=True):
        across, height = (point[0] - left) / (right - left), (point[1] - low) / (high - low)
        width = LABEL_WIDTH * (len(label) + 1)
        start = across - width if across + width > 1 else across
        is_covered = any(
            abs(height - other) < LABEL_HEIGHT and start < end and first < start + width
            for first, end, other in taken
        )
        if len(taken) < GENES_NAMED and not is_covered:
            taken.append((start, start + width, height))
            side, shift = ("left", 2) if start == across else ("right", -2)
            text = panel.annotate(
                label, point, (shift, 0), textcoords="offset points", ha=side, va="center", size=6.5
            )
            text.set_in_layout(False)
