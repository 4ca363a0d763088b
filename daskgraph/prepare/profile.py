"""One pass over the values, which measures what is needed to judge them and to store them."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from daskgraph.engine.fanout import add_by_key
from daskgraph.errors import InputError
from daskgraph.io.stream import Block, require_finite
from daskgraph.io.tiles import Array, Tile, as_slice, dense
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.kinds import sampled
from daskgraph.prepare.values import Values


@dataclass(frozen=True)
class Profile:
    """What is known of some `values`.

    Attributes
    ----------
    totals, seen : ndarray of shape (samples,)
        Each sample's sum, and how many of its values are not 0.
    sample : ndarray of shape (genes, a few samples)
        The values of evenly spaced samples.
    dtype : dtype
        The smallest type that holds sparse values exactly.
    """

    values: Values
    totals: np.ndarray
    seen: np.ndarray
    sample: np.ndarray
    dtype: np.dtype

    @classmethod
    def of(cls, draft: Draft) -> "Profile":
        """It refuses values that no store can hold."""
        values = draft.values
        names = None if values.is_sparse else (draft.genes, draft.samples)
        measure = partial(_measure, sampled(*values.shape), names)
        found = values.reduce("Looking at the values", measure, _merge)
        totals, seen = np.hstack(list(found.sums.values()))
        sample = np.hstack(found.pieces) if values.is_sparse else np.vstack(found.pieces)
        return cls(values, totals, seen.astype(int), sample, found.dtype)


@dataclass
class _Part:
    sums: dict[range, np.ndarray]
    pieces: list[np.ndarray]
    dtype: np.dtype


def _measure(
    chosen: np.ndarray, names: tuple[list[str], list[str]] | None, array: Array, tile: Tile
) -> _Part:
    if names:
        require_finite(Block(names[0][as_slice(tile.genes)], array), names[1])
        sums, dtype = [np.nansum(array, axis=0), np.count_nonzero(array, axis=0)], np.dtype(float)
    else:
        array = sparse.csc_array(array)
        sums = [array.sum(axis=0, dtype=float), np.diff(array.indptr)]
        dtype = _smallest_type(array.data)
        if not np.isfinite(sums[0]).all():
            raise InputError(
                "The sparse matrix holds missing or infinite values. Give it as a dense one."
            )
    piece = dense(array[:, np.flatnonzero(chosen[as_slice(tile.samples)])])
    return _Part({tile.samples: np.array(sums, float)}, [piece], dtype)


def _merge(part: _Part, later: _Part) -> _Part:
    dtype = np.promote_types(part.dtype, later.dtype)
    return _Part(add_by_key(part.sums, later.sums), part.pieces + later.pieces, dtype)


def _smallest_type(values: np.ndarray) -> np.dtype:
    with np.errstate(invalid="ignore", over="ignore"):
        for candidate in (np.uint8, np.uint16, np.float32):
            if (values.astype(candidate) == values).all():
                return np.dtype(candidate)
    return np.dtype(float)
