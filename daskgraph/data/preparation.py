"""Changes to the genes and values on their way in, the same for every analysis."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from daskgraph.data.sheet import as_numbers, known_column
from daskgraph.data.spill import Spill
from daskgraph.data.store import gene_statistics
from daskgraph.data.stream import Block, Stream
from daskgraph.errors import InputError, listing
from daskgraph.options import DataOptions

FEWEST_DEGREES_LEFT = 4


def prepared(stream: Stream, options: DataOptions, choose: Callable[[Stream], Stream]) -> Stream:
    """Apply each step in turn. `choose` picks genes, once no step needs the others any more."""
    if options.duplicates:
        blocks = _merged(stream.blocks, options.duplicates)
        stream = _after(stream, f"duplicates: {options.duplicates}", blocks)
    if options.transform in ("log2", "log-cpm"):
        step = f"{options.transform}, pseudocount {options.pseudocount:g}"
        stream = _after(stream, step, _logged(stream, options))
    if options.scale_samples:
        stream = _after(stream, "each sample to median 0 and MAD 1", _scaled(stream))
    if (most := options.max_missing) < 1:
        blocks = _kept(stream.blocks, lambda values: np.isnan(values).mean(axis=1) <= most)
        stream = _after(stream, f"missing share at most {most:g}", blocks)
    if how := options.impute:
        stream = _after(
            stream, f"imputed by the {how}", (_imputed(one, how) for one in stream.blocks)
        )
    if (level := options.min_expression) is not None:
        blocks = _kept(stream.blocks, lambda values: np.nansum(values - level, axis=1) >= 0)
        stream = _after(stream, f"mean at least {level:g}", blocks)
    stream = choose(stream)
    if options.regress_out:
        stream = _regressed(stream, options.regress_out)
    if (least := options.min_variance) is not None:
        blocks = _kept(stream.blocks, lambda values: gene_statistics(values)[1] >= least)
        stream = _after(stream, f"variance at least {least:g}", blocks)
    if count := options.top_variable:
        stream = _after(
            stream, f"the {count} most variable genes", _most_variable(stream.blocks, count)
        )
    if options.transform == "normal-scores":  # last, since it gives all genes one mean and variance
        stream = _after(stream, "normal scores", map(_normal_scores, stream.blocks))
    return stream


def subset(block: Block, kept: Iterable[bool]) -> Block:
    mask = np.fromiter(kept, bool, len(block.names))
    return Block(list(compress(block.names, mask)), block.values[mask])


def _after(stream: Stream, step: str, blocks: Iterator[Block]) -> Stream:
    return replace(stream, blocks=blocks, preparation=(*stream.preparation, step))


def _kept(blocks: Iterable[Block], test: Callable[[np.ndarray], np.ndarray]) -> Iterator[Block]:
    return (subset(block, test(block.values)) for block in blocks)


def _merged(blocks: Iterator[Block], how: str) -> Iterator[Block]:
    """A repeated gene takes the place of its last row."""
    spill = Spill(blocks)
    left = {name: count for name, count in Counter(spill.names).items() if count > 1}
    held: dict[str, list[np.ndarray]] = {}
    for block in spill:
        kept = np.ones(len(block.names), bool)
        for at, name in enumerate(block.names):
            if name in left:
                held.setdefault(name, []).append(block.values[at].copy())
                kept[at] = len(held[name]) == left[name]
                if kept[at]:
                    block.values[at] = _one_row(np.array(held.pop(name)), how)
        yield subset(block, kept)


def _one_row(rows: np.ndarray, how: str) -> np.ndarray:
    if how == "mean":
        return np.ma.masked_invalid(rows).mean(axis=0).filled(np.nan)
    return rows[gene_statistics(rows)[1].argmax()]


def _logged(stream: Stream, options: DataOptions) -> Iterator[Block]:
    blocks: Iterable[Block] = stream.blocks
    scale, per_million = np.ones(1), options.transform == "log-cpm"
    if per_million:
        blocks = Spill(blocks)
        totals = sum(
            (np.nansum(one.values, axis=0) for one in blocks), np.zeros(len(stream.samples))
        )
        if empty := list(compress(stream.samples, totals == 0)):
            raise InputError(
                f"log-cpm: {listing(empty)} have no counts. Leave them out with --where."
            )
        scale = 1e6 / np.abs(totals)
    for names, values in blocks:
        shifted = values * scale + options.pseudocount
        if (bad := (shifted <= 0) | (per_million & (values < 0))).any():
            row, column = np.argwhere(bad)[0]
            raise InputError(
                f"--transform {options.transform} cannot take {values[row, column]:g}, of gene "
                f"{names[row]!r} in sample {stream.samples[column]!r}. Leave it out if the values "
                "are logarithms already, or raise --pseudocount."
            )
        yield Block(names, np.log2(shifted))


def _normal_scores(block: Block) -> Block:
    from daskgraph.statistics.ranks import normal_scores_with_gaps  # SciPy is slow to import

    return Block(block.names, normal_scores_with_gaps(block.values)[0])


def _scaled(stream: Stream) -> Iterator[Block]:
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


def _imputed(block: Block, how: str) -> Block:
    """A gene with no value at all is filled with zeros."""
    values, missing = block.values.copy(), np.isnan(block.values)
    values[missing.all(axis=1)] = 0
    gapped = missing.any(axis=1)
    centre = np.nanmean if how == "mean" else np.nanmedian
    low = np.nanmin(values[gapped], axis=1, keepdims=True)  # keeps a constant gene constant
    fill = low + centre(values[gapped] - low, axis=1, keepdims=True)
    values[gapped] = np.where(missing[gapped], fill, values[gapped])
    return Block(block.names, values)


def _regressed(stream: Stream, covariates: tuple[str, ...]) -> Stream:
    """Each gene keeps its mean."""
    columns = []
    for name in covariates:
        cells = known_column(stream.sheet, stream.samples, name, "--regress-out")
        numbers = as_numbers(cells)
        levels = (
            np.array(cells)[:, None] == np.unique(cells) if numbers is None else numbers[:, None]
        )
        columns.append((levels - levels.mean(axis=0)) / (levels.std() or 1))
    basis, strengths, _ = np.linalg.svd(np.hstack(columns), full_matrices=False)
    basis = basis[:, strengths > 1e-8]
    lost = stream.lost_degrees + basis.shape[1]
    if len(basis) - lost < FEWEST_DEGREES_LEFT:
        raise InputError(
            f"--regress-out would use {lost} degrees of freedom of {len(basis)} samples. Drop a "
            "column; one of names counts once for each level."
        )

    def residuals(block: Block) -> Block:
        if gapped := list(compress(block.names, np.isnan(block.values).any(axis=1))):
            raise InputError(
                f"--regress-out cannot use the missing values of {listing(gapped)}. Add --impute "
                "mean, or --max-missing 0."
            )
        mean = block.values.mean(axis=1, keepdims=True)
        left = block.values - mean - block.values @ basis @ basis.T
        left[np.abs(left).max(axis=1) <= 1e-12 * np.abs(block.values).max(axis=1)] = 0
        return Block(block.names, left + mean)

    step = f"regressed on {', '.join(covariates)}"
    return replace(_after(stream, step, map(residuals, stream.blocks)), lost_degrees=lost)


def _most_variable(blocks: Iterator[Block], count: int) -> Iterator[Block]:
    spill = Spill(blocks)
    ranked = sorted(
        pair
        for one in spill
        for pair in zip(-gene_statistics(one.values)[1], one.names, strict=True)
    )
    top = {name for _, name in ranked[:count]}
    yield from (subset(block, (name in top for name in block.names)) for block in spill)
