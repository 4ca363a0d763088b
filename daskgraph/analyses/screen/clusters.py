"""Clusters by shortest paths in the screened network, where an edge has length 1 − |r|."""

from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.sparse import csgraph
from scipy.spatial.distance import squareform

from daskgraph.engine.batches import spans
from daskgraph.engine.cache import cached
from daskgraph.jobs.run import Run
from daskgraph.prepare.matrix import Matrix
from daskgraph.results.edges import edge_parts, read_part

LANDMARKS = 2000
SMALLEST_COMPONENT = 5


def path_clusters(run: Run, degree: np.ndarray, n_clusters: int) -> np.ndarray:
    """Each gene's cluster, from 1 for the largest; 0 for genes in tiny components.

    The best-connected genes are clustered by Ward's rule on their path lengths, and any others
    join the nearest of those. Components are never merged, so there can be more clusters.
    """
    by_name = np.argsort(run.matrix.name_ranks)  # so that ties do not depend on the input's order
    names = [ends.take(by_name) for ends in _names_of_ends(run.matrix)]
    graph = _graph(run.engine.token, run.edges, names)
    _, component = csgraph.connected_components(graph)
    members = np.flatnonzero(np.bincount(component)[component] >= SMALLEST_COMPONENT)
    labels = np.zeros(len(by_name), int)
    if not len(members):
        run.warn(f"No {SMALLEST_COMPONENT} genes are connected, so there are no clusters.")
        return labels
    members = members[np.argsort(-degree[by_name][members], kind="stable")]
    heads = members[np.unique(component[members], return_index=True)[1]]
    landmarks = np.union1d(members[:LANDMARKS], heads)
    work = partial(_distances, run.engine.token, run.edges, names, landmarks)
    distances = np.vstack(run.engine.map("Finding paths", spans(range(len(landmarks)), 100), work))
    apart = np.isinf(distances)
    distances[apart] = len(landmarks) * (distances[~apart].max() + 1)
    tree = hierarchy.linkage(squareform(distances, checks=False), "ward")
    labels[landmarks] = hierarchy.fcluster(tree, max(n_clusters, len(heads)), "maxclust")
    *_, nearest = csgraph.dijkstra(
        graph, indices=landmarks, min_only=True, return_predecessors=True
    )
    labels[members] = labels[nearest[members]]
    by_size = np.argsort(-np.bincount(labels)[1:], kind="stable")
    if len(by_size) != n_clusters:
        run.warn(f"The network's components give {len(by_size)} clusters, not {n_clusters}.")
    return np.concatenate([[0], np.argsort(by_size) + 1])[labels][np.argsort(by_name)]


def _names_of_ends(matrix: Matrix) -> list[pa.Array]:
    """The genes as sources, and as targets. Two layers may share names, so each hides the other."""
    if not matrix.layers:
        return [pa.array(matrix.genes)] * 2
    in_first = np.arange(len(matrix.genes)) < matrix.layers[0].rows.stop
    return [pa.array(matrix.genes, mask=hidden) for hidden in (~in_first, in_first)]


def _graph(token: str, edges: Path, names: list[pa.Array]) -> sparse.csr_matrix:
    def build() -> sparse.csr_matrix:
        parts = []
        for table in map(read_part, edge_parts(edges)):
            ends = map(np.asarray, map(pc.index_in, (table["source"], table["target"]), names))
            # SciPy would read a length of 0 as no edge.
            parts.append((*ends, np.maximum(1 - np.abs(table["correlation"].to_numpy()), 1e-12)))
        source, target, length = map(np.concatenate, zip(*parts, strict=True))
        half = sparse.csr_matrix((length, (source, target)), shape=(len(names[0]),) * 2)
        return half + half.T

    return cached(token, "graph", build)


def _distances(
    token: str, edges: Path, names: list[pa.Array], landmarks: np.ndarray, some: range
) -> np.ndarray:
    return csgraph.dijkstra(_graph(token, edges, names), indices=landmarks[some])[:, landmarks]
