"""A result as the object of another library. `Result` has their descriptions."""

import sys
from typing import Any

from daskgraph.errors import InputError, counted, listing, require
from daskgraph.io.arrow import to_arrow
from daskgraph.io.stream import gene_label
from daskgraph.results.confidence import doubtful_sets, tell_left_out, verdict_among
from daskgraph.results.contents import Contents
from daskgraph.results.edges import edge_parts, read_part, strongest_edges
from daskgraph.results.folder import EDGES
from daskgraph.results.gene_sets import members_of, set_column


def as_graph(result: Contents, top: int | None) -> Any:
    edges = strongest_edges(result._file(EDGES), result.summary["ranked_by"], top).to_pylist()
    graph = _empty_graph(result)
    graph.add_edges_from((edge.pop("source"), edge.pop("target"), edge) for edge in edges)
    genes = read_part(result._file("genes.parquet")).to_pylist()
    graph.add_nodes_from((gene.pop("gene"), gene) for gene in genes if gene["gene"] in graph)
    _add_labels(graph)
    return graph


def set_as_graph(result: Contents, number: int) -> Any:
    """One set's members, with their columns in the table of members, and the edges among them."""
    import pyarrow.compute as pc  # slow to import

    if (kind := set_column(result.genes)) is None:
        raise InputError("--set needs a result that has programs, modules or clusters.")
    members = members_of(result, kind)
    if (members := members[members[kind] == number]).empty:
        raise InputError(f"--set: this result has no {kind} {number}. See {kind}s.tsv.")
    graph = _empty_graph(result)
    rows = members.dropna(axis=1, how="all").to_dict("records")
    graph.add_nodes_from((member.pop("gene"), member) for member in rows)
    wanted = to_arrow(members.gene.tolist())
    for part in map(read_part, edge_parts(result._file(EDGES))):
        inside = pc.and_(pc.is_in(part["source"], wanted), pc.is_in(part["target"], wanted))
        edges = part.filter(inside).to_pylist()
        graph.add_edges_from((edge.pop("source"), edge.pop("target"), edge) for edge in edges)
    _add_labels(graph)
    return graph


def _empty_graph(result: Contents) -> Any:
    networkx = require("networkx", "networkx")
    return networkx.DiGraph() if result.summary.get("directed") else networkx.Graph()


def _add_labels(graph: Any) -> None:
    for gene, attributes in graph.nodes(data=True):
        attributes.setdefault("label", gene_label(gene, attributes.get("symbol", "")))


def adjacency(result: Contents, genes: Any, column: str) -> Any:
    import pandas as pd
    from scipy import sparse

    edges, numeric = result.edges, result.edges.select_dtypes("number")
    if column not in numeric:
        raise InputError(f"column must be one of {listing(numeric, 9)}; got {column!r}.")
    if verdict := verdict_among(edges.columns):
        tell_left_out(int((~edges[verdict]).sum()), len(edges), "edge")
        edges = edges[edges[verdict]]
    i, j = (pd.Index(genes).get_indexer(edges[end]) for end in ("source", "target"))
    kept = (i >= 0) & (j >= 0)
    half = sparse.csr_array((edges[column][kept], (i[kept], j[kept])), (len(genes),) * 2)
    return half if result.summary.get("directed") else half + half.T


def annotated(result: Contents, adata: Any) -> Any:
    name, genes = result.summary["analysis"], result.genes.set_index("gene")
    if not adata.var_names.is_unique or not adata.var_names.isin(genes.index).any():
        raise InputError("The AnnData's var_names must be unique, and include this result's genes.")
    copy = adata.copy()
    numbers = genes.select_dtypes(["number", "bool"]).convert_dtypes(convert_floating=False)
    copy.var = copy.var.assign(**numbers.reindex(adata.var_names).add_prefix(f"{name}_"))
    copy.varp[name] = adjacency(result, adata.var_names, result.summary["ranked_by"])
    if kind := result.summary.get("set_kind"):
        activities = result.tables["activities"].set_index("sample")
        weights = result.tables["members"].pivot(index="gene", columns=kind, values="weight")
        weights = weights.reindex(columns=range(1, activities.shape[1] + 1))
        weights.columns = activities.columns
        doubtful = activities.columns[[number - 1 for number in doubtful_sets(result, kind)]]
        tell_left_out(len(doubtful), activities.shape[1], "set")
        copy.varm[name] = weights.drop(columns=doubtful).reindex(adata.var_names).fillna(0.0)
        copy.obsm[name] = activities.drop(columns=doubtful).reindex(adata.obs_names)
        if unseen := int((~adata.obs_names.isin(activities.index)).sum()):
            print(
                f"The result has no activities for {counted(unseen, 'sample')}. To score all on "
                "its scale, use dg.replicate(result, adata).annotate(adata).",
                file=sys.stderr,
            )
    elif "activities" in result.tables:
        copy.obsm[name] = result.tables["activities"].set_index("sample").reindex(adata.obs_names)
    return copy
