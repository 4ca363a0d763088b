"""Which tables a report shows, in what order, and how it explains them."""

from typing import Any, NamedTuple

from daskgraph.data.checks.spikes import NOBODY
from daskgraph.results.result import Result

ROWS_SHOWN = 500

_TITLES = {"gene_traits": "Genes and traits", "trait_levels": "Levels of traits"}
_LEADING = {
    "recommended": "Options that suit this matrix. None of them was applied.",
    "sample_quality": "distance is how far a sample lies from the genes' medians, where the "
    "typical sample has 1. missing counts genes. Flagged and far samples come first.",
    "components": "share is the part of all variance. follows is the column of the sample sheet "
    "that explains most of the component, and explained says how much.",
    "preservation": "coherence is the mean correlation of the matched genes, signed and weighted "
    "as in the first result. by_chance is that of random sets, and z the distance from those.",
    "gene_sets": "change is the typical change in a correlation within the set, which is not 0 "
    "even by chance. coherence is the mean |r| within the set.",
}
_SET_NOTES = {
    "{kind}s": "hubs follow the {kind}'s activity most closely, and (−) marks one that moves "
    "against it. top_trait and top_gene_set are the best matches with q ≤ 0.05. "
    "carried_by names the samples, if a few make most of the activity.",
    "traits": "estimate is the correlation of the activity with the trait, or with being in level. "
    "With over two levels it has no sign, and level is the one with the most activity.",
    "trait_levels": "Each level of a trait against all its other levels.",
    "enrichment": "overlap counts the genes that the {kind} shares with the known set. Probes of "
    "one symbol count once.",
    "members": "weight is a gene's part in the activity; correlation is how well it follows it.",
    "gene_traits": "Each gene's own correlation with each trait, with one FDR over this table.",
}


class Shown(NamedTuple):
    """The first `rows` of a table that has `total`."""

    title: str
    note: str
    rows: Any
    total: int


def leading_tables(result: Result) -> list[Shown]:
    """Those that go before the figures: the sets, where they are what the analysis is for."""
    if _is_about_sets(result):
        return _named(result, [result.summary["analysis"]])
    return _named(result, [name for name in _LEADING if name in result.tables])


def other_tables(result: Result, edges: Any) -> list[Shown]:
    """`edges` are the strongest ones."""
    names = [name for name in result.tables if name not in ("activities", *_LEADING)]
    strongest = _shown("Strongest edges", "", edges, result.summary["n_edges"])
    if _is_about_sets(result):
        names = [name for name in _SET_NOTES if name in names]
        return _named(result, names) + strongest
    title, genes = _leading_genes(result.genes)
    return strongest + _shown(title, "", genes, len(genes)) + _named(result, names)


def _is_about_sets(result: Result) -> bool:
    return result.summary["analysis"] == f"{result.summary.get('set_kind')}s"


def _named(result: Result, names: list[str]) -> list[Shown]:
    kind, tables = result.summary.get("set_kind"), []
    notes = {name.format(kind=kind): note.format(kind=kind) for name, note in _SET_NOTES.items()}
    for name in names:
        table = result.tables[name]
        title, total = _TITLES.get(name, name.replace("_", " ").capitalize()), len(table)
        if name == "sample_quality":
            table = table.sort_values("distance", ascending=False)
            table = table.sort_values("flag", key=lambda flags: flags == "", kind="stable")
        if name == "members" and total > ROWS_SHOWN:  # so that every set has its turn
            table = table.sort_values("hub_rank", kind="stable").head(ROWS_SHOWN).sort_index()
        tables += _shown(title, (notes if kind else _LEADING).get(name, ""), table, total)
    return tables


def _shown(title: str, note: str, table: Any, total: int) -> list[Shown]:
    """Nothing if the table is empty. Empty columns are left out."""
    rows = table.head(ROWS_SHOWN).replace({"carried_by": {NOBODY: ""}})
    return [Shown(title, note, rows.loc[:, (rows != "").any()], total)] if total else []


def _leading_genes(genes: Any) -> tuple[str, Any]:
    texts = "gene", "symbol", "carried_by"
    genes = genes[[name for name in genes if genes[name].dtype.kind in "biuf" or name in texts]]
    if "degree" in genes:
        by = {"degree": False} | {
            rank: True for rank in ("hub_rank", "rewiring_rank") if rank in genes
        }
        return "Hub genes", genes.query("degree > 0").sort_values([*by], ascending=[*by.values()])
    if "module" in genes:
        return "Module genes", genes.query("module > 0").sort_values(
            ["module", "stability"], ascending=[True, False]
        )
    if "variance" in genes:
        return "Genes that vary most", genes.sort_values("variance", ascending=False)
    return "Genes", genes.query("cluster > 0 or probability > 0").sort_values(
        "probability", ascending=False
    )
