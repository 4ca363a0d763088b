"""Steps that change the values."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from daskgraph.errors import InputError, listing
from daskgraph.io.spill import Spill
from daskgraph.io.stream import Block, Stream
from daskgraph.options.shared import DataOptions
from daskgraph.prepare.size_factors import library_sizes


def logged(stream: Stream, options: DataOptions) -> Iterator[Block]:
    blocks: Iterable[Block] = stream.blocks
    scale, per_million = np.ones(1), options.transform == "log-cpm"
    if per_million:
        if (sizes := stream.library_sizes) is None:
            blocks = Spill(counts(stream))
            sizes = library_sizes(blocks, stream.samples, options.size_factors)
        scale = 1e6 / sizes
    n_samples = len(stream.samples)
    fewest = 0 if options.min_samples else np.clip(n_samples // 10, 3 if n_samples > 5 else 2, 10)
    for block in blocks:
        if per_million:  # two genes with one read each, in the same sample, would correlate fully
            stream.rare.update(compress(block.names, (block.values > 0).sum(axis=1) < fewest))
        shifted = block.values * scale + options.pseudocount
        _checked(block, shifted <= 0, stream, str(options.transform))
        yield Block(block.names, np.log2(shifted))


def counts(stream: Stream) -> Iterator[Block]:
    return (_checked(block, block.values < 0, stream, "log-cpm") for block in stream.blocks)


def _checked(block: Block, bad: np.ndarray, stream: Stream, transform: str) -> Block:
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"--transform {transform} cannot take {block.values[row, column]:g}, of gene "
            f"{block.names[row]!r} in sample {stream.samples[column]!r}. Leave it out if the "
            "values are logarithms already, or raise --pseudocount."
        )
    return block


def normal_scores(block: Block) -> Block:
    from daskgraph.statistics.ranks import normal_scores_with_gaps  # SciPy is slow to import

    return Block(block.names, normal_scores_with_gaps(block.values)[0])


def scaled(stream: Stream) -> Iterator[Block]:
    spill = Spill(stream.blocks)
    median, mad = np.zeros((2, len(stream.samples)))
    for span, values in spill.columns():
        values[np.isnan(values).all(axis=1)] = 0
        median[span] = np.nanmedian(values, axis=1)
        mad[span] = np.nanmedian(np.abs(values - median[span, None]), axis=1)
    if flat := list(compress(stream.samples, mad == 0)):
        raise InputError(
            f"--scale-samples: over half the values are equal in {listing(flat)}. Import the "
            "matrix with --min-expression first, or leave the option out."
        )
    yield from (Block(names, (values - median) / mad) for names, values in spill)


def imputed(block: Block, how: str) -> Block:
    """A gene with no value at all is filled with zeros."""
    values, missing = block.values.copy(), np.isnan(block.values)
    values[missing.all(axis=1)] = 0
    gapped = missing.any(axis=1)
    centre = np.nanmean if how == "mean" else np.nanmedian
    low = np.nanmin(values[gapped], axis=1, keepdims=True)  # keeps a constant gene constant
    fill = low + centre(values[gapped] - low, axis=1, keepdims=True)
    values[gapped] = np.where(missing[gapped], fill, values[gapped])
    return Block(block.names, values)
