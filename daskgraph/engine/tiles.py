"""Cutting the pairs (row, column) with row < column into rectangles."""

from collections.abc import Iterator
from dataclasses import dataclass


def spans(whole: range, length: int) -> list[range]:
    """Consecutive ranges of at most `length`."""
    return [whole[at : at + length] for at in range(0, len(whole), length)]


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

    def split(self, height: int, width: int) -> Iterator["Tile"]:
        for rows in spans(self.rows, height):
            for columns in spans(self.columns, width):
                if rows.start < columns.stop - 1:
                    yield Tile(rows, columns)
