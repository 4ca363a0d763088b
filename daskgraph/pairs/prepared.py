"""Genes that are prepared once for their tests, in files that the workers share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from daskgraph.engine.cache import cached
from daskgraph.engine.fanout import Engine
from daskgraph.engine.scratch import Scratch
from daskgraph.pairs.kernels.genes import Genes
from daskgraph.pairs.kernels.samples import Samples, panel_of
from daskgraph.study.study import Study

Read = Callable[[np.ndarray], np.ndarray]
"""Gives the values of the genes at some positions, with a row for each."""


def weigh_samples(
    engine: Engine,
    read: Read,
    genes: np.ndarray,
    study: Study,
    covariates: np.ndarray | None = None,
    weighted: bool = True,
    label: str = "",
) -> Samples:
    """By a panel of the `genes`, which are in the order of their names.

    The `covariates` are by default what preparation removed.
    """
    subjects, lost = study.units.subjects, study.lost_degrees
    held_fixed = study.removed_predictors if covariates is None else covariates

    def weigh(panel: np.ndarray) -> Samples:
        return Samples.of(
            _varying_within(read(panel), subjects), held_fixed, subjects, lost, weighted
        )

    return engine.map(f"Weighing the samples{label}", [panel_of(genes, len(subjects))], weigh)[0]


def _varying_within(values: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    """Without the rows that are one value for each subject, as genotypes are, unless all are.

    They would make a subject's samples look like copies, whose differences outweigh all else.
    """
    _, firsts, subject = np.unique(subjects, return_index=True, return_inverse=True)
    varying = (values != values[:, firsts[subject]]).any(axis=1, where=~np.isnan(values))
    return values[varying] if varying.any() else values


@dataclass(frozen=True)
class Prepared:
    """The `folder` has a file of rows for each block of genes.

    For each gene, by its position, `places` has its file and its row there. `genes` has no rows.
    """

    folder: Scratch
    token: str
    places: np.ndarray
    genes: Genes

    @classmethod
    def of(
        cls, engine: Engine, read: Read, blocks: list[np.ndarray], samples: Samples
    ) -> "Prepared":
        """The `blocks` are positions, and each is read at once."""
        folder = engine.scratch.folder("prepared")
        work = partial(_prepare, read, samples, folder)
        parts = engine.map("Preparing the genes", list(enumerate(blocks)), work)
        count = max(block.max() for block in blocks) + 1
        places, shapes = np.zeros((2, count), int), np.zeros((count, parts[0].shapes.shape[1]))
        for number, (block, part) in enumerate(zip(blocks, parts, strict=True)):
            places[0, block], places[1, block] = number, np.arange(len(block))
            shapes[block] = part.shapes
        return cls(folder, engine.token, places, parts[0]._replace(shapes=shapes))

    def rows(self, positions: np.ndarray) -> np.ndarray:
        """In single precision."""
        rows = np.empty((len(positions), self.genes.rows.shape[1]), np.float32)
        files, lines = self.places[:, positions]
        for number in np.unique(files):
            rows[files == number] = self.folder.load(number)[lines[files == number]]
        return rows

    def whole(self) -> Genes:
        """All genes, which a worker keeps."""
        every = np.arange(self.places.shape[1])
        return cached(self.token, "prepared", lambda: self.genes._replace(rows=self.rows(every)))


def _prepare(read: Read, samples: Samples, folder: Scratch, unit: tuple[int, np.ndarray]) -> Genes:
    number, block = unit
    genes = samples.genes(read(block))
    folder.save(number, genes.rows.astype(np.float32))
    return genes._replace(rows=genes.rows[:0].copy())
