"""Distances between genes, and clusters with a medoid each."""

import numpy as np

from daskgraph.analyses.subsets.kernels.moments import Moments, unit_rows
from daskgraph.jit import summing_kernel


def points(moments: Moments, genes: np.ndarray, distance: str) -> np.ndarray:
    """Rows whose inner products give the distance."""
    rows = moments.factor(genes)
    if distance in ("eisen", "euclidean"):
        rows = np.column_stack([rows * np.sqrt(1 - 1 / moments.n), moments.mean[genes]])
    return rows if distance == "euclidean" else unit_rows(rows)


def distances(a: np.ndarray, b: np.ndarray, distance: str) -> np.ndarray:
    """Euclidean distance is a root mean square, so that the number of samples drops out."""
    found = a @ b.T
    if distance == "euclidean":
        found *= -2
        found += np.square(a).sum(axis=1)[:, None]
        found += np.square(b).sum(axis=1)
        np.sqrt(found.clip(0, out=found), out=found)
    else:
        np.subtract(1, np.abs(found, out=found) if distance == "abs-correlation" else found, found)
    if a is b:
        np.fill_diagonal(found, 0)
    return found


def cluster(rows: np.ndarray, d: np.ndarray, k: int, method: str) -> tuple[np.ndarray, np.ndarray]:
    """A label from 0 for each gene, and each label's medoid. `k` is at most the number of genes."""
    if method == "hierarchical" and 1 < k < len(d):
        from scipy.cluster.hierarchy import cut_tree, linkage
        from scipy.spatial.distance import squareform

        labels = cut_tree(linkage(squareform(d, checks=False).clip(0), "average"), k)[:, 0]
    else:
        medoids = pam(d, k)
        labels = d[medoids].argmin(axis=0)
        labels[medoids] = np.arange(k)
        if method != "kmeans":
            return labels, medoids
        labels = _lloyd(rows, labels, k)
    members = (np.flatnonzero(labels == one) for one in range(k))
    return labels, np.array([one[d[np.ix_(one, one)].sum(axis=1).argmin()] for one in members])


def _lloyd(rows: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    for _ in range(300):
        member = np.eye(k)[labels]
        moved = distances(rows, member.T @ rows / member.sum(axis=0)[:, None], "euclidean").argmin(
            1
        )
        if (moved == labels).all() or len(np.unique(moved)) < k:
            break
        labels = moved
    return labels


def silhouettes(d: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """0 for a gene that is alone in its cluster, or where there is one cluster."""
    present, own, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    if len(present) < 2:
        return np.zeros(len(d))
    sums, genes = d @ np.eye(len(present))[own], np.arange(len(d))
    within = sums[genes, own] / (sizes[own] - 1).clip(1)
    sums[genes, own] = np.inf
    between = (sums / sizes).min(axis=1)
    return (between - within) / np.maximum(between, within).clip(1e-300) * (sizes[own] > 1)


@summing_kernel
def pam(d: np.ndarray, k: int) -> np.ndarray:
    """Greedy medoids, then the best swap until none helps."""
    medoids, nearest = np.full(k, -1), np.full((1, len(d)), np.inf)
    for at in range(k):
        medoids[at] = _cheapest(d, nearest, medoids, np.inf)[0]
        nearest[0] = np.minimum(nearest[0], d[medoids[at]])
    while k > 1:
        without = np.full((k, len(d)), np.inf)
        for leaving in range(k):
            for other in range(k):
                if other != leaving:
                    np.minimum(without[leaving], d[medoids[other]], without[leaving])
        cost = np.minimum(without[0], d[medoids[0]]).sum()
        entering, leaving = _cheapest(d, without, medoids, cost - 1e-10)
        if entering < 0:
            break
        medoids[leaving] = entering
    return medoids


@summing_kernel
def _cheapest(
    d: np.ndarray, nearest: np.ndarray, medoids: np.ndarray, least: float
) -> tuple[int, int]:
    """The new medoid and the row of `nearest` that together cost least; -1 if not under `least`.

    A vectorised sum for each row beats one scalar pass for all of them, up to about eight rows.
    """
    best = -1, -1
    for candidate in range(len(d)):
        to_candidate = d[candidate]
        for at in range(len(nearest)):
            total, to_others = 0.0, nearest[at]
            for j in range(len(d)):
                total += min(to_candidate[j], to_others[j])
            if total < least - 1e-12 and candidate not in medoids:
                least, best = total, (candidate, at)
    return best
