"""The steps of preparation, in their order."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.io.matrix import gene_statistics
from daskgraph.io.stream import Stream
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import DataOptions
from daskgraph.prepare import cells, genes, samples, values
from daskgraph.prepare.covariates import regressed
from daskgraph.prepare.factors import without_hidden_factors

_SETTLED_BY_UMI = "transform", "depth", "duplicates", "min_samples", "min_count", "top_variable"


def prepared(
    stream: Stream, options: DataOptions, choose: Callable[[Stream], Stream], warn: Warn
) -> Stream:
    """Apply each step in turn. `choose` picks genes, once no step needs the others any more."""
    if options.transform == "umi":
        stream = choose(as_counted(cells.with_depths(stream, options), options))
        if options.top_variable:
            stream = cells.most_dispersed(stream, options.top_variable)
        done: dict[str, Any] = dict.fromkeys(_SETTLED_BY_UMI)
        if options.collapse == "sum":
            done["collapse"] = None
        return prepared(
            cells.free_of_depth(stream), replace(options, **done), lambda same: same, warn
        )
    stream = _normalised(as_counted(stream, options), options)
    if options.collapse and options.collapse != "sum":
        stream = _collapsed(stream, options.collapse)
    stream = choose(_filtered(stream, options))
    stream = _for_the_study(stream, options, warn)
    if (least := options.min_variance) is not None:
        blocks = genes.kept(stream.blocks, lambda rows: gene_statistics(rows)[1] >= least)
        stream = stream.after(f"variance at least {least:g}", blocks)
    if count := options.top_variable:
        blocks = genes.most_variable(stream.blocks, count)
        stream = stream.after(f"the {count} most variable genes", blocks)
    if options.transform == "normal-scores":  # late, since it gives all genes one mean and variance
        stream = stream.after("normal scores", map(values.normal_scores, stream.blocks))
    if options.hidden_factors:
        stream = without_hidden_factors(stream, options, warn)
    return stream


def as_counted(stream: Stream, options: DataOptions) -> Stream:
    """What must see the values as they were measured."""
    if how := options.duplicates:
        stream = stream.after(f"duplicates: {how}", genes.merged(stream.blocks, how))
    if options.collapse == "sum":
        stream = _collapsed(stream, "sum")
    if options.min_samples or options.min_count:
        fewest, least = options.min_samples or 1, options.min_count

        def is_seen(rows: np.ndarray) -> np.ndarray:
            return (rows >= least if least else rows > 0).sum(axis=1) >= fewest

        stream = stream.after(options.seen_step, genes.kept(stream.blocks, is_seen))
    return stream


def _for_the_study(stream: Stream, options: DataOptions, warn: Warn) -> Stream:
    """What the options declare is added to what a store remembers."""
    on_one_scale = stream.study.get("cohort")
    stream = replace(stream, study=stream.study | options.declared())
    if options.averaged and (experiment := stream.study.get("experiment")):
        stream = samples.averaged(stream, experiment, warn)
    if options.cohort and options.cohort != on_one_scale:
        stream = samples.on_one_scale(stream, options.cohort)
    if options.regress_out:
        stream = regressed(stream, options.regress_out, warn)
    return stream


def _collapsed(stream: Stream, how: str) -> Stream:
    return stream.after(f"collapsed to symbols: {how}", genes.collapsed(stream, how))


def _normalised(stream: Stream, options: DataOptions) -> Stream:
    if options.transform in ("log2", "log-cpm"):
        step = f"{options.transform}, pseudocount {options.pseudocount:g}"
        if options.size_factors != "total":
            step += f", {options.size_factors} size factors"
        stream = stream.after(step, values.logged(stream, options))
    if options.scale_samples:
        stream = stream.after("each sample to median 0 and MAD 1", values.scaled(stream))
    return stream


def _filtered(stream: Stream, options: DataOptions) -> Stream:
    if (most := options.max_missing) < 1:
        blocks = genes.kept(stream.blocks, lambda rows: np.isnan(rows).mean(axis=1) <= most)
        stream = stream.after(f"missing share at most {most:g}", blocks)
    if how := options.impute:
        blocks = (values.imputed(block, how) for block in stream.blocks)
        stream = stream.after(f"imputed by the {how}", blocks)
    if (level := options.min_expression) is not None:
        blocks = genes.kept(stream.blocks, lambda rows: np.nansum(rows - level, axis=1) >= 0)
        stream = stream.after(f"mean at least {level:g}", blocks)
    return stream
