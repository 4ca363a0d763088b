"""Which tables a report shows, in which part of the page, and how their cells are written."""

import math
import re
from typing import Any, NamedTuple

from daskgraph.data.checks.spikes import NOBODY
from daskgraph.report.style import described, gene_labels
from daskgraph.results.columns import meaning
from daskgraph.results.result import Result

ROWS_SHOWN = 500
LONGEST_CELL = 160

_TITLES = {
    "edges": "Strongest edges",
    "gene_traits": "Genes and traits",
    "gene_contrasts": "Genes and contrasts",
    "cohort_traits": "Traits in each cohort",
    "sheet": "The sample sheet",
    "members": "Leading members of each set",
    "trait_levels": "Levels of traits",
    "recommended": "Recommended options",
    "sample_quality": "Samples",
    "hidden_factors": "Hidden factors that were removed",
    "components": "Principal components",
}
_LAST = {"difference", "frequency", "carried_by"}
_GENE_COLUMNS = ("gene", "source", "target")
# The page would not hold them, and the files do.
_LEFT_OUT = {"null_frequency", "statistic", "pc1", "pc2", "pc3", "pc4", "pc5"}


class Piece(NamedTuple):
    """Text in a cell. That of a `gene` can be clicked."""

    text: str
    gene: str | None = None


class Column(NamedTuple):
    name: str
    meaning: str
    is_number: bool


class Shown(NamedTuple):
    """The first `rows` of the table `name`, which has `total`."""

    name: str
    title: str
    columns: list[Column]
    rows: list[list[list[Piece]]]
    total: int

    def genes(self) -> set[str]:
        return {piece.gene for row in self.rows for cell in row for piece in cell if piece.gene}


def shown_tables(result: Result, edges: Any) -> dict[str, Shown]:
    """By name, without the empty ones. `edges` are the strongest ones."""
    genes_title, genes = _leading_genes(result.genes)
    tables = {"edges": edges, "genes": genes, **result.tables}
    tables.pop("activities", None)
    members = tables.get("members", genes[:0])
    by_label = dict(zip(gene_labels(members)[::-1], members.gene[::-1], strict=True))
    shown = {}
    for name, table in tables.items():
        total = result.summary["n_edges"] if name == "edges" else len(table)
        title = (_TITLES | {"genes": genes_title}).get(name, name.replace("_", " ").capitalize())
        if total:
            columns, rows = _cells(result, name, _first_rows(name, table), by_label)
            shown[name] = Shown(name, title, columns, rows, total)
    return shown


def _first_rows(name: str, table: Any) -> Any:
    if name == "sample_quality":
        table = table.sort_values("distance", ascending=False)
        table = table.sort_values("flag", key=lambda flags: flags == "", kind="stable")
    if name == "members":  # so that every set has its turn
        table = table.sort_values("hub_rank", kind="stable").head(ROWS_SHOWN).sort_index()
    table = table.head(ROWS_SHOWN).replace({"carried_by": {NOBODY: ""}})
    if "top_gene_set_direction" in table:
        known = described(table, "top_gene_set")
        known = known.where(known == "", known + " (" + table.top_gene_set_direction + ")")
        table = table.assign(top_gene_set=known).drop(
            columns=["top_gene_set_description", "top_gene_set_direction"]
        )
    return table


def _cells(
    result: Result, name: str, table: Any, by_label: dict[str, str]
) -> tuple[list[Column], list[list[list[Piece]]]]:
    """A gene is one column, under its symbol. Empty columns are left out."""
    columns, cells = [], []
    for column in sorted(table, key=lambda column: column in _LAST):
        values = table[column].tolist()
        left_out = column in _LEFT_OUT or (name, column) == ("edges", "direction")
        if left_out or column.endswith("symbol") or not any(map(_as_text, values)):
            continue
        if column in _GENE_COLUMNS:
            labelled = zip(gene_labels(table, column), values, strict=True)
            cells.append([[Piece(label, gene)] for label, gene in labelled])
        elif column == "hubs":
            cells.append([_hubs(text, by_label) for text in values])
        else:
            cells.append([[Piece(_as_text(value))] for value in values])
        explained = meaning(result.summary["analysis"], name, column)
        columns.append(
            Column(_heading(result, column), explained, table[column].dtype.kind in "iuf")
        )
    return columns, [list(row) for row in zip(*cells, strict=True)]


def _heading(result: Result, column: str) -> str:
    """With two groups, their names stand for x and y."""
    groups = list(result.summary.get("groups", ()))
    if len(groups) == 2 and column.endswith(("_x", "_y")):
        return f"{column[:-2].replace('_', ' ')} in {groups['xy'.index(column[-1])]}"
    return column.replace("_", " ")


def _hubs(text: str, by_label: dict[str, str]) -> list[Piece]:
    return [Piece(part, by_label.get(part)) for part in re.split(r"(, | \(−\))", text) if part]


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        if 0 < value <= 1e-300:  # the least that a p-value is given
            return "<1e-300"
        return (
            f"{value:.2g}"
            if abs(value) < 0.01
            else f"{value:.3g}"
            if abs(value) < 100
            else f"{value:.0f}"
        )
    text = str(value)
    return text if len(text) <= LONGEST_CELL or text.startswith("--") else f"{text[:LONGEST_CELL]}…"


def _leading_genes(genes: Any) -> tuple[str, Any]:
    """No rows where the table of members says it all."""
    texts = "gene", "symbol", "carried_by"
    genes = genes[[name for name in genes if genes[name].dtype.kind in "biuf" or name in texts]]
    if "degree" in genes:
        ranks = [rank for rank in ("hub_rank", "rewiring_rank") if rank in genes]
        rising = [False] + [True] * len(ranks)
        return "Hub genes", genes.query("degree > 0").sort_values(
            ["degree", *ranks], ascending=rising
        )
    if "module" in genes:
        placed = genes.query("module > 0")
        return "Module genes", placed.sort_values(["module", "stability"], ascending=[True, False])
    if "variance" in genes:
        return "Genes that vary most", genes.sort_values("variance", ascending=False)
    if "probability" in genes:
        picked = genes.query("cluster > 0 or probability > 0")
        picked = picked.sort_values("mean", key=abs, ascending=False)
        return "Genes", picked.sort_values("probability", ascending=False, kind="stable")
    return "Genes", genes[:0]
