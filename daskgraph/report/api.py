"""`figures`: the report's figures, for a notebook or a paper."""

import os
import warnings
from typing import BinaryIO

from daskgraph.registry import Report, analysis_named
from daskgraph.report.layers import told_apart
from daskgraph.report.style import Figure
from daskgraph.results.result import Result, as_result


def figures(result: Result | str | os.PathLike[str]) -> dict[str, Figure]:
    """The figures of a result's report by name, as matplotlib figures.

    Parameters
    ----------
    result : Result or path
        A finished result.

    Returns
    -------
    dict of Figure
        One with nothing to show is left out. `figure.savefig` writes SVG, PDF or PNG.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=30).data
    >>> result = dg.screen(data, min_strength=0.2, quiet=True, report=False)
    >>> dg.figures(result)["strongest_links"].savefig("links.pdf")
    """
    found = told_apart(as_result(result))
    report = report_of(found)
    drawn = {draw.__name__: draw(found) for draw in (*report.figures, *report.diagnostics)}
    return {name: figure for name, figure in drawn.items() if figure is not None}


def report_of(result: Result) -> Report:
    return analysis_named(result.summary["analysis"]).report


def save(figure: Figure, file: BinaryIO, form: str, dpi: int = 300) -> None:
    """`dpi` is also that of the parts of an SVG or PDF that have too many points to draw."""
    from matplotlib import rc_context

    # Journals refuse the Type 3 fonts that matplotlib puts in a PDF by default.
    with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if layout := figure.get_layout_engine():  # once, where saving would lay out and draw twice
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(file, format=form, dpi=dpi)
