"""report.html: one offline page with what was found."""

import base64
import io
import math
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from daskgraph.report.api import figures, plots_of, save
from daskgraph.report.style import COLOURS, gene_labels
from daskgraph.report.tables import leading_tables, other_tables
from daskgraph.results.edges import strongest_edges
from daskgraph.results.folder import EDGES
from daskgraph.results.gene_sets import set_column
from daskgraph.results.result import Result
from daskgraph.storage import write_atomically

EDGES_DRAWN = 1500

_SIGNED = {
    "partial_correlation": "partial correlation",
    "correlation": "correlation",
    "change": "change",
    "difference": "change in partial correlation",
    "estimate": "new estimate",
}


def write_report(result: Result, path: Path) -> None:
    summary, plots = result.summary, plots_of(result)
    edges = strongest_edges(result.path / EDGES, summary["ranked_by"], EDGES_DRAWN).to_pandas()
    captions = {draw.__name__: " ".join(draw.__doc__.split()) for draw in plots.FIGURES}
    script = files("daskgraph.report")
    page = _render(
        "page.html",
        summary=summary,
        trust=plots.trust(summary),
        methods=plots.methods(summary),
        citation=plots.CITATION,
        figures=[(_as_image(figure), captions[name]) for name, figure in figures(result).items()],
        leading_tables=leading_tables(result),
        tables=other_tables(result, edges),
        graph=_graph(edges, result.genes, summary["ranked_by"]),
        job=(result.path / "job.toml").read_text(encoding="utf-8"),
        scripts=[
            (script / name).read_text("utf-8") for name in ("vendor/force-graph.min.js", "page.js")
        ],
    )
    write_atomically(path, [page])


def write_index(results: list[Result], title: str, path: Path) -> None:
    """A page that links the reports in the folders beside it."""
    write_atomically(path, [_render("index.html", results=results, title=title)])


def _render(template: str, **facts: Any) -> bytes:
    templates = Environment(
        loader=PackageLoader("daskgraph.report", ""), autoescape=True, undefined=StrictUndefined
    )
    templates.filters["cell"] = _cell
    templates.filters["thousands"] = "{:,}".format
    return templates.get_template(template).render(facts).encode()


def _graph(edges: Any, genes: Any, ranked_by: str) -> dict[str, Any]:
    shown = genes[genes.gene.isin([*edges.source, *edges.target])]
    grouped = set_column(shown)
    groups = shown[grouped] if grouped else [0] * len(shown)
    signed = next((column for column in _SIGNED if column in edges), None)
    signs = edges[signed or ranked_by]
    if "direction" in edges:
        signs = edges.direction.map(lambda words: -1 if words.startswith("more negative") else 1)
    doubted = next((column for column in ("confident", "replicated") if column in edges), None)
    sure = edges[doubted] if doubted else [True] * len(edges)
    key = [f"Genes are coloured by {grouped}."] if grouped else []
    if not all(sure):
        key.append(f"Edges that are not {doubted} are thin and grey.")
    position = {name: at for at, name in enumerate(shown.gene)}
    return {
        "nodes": [
            {
                "gene": gene,
                "label": label,
                "colour": COLOURS[(group - 1) % len(COLOURS)] if group else "#5f6670",
            }
            for gene, label, group in zip(shown.gene, gene_labels(shown), groups, strict=True)
        ],
        "links": [
            {"source": position[a], "target": position[b], "negative": value < 0, "sure": ok}
            for a, b, value, ok in zip(edges.source, edges.target, signs, sure, strict=True)
        ],
        "key": " ".join(key),
        "signed": _SIGNED.get(signed or "", ""),
    }


def _as_image(figure: Any) -> str:
    save(figure, image := io.BytesIO(), "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"
    return str(value)
