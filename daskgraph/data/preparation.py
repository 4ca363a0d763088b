"""Changes to the values on their way in, the same for every analysis."""

from itertools import compress

import numpy as np

from daskgraph.data.stream import Block
from daskgraph.options import DataOptions


def without_gaps(block: Block, options: DataOptions) -> Block:
    """Apply `max_missing`, then `impute`. A gene with no value at all is filled with zeros."""
    kept = np.isnan(block.values).mean(axis=1) <= options.max_missing
    values = block.values[kept]
    if options.impute:
        missing = np.isnan(values)
        values[missing.all(axis=1)] = 0
        gapped = missing.any(axis=1)
        centre = np.nanmean if options.impute == "mean" else np.nanmedian
        low = np.nanmin(values[gapped], axis=1, keepdims=True)  # keeps a constant gene constant
        fill = low + centre(values[gapped] - low, axis=1, keepdims=True)
        values[gapped] = np.where(missing[gapped], fill, values[gapped])
    return Block(list(compress(block.names, kept)), values)
