"""Keeping each row's best partner, exactly, while a unit's blocks pass."""

import numpy as np

from daskgraph.analyses.screen.kernels.partners import DIGITS, Best
from daskgraph.analyses.screen.measures import Compared
from daskgraph.analyses.screen.pairs import Screen
from daskgraph.analyses.screen.sifting import Sifted
from daskgraph.pairs.walk import Block

_TIE = 10.0 ** (1 - DIGITS)


class PartnerSearch:
    """The pairs from the `floor` bin up are computed anyway. Weaker ones are, if they could win."""

    def __init__(self, screen: Screen, rows: range, floor: int) -> None:
        assert screen.ranks is not None
        self.measure, self.ranks, self.floor = screen.measure, screen.ranks, floor / screen.gain
        self.best = Best.none(rows)

    def add(self, block: Block, sifted: Sifted, strong: Compared) -> None:
        """A row's top pairs come first. Only if the guard lowers those do the others count."""
        self._offer(block, sifted.positions, strong)
        start = block.tile.rows.start - self.best.rows.start
        best = self.best.scores[start : start + len(block.tile.rows)]
        bounds, highs = sifted.bounds(), np.full(len(best), self.floor + _TIE)
        for least in (bounds.of_rows() - bounds.spread, 0):
            lows = np.maximum(best, least) - _TIE
            if len(positions := bounds.between(lows, highs)):
                self._offer(block, positions, self._exactly(block, sifted, positions))
            highs = np.minimum(highs, lows)

    def _exactly(self, block: Block, sifted: Sifted, positions: np.ndarray) -> Compared:
        if sifted.compared:
            found = sifted.compared.take(positions)
        else:
            found = self.measure.compare_some(block.a, block.b, positions)
        return self.measure.settled(block.a, block.b, positions, found)

    def _offer(self, block: Block, positions: np.ndarray, found: Compared) -> None:
        rows, columns = np.divmod(positions, len(block.tile.columns))
        rows, columns = rows + block.tile.rows.start, columns + block.tile.columns.start
        if len(won := self.best.offer(rows, columns, np.abs(found.scores), self.ranks)):
            correlations = self.measure.correlations(
                block.a, block.b, positions[won], found.take(won)
            )
            self.best.correlations[rows[won] - self.best.rows.start] = correlations
