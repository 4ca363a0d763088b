"""What kind of values a matrix holds, judged by the values of a few samples alone.

Names of files and columns play no part. docs/preparation.md lists the rules in this order.
"""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from daskgraph.statistics.counts import recovered_counts

VALUES_TO_JUDGE_BY, FEWEST_TO_JUDGE_BY, MOST_TO_JUDGE_BY = 2**20, 12, 200

LARGEST_LOGARITHM = 40  # log2 of the largest intensities of mass spectrometry
LARGEST_PLAIN = 500  # beyond this, values are taken for amounts whatever their shape
LARGEST_SCORE = 10
WHOLE_SHARE = 0.3  # of counts, since Salmon and RSEM split only some genes' reads
STRAY_ZEROS = 1e-4  # a share that rounding gives to intensities; reads have far more
# Counts run down to 1 wherever some are 0. Even without zeros, some are under a thousand.
LEAST_INTENSITY, LEAST_WHOLE_INTENSITY = 50, 1000
MOST_FPKM_IN_A_SAMPLE = 3e6  # their total is near a million, and that of reads far above
TYPICAL_COUNT_OF_CELLS = 5  # of those above 0: 1 to 3 in cells, and 10 to 500 in bulk samples
TYPICAL_COUNT_OF_PANELS = 10
FEWEST_CELLS, FEWEST_DEEP_CELLS = 20, 100
DROPOUTS = 0.2  # the share of zeros in the highest genes, which is near 0 in bulk samples
FEWEST_GENES_FOR_A_TREND = 20
WIDEST_NOISE = 50  # one spread over another: about 10 on an array, and hundreds among traits


class Kind(Enum):
    READS = "read counts"
    CELLS = "counts of cells"
    NORMALISED_CELLS = "normalised counts of cells"
    TPM = "TPM or the like"
    INTENSITIES = "intensities"
    SUBTRACTED = "intensities less their background"
    LOGARITHMS = "logarithms"
    GAPPED_LOGARITHMS = "logarithms with zeros for gaps"
    Z_SCORES = "z-scores"
    PROPORTIONS = "proportions"
    GENOTYPES = "genotypes"
    PLAIN = "measurements of no usual kind"
    UNDECIDED = "logarithms or amounts"


class Verdict(NamedTuple):
    """`why` is a phrase. `logged` says that the values are surely logarithms already.

    `total` is what every sample sums to, if they are shares of one.
    """

    kind: Kind
    why: str
    logged: bool = False
    total: float = 0
    has_zeros: bool = False

    def __str__(self) -> str:
        return f"{self.kind.value} ({self.why})"


def sampled(n_genes: int, n_samples: int) -> np.ndarray:
    """Which samples the values are judged by. They are spread at random, but always alike."""
    count = np.clip(VALUES_TO_JUDGE_BY // n_genes, FEWEST_TO_JUDGE_BY, MOST_TO_JUDGE_BY)
    chosen = np.zeros(n_samples, bool)
    chosen[np.random.default_rng(0).choice(n_samples, min(count, n_samples), replace=False)] = True
    return chosen


def judge(sample: np.ndarray, n_samples: int, may_be_cells: bool = True) -> Verdict:
    """`sample` has shape (genes, a few of the `n_samples`)."""
    measured = np.isfinite(sample) & (sample != 0)
    if not measured.any():
        return Verdict(Kind.PLAIN, "all are 0 or missing")
    sample = sample[measured.any(axis=1)][:, measured.any(axis=0)]
    shape = _Shape(sample, n_samples if may_be_cells else 0)
    if np.isin(shape.distinct, (-1, 0, 1, 2)).all() and not shape.drops_out_by_depth:
        return Verdict(
            Kind.GENOTYPES, f"only {', '.join(f'{value:g}' for value in shape.distinct)}"
        )
    if shape.distinct[0] < 0:
        return _of_both_signs(shape)
    if shape.whole_share > WHOLE_SHARE:
        return _of_whole_numbers(shape)
    return _of_fractions(shape)


def form_of(sample: np.ndarray) -> str:
    """As much of the kind as one sample shows."""
    values = sample[np.isfinite(sample) & (sample != 0)]
    if len(values) and values.min() > 0 and (values == np.rint(values)).mean() > WHOLE_SHARE:
        return "counts"
    is_large = len(values) and np.quantile(values, 0.995) > LARGEST_LOGARITHM
    return "large values" if is_large else "small values"


def _of_both_signs(shape: "_Shape") -> Verdict:
    low, high = np.quantile(shape.present, [0.01, 0.99])
    if shape.have_many_units and shape.high > LARGEST_LOGARITHM:
        return Verdict(Kind.PLAIN, f"{shape.span}, on scales that differ from row to row")
    if high > 2 * LEAST_INTENSITY and high > -5 * low and high > 5 * np.median(shape.positive):
        return Verdict(Kind.SUBTRACTED, f"{shape.span}, with a long tail")
    if shape.are_standardised:
        if shape.drops_out_by_depth:
            return Verdict(Kind.NORMALISED_CELLS, "z-scores, most at their gene's least", True)
        return Verdict(Kind.Z_SCORES, "each gene has mean 0 and variance 1", True)
    if shape.high > LARGEST_LOGARITHM:
        return Verdict(Kind.PLAIN, shape.span)
    return Verdict(Kind.LOGARITHMS, shape.span, True)


def _of_whole_numbers(shape: "_Shape") -> Verdict:
    least, has_zeros = shape.positive[0], shape.zero_share > 0.01
    if least > (LEAST_INTENSITY if has_zeros else LEAST_WHOLE_INTENSITY):
        why = f"none above 0 is under {least:,.0f}"
        return Verdict(Kind.INTENSITIES, why, has_zeros=has_zeros)
    if shape.are_counts_of_cells:
        return Verdict(Kind.CELLS, f"whole numbers, {shape.zero_share:.0%} of them 0")
    if shape.high <= LARGEST_SCORE:
        return Verdict(Kind.PLAIN, f"whole numbers {shape.span}")
    if shape.high <= 100 and shape.vary_less_than_counts:
        return Verdict(Kind.PLAIN, f"whole numbers {shape.span}, which vary less than counts")
    how = "whole numbers" if shape.whole_share == 1 else "estimated, and mostly whole"
    return Verdict(Kind.READS, f"{how}, up to {shape.distinct[-1]:,.0f}")


def _of_fractions(shape: "_Shape") -> Verdict:
    small = shape.high <= LARGEST_LOGARITHM
    found = recovered_counts(shape.values) if shape.zero_share > 0 else None
    if found and _Shape(found.counts, shape.n_cells).are_counts_of_cells:
        return Verdict(Kind.NORMALISED_CELLS, found.how, found.base > 0)
    if total := shape.common_total:
        return Verdict(Kind.TPM, f"each sample sums to {total:,.0f}", total=total)
    if shape.are_like_deep_cells and shape.positive[0] < LEAST_INTENSITY:
        return Verdict(Kind.NORMALISED_CELLS, f"fractions, {shape.zero_share:.0%} of them 0", small)
    if shape.distinct[-1] <= 1 or shape.are_percentages:
        return Verdict(Kind.PROPORTIONS, shape.span)
    if shape.zero_share > 0.01 and small and shape.positive[0] > max(shape.high / 4, 5):
        return Verdict(Kind.GAPPED_LOGARITHMS, f"0, or else from {shape.positive[0]:.3g} up", True)
    zeros_stand_apart = np.quantile(shape.positive, 0.01) > LEAST_INTENSITY
    if shape.zeros_in_the_highest > DROPOUTS and not zeros_stand_apart:
        return Verdict(Kind.PLAIN, f"{shape.span}, and often 0 even in the highest genes")
    if small and not shape.are_skewed:
        if shape.spread_grows:
            return Verdict(Kind.UNDECIDED, f"{shape.span}, but higher genes vary more")
        return Verdict(Kind.LOGARITHMS, shape.span, shape.relative_spread < 0.35)
    long_tail = shape.high > 5 * np.median(shape.positive)
    if not (shape.high > LARGEST_PLAIN or long_tail or shape.are_skewed or shape.spread_grows):
        return Verdict(Kind.PLAIN, f"{shape.span}, with no long tail")
    if shape.zero_share < STRAY_ZEROS or zeros_stand_apart:
        why = f"{shape.span}, with a long tail"
        return Verdict(Kind.INTENSITIES, why, has_zeros=shape.zero_share > 0)
    if np.median(np.nansum(shape.values, axis=0)) > MOST_FPKM_IN_A_SAMPLE:
        return Verdict(Kind.READS, "estimated or scaled, with millions in a sample")
    return Verdict(Kind.TPM, f"{shape.span}, with a long tail")


@dataclass
class _Shape:
    """Measures of `values` with shape (genes, samples), drawn from `n_cells` that may be cells."""

    values: np.ndarray
    n_cells: int

    @cached_property
    def present(self) -> np.ndarray:
        return np.sort(self.values[np.isfinite(self.values)])

    @cached_property
    def positive(self) -> np.ndarray:
        return self.present[self.present > 0]

    @cached_property
    def distinct(self) -> np.ndarray:
        return self.present[np.diff(self.present, prepend=-np.inf) > 0]

    @property
    def high(self) -> float:
        """The largest value, but for a few strays."""
        nonzero = self.present[self.present != 0]
        return float(np.quantile(nonzero, 0.995, method="lower"))

    @property
    def span(self) -> str:
        return f"from {_rounded(self.present[0])} to {_rounded(self.present[-1])}"

    @property
    def zero_share(self) -> float:
        return float((self.present == 0).mean())

    @cached_property
    def whole_share(self) -> float:
        return float((self.positive == np.rint(self.positive)).mean())

    @cached_property
    def _means(self) -> np.ndarray:
        return np.nanmean(self.values, axis=1)

    @cached_property
    def _spreads(self) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.nanstd(self.values, axis=1)

    def _highest(self, share: float) -> np.ndarray:
        return self._means >= np.quantile(self._means, 1 - share)

    @property
    def relative_spread(self) -> float:
        """The higher genes' standard deviation over their mean. For logarithms it is small."""
        higher = self._highest(0.5)
        return float(np.median(self._spreads[higher] / self._means[higher]))

    @property
    def vary_less_than_counts(self) -> bool:
        """Counting alone makes the variance as large as the mean."""
        enough = self.values.shape[1] >= FEWEST_TO_JUDGE_BY // 2
        return enough and bool(np.median(self._spreads**2 / self._means) < 0.4)

    @property
    def have_many_units(self) -> bool:
        """The genes that a background takes below 0 all have about its noise. Traits do not."""
        spreads = self._spreads[(self.values < 0).any(axis=1) & (self._spreads > 0)]
        if len(spreads) < FEWEST_GENES_FOR_A_TREND:
            return False
        return bool(np.quantile(spreads, 0.9) > WIDEST_NOISE * np.quantile(spreads, 0.1))

    @property
    def are_standardised(self) -> bool:
        """The samples at hand are only some, so their means and spreads are not exact."""
        centred = np.median(np.abs(self._means)) < 0.25
        return bool(centred and abs(np.sqrt(np.mean(self._spreads**2)) - 1) < 0.15) and (
            self.values.shape[1] < self.n_cells or np.std(self._spreads) < 0.01
        )

    @property
    def common_total(self) -> float:
        """The round number that every sample sums to, or 0."""
        totals = np.nansum(self.values, axis=0)
        round_number = 10.0 ** np.rint(np.log10(np.median(totals)))
        alike = len(totals) > 2 and (np.abs(totals / round_number - 1) < 0.002).all()
        return round_number if alike else 0

    @property
    def are_percentages(self) -> bool:
        """They pile up under 100."""
        return bool(self.present[-1] <= 100 and (self.present > 90).mean() > 0.02)

    @property
    def zeros_in_the_highest(self) -> float:
        return float((self.values[self._highest(0.1)] == 0).mean())

    @property
    def are_like_deep_cells(self) -> bool:
        """Even the highest genes drop out, and they do so together."""
        return self.zeros_in_the_highest > DROPOUTS and self.drops_out_by_depth

    @cached_property
    def drops_out_by_depth(self) -> bool:
        """Whether most values are their gene's least, and far more so in some samples."""
        seen = self.values > np.nanmin(self.values, axis=1, keepdims=True)
        shares = seen.mean(axis=1)
        if self.n_cells < FEWEST_DEEP_CELLS or shares.mean() > 0.25:
            return False
        return bool(seen.sum(axis=0).var() > 4 * (shares * (1 - shares)).sum())

    @property
    def are_counts_of_cells(self) -> bool:
        """Those of molecules are small. Those of reads are large, but drop out."""
        # A panel has only abundant genes, each of which most cells lack.
        is_panel = self.n_cells >= FEWEST_DEEP_CELLS and self.zero_share > 0.5
        typical = TYPICAL_COUNT_OF_PANELS if is_panel else TYPICAL_COUNT_OF_CELLS
        small = np.median(self.positive) <= typical and self.zero_share > 0.2
        has_a_tail = self.positive[-1] > 2 * self.positive[len(self.positive) // 2]
        shallow = self.n_cells >= FEWEST_CELLS and small and has_a_tail
        complete = len(self.present) == self.values.size
        return complete and bool(shallow or self.are_like_deep_cells)

    @cached_property
    def are_skewed(self) -> bool:
        """Whether the higher genes have long right tails, which logarithms would take away."""
        rows = self.values[self._highest(0.5) & (self.values > 0).all(axis=1) & (self._spreads > 0)]
        if len(rows) < 3 or rows.shape[1] < FEWEST_TO_JUDGE_BY:
            return False
        skewness = _skewness(rows)
        return skewness > 1 and abs(_skewness(np.log(rows))) < skewness / 2

    @cached_property
    def spread_grows(self) -> bool:
        """Whether the highest genes vary in proportion to their means, as amounts do."""
        genes = self._highest(0.25) & (self._spreads > 0) & (self.values != 0).all(axis=1)
        if genes.sum() < FEWEST_GENES_FOR_A_TREND:
            return False
        levels, spreads = np.log(self._means[genes]), np.log(self._spreads[genes])
        if levels.std() < 0.2 or not np.isfinite(spreads).all():
            return False
        (slope, _), covariance = np.polyfit(levels, spreads, 1, cov=True)
        return bool(slope - 2 * np.sqrt(covariance[0, 0]) > 0.6)


def _skewness(rows: np.ndarray) -> float:
    """That of the typical row."""
    centred = rows / np.abs(rows).max(axis=1, keepdims=True)
    centred -= centred.mean(axis=1, keepdims=True)
    return float(
        np.median((centred**3).mean(axis=1) / (centred**2).mean(axis=1).clip(1e-200) ** 1.5)
    )


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
