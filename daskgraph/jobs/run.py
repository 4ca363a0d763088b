"""What an analysis is given to work with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from daskgraph.engine.fanout import Engine
from daskgraph.engine.workers import require_memory
from daskgraph.errors import InputError, counted, dropping, listing
from daskgraph.io.names.sets import FoundSets
from daskgraph.io.sparse_store import SparseStore
from daskgraph.io.tables.textfile import Warn
from daskgraph.prepare.checks.quality import Quality
from daskgraph.prepare.checks.spikes import NOBODY, Spikes
from daskgraph.prepare.checks.survey import Survey, Surveyor, survey_of_cells
from daskgraph.prepare.matrix import Matrix
from daskgraph.prepare.second_layer import warning_of
from daskgraph.results.edges import EdgeWriter
from daskgraph.results.findings import Findings
from daskgraph.study.study import Study

TOP_HUBS = 20


@dataclass(frozen=True)
class Run:
    """`edges` is the folder for an `EdgeWriter`."""

    matrix: Matrix
    study: Study
    engine: Engine
    edges: Path
    warn: Warn
    quality: Quality

    @property
    def cells(self) -> SparseStore | None:
        """The store, if it holds the sparse counts of single cells."""
        store = self.matrix.store
        return store if isinstance(store, SparseStore) else None

    def edge_writer(self, nodes: Sequence[str] = (), by_ranks: bool = False) -> EdgeWriter:
        """`nodes` start with the matrix's genes. No far sample carries an edge found `by_ranks`."""
        matrix, spikes = self.matrix, Spikes.none() if by_ranks else self.quality.survey.spikes
        names = nodes or matrix.genes
        writer = EdgeWriter.for_genes(self.edges, names, matrix.symbols, spikes, matrix.samples)
        return replace(writer, positions=matrix.positions)

    def varying_genes(self, fewest_samples: int) -> np.ndarray:
        """The positions of the genes that can be analysed. The others are named in a warning."""
        matrix = self.matrix
        self.study.require_experiments(fewest_samples)
        if len(matrix.samples) < fewest_samples:
            raise InputError(
                f"This analysis needs at least {fewest_samples} samples; got "
                f"{len(matrix.samples)}. If the matrix is the other way round, set --genes-in."
            )
        empty = self.quality.flagged(matrix, "empty")
        if empty and len(matrix.samples) - len(empty) < fewest_samples:
            raise InputError(
                f"This analysis needs at least {fewest_samples} samples with values. Of the "
                f"{len(matrix.samples)}, these are empty: {listing(empty)}. Give more samples."
            )
        scarce = matrix.present < fewest_samples
        constant = (matrix.variance == 0) & ~scarce
        rare = matrix.rare & ~scarce & ~constant
        noun = "feature" if matrix.layers else "gene"
        for found, why in (
            (constant, "constant"),
            (scarce, f"with under {fewest_samples} values (any tests of single genes keep them)"),
            (rare, "with reads in too few samples to be tested (--min-samples sets how many)"),
        ):
            if names := [matrix.genes[gene] for gene in np.flatnonzero(found)]:
                self.warn(f"Left out {counted(len(names), noun)}, {why}: {listing(names)}.")
        genes = np.flatnonzero(~scarce & ~constant & ~rare)
        if len(genes) < 2:
            raise InputError(f"This analysis needs at least two genes that vary; got {len(genes)}.")
        for layer in matrix.layers:
            if not len(layer.among(genes)):
                raise InputError(f"No feature of {layer.name} varies in the matched samples.")
        return genes

    def note_gaps(self, genes: np.ndarray) -> None:
        """Warn, for an analysis that takes a missing value as its gene's mean."""
        gaps = len(self.matrix.samples) - self.matrix.present[genes]
        if gaps.any():
            share = gaps.mean() / len(self.matrix.samples)
            self.warn(
                f"Took {counted(int(gaps.sum()), 'missing value')} ({share:.2%} of all) in "
                f"{counted(int((gaps > 0).sum()), 'gene')} as the gene's mean, but not in any "
                "tests of single genes. --max-missing drops those that have many, from all results."
            )

    def require_complete(self, what: str) -> None:
        matrix = self.matrix
        if gapped := [
            matrix.genes[gene] for gene in np.flatnonzero(matrix.present < len(matrix.samples))
        ]:
            if empty := self.quality.flagged(matrix, "empty"):
                raise InputError(
                    f"{what} cannot use missing values, and {listing(empty)} has few or no values. "
                    f"Add {dropping(empty)}"
                )
            raise InputError(
                f"{what} cannot use missing values, which are in {counted(len(gapped), 'gene')}: "
                f"{listing(gapped)}. Fill them with --impute mean, or drop those genes with "
                "--max-missing 0."
            )

    def require_memory(self, size: float, remedy: str = "--top-variable") -> None:
        """Refuse to go on if a task of this many bytes cannot fit a worker's thread."""
        require_memory(size, self.engine.workers.memory_for_a_thread(), remedy)

    def find_genes(self, names: Sequence[str], flag: str) -> np.ndarray:
        """The positions of the named genes. Those that the matrix lacks are named in a warning."""
        every = self.matrix.names_of(np.arange(len(self.matrix.genes)))
        return np.array(every.find_all(names, flag, self.warn))

    def find_gene_sets(
        self, sets: Mapping[str, Sequence[str]], among: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The sets that have genes `among` these positions, as indices into `among`."""
        place = np.full(len(self.matrix.genes), -1)
        place[among] = np.arange(len(among))
        members = FoundSets.of(sets, self.matrix.names_of(among), self.warn).members(place)
        found = np.split(members.indices.astype(int), members.indptr[1:-1])
        return {name: genes for name, genes in zip(sets, found, strict=True) if len(genes)}


def check_samples(matrix: Matrix, engine: Engine, warn: Warn, by: str | None = None) -> Quality:
    """Two layers are checked apart, since a sample may have failed in only one."""
    if not matrix.layers:
        return _checked(matrix, engine, "Checking the samples", warn, by)
    first, second = (
        _checked(own, engine, f"Checking the samples, layer {number}", warning_of(name, warn), by)
        for number, (name, _, own) in enumerate(matrix.layers, 1)
    )
    return first.beside(second, matrix.layers[1].rows.start)


def _checked(matrix: Matrix, engine: Engine, stage: str, warn: Warn, by: str | None) -> Quality:
    if isinstance(store := matrix.store, SparseStore):
        return Quality.of(matrix, survey_of_cells(matrix, store), None)
    units = matrix.units(np.arange(len(matrix.genes)))
    survey = engine.reduce(stage, units, Surveyor.of(matrix), Survey.merge)
    quality = Quality.of(matrix, survey, matrix.study.experiment)
    for warning in quality.warnings(matrix, by):
        warn(warning)
    return quality


def warn_of_carried_hubs(
    matrix: Matrix, findings: Findings, carried_by: list[str], warn: Warn
) -> None:
    degree = findings.gene_columns.get("degree", np.empty(0))[: len(matrix.genes)]
    hubs = [gene for gene in np.argsort(-degree, kind="stable")[:TOP_HUBS] if degree[gene] > 1]
    if len(carried := [gene for gene in hubs if carried_by[gene] != NOBODY]) > TOP_HUBS / 4:
        names = listing(dict.fromkeys(matrix.labels[carried]))
        warn(
            f"A few samples make most of the variance of {len(carried)} of the top {len(hubs)} "
            f"hubs: {names}. The tables of genes and of edges name those samples."
        )
