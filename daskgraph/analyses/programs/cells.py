"""The search for programs in umi counts, a band of cells at a time.

Only products of the genes are kept, so the memory hardly grows with the cells. Genes are logged at
a common depth, freed of their fit on the depth and on what is held fixed, and scaled to one
variance: a rare type of cell shows in genes that are weak overall.
"""

from dataclasses import dataclass
from functools import partial
from operator import add

import numpy as np
from scipy import linalg, sparse

from daskgraph.analyses.programs.drawing import DRAWN_SHARE, fixed_stream
from daskgraph.analyses.programs.kernels import meeting
from daskgraph.analyses.programs.kernels.components import (
    MOST_DIMENSIONS,
    Depth,
    Factors,
    Fit,
    components_of,
    fine_depths,
)
from daskgraph.analyses.programs.kernels.consensus import consensus
from daskgraph.analyses.programs.options import ProgramsOptions
from daskgraph.analyses.programs.search import (
    HUBS_LINKED_TO,
    Program,
    Search,
    distinct_candidates,
)
from daskgraph.engine.batches import spans
from daskgraph.io.sparse_store import SparseStore
from daskgraph.jobs.run import Run
from daskgraph.prepare.covariates import removal_of
from daskgraph.statistics import counts
from daskgraph.statistics.sparse_products import add_products

PARTS = 20  # of the cells; a resample is most of them
FEWEST_DIMENSIONS = 30
TESTED_MEMBERS = 20
MOST_UNITS = 64


@dataclass(frozen=True)
class _Logged:
    """The `genes`' values lose `slopes @ effects`, where their slopes are `values @ estimator`."""

    store: SparseStore
    genes: np.ndarray
    estimator: np.ndarray
    effects: np.ndarray

    @classmethod
    def of(cls, run: Run, store: SparseStore, genes: np.ndarray) -> "_Logged":
        unwanted = np.vstack([counts.depth_predictors(store.depth), run.study.removed_predictors])
        estimator, effects = removal_of(run.study, unwanted).factors()
        ones = np.ones(len(store.depth))
        effects = np.vstack([ones, effects - effects.mean(axis=1, keepdims=True)])
        return cls(store, genes, np.column_stack([ones / len(ones), estimator]), effects)

    def products(self, bands: range) -> np.ndarray:
        """With each other, with the estimator, and with the effects, side by side."""
        own = np.zeros((1, len(self.genes), len(self.genes)))
        others = np.zeros((len(self.genes), 2 * len(self.effects)))
        for number in bands:
            rows, cells = self._band(number), self.store.bands[number]
            add_products(rows, rows, np.zeros(rows.shape[1], int), own)
            others += rows @ np.hstack([self.estimator[cells], self.effects[:, cells].T])
        return np.hstack([own[0], others])

    def scatter(
        self, axes: np.ndarray, slopes: np.ndarray, parts: np.ndarray, bands: range
    ) -> np.ndarray:
        """The products of the cells' scores on some axes, in each part; (parts, axes, axes)."""
        total = np.zeros((PARTS, axes.shape[1], axes.shape[1]))
        for number in bands:
            cells = self.store.bands[number]
            scores = self._band(number).T.tocsr() @ axes.astype(np.float32)
            scores -= self.effects[:, cells].T @ (slopes.T @ axes)
            for part in range(PARTS):
                own = scores[parts[cells] == part]
                total[part] += own.T @ own
        return total

    def _band(self, number: int) -> sparse.csr_array:
        rows, depth = self.store.band(number, self.genes), self.store.relative_depth
        own = depth[self.store.bands[number]].astype(np.float32)
        rows.data = counts.logged(rows.data.astype(np.float32), own[rows.indices])
        return rows


def search_cells(
    run: Run, store: SparseStore, options: ProgramsOptions, genes: np.ndarray
) -> Search:
    n_cells, logged = len(store.depth), _Logged.of(run, store, genes)
    units = spans(range(len(store.bands)), -(-len(store.bands) // MOST_UNITS))
    products = run.engine.reduce("Comparing genes", units, logged.products, add)
    correlation, lengths, slopes = _correlation(products, logged.effects)
    factors = _factors(correlation, n_cells)
    parts = np.argsort(np.argsort(store.depth, kind="stable")) % PARTS
    scatter = partial(logged.scatter, factors.genes / lengths[:, None], slopes, parts)
    by_part = run.engine.reduce("Projecting", units, scatter, add)

    depths = fine_depths(factors, n_cells, options.resamples, genes_for_each=5)
    fits = run.engine.map("Resampling", list(enumerate(depths)), partial(_fit, factors, by_part))
    groups = consensus(fits, options.resamples)
    ones, degrees = np.ones(len(genes)), n_cells - len(logged.effects)
    found = distinct_candidates(run, factors, ones, fits, groups, degrees, options.resamples)
    leading = [np.argsort(-own.agreement, kind="stable")[:TESTED_MEMBERS] for own in found]
    tested = [genes[own.genes[best]] for own, best in zip(found, leading, strict=True)]
    count = partial(_meetings, store, run.study.batches, tested)
    met = run.engine.reduce("Testing programs", units, count, _added) if found else []
    programs = []
    for own, best, meetings in zip(found, leading, met, strict=True):
        p = max(meeting.p_value(way, np.sign(own.weights[best]), len(genes)) for way in meetings)
        if p <= options.alpha:
            to_hubs = correlation[np.ix_(own.genes, own.genes[:HUBS_LINKED_TO])]
            programs.append(Program.of(own, genes[own.genes], p, to_hubs))
    programs.sort(key=lambda own: -run.matrix.variance[own.genes] @ own.weights**2)
    return Search(programs, depths, len(found) - len(programs), [fit.converged for fit in fits])


def _correlation(products: np.ndarray, effects: np.ndarray) -> tuple[np.ndarray, ...]:
    """That of the genes once the effects are gone, their lengths then, and their slopes."""
    upper, slopes, overlaps = np.split(products, [len(products), -len(effects)], axis=1)
    lost = slopes @ (overlaps - slopes @ (effects @ effects.T) / 2).T
    gram = upper + np.triu(upper, 1).T - lost - lost.T
    lengths = np.sqrt(np.maximum(gram.diagonal(), 1e-9 * upper.diagonal()))
    return gram / np.outer(lengths, lengths), lengths, slopes


def _factors(correlation: np.ndarray, n_cells: int) -> Factors:
    """Twice as many as lie beyond the edge of noise. They have no side for the cells."""
    n_genes = len(correlation)
    most = min(MOST_DIMENSIONS, n_genes, n_cells // 2)
    wanted = [n_genes - most, n_genes - 1]
    variances, axes = linalg.eigh(correlation.astype(np.float32), subset_by_index=wanted)
    clear = (variances > (1 + np.sqrt(n_genes / n_cells)) ** 2).sum()
    rank = min(max(2 * clear, FEWEST_DIMENSIONS), (variances > 1e-4).sum())
    strengths = np.sqrt(variances[::-1][:rank].astype(float))
    return Factors(np.ascontiguousarray(axes[:, ::-1][:, :rank]), strengths, np.empty((0, rank)))


def _fit(factors: Factors, by_part: np.ndarray, unit: tuple[int, Depth]) -> Fit:
    number, depth = unit
    drawn = fixed_stream("draw", number).permutation(PARTS)[: int(DRAWN_SHARE * PARTS)]
    return components_of(factors, by_part[drawn].sum(axis=0), depth, fixed_stream("start", number))


def _meetings(
    store: SparseStore, batches: np.ndarray, sets: list[np.ndarray], bands: range
) -> list[np.ndarray]:
    genes = np.unique(np.concatenate(sets))
    found = [np.zeros((2, 2, len(own), len(own))) for own in sets]
    for number in bands:
        rows, cells = store.band(number, genes), store.bands[number]
        for total, own in zip(found, sets, strict=True):
            members = rows[np.searchsorted(genes, own)]
            for way, depth in enumerate(meeting.depths(members, store.totals[cells])):
                total[way] += meeting.meetings(members, meeting.blocks_of(depth, batches[cells]))
    return found


def _added(a: list[np.ndarray], b: list[np.ndarray]) -> list[np.ndarray]:
    return list(map(add, a, b))
