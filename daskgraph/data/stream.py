"""A matrix on its way in: whatever the source, a few genes at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from daskgraph.errors import InputError, listing

BLOCK_BYTES = 8 * 2**20

Sheet = dict[str, list[str]]
"""Sample sheet: each column's text for each sample of the matrix, in order; "" if unknown."""


class Block(NamedTuple):
    """Some rows of a matrix: `values` has shape (len(names), columns)."""

    names: Sequence[str]
    values: np.ndarray


@dataclass(frozen=True)
class Stream:
    """Blocks of genes × `samples`, to be read once. `layout` says how the source is read."""

    samples: list[str]
    blocks: Iterator[Block]
    layout: str
    sheet: Sheet = field(default_factory=dict)


def genes_per_block(n_samples: int) -> int:
    return min(2048, max(1, BLOCK_BYTES // (8 * max(1, n_samples))))


def require_unique(names: Iterable[str], what: str) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(
            f"These {what} names appear more than once: {listing(repeated)}. "
            f"Give each {what} its own name, or remove the repeats."
        )


def validated(stream: Stream) -> Stream:
    """The same stream, raising on what no analysis can take."""
    require_unique(stream.samples, "sample")
    if not stream.samples:
        raise InputError("The matrix has no samples.")

    def blocks() -> Iterator[Block]:
        genes: list[str] = []
        for block in stream.blocks:
            if (infinite := np.isinf(block.values)).any():
                row, column = np.argwhere(infinite)[0]
                raise InputError(
                    f"Gene {block.names[row]!r} is infinite in sample {stream.samples[column]!r}. "
                    "If that is the logarithm of 0, add a pseudocount or mark it as missing."
                )
            genes.extend(block.names)
            yield block
        if not genes:
            raise InputError("The matrix has no genes.")
        require_unique(genes, "gene")

    return Stream(stream.samples, blocks(), stream.layout, stream.sheet)
