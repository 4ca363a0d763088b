"""Cutting the pairs (row, column) with row < column into rectangles."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Tile:
    """The pairs in `rows` × `columns` that lie above the diagonal."""

    rows: range
    columns: range

    def __str__(self) -> str:
        return f"{self.rows.start:07d}-{self.columns.start:07d}"

    @property
    def n_pairs(self) -> int:
        def above(row: int, column: int) -> int:
            """Pairs with a row below `row` and a column below `column`."""
            row = min(row, column)
            return row * column - row * (row + 1) // 2

        rows, columns = self.rows, self.columns
        return (
            above(rows.stop, columns.stop)
            - above(rows.start, columns.stop)
            - above(rows.stop, columns.start)
            + above(rows.start, columns.start)
        )

    @property
    def diagonal(self) -> int:
        """Counted from the tile's corner, row i has pairs from column `i + diagonal` on."""
        return self.rows.start - self.columns.start + 1

    def only_pairs(self, block: np.ndarray) -> np.ndarray:
        """A matrix over the rectangle, with 0 in the places that are not this tile's pairs."""
        return np.triu(block, self.diagonal) if self.diagonal > 1 - len(self.rows) else block

    def split(self, height: int, width: int) -> Iterator["Tile"]:
        for top in range(0, len(self.rows), height):
            for left in range(0, len(self.columns), width):
                tile = Tile(self.rows[top : top + height], self.columns[left : left + width])
                if tile.rows.start < tile.columns.stop - 1:
                    yield tile

    def on_a_grid(self, origin: tuple[int, int], height: int, width: int) -> Iterator["Tile"]:
        """As `split`, along the lines of a grid that need not begin at this tile's corner."""
        for rows in _cut(self.rows, origin[0], height):
            for columns in _cut(self.columns, origin[1], width):
                if rows.start < columns.stop - 1:
                    yield Tile(rows, columns)


def _cut(span: range, origin: int, length: int) -> list[range]:
    starts = range(span.start - (span.start - origin) % length, span.stop, length)
    return [range(max(start, span.start), min(start + length, span.stop)) for start in starts]
