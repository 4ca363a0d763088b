"""One measure's screen of the pairs, and the sizes in which it walks over them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from xxhash import xxh3_64_hexdigest

from daskgraph.analyses.screen.kernels import tally
from daskgraph.analyses.screen.measures import Measure
from daskgraph.engine.scratch import DamagedFileError, Scratch
from daskgraph.io.store import Store
from daskgraph.pairs.kernels.tiles import Tile
from daskgraph.pairs.walk import Arrays, Block, Pairs, Panels

BLOCK_GENES = 512
BLOCK_BYTES = 150 * 2**20
LEAST_BLOCK_BYTES = 2**16
BLOCKS_IN_PANEL = 4
PANEL_BYTES = 32 * 2**20
WIDEST_UNIT = 8192
SAMPLED_GENES = 1000


def block_size(unit_pairs: float, bytes_per_gene: int, memory: float) -> int:
    """Small enough to share the work out, but not so small that a task costs more than it does."""
    least = max(16, LEAST_BLOCK_BYTES // bytes_per_gene)
    most = min(unit_pairs**0.5, min(BLOCK_BYTES, memory / 16) / bytes_per_gene)
    return min(BLOCK_GENES, max(least, int(most)))


@dataclass(frozen=True)
class Screen:
    """One measure's screen of the pairs, in the run with this `token`.

    If there is a folder for them, prepared genes are `saved` for the tasks that need them again.
    With two layers, each row's best partner is sought, and of tied ones the `ranks` put one first.
    The rows may be genes of another store than the columns: the `other_rows`.
    """

    store: Store
    token: str
    pairs: Pairs
    measure: Measure
    fdr: float
    adjust: str
    strengths: tuple[float, ...]
    saved: Scratch | None
    ranks: np.ndarray | None = None
    other_rows: Store | None = None

    @property
    def min_strength(self) -> float:
        return self.strengths[0]

    @property
    def gain(self) -> float:
        """Bins of the histogram for each unit of score."""
        return tally.BINS / self.measure.null.largest

    @property
    def name_of_rows(self) -> str:
        """It tells them apart in a worker's cache."""
        return f"other {self.measure.name}" if self.other_rows else self.measure.name

    def blocks(self, unit: Tile, of_panels: bool = False) -> Iterator[Block[Arrays]]:
        """With very many samples, panels are narrower than a block, to fit the cache."""
        pairs, measure = self.pairs, self.measure
        width = pairs.block * BLOCKS_IN_PANEL
        narrowest = 1 if measure.panels_join else pairs.block
        while width > narrowest and width * measure.bytes_per_gene > PANEL_BYTES:
            width //= 2
        read = partial(self._prepared, self.store)
        rows = columns = Panels(
            self.token, measure.name, pairs.genes, width, read, pairs.first_column
        )
        if pairs.first_column:
            read = partial(self._prepared, self.other_rows or self.store)
            rows = Panels(self.token, self.name_of_rows, pairs.genes[: pairs.n_rows], width, read)
        if of_panels:
            pairs = replace(pairs, block=max(width, pairs.block))
        return pairs.blocks(unit, rows.take, min(pairs.block, width), columns.take)

    def _prepared(self, store: Store, genes: np.ndarray) -> Arrays:
        if self.saved is None:
            return self.measure.read(store, genes)
        name = f"{self.measure.name}-{xxh3_64_hexdigest(genes.tobytes())}"
        try:
            return self.saved.load(name)
        except DamagedFileError:  # not there yet
            prepared = self.measure.read(store, genes)
            self.saved.save(name, prepared)
            return prepared

    def sample(self) -> "Screen":
        """Of the pairs of evenly spaced genes: a few percent of all, at the most."""
        pairs = self.pairs
        rows, others = np.split(pairs.genes, [pairs.n_rows])
        step = _step_to_sample(others if pairs.first_column else pairs.genes)
        seed_step = -(-len(rows) // SAMPLED_GENES)  # each seed gene weighs more, so more are taken
        rows = rows[:: seed_step if len(others) else step]
        genes = np.concatenate([rows, others[::step]])
        sample = replace(pairs, genes=genes, n_rows=len(rows), n_units=-(-pairs.n_units // step**2))
        if pairs.first_column:
            sample = replace(sample, first_column=len(rows))
        return replace(self, pairs=sample, ranks=None)

    @cached_property
    def p_edges(self) -> np.ndarray:
        """The p-values at the edges of the bins, falling. The last bin has no upper end."""
        return np.append(self.measure.null.p_values(np.arange(tally.BINS) / self.gain), 0.0)


def _step_to_sample(genes: np.ndarray) -> int:
    return max(len(genes) // SAMPLED_GENES, min(len(genes) // 2, 6), 1)
