"""The programs, modules or clusters of a result."""

from typing import Any

from daskgraph.errors import InputError
from daskgraph.io.stream import gene_label
from daskgraph.results.confidence import doubtful_sets, tell_left_out
from daskgraph.results.contents import Contents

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
    label = dict(zip(result.genes.gene, result.genes.get("symbol", result.genes.gene), strict=True))
    members = result.tables.get("members")
    against = set()
    if members is not None and "weight" in members:
        kind = result.summary["set_kind"]
        down = members[members.weight < 0]
        against = set(zip(_set_names(down, kind), down.gene, strict=True))
    sides: dict[str, list[str]] = {}
    for name, genes in named_sets(result).items():
        for ending, is_down in (("", False), ("_down", True)):
            side = [gene for gene in genes if ((name, gene) in against) == is_down]
            if side:
                sides[name + ending] = list(
                    dict.fromkeys(gene_label(gene, label[gene]) for gene in side)
                )
    return sides


def named_sets(result: Contents) -> dict[str, list[str]]:
    """As in {"program_1": its genes}, in the order of the input. Only the confident sets."""
    if (kind := set_kind(result)) is None:
        raise InputError(
            f"This result of {result.summary['analysis']} has neither programs, modules nor "
            "clusters. Give one that has."
        )
    position = {gene: row for row, gene in enumerate(result.genes.gene)}
    members = members_of(result, kind).sort_values("gene", key=lambda genes: genes.map(position))
    doubtful = doubtful_sets(result, kind)
    tell_left_out(len(doubtful), members[kind].nunique(), "set")
    members = members[~members[kind].isin(doubtful)]
    groups = members.assign(name=_set_names(members, kind)).groupby([kind, "name"]).gene
    return {name: genes.tolist() for (_, name), genes in groups}


def _set_names(members: Any, kind: str) -> Any:
    return members["name"] if "name" in members else f"{kind}_" + members[kind].astype(str)
