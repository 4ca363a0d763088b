"""What a reader gives: the names and the values of a matrix, just as its source holds them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from daskgraph.errors import InputError, listing
from daskgraph.io.tiles import Tiles
from daskgraph.io.tiles import genes_per_block as genes_per_block

Sheet = dict[str, list[str]]
"""Sample sheet: each column's text for each sample of the matrix, in order; "" if unknown."""

Annotation = dict[str, dict[str, str]]
"""Each column's text by gene name. A reader fills it as its blocks are read."""

_SYMBOL = re.compile(
    r"(?i)(\w+[ _.])?(gene[ _.]?)?symbols?|(external_)?gene[ _.]?(short[ _.]?)?names?|"
    r"feature_name|(pg\.)?genes"
)
RANK = re.compile(r"\b[a-z]__")  # in a lineage, as d__Bacteria;p__Bacteroidota
NO_SYMBOL = frozenset(["", "0", "-", "---", "?", ".", "NA", "N/A", "nan", "NaN"])


class Block(NamedTuple):
    """Some rows of a matrix: `values` has shape (len(names), columns)."""

    names: Sequence[str]
    values: np.ndarray


@dataclass(frozen=True)
class Stream:
    """A matrix of genes × `samples`.

    A source that must be read from start to end, such as text, gives `blocks` of genes, once. One
    that can be read in any order names its `genes` at once, and gives `tiles` or is `lazy`.

    Attributes
    ----------
    layout : str
        How the source is read, in words.
    genes_in : str, optional
        "rows" or "columns", if the source does not say and either is possible.
    store : Store, optional
        The store that the `tiles` are of.
    lazy : Dask array of shape (samples, genes), optional
    layers : list of str
        The other matrices of the same samples that `--layer` could name.
    embedding : ndarray of shape (samples, 2), optional
        The input's own picture of its samples.
    preparation, lost_degrees, study, rare
        What a store or a labelled array remembers: the steps that were applied, the degrees of
        freedom that they used, the declared parts of the study as JSON, and the genes that have
        too few reads to be tested.
    libraries : dict
        If the values are logarithms of counts, each sample's library size and prior count.
    """

    samples: list[str]
    blocks: Iterator[Block]
    layout: str
    sheet: Sheet = field(default_factory=dict)
    annotation: Annotation = field(default_factory=dict)
    genes_in: str | None = None
    genes: list[str] = field(default_factory=list)
    tiles: Tiles | None = None
    store: Any = None
    lazy: Any = None
    layers: list[str] = field(default_factory=list)
    embedding: np.ndarray | None = None
    preparation: tuple[str, ...] = ()
    lost_degrees: int = 0
    study: dict[str, Any] = field(default_factory=dict)
    rare: set[str] = field(default_factory=set)
    libraries: dict[str, list[float]] = field(default_factory=dict)

    def with_samples(self, kept: np.ndarray) -> "Stream":
        """Of a stream of blocks."""
        return replace(
            self,
            samples=list(compress(self.samples, kept)),
            blocks=(Block(block.names, block.values[:, kept]) for block in self.blocks),
            sheet={column: list(compress(cells, kept)) for column, cells in self.sheet.items()},
        )


def require_unique(names: Iterable[str], what: str) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(
            f"These {what} names appear more than once: {listing(repeated)}. "
            f"Give each {what} its own name, or remove the repeats."
        )


def require_finite(block: Block, samples: list[str]) -> None:
    if (infinite := np.isinf(block.values)).any():
        row, column = np.argwhere(infinite)[0]
        raise infinite_value(block.names[row], samples[column])


def infinite_value(gene: str, sample: str) -> InputError:
    return InputError(
        f"Gene {gene!r} is infinite in sample {sample!r}. "
        "If that is the logarithm of 0, add a pseudocount or mark it as missing."
    )


def annotation_cells(annotation: Annotation, genes: list[str]) -> dict[str, list[str]]:
    return {name: [cells.get(gene, "") for gene in genes] for name, cells in annotation.items()}


def symbol_column(columns: Iterable[str]) -> str | None:
    """A table of proteins names genes by their symbols. With none, its accessions stand in."""
    names = list(columns)
    of_proteins = any("protein" in name.lower() for name in names)
    others = [name for name in ("Gene", "Accession") if of_proteins and name in names]
    return next(iter([*filter(_SYMBOL.fullmatch, names), *others]), None)


def gene_label(gene: str, symbol: str) -> str:
    """The symbol, or the id if an annotation marks that there is none. A taxon is its last rank."""
    label = gene if symbol in NO_SYMBOL else symbol
    if "__" in label and RANK.match(label):
        ranks = [rank.strip() for rank in re.split("[;|]", label)]
        return next(
            (rank for rank in reversed(ranks) if not RANK.fullmatch(rank) and rank.strip("_")),
            label,
        )
    return label


def subset(block: Block, kept: Iterable[bool]) -> Block:
    mask = np.fromiter(kept, bool, len(block.names))
    return Block(list(compress(block.names, mask)), block.values[mask])


def reblocked(blocks: Iterator[Block], width: int) -> Iterator[Block]:
    """Blocks of exactly `width` genes, but for the last."""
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
                yield Block(names, np.concatenate(pieces))
                names, pieces = [], []
    if names:
        yield Block(names, np.concatenate(pieces))
