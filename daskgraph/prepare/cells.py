"""`--transform umi` for the analyses that take dense values, and not the counts themselves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from daskgraph.io.spill import Spill
from daskgraph.io.stream import Block, Stream, subset
from daskgraph.options.shared import DataOptions
from daskgraph.prepare import umi
from daskgraph.prepare.covariates import removal_of, removed
from daskgraph.prepare.genes import top_names
from daskgraph.prepare.size_factors import column_sums
from daskgraph.statistics import counts


def with_depths(stream: Stream, options: DataOptions) -> Stream:
    """They are summed before any gene is dropped."""
    spill = Spill(stream.blocks)
    umi.require_counts(np.concatenate([np.unique(block.values) for block in spill]))
    depth = umi.depth_of(stream, options, column_sums(spill))
    umi.require_depth(depth, stream.samples)
    return replace(stream, blocks=iter(spill), library_sizes=depth)


def most_dispersed(stream: Stream, count: int) -> Stream:
    def blocks(depth: np.ndarray) -> Iterator[Block]:
        spill = Spill(stream.blocks)
        scores = (
            score
            for _, values in spill
            for score in counts.dispersion(sparse.csr_array(values), depth)
        )
        top = top_names(spill.names, scores, count)
        yield from (subset(block, (name in top for name in block.names)) for block in spill)

    assert stream.library_sizes is not None
    step = f"the {count} genes that vary most beyond counting noise"
    return stream.after(step, blocks(stream.library_sizes))


def free_of_depth(stream: Stream) -> Stream:
    """Logged counts, less their fit on the depth. That joins the sheet, as removed columns."""
    depth = stream.library_sizes
    assert depth is not None
    relative, predictors = depth / np.median(depth), counts.depth_predictors(depth)
    blocks = (Block(genes, counts.logged(values, relative)) for genes, values in stream.blocks)
    earlier = tuple(step for step in stream.preparation if step != umi.STEP)
    stream = replace(stream, blocks=blocks, preparation=earlier)
    step = "umi counts as logarithms at the median depth, regressed on the depth"
    stream = removed(stream, removal_of(stream, predictors), step)
    columns = {
        f"log_depth_{power}": list(map(repr, row))
        for power, row in enumerate(predictors.tolist(), 1)
    }
    study = stream.study | {"regress_out": [*stream.study.get("regress_out", ()), *columns]}
    return replace(stream, sheet=stream.sheet | columns, study=study, sparse=False)
