"""The genes that are searched, and how their values are read.

This is where samples and cells part. Dense values come fully prepared. Counts of cells lie sparse
in their store, so their logarithms and their fit on the depth are made whenever they are read.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from daskgraph.analyses.programs.kernels.significance import FEWEST_DEGREES
from daskgraph.analyses.programs.options import GENES_OF_CELLS, MOST_GENES_OF_CELLS, ProgramsOptions
from daskgraph.engine.batches import spans
from daskgraph.io.sparse_store import SparseStore
from daskgraph.io.store import Store
from daskgraph.io.tiles import Array
from daskgraph.jobs.run import Run
from daskgraph.prepare.covariates import removal_of
from daskgraph.statistics import counts
from daskgraph.statistics.correlation import of_length_one, unit_rows
from daskgraph.statistics.counts import Sums
from daskgraph.statistics.nesting import Nesting
from daskgraph.statistics.restored_ranks import original_scores

MOST_UNITS = 64
CELLS_FOR_A_BEND, MOST_BENDS = 250, 4  # in fewer cells, what a curve misses is not significant
SHALLOW = 0.25  # of the median depth
NOTHING_LEFT = 1e-9  # of a row's squares; the rest of such a row is rounding


@dataclass(frozen=True)
class Rows:
    """Dense values.

    Attributes
    ----------
    genes : ndarray
        Positions in the store, in the order of their names.
    lengths : ndarray
        For every gene of the store, the length that its centred row has in the search.
    experiments, subjects : ndarray of shape (samples,)
        What is averaged before a test, and what is drawn together.
    degrees : int
        Those of freedom in a row.
    removed : ndarray of shape (predictors, experiments)
        What the rows are free of, beside their mean.
    are_cells : bool
        A shallow cell has extreme values in any gene, and a gene that falls may only have lost
        its share. So no program of cells rests on extreme values, and each has only one side.
    """

    store: Store
    genes: np.ndarray
    lengths: np.ndarray
    experiments: np.ndarray
    subjects: np.ndarray
    nesting: Nesting | None
    degrees: int
    removed: np.ndarray
    are_cells: bool

    def sizes(self, genes: np.ndarray) -> np.ndarray:
        """How many values `fetch` holds for each."""
        return np.full(len(genes), len(self.subjects))

    def fetch(self, genes: np.ndarray) -> Array:
        """As they are stored."""
        return self.store.read(genes)

    def values(self, fetched: Array) -> np.ndarray:
        return fetched

    def prepared(self, values: np.ndarray) -> np.ndarray:
        """Centred rows of length 1, whose products are correlations."""
        return unit_rows(values)

    def before_removal(self, values: np.ndarray) -> np.ndarray:
        """Rows with the ranks that they had while they still held the `removed` effects."""
        return original_scores(values, self.removed) if len(self.removed) else values

    def read(self, genes: np.ndarray) -> np.ndarray:
        return self.prepared(self.values(self.fetch(genes)))


@dataclass(frozen=True)
class SparseRows(Rows):
    """Counts of cells. Their logarithms times the cells' `weights` lose `@ estimator @ effects`."""

    store: SparseStore
    weights: np.ndarray
    estimator: np.ndarray
    effects: np.ndarray

    def sizes(self, genes: np.ndarray) -> np.ndarray:
        return self.store.gene_sizes[genes]

    def fetch(self, genes: np.ndarray) -> sparse.csr_array:
        return self.store.counts(genes)

    def values(self, fetched: Array) -> np.ndarray:
        return _logged(fetched, self.store.relative_depth).toarray().astype(float)

    def prepared(self, values: np.ndarray) -> np.ndarray:
        values = values * self.weights
        left = values - values @ self.estimator @ self.effects
        left[np.vecdot(left, left) <= NOTHING_LEFT * np.vecdot(values, values)] = 0
        return of_length_one(left)

    def before_removal(self, values: np.ndarray) -> np.ndarray:
        return values

    def band(self, number: int) -> sparse.csr_array:
        """The weighted logarithms of all searched genes, in one band of cells."""
        cells = self.store.bands[number]
        rows = _logged(self.store.band(number, self.genes), self.store.relative_depth[cells])
        rows.data *= self.weights[cells].astype(np.float32)[rows.indices]
        return rows


def rows_of(run: Run, options: ProgramsOptions, genes: np.ndarray) -> Rows:
    """Those to search, among these usable `genes`."""
    if run.cells:
        most = MOST_GENES_OF_CELLS if options.top_variable else GENES_OF_CELLS
        return _of_cells(run, run.cells, _most_dispersed(run, run.cells, genes, most))
    run.note_gaps(genes)
    return _of_samples(run, genes)


def _of_samples(run: Run, genes: np.ndarray) -> Rows:
    """Each gene is divided by the root of its SD (Pareto scaling).

    Unscaled, a few very variable genes would each take a component. Scaled to one variance, the
    noise of silent genes would count as much as any signal. Genes of few reads count less still,
    since much of their variance is that of counting.
    """
    matrix, study = run.matrix, run.study
    squares = matrix.variance * np.maximum(matrix.present - 1, 0)
    return Rows(
        store=matrix.store,
        genes=genes,
        lengths=(squares / squares[genes].max()) ** 0.25 * np.sqrt(matrix.beyond_counting),
        experiments=study.experiments,
        subjects=study.subjects,
        nesting=study.units.nesting,
        degrees=max(int(study.experiments.max()) - matrix.lost_degrees, FEWEST_DEGREES),
        removed=study.removed_predictors,
        are_cells=False,
    )


def _of_cells(run: Run, store: SparseStore, genes: np.ndarray) -> SparseRows:
    """All genes count alike, since a rare type of cell shows in genes that are weak overall.

    Each cohort has its own mean and its own fit on the depth. A program is a finding about these
    cells, so each cell counts, whoever its donor. A shallow one counts by its depth, since each
    of its molecules makes a large value.
    """
    study, cells = run.study, np.arange(len(store.depth))
    cohorts = 1.0 * (np.arange(len(study.cohort_names))[:, None] == study.cohorts)
    of_depth = (cohorts[:, None] * counts.depth_predictors(store.depth)).reshape(-1, len(cells))
    removal = removal_of(study, np.vstack([of_depth, study.removed_predictors]))
    estimator, effects = removal.factors()
    means = cohorts.T / cohorts.sum(axis=1)
    effects = np.vstack([cohorts, effects - effects @ means @ cohorts])
    bends = _bends(store.depth)
    weights = np.sqrt((store.relative_depth / SHALLOW).clip(max=1))
    return SparseRows(
        store=store,
        genes=genes,
        lengths=np.ones(len(run.matrix.genes)),
        experiments=cells,
        subjects=cells,
        nesting=None,
        degrees=max(len(cells) - len(effects) - len(bends), FEWEST_DEGREES),
        removed=np.vstack([removal.unwanted, bends]),
        are_cells=True,
        weights=weights,
        estimator=np.hstack([means, estimator]) / weights[:, None],
        effects=effects * weights,
    )


def _bends(depth: np.ndarray) -> np.ndarray:
    """Further predictors for the test, since ranks follow the depth in no simple curve."""
    logs, count = np.log(depth), min(len(depth) // CELLS_FOR_A_BEND, MOST_BENDS)
    knots = np.quantile(logs, np.arange(1, count + 1) / (count + 1))
    return (logs - knots[:, None]).clip(0)


def _logged(rows: sparse.csr_array, relative_depth: np.ndarray) -> sparse.csr_array:
    depth = relative_depth.astype(np.float32)[rows.indices]
    values = counts.logged(rows.data.astype(np.float32), depth)
    return sparse.csr_array((values, rows.indices, rows.indptr), rows.shape)


def band_units(store: SparseStore) -> list[range]:
    return spans(range(len(store.bands)), -(-len(store.bands) // MOST_UNITS))


def _most_dispersed(run: Run, store: SparseStore, genes: np.ndarray, most: int) -> np.ndarray:
    """Those that vary most beyond counting noise, in the order of their names.

    That is measured within the batches, or the genes that tell them apart would take the room.
    """
    if len(genes) <= most:
        return genes
    batches, dispersion = run.study.batches, np.zeros(len(run.matrix.genes))
    work = partial(_sums_by_batch, store, batches)
    for batch, sums in run.engine.reduce(
        "Choosing genes", band_units(store), work, _merged
    ).items():
        depth = store.depth[batches == batch]
        dispersion += len(depth) * sums.dispersion(depth).clip(-1)
    return run.matrix.by_name(genes[np.argsort(-dispersion[genes], kind="stable")[:most]])


def _sums_by_batch(store: SparseStore, batches: np.ndarray, bands: range) -> dict[int, Sums]:
    total: dict[int, Sums] = {}
    for number in bands:
        rows, cells = store.band(number, np.arange(store.shape[1])), store.bands[number]
        for batch in np.unique(batches[cells]).tolist():
            inside = batches[cells] == batch
            of_batch = rows if inside.all() else rows[:, np.flatnonzero(inside)]
            total = _merged(total, {batch: Sums.of(of_batch, store.depth[cells][inside])})
    return total


def _merged(first: dict[int, Sums], second: dict[int, Sums]) -> dict[int, Sums]:
    both = {batch: first[batch].merged(second[batch]) for batch in first if batch in second}
    return first | second | both
