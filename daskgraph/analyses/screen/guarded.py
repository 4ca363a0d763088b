"""A correlation that must pass on the normal scores of its ranks too."""

from dataclasses import dataclass

import numpy as np

from daskgraph.analyses.screen.kernels.intervals import Intervals
from daskgraph.analyses.screen.measures import Compared, Genes, Measure
from daskgraph.io.store import Store
from daskgraph.statistics.correlation import normal_deviates
from daskgraph.statistics.ranks import allowing_for_ties, largest_of_ranks


@dataclass(frozen=True)
class Guarded(Measure):
    """The correlation `of_values`, with the weaker of its evidence and that `of_scores`.

    `lumpiness` is for each gene of the store. `evenness` is the share of the samples that count,
    which is under 1 where some are noisier than others in all genes.
    """

    of_values: Measure
    of_scores: Measure
    lumpiness: np.ndarray
    evenness: float

    unit_products = False

    @property
    def fisher(self) -> bool:
        return self.of_values.fisher

    @property
    def panels_join(self) -> bool:
        return self.of_values.panels_join

    @property
    def bytes_per_gene(self) -> int:
        return self.of_values.bytes_per_gene + self.of_scores.bytes_per_gene

    def read(self, store: Store, genes: np.ndarray) -> Genes:
        parts = self.of_values.read(store, genes), self.of_scores.read(store, genes)
        return *parts[0], *parts[1], self.lumpiness[genes]

    def compare(self, a: Genes, b: Genes) -> Compared:
        return self.compare_above(a, b, -len(a[-1]))

    def compare_above(self, a: Genes, b: Genes, diagonal: int) -> Compared:
        scores = slice(-1 - self.of_scores.n_arrays, -1)
        found = self.of_values.compare_above(a[: scores.start], b[: scores.start], diagonal)
        _, r, n = self.of_scores.compare(a[scores], b[scores])
        if a[-1].any() and b[-1].any():
            r = allowing_for_ties(r, a[-1][:, None], b[-1])
        r = (r * np.sign(found.estimates)).clip(0) * largest_of_ranks(np.maximum(n, 2))
        degrees = np.asarray((n - 1) * self.evenness)
        if self.name == "kendall":
            z = np.minimum(np.abs(found.scores), normal_deviates(r, degrees))
        elif self.name == "partial":
            own = normal_deviates(np.abs(found.estimates), np.asarray(found.n - 1))
            z = np.minimum(own, normal_deviates(r, degrees))
        else:
            z = normal_deviates(np.minimum(r, np.abs(found.estimates)), degrees)
        return found._replace(scores=z)

    def least_estimate(self, strength: float, z: float) -> float:
        return self.of_values.least_estimate(strength, z)

    def intervals(
        self, a: Genes, b: Genes, found: Compared, rows: np.ndarray, columns: np.ndarray
    ) -> Intervals:
        """About the correlation that the evidence bears out, so that strength is guarded too."""
        intervals = self.of_values.intervals(a, b, found, rows, columns)
        if self.name in ("kendall", "partial"):  # their intervals rest on no count of samples
            return intervals
        evidence = found.scores**2 / np.maximum((found.n - 1) * self.evenness - 1.5, 1e-9)
        borne_out = np.sqrt(-np.expm1(-evidence)) * np.sign(found.estimates)
        return intervals._replace(centre=np.arctanh(borne_out))
