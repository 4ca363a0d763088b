"""How much of everything each sample has, judged by its typical gene.

A sample's total misleads where a few genes take many of its reads. The two size factors agree with
edgeR's TMM and RLE.
"""

from typing import NamedTuple

import numpy as np

from daskgraph.errors import InputError
from daskgraph.io.tiles import Tile
from daskgraph.prepare.values import Values

TRIMMED_RATIOS, TRIMMED_LEVELS = 0.3, 0.05  # from each end


class Sizes(NamedTuple):
    """The libraries' `sizes`, and the `typical` counts that they were compared with."""

    sizes: np.ndarray
    typical: np.ndarray
    typical_size: float


def library_sizes(counts: Values, method: str) -> Sizes:
    """The totals, times size factors whose geometric mean is 1. An empty sample has NaN."""
    counts = counts.by_samples()
    totals = counts.of_samples("Summing counts", lambda array, _: np.nansum(array, axis=0))
    has_reads = totals > 0
    if method == "tmm":
        typical = _typical_sample(counts.with_samples(has_reads), totals[has_reads])
    elif method == "median-ratio":
        typical = _geometric_means(counts.with_samples(has_reads))
    else:
        typical = counts.of_genes("Summing genes", lambda array, _: np.nansum(array, axis=1))
    relative = relative_sizes(counts, typical, method)
    typical_size = float(np.exp(np.log(totals / relative)[has_reads].mean()))
    return Sizes(relative * typical_size, typical, typical_size)


def relative_sizes(counts: Values, typical: np.ndarray, method: str) -> np.ndarray:
    """Each library's size over that of the `typical` counts, in the genes that have those."""
    compared = np.isfinite(typical)
    typical = typical[compared]

    def size(sample: np.ndarray) -> float:
        if not sample.any():
            return np.nan
        if method == "median-ratio":
            return float(np.median((sample / typical)[sample > 0]))
        factor = _trimmed_ratio(sample, typical) if method == "tmm" else 1
        return float(factor * sample.sum() / typical.sum())

    def sizes(array: np.ndarray, _: Tile) -> np.ndarray:
        return np.array(list(map(size, np.nan_to_num(array.T.copy(), copy=False))))

    return counts.with_genes(compared).by_samples().of_samples("Comparing samples", sizes)


def median_offsets(logarithms: Values, typical: np.ndarray) -> np.ndarray:
    """How far each sample's median gene lies above its `typical` value. Gaps play no part."""
    compared = np.isfinite(typical)
    typical = typical[compared]

    def medians(array: np.ndarray, _: Tile) -> np.ndarray:
        present = (sample[~np.isnan(sample)] for sample in array.T - typical)
        return np.array([np.median(sample) if len(sample) else 0 for sample in present], float)

    return logarithms.with_genes(compared).by_samples().of_samples("Comparing samples", medians)


def _geometric_means(counts: Values) -> np.ndarray:
    """Anders and Huber (2010) compare with those of the genes that all samples have."""

    def sum_logarithms(array: np.ndarray, _: Tile) -> np.ndarray:
        return np.log(array, out=np.full(array.shape, np.nan), where=array > 0).sum(axis=1)

    means = np.exp(counts.of_genes("Averaging genes", sum_logarithms) / counts.shape[1])
    if np.isnan(means).all():
        raise InputError(
            "--size-factors median-ratio needs a gene with reads in every sample, and none has. "
            "Use --size-factors tmm."
        )
    return means


def _typical_sample(counts: Values, totals: np.ndarray) -> np.ndarray:
    """The counts of the one whose upper quartile is nearest to the mean of all."""
    counts = counts.changed(lambda array, _: np.nan_to_num(array))
    seen = counts.of_genes("Counting samples", lambda array, _: (array > 0).sum(axis=1)) > 0

    def describe(array: np.ndarray, _: Tile) -> np.ndarray:
        return np.array([np.quantile(array, 0.75, axis=0), np.sqrt(array).sum(axis=0)])

    quartiles, roots = counts.with_genes(seen).of_samples("Finding a typical sample", describe)
    quartiles /= totals
    typical = (
        np.abs(quartiles - quartiles.mean()).argmin()
        if np.median(quartiles) > 0
        else roots.argmax()
    )
    is_typical = np.arange(len(totals)) == typical
    return counts.with_samples(is_typical).at_once("Reading that sample", np.ravel)


def _trimmed_ratio(sample: np.ndarray, reference: np.ndarray) -> float:
    """Robinson and Oshlack (2010): a trimmed, weighted mean of log ratios to a typical sample."""
    both = (sample > 0) & (reference > 0)
    if not both.any():
        return 1.0
    reads = np.array([sample[both], reference[both]])
    totals = np.array([[sample.sum()], [reference.sum()]])
    shares = reads / totals
    ratios, levels = np.log2(shares[0] / shares[1]), np.log2(shares).mean(axis=0)
    central = _central(ratios, TRIMMED_RATIOS) & _central(levels, TRIMMED_LEVELS)
    if not central.any():
        return 1.0
    variances = ((totals - reads) / (totals * reads)).sum(axis=0).clip(1e-300)
    return float(2 ** np.average(ratios[central], weights=1 / variances[central]))


def _central(values: np.ndarray, trimmed: float) -> np.ndarray:
    """Those whose ranks are not trimmed. Ties share their mean rank."""
    distinct, counts = np.unique(values, return_counts=True)
    ranks, cut = np.cumsum(counts) - (counts - 1) / 2, int(len(values) * trimmed)
    kept = distinct[(ranks >= cut + 1) & (ranks <= len(values) - cut)]
    return (values >= kept.min(initial=np.inf)) & (values <= kept.max(initial=-np.inf))
