"""Where features lie on the genome, and how far apart."""

from dataclasses import dataclass

import numpy as np

from daskgraph.pairs.kernels.tiles import Tile

LONGEST_CHROMOSOME = 2**38  # over twice that of any known genome


@dataclass(frozen=True)
class Positions:
    """Each feature's chromosome, as an index of the `names` or −1 if unknown, and its two ends."""

    names: list[str]
    chromosome: np.ndarray
    start: np.ndarray
    end: np.ndarray

    def take(self, genes: np.ndarray | slice) -> "Positions":
        return Positions(self.names, self.chromosome[genes], self.start[genes], self.end[genes])

    @property
    def known(self) -> np.ndarray:
        return self.chromosome >= 0

    def on_one_line(self) -> np.ndarray:
        """Starts and ends, of shape (2, features), with the chromosomes far apart."""
        return 4 * LONGEST_CHROMOSOME * self.chromosome + np.array([self.start, self.end])

    def distances(self, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        """From one feature's end to the other's start, or 0 if they overlap.

        It is infinite between chromosomes, and NaN if a position is unknown.
        """
        a, b = self.take(source), self.take(target)
        gaps = np.maximum(a.start - b.end, b.start - a.end).clip(0)
        gaps = np.where(a.chromosome == b.chromosome, gaps, np.inf)
        return np.where(a.known & b.known, gaps, np.nan)


@dataclass(frozen=True)
class Near:
    """The pairs that lie at most a `window` apart. Features' `starts` and `ends` are on one line.

    Any order gives the same pairs. In that of the genome, they crowd into few blocks.
    """

    starts: np.ndarray
    ends: np.ndarray
    window: int

    @classmethod
    def of(cls, positions: Positions, window: int) -> "Near":
        starts, ends = positions.on_one_line()
        return cls(starts, ends, min(window, LONGEST_CHROMOSOME))

    def among(self, tile: Tile) -> np.ndarray:
        """Whether each place of the tile's rectangle is a near pair."""
        (starts, ends), (other_starts, other_ends) = self._of(tile.rows), self._of(tile.columns)
        reached = other_starts <= ends[:, None] + self.window
        return reached & (other_ends >= starts[:, None] - self.window)

    def may_be_in(self, tile: Tile) -> bool:
        (starts, ends), (other_starts, other_ends) = self._of(tile.rows), self._of(tile.columns)
        gap = max(other_starts.min() - ends.max(), starts.min() - other_ends.max())
        return bool(gap <= self.window)

    def narrowed(self, tile: Tile, block: int) -> Tile | None:
        """Without the blocks of columns at either side that are near to no row."""
        (starts, ends), (other_starts, other_ends) = self._of(tile.rows), self._of(tile.columns)
        gaps = np.maximum(other_starts - ends.max(), starts.min() - other_ends)
        if not len(reached := np.flatnonzero(gaps <= self.window) // block * block):
            return None
        return Tile(tile.rows, tile.columns[reached[0] : reached[-1] + block])

    def partners(self, rows: range, columns: range) -> np.ndarray:
        """For each row, the number of near columns."""
        (starts, ends), others = self._of(rows), np.sort(self._of(columns))
        begun = np.searchsorted(others[0], ends + self.window, "right")
        return begun - np.searchsorted(others[1], starts - self.window)

    def count(self, whole: Tile) -> int:
        """The near pairs of a tile whose columns are all genes, or all after its rows."""
        total = int(self.partners(whole.rows, whole.columns).sum())
        if whole.columns.start >= whole.rows.stop:
            return total
        among_the_rows = int(self.partners(whole.rows, whole.rows).sum())
        return total - (among_the_rows + len(whole.rows)) // 2

    def _of(self, span: range) -> tuple[np.ndarray, np.ndarray]:
        return self.starts[span.start : span.stop], self.ends[span.start : span.stop]
