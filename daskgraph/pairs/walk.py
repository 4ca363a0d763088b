"""The walk over pairs of genes, for every analysis that tests them all.

`Pairs` says which pairs are tested. It cuts them into units, each the work of one task, and a unit
into blocks, each small enough to compare at once. `Panels` gives a task the prepared genes of a
block's rows and columns, which a worker keeps for its later tasks.

    def count(unit):
        return sum(compare(a, b) for tile, a, b in pairs.blocks(unit, panels.take))

    engine.reduce("Comparing", pairs.units(), count, operator.add)
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from daskgraph.engine.cache import cached
from daskgraph.pairs.kernels.positions import Near
from daskgraph.pairs.kernels.tiles import Tile

Arrays = tuple[np.ndarray, ...]
"""Some prepared genes: arrays with one row a gene."""

Prepared = TypeVar("Prepared")


class Block(NamedTuple, Generic[Prepared]):
    """`a` and `b` are the tile's rows and columns. Blocks that follow each other share `a`."""

    tile: Tile
    a: Prepared
    b: Prepared


@dataclass(frozen=True)
class Pairs:
    """Each of the first `n_rows` of the `genes`, with every later one from the `first_column` on.

    The `genes` are positions in the store, and tiles count along them. A pass has about `n_units`
    square units of whole blocks. A block's side is `block` genes, and a unit's at most `widest`.

    Attributes
    ----------
    in_strips : bool
        Whether each unit takes the shorter side whole, so that it is alone in needing its others.
    near : Near, optional
        Of these pairs, only the near ones count. Blocks that have none are left out.
    """

    genes: np.ndarray
    n_rows: int
    block: int
    widest: int
    n_units: int = 1
    first_column: int = 0
    in_strips: bool = False
    near: Near | None = None

    @property
    def whole(self) -> Tile:
        return Tile(range(self.n_rows), range(self.first_column, len(self.genes)))

    @cached_property
    def n_pairs(self) -> int:
        return self.near.count(self.whole) if self.near else self.whole.n_pairs

    @property
    def unit_side(self) -> int:
        area = self.whole.n_pairs / self.n_units
        side = max(area**0.5, area / self.n_rows)  # with few rows, a unit is a long strip
        return self._in_blocks(min(side, self.widest))

    def units(self) -> list[Tile]:
        """The largest come first, so that the workers finish together."""
        n_rows, n_columns = self.n_rows, len(self.whole.columns)
        height = width = self.unit_side
        if self.near or (self.in_strips and n_rows >= n_columns):
            height, width = self._in_blocks(n_rows / self.n_units), n_columns
        elif self.in_strips:
            height, width = n_rows, self._in_blocks(n_columns / self.n_units)
        units = list(self.whole.split(height, width))
        if self.near:
            units = list(filter(None, (self.near.narrowed(unit, self.block) for unit in units)))
        return sorted(units, key=lambda unit: -unit.n_pairs)

    def tiles(self, unit: Tile, width: int | None = None) -> Iterator[Tile]:
        """Those of the blocks, row after row. They are `width` columns wide, if that is given."""
        origin = 0, self.first_column
        for tile in unit.on_a_grid(origin, self.block, width or self.block):
            if not self.near or self.near.may_be_in(tile):
                yield tile

    def blocks(
        self,
        unit: Tile,
        prepared: Callable[[range], Prepared],
        width: int | None = None,
        of_columns: Callable[[range], Prepared] | None = None,
    ) -> Iterator[Block[Prepared]]:
        """A block's rows are held while the columns pass, which may be prepared in another way."""
        for span, tiles in groupby(self.tiles(unit, width), lambda tile: tile.rows):
            rows = prepared(span)
            for tile in tiles:
                yield Block(tile, rows, (of_columns or prepared)(tile.columns))

    def _in_blocks(self, length: float) -> int:
        return self.block * max(1, int(length) // self.block)


@dataclass(frozen=True)
class Panels:
    """The `genes`, prepared `width` at a time, and cached for the run with this `token`.

    `read` prepares the genes at some positions in the store. `name` tells it from the run's other
    ways to prepare them. The first panel begins at `origin`.
    """

    token: str
    name: Hashable
    genes: np.ndarray
    width: int
    read: Callable[[np.ndarray], Arrays]
    origin: int = 0

    def take(self, span: range) -> Arrays:
        """The prepared `genes[span]`."""
        first = span.start - (span.start - self.origin) % self.width
        if span.stop <= first + self.width:
            genes = self.genes[first : first + self.width]
            panel = cached(self.token, (self.name, genes.tobytes()), lambda: self.read(genes))
            return tuple(array[span.start - first : span.stop - first] for array in panel)
        joined: Arrays = ()
        for start in range(first, span.stop, self.width):  # copied in turn, to hold few at a time
            part = range(max(start, span.start), min(start + self.width, span.stop))
            piece = self.take(part)
            joined = joined or tuple(
                np.empty_like(array, shape=(len(span), *array.shape[1:])) for array in piece
            )
            for whole, array in zip(joined, piece, strict=True):
                whole[part.start - span.start : part.stop - span.start] = array
        return joined
