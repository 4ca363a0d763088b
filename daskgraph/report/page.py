"""report.html: one offline page with what was found."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from daskgraph.results.edges import read_part, strongest_edges
from daskgraph.results.folder import EDGES

EDGES_SHOWN = 100
HUBS_SHOWN = 25


def write_report(folder: Path, summary: dict[str, Any]) -> None:
    templates = Environment(
        loader=PackageLoader("daskgraph.report", ""), autoescape=True, undefined=StrictUndefined
    )
    templates.filters["cell"] = _cell
    genes = read_part(folder / "genes.parquet").to_pylist()
    hubs = sorted((gene for gene in genes if gene.get("degree")), key=lambda gene: -gene["degree"])
    tables = {
        "Strongest edges": strongest_edges(
            folder / EDGES, summary["ranked_by"], EDGES_SHOWN
        ).to_pylist(),
        "Hub genes": hubs[:HUBS_SHOWN],
    }
    page = templates.get_template("page.html").render(summary=summary, tables=tables)
    (folder / "report.html").write_text(page, encoding="utf-8")


def _cell(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
