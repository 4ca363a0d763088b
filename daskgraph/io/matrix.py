"""What is known of a matrix once it is in its store."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from daskgraph.io.names.genes import GeneNames
from daskgraph.io.scale import Scale
from daskgraph.io.store import Store
from daskgraph.io.stream import (
    Block,
    Sheet,
    Stream,
    gene_label,
    genes_per_block,
    symbol_column,
)
from daskgraph.statistics.correlation import centred_rows


class Rows(NamedTuple):
    """What is learnt of some genes as they pass. `present` and `variance` are as in `Matrix`."""

    genes: list[str]
    present: np.ndarray
    variance: np.ndarray
    scale: Scale

    @classmethod
    def of(cls, block: Block) -> "Rows":
        scale = Scale()
        scale.add(block.values)
        return cls(list(block.names), *gene_statistics(block.values), scale)

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        return cls(
            [gene for part in parts for gene in part.genes],
            np.concatenate([part.present for part in parts]),
            np.concatenate([part.variance for part in parts]),
            Scale.joined(part.scale for part in parts),
        )


@dataclass(frozen=True)
class Matrix:
    """A written store, and what was learnt while writing it.

    Attributes
    ----------
    present, variance : ndarray of shape (genes,)
        Each gene's count of values that are not missing, and their variance: exactly 0 where
        they are all equal, or fewer than two.
    digest : str
        SHA-256 of the values, names, sample sheet and study.
    annotation : dict
        Each column's text for each gene.
    rare : ndarray of shape (genes,)
        Whether a gene has reads in too few samples to be tested.
    unlogged : str
        What the values look like, if not like logarithms.
    like_cells : bool
        Whether they look like counts of single cells.
    read_as, preparation, lost_degrees, study
        As in `Stream`.
    embedding : ndarray of shape (samples, 2), optional
        The input's own picture of its cells.
    """

    store: Store
    genes: list[str]
    samples: list[str]
    sheet: Sheet
    present: np.ndarray
    variance: np.ndarray
    digest: str
    annotation: dict[str, list[str]]
    read_as: str
    preparation: tuple[str, ...]
    lost_degrees: int
    study: dict[str, Any]
    rare: np.ndarray
    unlogged: str
    like_cells: bool
    embedding: np.ndarray | None = None

    @classmethod
    def of(cls, store: Store, stream: Stream, written: Rows, digest: str) -> "Matrix":
        return cls(
            store=store,
            genes=written.genes,
            samples=stream.samples,
            sheet=stream.sheet,
            present=written.present,
            variance=written.variance,
            digest=digest,
            annotation=annotation_cells(stream, written.genes),
            read_as=stream.description(),
            preparation=stream.preparation,
            lost_degrees=stream.lost_degrees,
            study=stream.study,
            rare=rare_mask(stream, written.genes),
            unlogged=written.scale.suspicion(),
            like_cells=written.scale.looks_like_cells(len(stream.samples)),
        )

    @property
    def symbols(self) -> list[str]:
        """Empty if the input has none."""
        return self.annotation.get(symbol_column(self.annotation) or "", [])

    @property
    def lost_share(self) -> float:
        """The share of the degrees of freedom that covariates took."""
        return self.lost_degrees / len(self.samples)

    @cached_property
    def labels(self) -> np.ndarray:
        """What a biologist calls each row: its symbol, or its id if it has none."""
        return np.array(list(map(gene_label, self.genes, self.symbols or self.genes)), object)

    def names_of(self, rows: np.ndarray) -> GeneNames:
        """For finding a user's genes among these rows."""
        return GeneNames.of(self.genes, self.symbols, rows)

    def units(self, genes: np.ndarray, most: int = 256) -> list[list[np.ndarray]]:
        """These positions, once each, as at most `most` units of blocks. A block is one chunk's."""
        genes = np.flatnonzero(np.bincount(genes))
        chunk = genes // genes_per_block(len(self.samples))
        blocks = np.split(genes, np.flatnonzero(np.diff(chunk)) + 1)
        step = -(-len(blocks) // most)
        return [blocks[start : start + step] for start in range(0, len(blocks), step)]

    def by_name(self, genes: np.ndarray) -> np.ndarray:
        """These positions in the order of their names, which the input's order cannot change."""
        return np.array(sorted(genes.tolist(), key=self.genes.__getitem__), dtype=int)

    def spread_of(self, genes: np.ndarray, most: int) -> np.ndarray:
        """At most `most` of these positions, evenly spaced by name."""
        return self.by_name(genes)[:: -(-len(genes) // most)]


def gene_statistics(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`present` and `variance`, as in `Matrix`, of values with shape (genes, samples)."""
    present, rows = values.shape[1] - np.isnan(values).sum(axis=1), centred_rows(values)
    return present, np.einsum("ij,ij->i", rows, rows) / np.maximum(present - 1, 1)


def rare_mask(stream: Stream, genes: list[str]) -> np.ndarray:
    return np.array([gene in stream.rare for gene in genes])


def annotation_cells(stream: Stream, genes: list[str]) -> dict[str, list[str]]:
    columns = stream.annotation.items()
    return {name: [cells.get(gene, "") for gene in genes] for name, cells in columns}
