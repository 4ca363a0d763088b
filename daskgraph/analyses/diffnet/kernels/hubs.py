"""From the p-values of pairs to q-values that favour the pairs of rewired genes."""

import numpy as np

from daskgraph.statistics.fdr import q_values

HINTING_FDR = 0.4
MOST_WEIGHT_TO_HUBS = 0.85
MARGIN, SPARE_DISCOVERIES = 1.1, 1.0


def hub_weights(pairs: np.ndarray, p_values: np.ndarray, n_genes: int) -> np.ndarray:
    """A weight for each pair, with a mean of 1 over all pairs of the genes.

    A gene that changes often changes several of its links. So a pair weighs more if the other
    pairs of its genes hint at changes, as far as such hints do gather on genes. A pair's own
    p-value is left out of its weight, which keeps the weighted test valid.
    """
    hints = q_values(p_values, n_genes * (n_genes - 1) / 2) <= HINTING_FDR
    by_gene = np.bincount(pairs[:, hints].ravel(), minlength=n_genes)
    support = (by_gene[pairs] - hints - 1).clip(0).sum(axis=0)  # one hint alone is often chance
    mean_support = 2 * (by_gene - 1).clip(0).mean()
    if not mean_support:
        return np.ones(len(p_values))
    share = MOST_WEIGHT_TO_HUBS * (support[hints] > 0).sum() / (hints.sum() + 2)
    return 1 - share + share * support / mean_support


def q_values_with_margin(p_values: np.ndarray, tests: float) -> np.ndarray:
    """Benjamini and Hochberg's, made stricter for the first few discoveries.

    Those lie far in the tail, where a test given chosen neighbours is least exact.
    """
    rank = np.searchsorted(np.sort(p_values), p_values, "right")
    order = np.argsort(-p_values)
    ratios = MARGIN * p_values * tests * (rank + SPARE_DISCOVERIES) / rank**2
    q = np.empty(len(p_values))
    q[order] = np.minimum.accumulate(ratios[order]).clip(max=1)
    return q
