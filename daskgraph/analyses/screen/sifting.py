"""Finding the pairs of a block that may reach a plan's floor, in one of three precisions.

Whatever the precision, those pairs are then computed exactly, so the edges are the same. All others
are only counted, each by an upper bound on its score.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.screen.kernels import eight_bits, tally
from daskgraph.analyses.screen.kernels.eight_bits import TOP_LEVEL, Levels, Rounded
from daskgraph.analyses.screen.kernels.products import rough_error, rough_products
from daskgraph.analyses.screen.kernels.tally import Bounds
from daskgraph.analyses.screen.measures import Compared
from daskgraph.analyses.screen.pairs import Screen
from daskgraph.analyses.screen.plan import Plan, rungs_of
from daskgraph.engine.cache import cached
from daskgraph.pairs.walk import Block


class Sifted(NamedTuple):
    """The flat `positions` of the pairs that may reach the floor, and what was `found` of them.

    `bounds` gives those on all pairs, and where scores are exact already, `compared` has them.
    """

    positions: np.ndarray
    found: Compared
    bounds: Callable[[], Bounds]
    compared: Compared | None = None


class Sieve:
    """It serves one unit. `counts` has the pairs under the floor, by bin."""

    def __init__(self, screen: Screen, plan: Plan) -> None:
        self.screen, self.plan, self.precision = screen, plan, plan.precision
        if self.precision == "8 bits" and not eight_bits.are_fast():  # on this worker
            self.precision = "single"
        self.counts = np.zeros(tally.BINS + 1, np.int64)
        self._picked = np.empty(screen.pairs.block**2 + 1, np.int64)
        self._rows, self._shortened = range(0), np.empty(0)  # those of the last block

    @property
    def takes_panels(self) -> bool:
        """In 8 bits a block takes so little time that it had better be a whole panel."""
        return self.precision == "8 bits"

    def sift(self, block: Block) -> Sifted:
        measure = self.screen.measure
        if self.precision == "double":
            compared = measure.compare_above(block.a, block.b, block.tile.diagonal)
            if near := self.screen.pairs.near:
                compared.scores[~near.among(block.tile)] = np.nan
            positions = self._counted(block, compared.scores, 0.0)
            return Sifted(
                positions,
                compared.take(positions),
                partial(Bounds.of_scores, compared.scores, 0.0),
                compared,
            )
        positions, bounds = self._in_bytes(block) if self.takes_panels else self._singly(block)
        return Sifted(positions, measure.compare_some(block.a, block.b, positions), bounds)

    def _singly(self, block: Block) -> tuple[np.ndarray, Callable[[], Bounds]]:
        if block.tile.rows != self._rows:
            self._rows, self._shortened = block.tile.rows, block.a[0].astype(np.float32)
        products = rough_products(self._shortened, block.b[0])
        slack = rough_error(self.screen.measure.n_samples)
        return self._counted(block, products, slack), partial(Bounds.of_scores, products, slack)

    def _counted(self, block: Block, scores: np.ndarray, slack: float) -> np.ndarray:
        limits = block.tile.diagonal, slack, self.screen.gain, self.plan.floor
        return self._picked[: tally.sift(scores, *limits, self.counts, self._picked)]

    def _in_bytes(self, block: Block) -> tuple[np.ndarray, Callable[[], Bounds]]:
        floor, rungs, tile = self.plan.floor, self._rungs, block.tile
        rows, columns = rounded(self.screen, block)
        limit = floor / self.screen.gain
        levels = Levels.of(rows, columns, tile.diagonal, limit, rungs[:-1])
        # Rounding errors mostly cancel, so a product lies about their bound under its own.
        spread, step = 1.25 * float(rows.errors.mean() + columns.errors.mean()), limit / TOP_LEVEL
        bounds = Bounds(levels.values, levels.tops, len(tile.columns), step, step, spread)
        over_the_limit = np.full(len(tile.rows), limit + step / 2)
        positions = bounds.between(over_the_limit, over_the_limit + 1)
        just_under = -np.diff([tile.n_pairs, *levels.reaching, len(positions)])
        np.add.at(self.counts, -(-rungs * floor // TOP_LEVEL) - 1, just_under)
        return positions, lambda: bounds

    @cached_property
    def _rungs(self) -> np.ndarray:
        return rungs_of(self.screen, self.plan.floor)


def rounded(screen: Screen, block: Block) -> tuple[Rounded, Rounded]:
    """Its rows and its columns, which a worker keeps."""
    tile, genes = block.tile, screen.pairs.genes
    rows = cached(
        screen.token,
        ("rounded rows", screen.name_of_rows, genes[tile.rows.start : tile.rows.stop].tobytes()),
        lambda: Rounded.of(block.a[0]).as_rows(),
    )
    columns = cached(
        screen.token,
        ("rounded", screen.measure.name, genes[tile.columns.start : tile.columns.stop].tobytes()),
        lambda: Rounded.of(block.b[0]).as_columns(),
    )
    return rows, columns
