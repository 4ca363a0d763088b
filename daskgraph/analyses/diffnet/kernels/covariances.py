"""The linear map Δ ↦ Σx·Δ·Σy of program (3), with neither a Kronecker nor a p × p matrix.

With E = ΣxΔΣy − Σx + Σy, the program is: minimise Σ|δⱼₖ| over j ≤ k, where |E + Eᵀ| ≤ λ.
Entries of a symmetric matrix are held as an array of shape (entries, 2), with j ≤ k.
"""

from collections.abc import Iterator

import numpy as np

from daskgraph.jit import kernel

_TILE = 256


def _root(centred: np.ndarray) -> np.ndarray:
    """R of shape (genes, rank) with RRᵀ the covariance, whose divisor is n."""
    genes, n = centred.shape
    return (np.transpose(np.linalg.qr(centred.T, mode="r")) if n > genes else centred) / np.sqrt(n)


class Covariances:
    """From two groups' centred values, each of shape (genes, samples)."""

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        self.samples = x.shape[1] + y.shape[1]
        x, y = _root(x), _root(y)
        self.both = np.hstack([x, y])
        self.x, self.y = np.hsplit(self.both, [x.shape[1]])

    def variance(self) -> float:
        """The mean over the genes and the two groups."""
        return float(np.square(self.both).sum() / (2 * len(self.both)))

    def largest_penalty(self) -> float:
        """The penalty from which the estimate is empty."""
        tiles = self._tiles(np.hstack([-self.x, self.y]), upper=True)
        return 2 * max(max(tile.max(), -tile.min()) for _, _, tile in tiles)

    def losses(self, entries: np.ndarray, values: np.ndarray) -> dict[str, float]:
        """The two norms of E in (4)."""
        left = np.hstack([np.zeros_like(self.x), self._through(entries, values, self.x, self.y)])
        left += np.hstack([-self.x, self.y])
        largest = squares = 0.0
        for _, _, tile in self._tiles(left, upper=False):
            largest, squares = max(largest, tile.max(), -tile.min()), squares + np.vdot(tile, tile)
        return {"max": float(largest), "frobenius": float(np.sqrt(squares))}

    def block(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """How E + Eᵀ at `rows` changes with δ at `columns` (Lemma A3)."""
        first, row_at = np.unique(rows, return_inverse=True)
        second, column_at = np.unique(columns, return_inverse=True)
        sx, sy = (root[first] @ root[second].T for root in (self.x, self.y))
        return _block(sx, sy, row_at.reshape(-1, 2), column_at.reshape(-1, 2))

    def offsets(self, rows: np.ndarray) -> np.ndarray:
        """2(Σx − Σy) at `rows`."""
        sx, sy = ((root[rows[:, 0]] * root[rows[:, 1]]).sum(axis=1) for root in (self.x, self.y))
        return 2 * (sx - sy)

    def residuals(
        self, entries: np.ndarray, values: np.ndarray, beyond: float, most: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `most` largest entries of E + Eᵀ that exceed `beyond` in size, and their values."""
        left = self._image(entries, values) + 2 * np.hstack([-self.x, self.y])
        return self._largest(left, 1.0, beyond, most)

    def prices(
        self, rows: np.ndarray, duals: np.ndarray, beyond: float, most: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `residuals`, for the transposed map applied to the constraints' dual values."""
        doubled = duals * (1 + (rows[:, 0] == rows[:, 1]))
        return self._largest(self._image(rows, doubled), 0.5, beyond, most)

    def _image(self, entries: np.ndarray, values: np.ndarray) -> np.ndarray:
        """L such that ΣxΔΣy + ΣyΔΣx = L·bothᵀ."""
        return np.hstack(
            [
                self._through(entries, values, self.y, self.x),
                self._through(entries, values, self.x, self.y),
            ]
        )

    @staticmethod
    def _through(
        entries: np.ndarray, values: np.ndarray, a: np.ndarray, b: np.ndarray
    ) -> np.ndarray:
        """aaᵀ·Δ·b, in the cheapest order."""
        genes, at = np.unique(entries, return_inverse=True)
        j, k = at.reshape(-1, 2).T
        delta = np.zeros((len(genes), len(genes)))
        np.add.at(delta, (j, k), values)
        delta += np.triu(delta, 1).T
        return np.linalg.multi_dot([a, a[genes].T, delta @ b[genes]])

    def _tiles(self, left: np.ndarray, upper: bool) -> Iterator[tuple[int, int, np.ndarray]]:
        for row in range(0, len(left), _TILE):
            for column in range(row * upper, len(left), _TILE):
                yield row, column, left[row : row + _TILE] @ self.both[column : column + _TILE].T

    def _largest(
        self, left: np.ndarray, on_diagonal: float, beyond: float, most: int
    ) -> tuple[np.ndarray, np.ndarray]:
        entries, values = np.empty((0, 2), np.int64), np.empty(0)
        for row, column, tile in self._tiles(left, upper=True):
            if row == column:
                tile = np.triu(tile, 1) + np.diag(on_diagonal * tile.diagonal())
            if max(tile.max(), -tile.min()) <= beyond:
                continue
            i, j = np.divmod(np.flatnonzero(np.abs(tile) > beyond), tile.shape[1])
            entries = np.concatenate([entries, np.column_stack([i + row, j + column])])
            values = np.concatenate([values, tile[i, j]])
            if len(values) > most:
                best = np.argpartition(-np.abs(values), most)[:most]
                entries, values, beyond = entries[best], values[best], np.abs(values[best]).min()
        return entries, values


@kernel
def _block(sx: np.ndarray, sy: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    out = np.empty((len(rows), len(columns)))
    for row in range(len(rows)):
        a, b = rows[row, 0], rows[row, 1]
        for column in range(len(columns)):
            j, k = columns[column, 0], columns[column, 1]
            one_way = sx[a, j] * sy[b, k] + sx[b, j] * sy[a, k]
            out[row, column] = one_way + (j != k) * (sx[a, k] * sy[b, j] + sx[b, k] * sy[a, j])
    return out
