"""What the figures share. Colours are Okabe and Ito's, safe for colour-blind readers."""

import io
from collections.abc import Iterable
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter

from daskgraph.io.stream import gene_label

BLUE, ORANGE, GREY, BLACK = "#0072b2", "#d55e00", "#9aa0a6", "#1b1f24"
COLOURS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", BLACK, "#f0e442")
MORE_COLOURS = ("#882255", "#999933", "#332288", "#8c510a")  # for networks with many sets
LONGEST_LABEL = 52
PAGE_WIDTH = 6.8  # inches, as in a journal


class Figure(matplotlib.figure.Figure):
    """Shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=130)
        return image.getvalue()


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.6, width: float = PAGE_WIDTH, **shared: Any
) -> tuple[Figure, Any]:
    """A figure, and its axes in a flat array."""
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=9)
    return figure, axes


def grid(count: int, columns: int, height: float, **shared: Any) -> tuple[Figure, Any]:
    """A figure with `count` panels, each `height` inches high."""
    columns = min(columns, count)
    rows = -(-count // columns)
    width = min(PAGE_WIDTH + 1, 0.8 + 2.6 * columns)
    figure, axes = panels(rows, columns, 0.3 + height * rows, width, **shared)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def plain(names: Iterable[object], longest: int = LONGEST_LABEL) -> list[str]:
    """Users' text as labels, in which a dollar sign starts no formula."""
    short = (
        text if len(text) <= longest else text[: longest - 1] + "…" for text in map(str, names)
    )
    return [text.replace("$", r"\$") for text in short]


def gene_labels(table: Any, column: str = "gene") -> list[str]:
    """Symbols where there are any."""
    symbols = table.get("symbol" if column == "gene" else f"{column}_symbol", table[column])
    return list(map(gene_label, table[column], symbols))


def described(table: Any, column: str) -> Any:
    """The names of known gene sets, or their descriptions where there are any."""
    texts = table.get("description" if column == "gene_set" else f"{column}_description")
    return table[column] if texts is None else texts.where(texts != "", table[column])


def ranked_rows(names: Iterable[object]) -> tuple[Figure, Any, np.ndarray]:
    """Axes with a labelled row for each name, the first on top, and the rows' positions."""
    labels = plain(names)
    figure, (axes,) = panels(height=1.2 + 0.19 * len(labels))
    axes.set_yticks(range(len(labels)), labels, fontsize=8)
    axes.set_ylim(len(labels) - 0.3, -0.7)
    return figure, axes, np.arange(len(labels))


def count_ticks(*axis: Any) -> None:
    """Label logarithmic axes of counts with whole numbers, whatever their range."""
    for own in axis:
        low, high = own.get_view_interval()
        own.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        own.set_major_formatter(_whole_number)
        own.set_minor_formatter(NullFormatter())


def _whole_number(value: float, _position: int) -> str:
    return f"{value:,.0f}" if abs(value - round(value)) < 1e-9 else ""


def legend(figure: Figure, columns: int = 3, title: str | None = None) -> None:
    """Above the axes, where it hides no data."""
    figure.legend(
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        title=title,
        title_fontsize=9,
    )
