"""A matrix on its way in: whatever the source, a few genes at a time."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.errors import InputError, listing
from daskgraph.io.bands import Bands

BLOCK_BYTES = 8 * 2**20

Sheet = dict[str, list[str]]
"""Sample sheet: each column's text for each sample of the matrix, in order; "" if unknown."""

Annotation = dict[str, dict[str, str]]
"""Each column's text by gene name. A reader fills it as its blocks are read."""

_SYMBOL = re.compile(
    r"(?i)(\w+[ _.])?(gene[ _.]?)?symbols?|(external_)?gene[ _.]?(short[ _.]?)?names?"
)
NO_SYMBOL = frozenset(["", "0", "-", "---", "?", ".", "NA", "N/A", "nan", "NaN"])


class Block(NamedTuple):
    """Some rows of a matrix: `values` has shape (len(names), columns)."""

    names: Sequence[str]
    values: np.ndarray


@dataclass(frozen=True)
class Stream:
    """Blocks of genes × `samples`, to be read once.

    Attributes
    ----------
    layout : str
        How the source is read, in words.
    genes_in : str, optional
        "rows" or "columns", if the source does not say and either is possible.
    preparation : tuple of str
        The steps applied so far; regression has used `lost_degrees` of freedom.
    rare : set of str
        Genes with reads in too few samples to be tested. It fills as the blocks are read.
    study : dict
        The study options that were declared, and in "regress_out" the columns that were removed.
        "hidden_factors" has the facts of each removed factor, by its column in the sheet.
    library_sizes : ndarray, optional
        Those of all genes, where the blocks hold only some.
    lazy : Block, optional
        The whole matrix, where it is a Dask array.
    bands : Bands, optional
        The same values by samples, where the source is sparse. No step of preparation changes them.
    """

    samples: list[str]
    blocks: Iterator[Block]
    layout: str
    sheet: Sheet = field(default_factory=dict)
    annotation: Annotation = field(default_factory=dict)
    genes_in: str | None = None
    preparation: tuple[str, ...] = ()
    lost_degrees: int = 0
    sparse: bool = False
    rare: set[str] = field(default_factory=set)
    study: dict[str, Any] = field(default_factory=dict)
    library_sizes: np.ndarray | None = None
    lazy: Block | None = None
    bands: Bands | None = None

    def description(self) -> str:
        if not self.annotation:
            return self.layout
        return f"{self.layout}; set aside as annotation: {listing(self.annotation, 20)}"

    def after(self, step: str, blocks: Iterator[Block]) -> "Stream":
        """With the blocks that a step of preparation gives, and the step recorded."""
        return replace(self, blocks=blocks, preparation=(*self.preparation, step), bands=None)

    def with_samples(self, kept: np.ndarray) -> "Stream":
        blocks = (Block(block.names, block.values[:, kept]) for block in self.blocks)
        bands = self.bands and self.bands.with_cells(kept)
        return replace(
            self,
            samples=list(compress(self.samples, kept)),
            blocks=_by_gene(bands) if bands else blocks,
            sheet={column: list(compress(cells, kept)) for column, cells in self.sheet.items()},
            bands=bands,
        )


def _by_gene(bands: Bands) -> Iterator[Block]:
    """So that only the samples that were chosen are ever dense."""
    rows = sparse.vstack([band for _, band in bands], "csr").T.tocsr()
    step = genes_per_block(rows.shape[1])
    for start in range(0, rows.shape[0], step):
        yield Block(
            bands.genes[start : start + step], rows[start : start + step].astype(float).toarray()
        )


def genes_per_block(n_samples: int) -> int:
    return min(2048, max(1, BLOCK_BYTES // (8 * max(1, n_samples))))


def require_unique(names: Iterable[str], what: str) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(
            f"These {what} names appear more than once: {listing(repeated)}. "
            f"Give each {what} its own name, or remove the repeats."
        )


def symbol_column(columns: Iterable[str]) -> str | None:
    return next(filter(_SYMBOL.fullmatch, columns), None)


def gene_label(gene: str, symbol: str) -> str:
    """The symbol, or the id where an annotation only marks that there is none."""
    return gene if symbol in NO_SYMBOL else symbol


def subset(block: Block, kept: Iterable[bool]) -> Block:
    mask = np.fromiter(kept, bool, len(block.names))
    return Block(list(compress(block.names, mask)), block.values[mask])


def reblocked(blocks: Iterator[Block], width: int) -> Iterator[Block]:
    """Contiguous blocks of exactly `width` genes, but for the last."""
    names: list[str] = []
    pieces: list[np.ndarray] = []
    for block in blocks:
        start = 0
        while start < len(block.names):
            stop = start + width - len(names)
            names.extend(block.names[start:stop])
            pieces.append(block.values[start:stop])
            start = stop
            if len(names) == width:
                yield Block(names, np.ascontiguousarray(np.concatenate(pieces)))
                names, pieces = [], []
    if names:
        yield Block(names, np.ascontiguousarray(np.concatenate(pieces)))
