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
    """Greedy medoids, then the best swap until none helps. One pass prices all k removals."""
    size = len(d)
    medoids, nearest = np.full(k, -1), np.full(size, np.inf)
    for at in range(k):
        least = np.inf
        for candidate in range(size):
            total = 0.0
            for j in range(size):
                total += min(d[candidate, j], nearest[j])
            if total < least - 1e-12 and candidate not in medoids:
                least, medoids[at] = total, candidate
        nearest = np.minimum(nearest, d[medoids[at]])
    second, own, loss = np.empty(size), np.empty(size, np.uint32), np.empty(k)
    while k > 1:
        nearest[:] = second[:] = np.inf
        for at in range(k):
            for j in range(size):
                value = d[medoids[at], j]
                second[j] = min(second[j], max(value, nearest[j]))
                if value < nearest[j]:
                    nearest[j], own[j] = value, at
        least, entering, leaving = nearest.sum() - 1e-10, -1, -1
        for candidate in range(size):
            total, loss[:] = 0.0, 0
            for j in range(size):
                kept = min(d[candidate, j], nearest[j])
                total += kept
                loss[own[j]] += min(d[candidate, j], second[j]) - kept
            for at in range(k):
                if total + loss[at] < least - 1e-12 and candidate not in medoids:
                    least, entering, leaving = total + loss[at], candidate, at
        if entering < 0:
            break
        medoids[leaving] = entering
    return medoids
