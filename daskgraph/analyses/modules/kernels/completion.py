"""Joining the parts of a module, and adding the genes that its cluster left out.

Sparse CCA favours a few genes at a time, so a cut that keeps noise out also splits true modules.
`rows` are standardised, with shape (genes, experiments).
"""

import numpy as np
from scipy import sparse, special


def joined(
    rows: np.ndarray, modules: list[np.ndarray], alpha: float, limit: int
) -> list[list[int]]:
    """Groups of modules, in which a gene of one follows the first component of the others."""
    groups: list[list[int]] = []
    for at, genes in enumerate(modules):
        for group in groups:
            a, b = rows[genes], rows[np.concatenate([modules[one] for one in group])]
            closest = max(np.abs(a @ _component(b)).max(), np.abs(b @ _component(a)).max())
            tests, n = len(a) + len(b), rows.shape[1]
            if tests < limit and closest / np.sqrt(n - 1) > _critical(alpha / tests, n):
                group.append(at)
                break
        else:
            groups.append([at])
    return groups


def outsiders(
    rows: np.ndarray, genes: np.ndarray, factor: sparse.csr_array, alpha: float
) -> np.ndarray:
    """Genes with an edge weight to the module and a significant correlation in it, best first."""
    n = rows.shape[1]
    closest = np.abs(rows @ rows[genes].T).max(axis=1) / (n - 1)
    weighted = factor.T @ factor[:, genes].sum(axis=1) > 0
    found = np.flatnonzero(weighted & (closest > _critical(alpha / (len(rows) * len(genes)), n)))
    return found[np.argsort(-closest[found], kind="stable")]


def _component(rows: np.ndarray) -> np.ndarray:
    return np.linalg.svd(rows, full_matrices=False)[2][0]


def _critical(level: float, n: int) -> float:
    """The |r| with this two-sided p-value."""
    return float(np.sqrt(1 - special.betaincinv((n - 2) / 2, 0.5, level)))
