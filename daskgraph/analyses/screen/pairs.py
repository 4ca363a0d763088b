"""Which pairs are tested, and how a task walks over a tile of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.screen.kernels import tally
from daskgraph.analyses.screen.kernels.intervals import Intervals, critical_z
from daskgraph.analyses.screen.measures import Compared, Genes, Measure
from daskgraph.data.store import Store
from daskgraph.engine.cache import cached
from daskgraph.statistics.pair_tiles import Tile, pair_units

BLOCK_GENES = 512
BLOCK_BYTES = 8 * 2**20
LEAST_BLOCK_BYTES = 2**16
BLOCKS_IN_PANEL = 4
WIDEST_UNIT = 8192


@dataclass(frozen=True)
class Pairs:
    """The genes (as positions in the store) and, first among them, `n_rows` to pair with all.

    A pass over the pairs is cut into about `n_units`.
    """

    store: Store
    token: str
    genes: np.ndarray
    n_rows: int
    block: int
    n_units: int

    @property
    def whole(self) -> Tile:
        return Tile(range(self.n_rows), range(len(self.genes)))

    def units(self) -> list[Tile]:
        return pair_units(self.whole, self.n_units, self.block, WIDEST_UNIT)

    def blocks(self, measure: Measure, unit: Tile) -> Iterator["Block"]:
        for tile in unit.split(self.block, self.block):
            a, b = self._prepared(measure, tile.rows), self._prepared(measure, tile.columns)
            yield Block(tile, a, b, measure.compare(a, b))

    def _prepared(self, measure: Measure, genes: range) -> Genes:
        width = self.block * BLOCKS_IN_PANEL
        start = genes.start - genes.start % width
        panel = cached(
            self.token,
            (measure.name, start),
            lambda: measure.prepare(self.store.read(self.genes[start : start + width])),
        )
        return tuple(array[genes.start - start : genes.stop - start] for array in panel)


def block_size(unit_pairs: float, bytes_per_gene: int, memory: float) -> int:
    """Small enough to share the work out, but not so small that a task costs more than it does."""
    least = max(16, LEAST_BLOCK_BYTES // bytes_per_gene)
    most = min(unit_pairs**0.5, min(BLOCK_BYTES, memory / 32) / bytes_per_gene)
    return min(BLOCK_GENES, max(least, int(most)))


class Block(NamedTuple):
    tile: Tile
    a: Genes
    b: Genes
    compared: Compared

    def candidates(
        self, measure: Measure, least_score: float, strength: float, z: float
    ) -> tuple[np.ndarray, np.ndarray, Intervals]:
        """Position, absolute score and interval of the pairs that may clear `strength` by `z`."""
        scores, estimates, _ = self.compared
        least = measure.least_estimate(strength, z)
        at = tally.candidates(scores, estimates, self.tile.diagonal, least_score, least)
        return at, np.abs(scores.take(at)), measure.intervals(self.a, self.b, self.compared, at)


@dataclass(frozen=True)
class Screen:
    """One measure's screen of the pairs."""

    pairs: Pairs
    measure: Measure
    fdr: float
    adjust: str
    strengths: tuple[float, ...]

    @property
    def min_strength(self) -> float:
        return self.strengths[0]

    @property
    def gain(self) -> float:
        """Bins of the histogram for each unit of score."""
        return tally.BINS / self.measure.null.largest

    @property
    def least_z(self) -> float:
        """No interval is narrower than at the level of the FDR itself."""
        return critical_z(self.fdr)

    def p_edges(self) -> np.ndarray:
        """The p-values at the edges of the bins, falling. The last bin has no upper end."""
        return np.append(self.measure.null.p_values(np.arange(tally.BINS) / self.gain), 0.0)
