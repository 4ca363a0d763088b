"""A result as a graph or a sparse matrix. `Result` has their descriptions."""

from typing import Any

import pyarrow as pa

from daskgraph.errors import InputError, listing, require
from daskgraph.io.arrow import to_arrow
from daskgraph.results.confidence import tell_left_out, verdict_among
from daskgraph.results.contents import Contents
from daskgraph.results.edges import edge_parts, read_part, strongest_edges
from daskgraph.results.folder import EDGES
from daskgraph.results.gene_sets import members_of, set_column

_ENDS = ("source", "target")


def as_graph(result: Contents, top: int | None) -> Any:
    graph = _empty_graph(result)
    edges = strongest_edges(result._file(EDGES), result.summary["ranked_by"], top)
    graph.add_edges_from(_links(result, edges))
    nodes = _nodes(result, read_part(result._file("genes.parquet")).to_pylist())
    graph.add_nodes_from((name, columns) for name, columns in nodes if name in graph)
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
    graph.add_nodes_from(_nodes(result, members.dropna(axis=1, how="all").to_dict("records")))
    wanted = to_arrow(members.gene.tolist())
    for part in map(read_part, edge_parts(result._file(EDGES))):
        inside = pc.and_(pc.is_in(part["source"], wanted), pc.is_in(part["target"], wanted))
        links = _links(result, part.filter(inside))
        graph.add_edges_from(link for link in links if link[0] in graph and link[1] in graph)
    return graph


def _empty_graph(result: Contents) -> Any:
    networkx = require("networkx", "networkx")
    return networkx.DiGraph() if result.summary.get("directed") else networkx.Graph()


def _nodes(result: Contents, rows: list[dict[str, Any]]) -> list[tuple[str, dict[str, Any]]]:
    names, nodes = result._names, []
    for row in rows:
        gene, layer = row.pop("gene"), row.get("layer", "")
        row.setdefault("label", names.label(gene, row.get("symbol", ""), layer))
        nodes.append((names.name(gene, layer), row))
    return nodes


def _links(result: Contents, edges: pa.Table) -> list[tuple[str, str, dict[str, Any]]]:
    sources, targets = (result._names.of_ends(edges[end].to_pylist(), end) for end in _ENDS)
    return list(zip(sources, targets, edges.drop_columns(list(_ENDS)).to_pylist(), strict=True))


def adjacency(result: Contents, genes: Any, column: str) -> Any:
    """`genes` are distinct names."""
    import pandas as pd
    from scipy import sparse

    edges, numeric = result.edges, result.edges.select_dtypes("number")
    if column not in numeric:
        raise InputError(f"column must be one of {listing(numeric, 9)}; got {column!r}.")
    if verdict := verdict_among(edges.columns):
        tell_left_out(int((~edges[verdict]).sum()), len(edges), "edge")
        edges = edges[edges[verdict]]
    edges = result._names.in_table(edges)
    i, j = (pd.Index(genes).get_indexer(edges[end]) for end in _ENDS)
    kept = (i >= 0) & (j >= 0)
    half = sparse.csr_array((edges[column][kept], (i[kept], j[kept])), (len(genes),) * 2)
    return half if result.summary.get("directed") else half + half.T
