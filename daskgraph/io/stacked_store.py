"""Two dense stores of the same samples, read as one. Nothing is copied."""

from dataclasses import dataclass

import numpy as np

from daskgraph.io.store import Store
from daskgraph.io.tiles import Tile, Tiles, as_slice


@dataclass(frozen=True, kw_only=True)
class StackedStore(Store):
    """The `n_first` genes of the `first` store, and then those of the `second`."""

    first: Store
    second: Store
    n_first: int

    @classmethod
    def of(cls, first: Store, second: Store) -> "StackedStore":
        return cls(first.path, first=first, second=second, n_first=first.shape[1])

    def was_replaced(self) -> bool:
        return self.first.was_replaced() or self.second.was_replaced()

    @property
    def shape(self) -> tuple[int, ...]:
        n_samples, n_second = self.second.shape
        return n_samples, self.n_first + n_second

    def read(self, genes: np.ndarray | slice = slice(None)) -> np.ndarray:
        if isinstance(genes, slice):
            genes = np.arange(*genes.indices(self.shape[1]))
        genes = np.asarray(genes)
        in_first = genes < self.n_first
        if in_first.all():
            return self.first.read(genes)
        of_second = self.second.read(genes[~in_first] - self.n_first)
        if not in_first.any():
            return of_second
        values = np.empty((len(genes), of_second.shape[1]))
        values[in_first], values[~in_first] = self.first.read(genes[in_first]), of_second
        return values

    def tiles(self) -> Tiles:
        tiles = self.first.tiles().tiles
        for genes, samples in self.second.tiles().tiles:
            tiles.append(
                Tile(range(self.n_first + genes.start, self.n_first + genes.stop), samples)
            )
        return Tiles(tiles, lambda tile: self.read(as_slice(tiles[tile].genes)), False, self.path)
