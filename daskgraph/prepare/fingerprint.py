"""What a run measures of a store: a hash of its values, and its genes' moments."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from xxhash import xxh3_128

from daskgraph.io.tiles import Array
from daskgraph.prepare.genes import Moments


class Fingerprint(NamedTuple):
    """Of one tile. A sparse one holds only a part of each gene, and so has no `moments`."""

    digest: bytes
    moments: Moments | None

    @classmethod
    def of(cls, array: Array) -> "Fingerprint":
        parts = (array.data, array.indices, array.indptr) if sparse.issparse(array) else (array,)
        digest = xxh3_128()
        for part in parts:
            digest.update(np.ascontiguousarray(part).data)
        return cls(digest.digest(), None if sparse.issparse(array) else Moments.of_rows(array))
