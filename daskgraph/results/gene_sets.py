"""The programs, modules or clusters of a result."""

from typing import Any

from daskgraph.errors import InputError
from daskgraph.io.stream import gene_label
from daskgraph.results.confidence import doubtful_sets, tell_left_out
from daskgraph.results.contents import Contents
from daskgraph.results.names import with_layer

KINDS = ("program", "module", "cluster")


def set_column(genes: Any) -> str | None:
    """The column of a gene table that numbers each gene's set, with 0 for none."""
    return next((kind for kind in KINDS if kind in genes and genes[kind].dtype.kind == "i"), None)


def set_kind(result: Contents) -> str | None:
    """What the result calls its sets, if it has any."""
    return set_column(result.genes) or result.summary.get("set_kind")


def members_of(result: Contents, kind: str) -> Any:
    """A row for each gene of each set. Results with no table of members have no weights."""
    if "members" in result.tables:
        return result.tables["members"]
    return result.genes.loc[result.genes[kind] > 0, [kind, "gene"]]


def confident_members(result: Contents, kind: str) -> Any:
    """As `members_of`, without the sets that are only candidates."""
    members = members_of(result, kind)
    return members[~members[kind].isin(doubtful_sets(result, kind))]


def sets_by_side(result: Contents) -> dict[str, list[str]]:
    """As `named_sets`, but by symbol, and with genes of negative weight in "program_1_down"."""
    sides: dict[str, list[str]] = {}
    for name, members in _members_by_name(result).items():
        is_down = members.assign(weight=members.get("weight", 1)).weight < 0
        for ending, side in (("", members[~is_down]), ("_down", members[is_down])):
            if len(side):
                genes = result.genes.iloc[side["row"]]
                labels = map(gene_label, genes.gene, genes.get("symbol", genes.gene))
                sides[name + ending] = list(dict.fromkeys(labels))
    return sides


def named_sets(result: Contents) -> dict[str, list[str]]:
    """As in {"program_1": its genes}, in the order of the input. Only the confident sets.

    A set of two layers gives one for each, as "module_1 (protein)".
    """
    return {name: members.gene.tolist() for name, members in _members_by_name(result).items()}


def rows_in_genes(result: Contents, table: Any, column: str = "gene") -> Any:
    """Where the table of genes has each of those that another table of the result names."""
    import pandas as pd

    names = result._names
    return pd.Index(names.in_table(result.genes)["gene"]).get_indexer(names.in_table(table)[column])


def _members_by_name(result: Contents) -> dict[str, Any]:
    if (kind := set_kind(result)) is None:
        raise InputError(
            f"This result of {result.summary['analysis']} has neither programs, modules nor "
            "clusters. Give one that has."
        )
    members = members_of(result, kind)
    members = members.assign(row=rows_in_genes(result, members), name=_set_names(members, kind))
    if result._names.layers:
        members["name"] = list(map(with_layer, members["name"], members["layer"]))
    doubtful = doubtful_sets(result, kind)
    tell_left_out(len(doubtful), members[kind].nunique(), "set")
    members = members[~members[kind].isin(doubtful)].sort_values([kind, "row"])
    return dict(list(members.groupby("name", sort=False)))


def _set_names(members: Any, kind: str) -> Any:
    return members["name"] if "name" in members else f"{kind}_" + members[kind].astype(str)
