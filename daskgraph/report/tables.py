"""Which tables a report shows, in what order their rows come, and what it says of a part."""

from typing import NamedTuple

import pandas as pd

from daskgraph.prepare.checks.spikes import NOBODY
from daskgraph.report.edges import strongest_of_each_gene
from daskgraph.report.layers import edges_shown, worded
from daskgraph.report.style import described
from daskgraph.report.trait_tests import top_traits_in_words
from daskgraph.results.edges import strongest_edges
from daskgraph.results.findings import MOST_EDGES_AS_TEXT
from daskgraph.results.folder import EDGES
from daskgraph.results.gene_sets import members_of, set_kind
from daskgraph.results.names import layer_names
from daskgraph.results.result import Result

MOST_EDGES = 30_000
MOST_SAMPLES = 5000
MOST_NEIGHBOURS = 200_000  # of all genes together
NEIGHBOURS_OF_A_GENE = 25
GENE_TABLES = ("genes", "second_genes")

_TITLES = {
    "gene_traits": "Genes and traits",
    "gene_contrasts": "Genes and contrasts",
    "gene_enrichment": "Known gene sets in the ranking of genes",
    "cohort_traits": "Traits in each cohort",
    "sheet": "The sample sheet, as it was read",
    "members": "The genes of each set",
    "trait_levels": "Levels of traits",
    "recommended": "Recommended options",
    "sample_quality": "Samples",
    "hidden_factors": "Hidden factors that were removed",
    "components": "Principal components",
    "enrichment": "Known gene sets",
    "set_regulators": "Likely regulators of your sets",
}
_TEXTS_OF_GENES = ("best_partner", "chromosome", "carried_by")
_ONLY_IN_FILES = ("activities", "adjacencies")


class Table(NamedTuple):
    """The `rows` that matter most come first. `first` says which those are, of `total`.

    The page shows one that is not `listed` only in the views of genes and sets.
    """

    title: str
    rows: pd.DataFrame
    total: int
    first: str
    file: str
    listed: bool = True


def report_tables(result: Result) -> dict[str, Table]:
    """By name, without the empty ones."""
    tables = _edge_tables(result) | _gene_tables(result)
    if kind := set_kind(result):
        tables["members"] = _table(result, "members", members_of(result, kind))._replace(
            file="genes.tsv"
        )
    sheet = pd.DataFrame(result.summary.get("sheet", []))
    tables["sheet"] = _table(result, "sheet", sheet)._replace(file="summary.json")
    for name, rows in result.tables.items():
        if name not in _ONLY_IN_FILES:
            tables[name] = _table(result, name, _in_words(result, rows))
    return {name: table for name, table in tables.items() if len(table.rows)}


def _table(result: Result, name: str, rows: pd.DataFrame) -> Table:
    title, total, first = _TITLES.get(name, name.replace("_", " ").capitalize()), len(rows), "first"
    if name == "sample_quality":
        rows = rows.sort_values("distance", ascending=False)
        rows = rows.sort_values("flag", key=lambda flags: flags == "", kind="stable")
        named = rows[rows["sample"] != ""]
        first = "flagged or most distant" if len(named) == total else "flagged"
        rows = named.head(MOST_SAMPLES)
    elif name == "gene_enrichment":
        first = "most significant"
    elif name in ("gene_traits", "gene_contrasts", "enrichment"):
        first = "most significant"
        if not rows.p_value.dropna().is_monotonic_increasing:
            rows = rows.sort_values("p_value", kind="stable")
    return Table(worded(title, result.summary), rows, total, first, f"{name}.tsv")


def _in_words(result: Result, rows: pd.DataFrame) -> pd.DataFrame:
    if "top_trait" in rows:
        rows = rows.assign(top_trait=top_traits_in_words(result))
        rows = rows.drop(columns="top_by", errors="ignore")
    if "top_gene_set_direction" in rows:
        known = described(rows, "top_gene_set")
        known = known.where(known == "", known + " (" + rows.top_gene_set_direction + ")")
        rows = rows.assign(top_gene_set=known)
        rows = rows.drop(columns=["top_gene_set_description", "top_gene_set_direction"])
    return _without_nobody(rows)


def _without_nobody(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.replace({"carried_by": {NOBODY: ""}}) if "carried_by" in rows else rows


def _edge_tables(result: Result) -> dict[str, Table]:
    """Where the edges are too many, `neighbours` has a few of every gene's."""
    total = result.summary["n_edges"]
    file = "edges.tsv" if total <= MOST_EDGES_AS_TEXT else EDGES
    rows = strongest_edges(result.path / EDGES, result.summary["ranked_by"], MOST_EDGES).to_pandas()
    rows = _without_nobody(edges_shown(result, rows)).drop(columns="direction", errors="ignore")
    tables = {"edges": Table("Edges", rows, total, "strongest", file)}
    if total > len(rows):
        most = min(max(MOST_NEIGHBOURS // len(result.genes), 1), NEIGHBOURS_OF_A_GENE)
        near = strongest_of_each_gene(result, most)
        which = f"among a gene's {most}" if most > 1 else "a gene's"
        first = worded(f"edges that are {which} strongest", result.summary)
        tables["neighbours"] = Table("Edges", near, total, first, file, listed=False)
    return tables


def _gene_tables(result: Result) -> dict[str, Table]:
    """One for each layer."""
    genes = result.genes
    return {
        name: _gene_table(
            genes[genes["layer"] == layer].drop(columns="layer"), f"Features of {layer}"
        )
        for name, layer in zip(GENE_TABLES, layer_names(result.summary), strict=False)
    } or {"genes": _gene_table(genes, "Genes")}


def _gene_table(genes: pd.DataFrame, title: str) -> Table:
    if "degree" in genes:
        ranks = [rank for rank in ("hub_rank", "rewiring_rank") if rank in genes]
        genes = genes.sort_values(["degree", *ranks], ascending=[False] + [True] * len(ranks))
        title += ", hubs first"
    elif "variance" in genes:
        genes = genes.sort_values("variance", ascending=False)
    elif "probability" in genes:
        genes = genes.sort_values("mean", key=abs, ascending=False)
        genes = genes.sort_values("probability", ascending=False, kind="stable")
    ours = [name for name in genes if genes[name].dtype.kind in "biuf" or name in _TEXTS_OF_GENES]
    rows = _without_nobody(genes[["gene", *ours]])
    return Table(title, rows, len(rows), "first", "genes.tsv")
