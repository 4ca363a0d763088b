"""A result's edges, estimated and tested in the new samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from daskgraph.analyses.replicate.kernels import pairs as kernels
from daskgraph.analyses.replicate.kernels.pairs import Estimates, Measured
from daskgraph.analyses.replicate.layers import pools_of
from daskgraph.analyses.replicate.options import ReplicateOptions
from daskgraph.comparison.groups import choose_groups
from daskgraph.engine.cache import cached
from daskgraph.engine.streams import random_stream
from daskgraph.errors import InputError, listing
from daskgraph.io.sparse_store import SparseStore
from daskgraph.jobs.run import Run
from daskgraph.pairs.kernels.direct_changes import Group
from daskgraph.pairs.kernels.genes import Genes
from daskgraph.pairs.kernels.partials import neighbour_lists
from daskgraph.prepare.covariates import Removal, removal_of
from daskgraph.registry import Claims
from daskgraph.results.gene_sets import rows_in_genes
from daskgraph.results.result import Result
from daskgraph.sets.preservation import tested_samples
from daskgraph.statistics.counts import depth_predictors
from daskgraph.statistics.fdr import q_values
from daskgraph.statistics.linear import Space
from daskgraph.study.groups import Groups
from daskgraph.study.units import Units

PAIRS_IN_A_UNIT = 50_000
RANDOM_PAIRS = 20_000
MOST_GIVEN, SAMPLES_FOR_A_GIVEN_GENE = 10, 6
FEWEST_IN_A_GROUP = 6
MOST_CELLS = 20_000  # which show a correlation of 0.03. One task holds all genes in them, dense.


class Checked(NamedTuple):
    """The edges that could be tested: their `ends` in the matrix, and what is measured.

    `by_chance` has the shares of random pairs that would have the same sign, and would replicate.
    """

    measure: str
    ends: np.ndarray
    columns: dict[str, np.ndarray]
    groups: Groups
    by_chance: dict[str, float | None]

    @classmethod
    def of(
        cls,
        measure: str,
        ends: np.ndarray,
        original: np.ndarray,
        found: Estimates,
        random: Estimates,
        fdr: float,
    ) -> "Checked":
        """The test is one-sided: a pair replicates only with the sign that it had.

        It must stand out from zero, and from `random` pairs too, since most genes correlate.
        """
        signs = np.sign(original)
        agreeing, same_sign = found.z * signs, found.value * original > 0
        p_value = np.maximum(
            special.ndtr(-agreeing), kernels.share_beyond(random.z, found.z, signs)
        )
        q_value = q_values(p_value)
        columns = {
            "original": original,
            "estimate": found.value,
            "same_sign": same_sign,
            "p_value": p_value,
            "q_value": q_value,
            "replicated": (q_value <= fdr) & same_sign,
            "score": agreeing.clip(0),
        }
        by_chance: dict[str, float | None] = dict.fromkeys(["same_sign", "replicated"])
        if len(signs) and len(random.z):
            positive = (random.value > 0).mean()
            by_chance["same_sign"] = float(np.where(signs > 0, positive, 1 - positive).mean())
            # No random pair could pass with a larger share of random pairs beyond it.
            by_chance["replicated"] = float(p_value[columns["replicated"]].max(initial=0))
        return cls(measure, ends, columns, {}, by_chance)

    @classmethod
    def empty(cls) -> "Checked":
        nothing = Estimates(*np.empty((2, 0)))
        return cls.of("", np.empty((2, 0), int), np.empty(0), nothing, nothing, 0)


class _Tested(NamedTuple):
    """The `samples` that edges are tested in. `read` gives the dense values of some genes.

    The predictors that were `removed` from those took a `lost_share` of the degrees of freedom.
    """

    samples: np.ndarray
    read: Callable[[np.ndarray], np.ndarray]
    removed: np.ndarray
    lost_share: float

    @classmethod
    def of(cls, run: Run) -> "_Tested":
        """Evenly spaced cells, as logarithms that are free of the depth, or all samples."""
        matrix, removed = run.matrix, run.study.removed_predictors
        samples = tested_samples(run, np.arange(len(matrix.samples)), MOST_CELLS)
        if not (store := run.cells):
            return cls(samples, matrix.store.read, removed, matrix.lost_share)
        removed = np.vstack([depth_predictors(store.depth), removed])
        removal = removal_of(run.study, removed).within(samples)
        lost = len(removal.factors()[1]) + len(run.study.cohort_names) - 1
        read = partial(_of_cells, store, samples, removal)
        return cls(samples, read, removed[:, samples], lost / len(samples))


def _of_cells(
    store: SparseStore, cells: np.ndarray, removal: Removal, genes: np.ndarray
) -> np.ndarray:
    values = np.vstack([store.read_some(run, cells) for run in store.runs(genes)])
    values = Space.of(removal.cohorts).residuals(values[np.unique(genes, return_inverse=True)[1]])
    return removal.residuals(values)


@dataclass(frozen=True)
class NewData:
    """The `genes` to `read`, and in `groups` the samples of X and Y where a change is measured."""

    read: Callable[[np.ndarray], np.ndarray]
    token: str
    genes: np.ndarray
    groups: Groups
    units: Units
    removed: np.ndarray
    lost_share: float

    def correlations(self, given: np.ndarray, pairs: np.ndarray) -> Estimates:
        def measure() -> Measured:
            values, subjects = self.read(self.genes), self.units.subjects
            return Measured.of(values, self.removed, subjects, self.lost_share * len(subjects))

        return kernels.correlations(cached(self.token, "measured", measure), pairs, given)

    def correlation_changes(self, pairs: np.ndarray) -> Estimates:
        def rank(values: np.ndarray, samples: np.ndarray) -> Genes:
            units = self.units.take(samples)
            return kernels.ranked_genes(values, units.subjects, self.lost_share * len(units))

        return kernels.correlation_changes(self._by_group(rank), pairs)

    def partial_changes(self, pairs: np.ndarray) -> Estimates:
        def prepare(values: np.ndarray, samples: np.ndarray) -> Group:
            return Group.of(values, self.removed[:, samples], self.lost_share * len(samples))

        return kernels.partial_changes(self._by_group(prepare), pairs)

    def _by_group(self, prepare: Callable[[np.ndarray, np.ndarray], Any]) -> list[Any]:
        def build() -> list[Any]:
            values = self.read(self.genes)
            return [prepare(values[:, samples], samples) for samples in self.groups.values()]

        return cached(self.token, "groups", build)


def check_edges(
    run: Run, options: ReplicateOptions, earlier: Result, claims: Claims, position: np.ndarray
) -> Checked:
    measure, original = claims.measure, claims.values.to_numpy()
    edges, doing = (
        earlier.edges.loc[claims.values.index],
        f"Replicating {earlier.summary['analysis']}",
    )
    groups = _groups(run, options, earlier) if measure.startswith("change") else {}
    ends = position[np.array([rows_in_genes(earlier, edges, end) for end in ("source", "target")])]
    matched, tested = position[position >= 0], _Tested.of(run)
    by_layer = pools_of(run.matrix, matched, ends.ravel())
    genes = np.concatenate(by_layer) if by_layer else run.matrix.by_name(matched)
    in_groups = {
        level: np.flatnonzero(np.isin(tested.samples, samples)) for level, samples in groups.items()
    }
    if measure == "change in partial correlation":
        run.require_complete(doing)
        run.study.require_no_subjects(doing)
        values = tested.read(genes)
        genes = genes[
            np.all([np.ptp(values[:, own], axis=1) > 0 for own in in_groups.values()], axis=0)
        ]
    row = np.full(len(run.matrix.genes) + 1, -1)  # the last entry is for genes with no match
    row[genes] = np.arange(len(genes))
    pairs = row[ends]
    known = (pairs >= 0).all(axis=0)
    pairs, original = pairs[:, known], original[known]

    new = NewData(
        tested.read,
        run.engine.token,
        genes,
        in_groups,
        run.study.units.take(tested.samples),
        tested.removed,
        tested.lost_share,
    )
    most = min(MOST_GIVEN, len(run.matrix.samples) // SAMPLES_FOR_A_GIVEN_GENE)
    given = neighbour_lists(pairs, len(genes), most if measure == "partial correlation" else 0)
    work: Callable[[np.ndarray], Estimates] = {
        "change in correlation": new.correlation_changes,
        "change in partial correlation": new.partial_changes,
    }.get(measure, partial(new.correlations, given))
    others = pairs
    if known.any():
        rng = random_stream(options.seed, "random pairs")
        if by_layer:
            others = kernels.other_pairs_across(
                pairs, len(by_layer[0]), len(genes), RANDOM_PAIRS, rng
            )
        else:
            others = kernels.other_pairs(pairs, len(genes), RANDOM_PAIRS, rng)
    found = _estimated(run, "Testing edges", work, pairs)
    random = _estimated(run, "Testing random pairs", work, others)
    checked = Checked.of(measure, genes[pairs], original, found, random, options.fdr)
    return checked._replace(groups=groups)


def _estimated(
    run: Run, stage: str, work: Callable[[np.ndarray], Estimates], pairs: np.ndarray
) -> Estimates:
    count = -(-pairs.shape[1] // PAIRS_IN_A_UNIT)
    units = np.array_split(pairs, count, axis=1) if count else []
    parts = [Estimates(np.empty(0), np.empty(0)), *run.engine.map(stage, units, work)]
    return Estimates(*map(np.concatenate, zip(*parts, strict=True)))


def _groups(run: Run, options: ReplicateOptions, earlier: Result) -> Groups:
    """By default, those of the earlier result."""
    levels = list(earlier.summary["groups"])
    if len(levels) != 2:
        raise InputError(
            f"The result compares {len(levels)} groups, and replicate takes one of two. Run "
            f"{earlier.summary['analysis']} again with --contrast X Y."
        )
    group = options.group or earlier.summary["parameters"]["group"]
    same_levels = set(levels) <= set(run.matrix.sheet.get(group, ()))
    contrast = options.contrast or (levels if same_levels else ())
    groups = choose_groups(run, replace(options, group=group, contrast=contrast), FEWEST_IN_A_GROUP)
    if not contrast and (options.versus is None or len(groups) != 2):
        raise InputError(
            f"The result gives changes from {levels[0]!r} to {levels[1]!r}, and {group!r} has "
            f"{listing(groups)} here. Say which two match them, with --contrast X Y."
        )
    return groups
