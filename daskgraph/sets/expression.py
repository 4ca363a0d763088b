"""The values that genes are tested on, in the units of a test: means of samples, or sums of cells.

Sums of cells are prepared as read counts are, with edgeR's filter and TMM. So are the counts inside
each level of --by, since a gene may be expressed in one tissue and not in the next.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.engine.scratch import Scratch
from daskgraph.io.sparse_store import SparseStore
from daskgraph.io.store import Store
from daskgraph.jobs.run import Run
from daskgraph.prepare.reads import LEAST_COUNT, LEAST_TOTAL_COUNT, expressed
from daskgraph.prepare.size_factors import library_sizes
from daskgraph.prepare.values import Values
from daskgraph.statistics.correlation import group_means, group_means_with_gaps
from daskgraph.statistics.evidence import LinearTest
from daskgraph.statistics.linear import NEGLIGIBLE, Space, ratio
from daskgraph.statistics.precision import PRIOR_READS, Libraries
from daskgraph.statistics.survival import SurvivalTest

Test = LinearTest | SurvivalTest

LEAST_EXPRESSED = 0.5  # of a set's weight. With less, the set has no activity in those cells.


class Expression(NamedTuple):
    """`read` takes some of the `genes`, which are positions in the matrix, and gives their rows.

    For counts, `offsets` turn each unit's values into log2 counts. Sums of cells also have the
    `activity` of each set: the weighted mean of its genes' values. What `is_in_the_store` is read
    a block at a time, and all else at once.
    """

    genes: np.ndarray
    read: Callable[[np.ndarray], np.ndarray]
    offsets: np.ndarray | None
    activity: np.ndarray | None = None
    is_in_the_store: bool = False


def units_of(test: Test) -> bytes:
    """The same for tests that compare the same values."""
    return test.samples.tobytes() + test.units.tobytes()


def expression_for(
    run: Run,
    tests: Iterable[Test],
    genes: np.ndarray,
    weights: sparse.csr_array,
    by: str | None = None,
    label: str = "",
) -> dict[bytes, Expression]:
    """By `units_of`. `weights` are those of the sets, of shape (sets, all genes)."""
    alike = by_units(tests)
    if run.cells and alike:
        found = _summed(run, run.cells, list(alike.values()), genes, weights)
    elif by and run.matrix.libraries:
        found = _prepared_again(run, run.matrix.libraries, list(alike.values()), genes, label)
    else:
        found = [_averaged(run, first, genes) for first, *_ in alike.values()]
    return dict(zip(alike, found, strict=True))


def by_units(tests: Iterable[Test]) -> dict[bytes, list[Test]]:
    alike: dict[bytes, list[Test]] = {}
    for test in tests:
        alike.setdefault(units_of(test), []).append(test)
    return alike


def _prepared_again(
    run: Run, libraries: Libraries, alike: Sequence[Sequence[Test]], genes: np.ndarray, label: str
) -> list[Expression]:
    """From the counts that the values stand for, in each test's own samples."""
    folder, store = run.engine.scratch.folder(f"counts{label}"), run.matrix.store
    (blocks,) = run.matrix.units(genes, 1)

    def prepare(number: int) -> Expression:
        test = alike[number][0]
        parts = [libraries.counts(store.read(block))[:, test.samples] for block in blocks]
        counts = np.vstack(parts).round(3).clip(0)
        kept, inside = expressed_counts(counts, _smallest_group(alike[number]))
        folder.save(number, group_means_with_gaps(inside.log_cpm(counts[kept]), test.units))
        offsets = group_means(inside.offsets[None], test.units)[0]
        return Expression(genes[kept], partial(_saved, folder, str(number), genes[kept]), offsets)

    return run.engine.map(f"Preparing each level{label}", range(len(alike)), prepare)


def _averaged(run: Run, test: Test, genes: np.ndarray) -> Expression:
    libraries, offsets = run.matrix.libraries, None
    if libraries:
        offsets = group_means(libraries.offsets[None, test.samples], test.units)[0]
    read = partial(_means, run.matrix.store, libraries, test.samples, test.units)
    return Expression(genes, read, offsets, is_in_the_store=True)


def _means(
    store: Store,
    libraries: Libraries | None,
    samples: np.ndarray,
    units: np.ndarray,
    genes: np.ndarray,
) -> np.ndarray:
    values = libraries.unshrunk(store.read(genes)) if libraries else store.read(genes)
    return np.ascontiguousarray(group_means_with_gaps(values[:, samples], units))


def _summed(
    run: Run,
    store: SparseStore,
    alike: Sequence[Sequence[Test]],
    genes: np.ndarray,
    weights: sparse.csr_array,
) -> list[Expression]:
    """One pass over the cells makes the sums of all tests."""
    folder, runs = run.engine.scratch.folder("sums"), store.runs(genes)
    summings = [
        sparse.csr_array(
            (np.ones(len(test.samples)), (test.samples, test.units)),
            (store.shape[0], test.units.max() + 1),
        )
        for test, *_ in alike
    ]

    def write_sums(number: int) -> None:
        counts = store.counts(runs[number])
        folder.save(number, *((counts @ summing).toarray() for summing in summings))

    run.engine.map("Summing cells", range(len(runs)), write_sums)
    smallest, weights = list(map(_smallest_group, alike)), weights[:, genes]

    def prepare(number: int) -> Expression:
        counts = np.vstack(folder.gather(range(len(runs)), number))
        kept, libraries = expressed_counts(counts, smallest[number])
        values = libraries.log_cpm(counts[kept])
        folder.save(f"values-{number}", values)
        read = partial(_saved, folder, f"values-{number}", genes[kept])
        seen = abs(weights[:, kept]).sum(axis=1)
        activity = (
            ratio(weights[:, kept] @ np.nan_to_num(values), seen[:, None]) + 0 * libraries.size
        )
        activity[seen < LEAST_EXPRESSED * abs(weights).sum(axis=1)] = np.nan
        return Expression(genes[kept], read, libraries.offsets, activity)

    return run.engine.map("Preparing the sums", range(len(alike)), prepare)


def _smallest_group(tests: Sequence[Test]) -> float | None:
    """How few units a finding could rest on. Survival has no groups."""
    linear = [test.estimators for test in tests if isinstance(test, LinearTest)]
    if not linear:
        return None
    estimators = np.vstack(linear)
    sides = np.vstack([estimators > NEGLIGIBLE, estimators < -NEGLIGIBLE])
    return float(min(1 / Space.of(estimators).leverage.max(), sides.sum(axis=1).min()))


def expressed_counts(
    counts: np.ndarray, smallest_group: float | None
) -> tuple[np.ndarray, Libraries]:
    """Which genes have enough reads."""
    totals, prior = np.nansum(counts, axis=0), np.full(counts.shape[1], PRIOR_READS)
    if not totals.any():
        return np.zeros(len(counts), bool), Libraries(totals, prior)
    cutoffs = LEAST_COUNT * totals / np.median(totals[totals > 0])
    values = Values.in_memory(counts)
    kept, compared = expressed(values, cutoffs, smallest_group, LEAST_TOTAL_COUNT)
    sizes = library_sizes(values.with_genes(compared), "tmm").sizes if kept.any() else totals
    return kept, Libraries(sizes, prior)


def _saved(folder: Scratch, name: str, kept: np.ndarray, genes: np.ndarray) -> np.ndarray:
    return folder.load(name)[np.searchsorted(kept, genes)]
