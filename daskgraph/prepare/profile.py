"""One pass over the values, which measures what is needed to judge them and to store them."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from daskgraph.engine.fanout import add_by_key
from daskgraph.errors import InputError
from daskgraph.io.stream import infinite_value
from daskgraph.io.tiles import Array, Tile, as_slice, dense
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.fingerprint import Fingerprint
from daskgraph.prepare.kinds import sampled
from daskgraph.prepare.values import Values
from daskgraph.statistics.correlation import counts_in, sums_of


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
    fingerprints : list of Fingerprint
        Of each tile, if the values are those of a store. It may well be analysed as it is.
    """

    values: Values
    totals: np.ndarray
    seen: np.ndarray
    sample: np.ndarray
    dtype: np.dtype
    fingerprints: list[Fingerprint]

    @classmethod
    def of(cls, draft: Draft) -> "Profile":
        """It refuses values that no store can hold."""
        values = draft.values
        measure = partial(_measure, sampled(*values.shape), values.store is not None)
        found = values.reduce("Looking at the values", measure, _merge)
        if found.infinite:
            row, column = found.infinite
            raise infinite_value(draft.genes[row], draft.samples[column])
        totals, seen = np.hstack(list(found.sums.values()))
        sample = np.hstack(found.pieces) if values.is_sparse else np.vstack(found.pieces)
        return cls(values, totals, seen.astype(int), sample, found.dtype, found.fingerprints)


@dataclass
class _Part:
    sums: dict[range, np.ndarray]
    pieces: list[np.ndarray]
    dtype: np.dtype
    fingerprints: list[Fingerprint]
    infinite: tuple[int, int] | None = None  # the gene and sample of the first such value


def _measure(chosen: np.ndarray, is_stored: bool, array: Array, tile: Tile) -> _Part:
    fingerprints, infinite = [], None
    if not sparse.issparse(array):
        with np.errstate(invalid="ignore"):
            sums = [sums_of(array, 0), len(array) - counts_in(array == 0, 0)]
        dtype = np.dtype(float)
        if not np.isfinite(sums[0]).all() and len(places := np.argwhere(np.isinf(array))):
            infinite = tile.genes[places[0, 0]], tile.samples[places[0, 1]]
        elif is_stored:
            fingerprints = [Fingerprint.of(array)]
    else:
        array = sparse.csc_array(array)
        sums = [array.sum(axis=0, dtype=float), np.diff(array.indptr)]
        dtype = _smallest_type(array.data)
        if not np.isfinite(sums[0]).all():
            raise InputError(
                "The sparse matrix holds missing or infinite values. Give it as a dense one."
            )
    piece = dense(array[:, np.flatnonzero(chosen[as_slice(tile.samples)])])
    return _Part({tile.samples: np.array(sums, float)}, [piece], dtype, fingerprints, infinite)


def _merge(part: _Part, later: _Part) -> _Part:
    dtype = np.promote_types(part.dtype, later.dtype)
    return _Part(
        add_by_key(part.sums, later.sums),
        part.pieces + later.pieces,
        dtype,
        part.fingerprints + later.fingerprints,
        part.infinite or later.infinite,
    )


def _smallest_type(values: np.ndarray) -> np.dtype:
    with np.errstate(invalid="ignore", over="ignore"):
        for candidate in (np.uint8, np.uint16, np.float32):
            if (values.astype(candidate) == values).all():
                return np.dtype(candidate)
    return np.dtype(float)
