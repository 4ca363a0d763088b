"""Genes whose variance comes from a few far samples, and the edges that those samples make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daskgraph.statistics.outliers import FAR, MOST_CARRIERS, few_of

NOBODY = "none"  # pandas would read a column of empty cells as numbers
LEAST_SHARE_KEPT = 0.2
LEAST_PART_OF_AN_EDGE = 0.2
EDGES_AT_ONCE = 2**15


@dataclass(frozen=True)
class Spikes:
    """The far samples of some genes.

    Attributes
    ----------
    genes : ndarray
        Positions, in rising order.
    samples, values : ndarray of shape (genes, MOST_CARRIERS)
        Positions, farthest first, and the values there once the gene has mean 0 and length 1.
        Unused places have the value 0.
    """

    genes: np.ndarray
    samples: np.ndarray
    values: np.ndarray

    @classmethod
    def none(cls) -> "Spikes":
        return cls(
            np.empty(0, int), np.empty((0, MOST_CARRIERS), int), np.empty((0, MOST_CARRIERS))
        )

    @classmethod
    def among(cls, genes: np.ndarray, offsets: np.ndarray, spread: np.ndarray) -> "Spikes":
        """From rows of offsets from each gene's median, and each gene's robust spread."""
        distance = np.abs(offsets)
        farthest = distance.max(axis=1)
        rows = np.flatnonzero(farthest > FAR * spread)
        distance, few = distance[rows], few_of(offsets.shape[1])
        samples = np.argsort(-distance, axis=1, kind="stable")[:, :few]
        cut = np.maximum(FAR * spread[rows], farthest[rows] / 3)
        far = np.take_along_axis(distance, samples, axis=1) > cut[:, None]
        centred = offsets[rows] - offsets[rows].mean(axis=1, keepdims=True)
        centred /= np.abs(centred).max(axis=1, keepdims=True)  # so that no square overflows
        centred /= np.linalg.norm(centred, axis=1, keepdims=True)
        values = np.take_along_axis(centred, samples, axis=1) * far
        kept = (values**2).sum(axis=1) > LEAST_SHARE_KEPT
        padding = (0, 0), (0, MOST_CARRIERS - few)
        return cls(genes[rows[kept]], np.pad(samples[kept], padding), np.pad(values[kept], padding))

    def __add__(self, later: "Spikes") -> "Spikes":
        pairs = zip(vars(self).values(), vars(later).values(), strict=True)
        return Spikes(*map(np.concatenate, pairs))

    def of_genes(self, n_genes: int, names: Sequence[str]) -> list[str]:
        """For each gene, the few samples that make over half of its variance."""
        cells = [NOBODY] * n_genes
        for row in np.flatnonzero((self.values**2).sum(axis=1) > 0.5):
            cells[self.genes[row]] = _named(self.samples[row, self.values[row] != 0], names)
        return cells

    def raised_in(self, sample: int, variance: np.ndarray) -> np.ndarray:
        """The genes that lie far above their median in this sample, farthest first."""
        height = (self.values * (self.samples == sample)).sum(axis=1) * np.sqrt(
            variance[self.genes]
        )
        return self.genes[np.argsort(-height, kind="stable")[: (height > 0).sum()]]

    def of_edges(
        self, source: np.ndarray, target: np.ndarray, strength: np.ndarray, names: Sequence[str]
    ) -> tuple[np.ndarray, list[str]]:
        """The samples that are far in both genes, if they make over half of the `strength`.

        Returns each edge's index into a list of texts, whose first is `NOBODY`.
        """
        codes, texts = np.zeros(len(source), np.int32), {NOBODY: 0}
        if not len(self.genes) or not len(source):
            return codes, [NOBODY]
        spiked = np.zeros(max(source.max(), target.max(), self.genes[-1]) + 1, bool)
        spiked[self.genes] = True
        both = np.flatnonzero(spiked[source] & spiked[target])
        for start in range(0, len(both), EDGES_AT_ONCE):
            edges = both[start : start + EDGES_AT_ONCE]
            a, b = (np.searchsorted(self.genes, ends[edges]) for ends in (source, target))
            same = self.samples[a][:, :, None] == self.samples[b][:, None, :]
            parts = self.values[a] * np.einsum("eij,ej->ei", same, self.values[b])
            least = np.maximum(np.abs(strength[edges]) / 2, LEAST_PART_OF_AN_EDGE)
            carried = np.abs(parts.sum(axis=1)) > least
            shared = np.sort(np.where(parts != 0, self.samples[a], -1)[carried], axis=1)
            groups, which = np.unique(shared, axis=0, return_inverse=True)
            found = [texts.setdefault(_named(own[own >= 0], names), len(texts)) for own in groups]
            codes[edges[carried]] = np.array(found, np.int32)[which.ravel()]
        return codes, list(texts)


def _named(samples: np.ndarray, names: Sequence[str]) -> str:
    return ", ".join(names[sample] for sample in samples)
