"""`figures`: the report's figures, for a notebook or a paper."""

import os
import warnings
from typing import Any, BinaryIO

from daskgraph.registry import part_of
from daskgraph.report.style import Figure
from daskgraph.results.result import Result, as_result


def figures(result: Result | str | os.PathLike[str]) -> dict[str, Figure]:
    """The figures of a result's report by name, as matplotlib figures.

    One with nothing to show is left out. `figure.savefig` writes SVG, PDF or PNG.
    """
    found = as_result(result)
    drawn = {draw.__name__: draw(found) for draw in plots_of(found).FIGURES}
    return {name: figure for name, figure in drawn.items() if figure is not None}


def plots_of(result: Result) -> Any:
    """The analysis's `trust(summary)`, `methods(summary)`, `CITATION` and `FIGURES`.

    A figure's docstring is its caption. It returns None where there is nothing to draw.
    """
    return part_of(result.summary["analysis"], "report")


def save(figure: Figure, file: BinaryIO, form: str) -> None:
    from matplotlib import rc_context

    # Journals refuse the Type 3 fonts that matplotlib puts in a PDF by default.
    with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=form, dpi=300)
