"""The one treatment of samples that are noisier than others, or that share a subject.

Unrelated genes agree through such samples. So each gene is multiplied by the inverse root of the
samples' `covariance`, as in generalised least squares. Each sample's variance is first averaged
with the typical one, since far samples also hold much of the biology.

The rest is left to the test, as it differs by gene: one varies only between subjects, and another
not at all. Each gene's covariance is fitted as a mix of a few patterns. Its *leanings* are its
shares of those, on a scale where two unrelated genes' correlation varies 1 + a·b times as much as
in ideal samples. The degrees of freedom are divided by that (Dutilleul 1993).

    genes = Samples.of(panel, covariates, subjects).genes(values)
    p = genes.p_values(products_of_their_rows, pairs, genes.degrees)
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from daskgraph.pairs.kernels import covariance, guard
from daskgraph.pairs.kernels.genes import Genes
from daskgraph.statistics.correlation import (
    counts_in,
    group_means,
    group_means_with_gaps,
    of_length_one,
    slabs,
    unit_rows,
)
from daskgraph.statistics.residuals import orthonormal, residuals
from daskgraph.statistics.restored_ranks import restored_rows

# These give a sample's noise to within 2%. With very many samples, fewer must do.
PANEL_GENES, FEWEST_PANEL_GENES, PANEL_VALUES = 1000, 200, 2**20
_ROUNDS = 3


@dataclass(frozen=True)
class Samples:
    """The samples of one test.

    Attributes
    ----------
    model : ndarray of shape (predictors, samples)
        The constant, and the covariates that are held fixed.
    subjects : ndarray of shape (samples,)
        Numbered from 0.
    lost : float
        The degrees of freedom that the model takes.
    noise : ndarray of shape (samples,)
        Each sample's standard deviation, of which the typical one is 1.
    root : sparse array of shape (samples, samples)
        What the genes are multiplied by.
    typical : ndarray or float
        The mean of the genes' leanings.
    """

    model: np.ndarray
    subjects: np.ndarray
    lost: float
    noise: np.ndarray
    root: sparse.csr_array
    typical: np.ndarray | float = 0.0

    @classmethod
    def alike(
        cls,
        n: int,
        covariates: np.ndarray | None = None,
        subjects: np.ndarray | None = None,
        lost: float = 0,
    ) -> "Samples":
        """With no weights. Preparation may have `lost` more degrees than there are covariates."""
        model = np.vstack([np.ones(n), *(() if covariates is None else covariates)])
        subjects = np.arange(n) if subjects is None else np.unique(subjects, return_inverse=True)[1]
        lost = max(len(orthonormal(model)), 1 + lost)
        return cls(model, subjects, lost, np.ones(n), sparse.eye_array(n, format="csr"))

    @classmethod
    def of(
        cls,
        panel: np.ndarray,
        covariates: np.ndarray | None = None,
        subjects: np.ndarray | None = None,
        lost: float = 0,
        weighted: bool = True,
    ) -> "Samples":
        """From the values of a `panel` of genes, which may have gaps.

        Unless the samples may be `weighted`, the leanings do all the work. Subjects always are.
        """
        samples = cls.alike(panel.shape[1], covariates, subjects, lost)
        panel, present = guard.pulled_in(panel, samples.model), ~np.isnan(panel)
        visits, ideal = covariance.visits_of(samples.subjects), samples.root
        estimate = ideal
        for turn in range(_ROUNDS):
            samples = replace(samples, root=covariance.inverse_root(estimate, visits))
            rows, undo = of_length_one(samples.evened(panel)), samples.root @ estimate
            estimate = covariance.refined(rows, present, samples.basis, undo, visits, turn > 0)
        noise, root = np.sqrt(estimate.diagonal()), ideal
        if weighted or samples.nested:
            # With the whole variances, the share of E. coli's best links that lie in an operon
            # falls from 0.40 to 0.38.
            halfway = sparse.diags_array(np.sqrt((1 + noise**2) / 2) / noise)
            root = covariance.inverse_root((halfway @ estimate @ halfway).tocsr(), visits)
        samples = replace(samples, noise=noise, root=root)
        return replace(samples, typical=samples._fitted_leanings(samples._rows(panel)).mean(axis=0))

    @cached_property
    def basis(self) -> np.ndarray:
        """Of the model, once it is weighted."""
        return orthonormal(self.model @ self.root)

    @property
    def degrees(self) -> int:
        """Those that the model leaves a gene with no gaps."""
        return max(len(self.noise) - len(self.basis), 1)

    @property
    def nested(self) -> bool:
        return bool(self.subjects.max() + 1 < len(self.subjects))

    def genes(self, values: np.ndarray) -> Genes:
        rows, shapes = np.empty(values.shape), []
        for slab in slabs(values):
            rows[slab] = self._rows(guard.pulled_in(values[slab], self.model))
            shapes.append(self._shapes(rows[slab], values[slab]))
        rows[np.isnan(values)] = np.nan
        return Genes(rows, np.vstack(shapes), self.model @ self.root, self.lost)

    def shapes(self, values: np.ndarray) -> np.ndarray:
        """For a test of the values as they are."""
        return self._shapes(unit_rows(values), values)

    def evened(self, values: np.ndarray) -> np.ndarray:
        """What the model leaves of the weighted values. A gap is 0."""
        present = ~np.isnan(values)
        if self.nested:
            if not present.all():
                of_subjects = group_means_with_gaps(values, self.subjects)[:, self.subjects]
                values = np.nan_to_num(np.where(present, values, of_subjects))
            rows = np.ascontiguousarray(values @ self.root)
        else:
            rows = np.multiply(values, self.root.diagonal(), order="C")
        rows[~present] = 0
        return residuals(rows, present, self.basis)

    def leanings(self, rows: np.ndarray) -> np.ndarray:
        """Of rows of length 1. They are shrunk to the typical ones, as far as chance explains.

        Otherwise chance would count against true pairs, whose genes lean alike.
        """
        apart = self._fitted_leanings(rows) - self.typical
        by_chance = 2 * apart.shape[1] / self.degrees
        kept = (1 - by_chance / np.vecdot(apart, apart).clip(1e-12)).clip(0)
        return self.typical + apart * kept[:, None]

    def _rows(self, values: np.ndarray) -> np.ndarray:
        """Evened, at length 1. The weights turn the subjects' means down as far as is typical.

        A gene that varies between subjects k times as much as within even then has that part
        multiplied by k, or a link between the subjects alone would drown in the noise within.
        """
        rows = self.evened(values)
        if self.nested:
            means, count = group_means(rows, self.subjects)[:, self.subjects], self.subjects.max()
            between, within = np.vecdot(means, means), np.square(rows - means).sum(axis=1)
            excess = between / max(count, 1) / (within / (rows.shape[1] - count - 1)).clip(1e-300)
            present = ~np.isnan(values)
            rows += means * present * (excess.clip(1, 1e6) - 1)[:, None]
            rows = residuals(rows, present, self.basis)
        return of_length_one(rows)

    def _shapes(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        counts = values.shape[1] - counts_in(np.isnan(values), 1)
        lumpiness = guard.lumpiness(rows, counts, guard.distinct_values(values))
        if len(self.basis) > 1:  # a fit smears the few peaks of a gene that is mostly zero
            doubtful, restored = restored_rows(values, self.model)
            as_they_were = unit_rows(restored), counts[doubtful], guard.distinct_values(restored)
            lumpiness[doubtful] = np.maximum(lumpiness[doubtful], guard.lumpiness(*as_they_were))
        return np.column_stack([lumpiness, self.leanings(rows)])

    def _fitted_leanings(self, rows: np.ndarray) -> np.ndarray:
        patterns, mixing = self._patterns
        squares = rows * rows
        lengths = [squares @ pattern.diagonal() ** 2 for pattern in patterns[:2]]
        lengths += [np.square(rows @ pattern).sum(axis=1) for pattern in patterns[2:]]
        return np.transpose(lengths) @ mixing

    @cached_property
    def _patterns(self) -> tuple[list[sparse.csr_array], np.ndarray]:
        """Each B of the patterns B·Bᵀ, and what turns a row's lengths |row·B|² into leanings.

        A gene may vary alike in all samples, vary more in the noisy ones, lack the likeness of a
        subject's samples, or vary between the subjects alone.
        """
        n = len(self.noise)
        scales = np.ones(n), np.sqrt(np.log(self.noise / self.noise.min()))
        patterns = [sparse.diags_array(scale, format="csr") for scale in scales]
        if self.nested:
            members = sparse.csr_array((np.ones(n), (np.arange(n), self.subjects)))
            patterns += [self.root, self.root @ members]
        products = np.array([[_overlap(a, b, self.basis) for a in patterns] for b in patterns])
        degrees = max(products[0, 0], 1)
        beyond_the_first = np.vstack([-products[0, 1:] / degrees, np.eye(len(patterns) - 1)])
        sizes, axes = np.linalg.eigh(beyond_the_first.T @ products @ beyond_the_first)
        distinct = sizes > 1e-9 * max(products.max(), 1)
        return patterns, beyond_the_first @ axes[:, distinct] * np.sqrt(degrees / sizes[distinct])


def panel_of(genes: np.ndarray, n_samples: int) -> np.ndarray:
    """Evenly spaced ones, to weigh the samples by."""
    most = np.clip(PANEL_VALUES // n_samples, FEWEST_PANEL_GENES, PANEL_GENES)
    return genes[:: -(-len(genes) // most)]


def prepared_genes(
    values: np.ndarray,
    covariates: np.ndarray | None = None,
    subjects: np.ndarray | None = None,
    lost: float = 0,
) -> Genes:
    """Both steps at once, for values that are at hand."""
    return Samples.of(panel_of(values, values.shape[1]), covariates, subjects, lost).genes(values)


def _overlap(a: sparse.csr_array, b: sparse.csr_array, basis: np.ndarray) -> float:
    """The inner product of two patterns, in the directions that the `basis` leaves."""
    crossed, of_a, of_b = a.T @ b, basis @ a, basis @ b
    within = np.vdot(of_a @ of_a.T, of_b @ of_b.T) - 2 * np.vdot(of_a @ crossed, of_b)
    return float(crossed.power(2).sum() + within)
