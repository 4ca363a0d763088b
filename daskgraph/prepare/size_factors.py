"""How deeply each sample was sequenced.

A sample's total misleads where a few genes take many of its reads. The two size factors look at
the typical gene instead, and agree with edgeR's RLE and TMM.
"""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from daskgraph.errors import InputError, dropping, listing
from daskgraph.io.spill import Spill
from daskgraph.io.stream import Block

TRIMMED_RATIOS, TRIMMED_LEVELS = 0.3, 0.05  # from each end


def library_sizes(counts: Spill, samples: list[str], method: str) -> np.ndarray:
    """The totals, times size factors whose geometric mean is 1."""
    totals = checked_totals(column_sums(counts), samples)
    if method == "total":
        return totals
    factors = _median_ratios(counts) / totals if method == "median-ratio" else _tmm(counts, totals)
    return totals * factors / np.exp(np.log(factors).mean())


def column_sums(counts: Iterable[Block]) -> np.ndarray:
    return np.asarray(sum(np.nansum(block.values, axis=0) for block in counts))


def checked_totals(totals: np.ndarray, samples: list[str]) -> np.ndarray:
    if empty := list(compress(samples, np.broadcast_to(totals == 0, len(samples)))):
        raise InputError(f"log-cpm: {listing(empty)} have no counts. Add {dropping(empty)}.")
    return totals


def _samples(counts: Spill) -> Iterator[np.ndarray]:
    return (sample for _, values in counts.columns() for sample in np.nan_to_num(values))


def _median_ratios(counts: Spill) -> np.ndarray:
    """Anders and Huber (2010): to each gene's geometric mean, over genes seen in all samples."""
    with np.errstate(divide="ignore"):
        means = np.exp(np.concatenate([np.log(block.values).mean(axis=1) for block in counts]))
    if not (always := means > 0).any():
        raise InputError(
            "--size-factors median-ratio needs a gene with reads in every sample, and none has. "
            "Use --size-factors tmm."
        )
    return np.array([np.median(sample[always] / means[always]) for sample in _samples(counts)])


def _tmm(counts: Spill, totals: np.ndarray) -> np.ndarray:
    """Robinson and Oshlack (2010): a trimmed, weighted mean of log ratios to a typical sample."""
    seen = np.concatenate([(block.values > 0).any(axis=1) for block in counts])
    quartiles = np.array([np.quantile(sample[seen], 0.75) for sample in _samples(counts)]) / totals
    if np.median(quartiles) > 0:
        typical = np.abs(quartiles - quartiles.mean()).argmin()
    else:
        typical = np.argmax([np.sqrt(sample).sum() for sample in _samples(counts)])
    reference = np.nan_to_num(np.concatenate([block.values[:, typical] for block in counts]))
    return np.array([_trimmed_ratio(sample, reference) for sample in _samples(counts)])


def _trimmed_ratio(sample: np.ndarray, reference: np.ndarray) -> float:
    both = (sample > 0) & (reference > 0)
    reads = np.array([sample, reference])[:, both]
    totals = np.array([[sample.sum()], [reference.sum()]])
    shares = reads / totals
    ratios, levels = np.log2(shares[0] / shares[1]), np.log2(shares).mean(axis=0)
    central = _central(ratios, TRIMMED_RATIOS) & _central(levels, TRIMMED_LEVELS)
    if not central.any():
        return 1.0
    variances = ((totals - reads) / (totals * reads)).sum(axis=0).clip(1e-300)
    return float(2 ** np.average(ratios[central], weights=1 / variances[central]))


def _central(values: np.ndarray, trimmed: float) -> np.ndarray:
    ordered, cut = np.sort(values), int(len(values) * trimmed)
    rank = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right") + 1) / 2
    return (rank >= cut + 1) & (rank <= len(values) - cut)
