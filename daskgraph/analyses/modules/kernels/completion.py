"""From the small clusters that sparse CCA finds to whole modules.

Sparse CCA favours a few genes at a time, so a cut that keeps noise out also splits true modules,
and finds only the core of a large one. `rows` have length 1, and shape (genes, experiments).

With many experiments almost any two real genes correlate significantly. So each rule here asks for
a strong correlation as well as a significant one.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy

from daskgraph.statistics.correlation import critical_correlation, first_component

LEVEL = 0.05
SHARE_OF_THE_CORE = 0.75
WEAKEST_MEMBER = 0.6
WEAKEST_LINK = 0.5
SAME_MODULE = 0.85  # where WGCNA's blockwiseModules merges
MOST_SWEEPS = 20  # of moving genes, by when only a few still move


def eigengene(rows: np.ndarray) -> np.ndarray:
    """The first principal component, with length 1."""
    scores = first_component(rows) @ rows
    return scores / np.linalg.norm(scores)


def related_pieces(rows: np.ndarray) -> list[np.ndarray]:
    """Split a cluster, by average linkage, for as long as its two sides are unrelated.

    One fit can give weight to two modules at once, and Ward's tree then holds them together.
    """
    distances = (1 - np.abs(rows @ rows.T)[np.triu_indices(len(rows), 1)]).clip(0)
    pieces, waiting = [], [hierarchy.to_tree(hierarchy.linkage(distances, "average"))]
    while waiting:
        node = waiting.pop()
        if node.is_leaf():
            continue
        left, right = rows[node.left.pre_order()], rows[node.right.pre_order()]
        if are_related(left, right, (eigengene(left), eigengene(right)), WEAKEST_LINK):
            pieces.append(np.sort(node.pre_order()))
        else:
            waiting += [node.left, node.right]
    return pieces


def core_of(rows: np.ndarray, size: int) -> np.ndarray:
    """The `size` rows that are nearest to their own eigengene, by a local search from all."""
    kept = np.arange(len(rows))
    while len(kept) > size:
        ties = np.abs(rows @ eigengene(rows[kept]))
        kept = np.sort(np.argsort(-ties, kind="stable")[: max(len(kept) // 2, size)])
    return kept


def are_related(
    a: np.ndarray, b: np.ndarray, eigengenes: Sequence[np.ndarray], weakest: float = WEAKEST_MEMBER
) -> bool:
    """Whether a gene of either cluster follows the eigengene of the other."""
    closest = max(np.abs(a @ eigengenes[1]).max(), np.abs(b @ eigengenes[0]).max())
    if closest <= weakest:
        return False
    return bool(closest > critical_correlation(LEVEL / (len(a) + len(b)), a.shape[1] - 1))


def attraction(
    rows: np.ndarray, cores: list[np.ndarray], factor: sparse.csr_array, free: np.ndarray
) -> np.ndarray:
    """How strongly each `free` gene is tied to each core, or 0 if it may not join; (cores, genes).

    It may if it follows the core's eigengene, or has an edge weight to the core and follows one
    of its genes.
    """
    degrees = rows.shape[1] - 1
    ties = np.abs(np.array([eigengene(rows[core]) for core in cores]) @ rows.T)
    for core, to_all in zip(cores, ties, strict=True):
        floor = _weakest_tie(to_all[core])
        to_all *= to_all > max(floor, critical_correlation(LEVEL / len(rows), degrees))
        weighted = np.flatnonzero(factor.T @ factor[:, core].sum(axis=1) > 0)
        to_one = np.abs(rows[weighted] @ rows[core].T).max(axis=1)
        level = LEVEL / (len(rows) * len(core))
        to_one *= to_one > max(floor, critical_correlation(level, degrees))
        to_all[weighted] = np.maximum(to_all[weighted], to_one)
    return ties * free


def followers(rows: np.ndarray, core: np.ndarray) -> int:
    """The number of genes, free or not, that follow the core as closely as a member must."""
    ties = np.abs(rows @ eigengene(rows[core]))
    return int((ties > _weakest_tie(ties[core])).sum())


def _weakest_tie(ties_of_core: np.ndarray) -> float:
    return max(SHARE_OF_THE_CORE * float(np.median(ties_of_core)), WEAKEST_MEMBER)


def reassigned(rows: np.ndarray, labels: np.ndarray, limit: float) -> np.ndarray:
    """The labels, from 0, once no gene follows another module's eigengene better than its own.

    It must gain a standard error of Fisher's z. Otherwise, in few experiments, the loose members
    of a large module drift into a small one by chance. Each module keeps two genes, and stays
    under `limit`.
    """
    error = 1 / np.sqrt(max(rows.shape[1] - 3, 1))
    labels, sizes = labels.copy(), np.bincount(labels)
    for _ in range(MOST_SWEEPS):
        eigengenes = np.array([eigengene(rows[labels == label]) for label in range(len(sizes))])
        ties = np.arctanh(np.abs(rows @ eigengenes.T).clip(max=1 - 1e-9))
        best, before = ties.argmax(axis=1), labels.copy()
        gains = ties.max(axis=1) - ties[np.arange(len(rows)), labels]
        for gene in np.flatnonzero(gains > error):
            old, new = labels[gene], best[gene]
            if sizes[old] > 2 and sizes[new] + 1 < limit:
                labels[gene] = new
                sizes[old] -= 1
                sizes[new] += 1
        if (labels == before).all():
            break
    return labels


def near_copies(eigengenes: np.ndarray) -> tuple[int, int] | None:
    """The earlier and the later of the two most alike modules, if they are one."""
    likeness = np.abs(np.triu(eigengenes @ eigengenes.T, 1))
    if not (likeness > SAME_MODULE).any():
        return None
    earlier, later = np.unravel_index(likeness.argmax(), likeness.shape)
    return int(earlier), int(later)
