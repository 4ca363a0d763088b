"""The groups of samples, and the comparisons to make between them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.diffnet.kernels.covariances import Covariances
from daskgraph.analyses.diffnet.options import DiffnetOptions
from daskgraph.data.store import Store
from daskgraph.engine.cache import cached
from daskgraph.errors import InputError, counted, listing
from daskgraph.run import Run

FEWEST_IN_A_GROUP = 4


class Comparison(NamedTuple):
    """Group number `target` against the other group, or against all pooled, on some genes."""

    gene_set: str
    genes: np.ndarray
    target: int


@dataclass(frozen=True)
class Study:
    """`groups` holds each level's samples; of two levels, X is first."""

    store: Store
    token: str
    groups: dict[str, np.ndarray]
    scale: bool

    @property
    def levels(self) -> list[str]:
        return list(self.groups)

    @property
    def baseline(self) -> str:
        return self.levels[0] if len(self.groups) == 2 else "all groups pooled"

    def residuals(self, genes: np.ndarray) -> dict[str, np.ndarray]:
        """Each group's centred values, of shape (genes, samples), in the units of the result."""
        values = cached(self.token, "values", self.store.read)[genes]
        parts = {level: _centred(values[:, one]) for level, one in sorted(self.groups.items())}
        if not self.scale:
            return parts
        pooled = np.hstack(list(parts.values()))
        spread = np.sqrt(np.square(pooled).sum(axis=1) / (pooled.shape[1] - len(parts)))
        return {level: part / spread[:, None] for level, part in parts.items()}

    def covariances(self, parts: dict[str, np.ndarray], target: int) -> Covariances:
        centred = [_centred(parts[level]) for level in self.groups]
        return Covariances(centred[0] if len(centred) == 2 else np.hstack(centred), centred[target])


def _centred(values: np.ndarray) -> np.ndarray:
    return values - values.mean(axis=1, keepdims=True)


def plan(run: Run, options: DiffnetOptions) -> tuple[Study, list[Comparison]]:
    matrix = run.matrix
    study = Study(matrix.store, run.engine.token, _groups(run, options), options.scale)
    run.require_complete("diffnet")
    genes = matrix.by_name(run.varying_genes(FEWEST_IN_A_GROUP))
    sets = {"": genes}
    if options.gene_sets:
        found = run.find_gene_sets(options.gene_sets, genes)
        sets = {name: genes[one] for name, one in found.items() if len(one) > 1}
        if not sets:
            raise InputError("No gene set has two genes in the matrix. Check the identifiers.")
        if small := [name for name in options.gene_sets if name not in sets]:
            run.warn(f"Left out {counted(len(small), 'set')} of under two genes: {listing(small)}.")
    used = np.unique(np.concatenate(list(sets.values())))
    values = matrix.store.read(used)
    for level, samples in study.groups.items():
        if flat := [matrix.genes[at] for at in used[np.ptp(values[:, samples], axis=1) == 0]]:
            raise InputError(
                f"In group {level!r}, these genes are constant, so they have no network there: "
                f"{listing(flat)}. Leave them out with --genes or --top-variable."
            )
    targets = [1] if len(study.groups) == 2 else range(len(study.groups))
    return study, [Comparison(name, one, at) for name, one in sets.items() for at in targets]


def _groups(run: Run, options: DiffnetOptions) -> dict[str, np.ndarray]:
    sheet = run.matrix.sheet
    if options.group is None:
        columns = f"one of {listing(sheet, 20)}" if sheet else "a column of the --samples sheet"
        raise InputError(f"diffnet needs --group: {columns}.")
    levels = run.groups(options.group, all_wanted=not options.contrast)
    if absent := [one for one in options.contrast if one not in levels]:
        raise InputError(
            f"--contrast: column {options.group!r} has no {listing(absent)}. "
            f"Its groups are {listing(levels, 20)}."
        )
    if len(levels) < 2:
        raise InputError(f"--group needs two groups; {options.group!r} has only {listing(levels)}.")
    groups = {one: levels[one] for one in options.contrast or levels}
    fewest = max(FEWEST_IN_A_GROUP, 2 * options.folds * (options.tuning == "cv"))
    for level, samples in groups.items():
        if len(samples) < fewest:
            raise InputError(
                f"Group {level!r} has {counted(len(samples), 'sample')}, and needs at least "
                f"{fewest}. Choose other groups with --contrast or --where."
            )
    return groups
