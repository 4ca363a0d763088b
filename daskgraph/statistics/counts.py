"""Counts of molecules in cells of unequal depth.

A count is taken as a Poisson draw about the cell's depth times the gene's share of its molecules.
That share is the expression behind the count.
"""

from typing import Any, NamedTuple

import numpy as np

EXTREME_CELLS = 2  # of each gene, which say nothing of how it varies
DEPTH_POWERS = 2
ROUNDS_OF_WEIGHTS = 3
TOLERATED_NOISE = 0.1  # with far less, the markers of every type of cell would lose their say too


def logged(counts: np.ndarray, relative_depth: np.ndarray) -> np.ndarray:
    """log2(1 + the count that a cell of typical depth would have)."""
    return np.log2(1 + counts / relative_depth)


def depth_predictors(depth: np.ndarray) -> np.ndarray:
    """The mean of a logged count bends with the depth, though that of the expression does not."""
    logs = np.log(depth / np.median(depth))
    return logs ** np.arange(1, DEPTH_POWERS + 1)[:, None]


def pairings(counts: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Pairs of molecules in one cell, over its depth. Counting alone gives depth × share²."""
    return counts * (counts - 1) / depth


class Sums(NamedTuple):
    """Each gene's sums over some cells, of its counts and of their `pairings`.

    `extremes` has its largest pairings in a row, rising.
    """

    totals: np.ndarray
    paired: np.ndarray
    extremes: np.ndarray

    @classmethod
    def of(cls, counts: Any, depth: np.ndarray) -> "Sums":
        """From a sparse array of shape (genes, cells)."""
        entries, n_genes = counts.tocoo(), counts.shape[0]
        several = entries.data > 1
        genes = entries.row[several]
        paired = pairings(entries.data[several], depth[entries.col[several]])
        sums, extremes = np.bincount(genes, paired, n_genes), np.zeros((n_genes, EXTREME_CELLS))
        for place in reversed(range(EXTREME_CELLS)):
            np.maximum.at(extremes[:, place], genes, paired)
            largest = np.flatnonzero(paired == extremes[genes, place])
            paired[largest[np.unique(genes[largest], return_index=True)[1]]] = 0
        return cls(np.bincount(entries.row, entries.data, n_genes), sums, extremes)

    def merged(self, other: "Sums") -> "Sums":
        """With those of other cells."""
        extremes = np.sort(np.hstack([self.extremes, other.extremes]))[:, -EXTREME_CELLS:]
        return Sums(self.totals + other.totals, self.paired + other.paired, extremes)

    def dispersion(self, depth: np.ndarray) -> np.ndarray:
        """How much each gene varies beyond counting noise, as a multiple of that noise.

        Its extreme cells do not count, since one stray cell would put any gene on top.
        """
        share = self.totals / depth.sum()
        excess = self.paired - self.extremes.sum(axis=1) - share * self.totals
        return np.divide(excess, share * len(depth), np.full(len(share), -np.inf), where=share > 0)


def steady_weights(counts: Any, totals: np.ndarray) -> np.ndarray:
    """Weights by which a cell's counts sum to a depth that a few abundant genes cannot move.

    Counting alone makes a cell's total vary. A gene counts half if its own variation adds a tenth
    as much again, and less if it adds more. That variation is measured against the depth in turn,
    and a few rounds settle both. `counts` is a sparse array of shape (genes, cells).
    """
    counts = counts.tocsr().astype(float)
    sums = counts.sum(axis=1)
    paired = counts.power(2).sum(axis=1) - sums
    depth, share = totals, sums / totals.sum()
    for _ in range(ROUNDS_OF_WEIGHTS):
        variance = (paired / (depth @ depth) - share**2).clip(0)
        weights = 1 / (1 + depth.mean() * variance / TOLERATED_NOISE)
        weights /= weights @ share
        depth = weights @ counts
    return weights


class Recovered(NamedTuple):
    """The `counts` behind values that were logged to a `base`, or to 0 if they were not."""

    counts: np.ndarray
    base: float

    @property
    def how(self) -> str:
        return (
            "scaled to one total, and logged" if self.base else "scaled or corrected, cell by cell"
        )


def unlogged(values: np.ndarray, base: float) -> np.ndarray:
    """Undo log(1 + value), unless the base is 0."""
    return np.expm1(values * np.log(base)) if base else values


def recovered_counts(values: np.ndarray) -> Recovered | None:
    """From normalised values of shape (genes, cells), if they were made of whole counts.

    Some gene of a cell has one molecule, so its other values are whole multiples of its least.
    Only small ones tell, since a correction for molecules that share a label bends the others.
    """
    for base in (0, np.e, 2, 10):
        with np.errstate(over="ignore", invalid="ignore"):
            amounts = unlogged(values, base)
            counts = amounts / amounts.min(axis=0, where=amounts > 0, initial=np.inf)
        telling = counts[(counts > 1.01) & (counts < 7)]
        if len(telling) >= 20 and (np.abs(telling - np.rint(telling)) < 0.1).mean() > 0.9:
            return Recovered(np.rint(counts), base)
    return None
