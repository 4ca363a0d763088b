"""How much of everything each sample has, judged by its typical gene.

A sample's total misleads where a few genes take many of its reads. The two size factors agree with
edgeR's TMM and RLE.
"""

import numpy as np

from daskgraph.errors import InputError
from daskgraph.io.tiles import Tile
from daskgraph.prepare.values import Values

TRIMMED_RATIOS, TRIMMED_LEVELS = 0.3, 0.05  # from each end


def library_sizes(counts: Values, method: str) -> np.ndarray:
    """The totals, times size factors whose geometric mean is 1. An empty sample has NaN."""
    totals = counts.of_samples("Summing counts", lambda array, _: np.nansum(array, axis=0))
    has_reads, sizes = totals > 0, np.full(len(totals), np.nan)
    counts, totals = counts.with_samples(has_reads), totals[has_reads]
    factors = np.ones(len(totals))
    if method == "tmm":
        factors = _tmm(counts, totals)
    elif method == "median-ratio":
        factors = _of_complete_genes(counts) / totals
    sizes[has_reads] = totals * factors / np.exp(np.log(factors).mean())
    return sizes


def median_offsets(logarithms: Values) -> np.ndarray:
    """How far each sample's typical gene lies above that gene's mean. Gaps play no part."""

    def offsets(array: np.ndarray, _: Tile) -> np.ndarray:
        present = (~np.isnan(array)).sum(axis=1, keepdims=True)
        return array - np.nansum(array, axis=1, keepdims=True) / present.clip(1)

    def medians(array: np.ndarray, _: Tile) -> np.ndarray:
        present = (sample[~np.isnan(sample)] for sample in array.T)
        return np.array([np.median(sample) if len(sample) else 0 for sample in present], float)

    found = logarithms.changed(offsets).by_samples().of_samples("Comparing samples", medians)
    return found - found.mean()


def _of_complete_genes(counts: Values) -> np.ndarray:
    """Anders and Huber (2010): the median ratio to the geometric means of genes that all have."""
    complete = counts.of_genes("Counting samples", lambda array, _: (array > 0).all(axis=1))
    if not complete.any():
        raise InputError(
            "--size-factors median-ratio needs a gene with reads in every sample, and none has. "
            "Use --size-factors tmm."
        )
    ratios = counts.with_genes(complete).changed(
        lambda array, _: array / np.exp(np.log(array).mean(axis=1, keepdims=True))
    )
    return ratios.by_samples().of_samples("Comparing samples", lambda array, _: np.median(array, 0))


def _tmm(counts: Values, totals: np.ndarray) -> np.ndarray:
    """Robinson and Oshlack (2010): a trimmed, weighted mean of log ratios to a typical sample."""
    seen = counts.of_genes("Counting samples", lambda array, _: (array > 0).any(axis=1))
    samples = counts.with_genes(seen).changed(lambda array, _: np.nan_to_num(array)).by_samples()

    def describe(array: np.ndarray, _: Tile) -> np.ndarray:
        return np.array([np.quantile(array, 0.75, axis=0), np.sqrt(array).sum(axis=0)])

    quartiles, roots = samples.of_samples("Finding a typical sample", describe)
    quartiles /= totals
    typical = (
        np.abs(quartiles - quartiles.mean()).argmin()
        if np.median(quartiles) > 0
        else roots.argmax()
    )
    is_typical = np.arange(len(totals)) == typical
    reference = samples.with_samples(is_typical).at_once("Reading that sample", np.ravel)

    def factors(array: np.ndarray, _: Tile) -> np.ndarray:
        return np.array([_trimmed_ratio(sample, reference) for sample in array.T.copy()])

    return samples.of_samples("Comparing samples", factors)


def _trimmed_ratio(sample: np.ndarray, reference: np.ndarray) -> float:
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
