"""Read counts as edgeR prepares them: `filterByExpr`, TMM, and `cpm(log = TRUE)`."""

from dataclasses import replace
from itertools import compress

import numpy as np

from daskgraph.errors import InputError, counted, dropping, listing
from daskgraph.io.tables.textfile import Warn
from daskgraph.io.tiles import Tile
from daskgraph.options.layers import LayerOptions
from daskgraph.options.shared import DataOptions
from daskgraph.prepare.draft import MEAN_READS, Draft
from daskgraph.prepare.genes import Moments
from daskgraph.prepare.size_factors import library_sizes, relative_sizes
from daskgraph.prepare.values import Values
from daskgraph.statistics.precision import PRIOR_READS
from daskgraph.study.combining import FEWEST_IN_A_GROUP, groups_of, levels_inside, smallest_group

LEAST_COUNT, LEAST_TOTAL_COUNT, PRIOR_COUNT = 10, 15, 2
LARGE_GROUP, SHARE_OF_A_LARGE_GROUP = 10, 0.7

# The logarithm of m reads is too low by about 1 / 2m, so a shallow arm seems to differ, and more
# clearly in more samples. Times the root of their number, this much bias leaves the FDR as it is.
HARMLESS_BIAS = 1 / 3
# With no groups, edgeR drops each gene that is silent in a third of the samples, such as those of
# the Y chromosome. So a gene stays if a tenth of the samples have this many times the least count.
CLEARLY_ON = 3
# A smaller layer is a panel, as of antibodies, whose features each mark only some samples.
FEWEST_TO_FILTER = 200


def log_cpm(draft: Draft, totals: np.ndarray, options: DataOptions, warn: Warn) -> Draft:
    """`totals` are the samples' own. With `auto`, a sample with no reads gets missing values."""
    if options.transform != "auto" and (empty := list(compress(draft.samples, totals == 0))):
        raise InputError(f"log-cpm: {listing(empty)} have no counts. Add {dropping(empty)}.")
    method = options.size_factors or "tmm"
    if draft.reference.frozen:
        draft = with_the_first_genes(draft)
        typical = draft.as_in_the_reference(draft.reference.typical)
        sizes = relative_sizes(draft.values, typical, method)
        sizes *= draft.reference.numbers["typical_size"]
    else:
        draft, compared = _filtered(draft, totals, options, warn)
        typical = np.full(len(compared), np.nan)
        sizes, typical[compared], size = library_sizes(draft.values.with_genes(compared), method)
        numbers = {"typical_size": size, "mean_size": np.nanmean(sizes)}
        draft = draft.noting(typical=typical, numbers=numbers)
    means = Moments.of(draft.values).mean
    reads = {gene: f"{mean:.4g}" for gene, mean in zip(draft.genes, means.tolist(), strict=True)}
    draft = replace(draft, annotation=draft.annotation | {MEAN_READS: reads})
    if options.pseudocount is None:
        # Each library's prior count is in proportion to its size, and counts twice in that size.
        share = PRIOR_COUNT / draft.reference.numbers["mean_size"]
        scale, added = 1e6 / (sizes * (1 + 2 * share)), 1e6 * share / (1 + 2 * share)
        priors, step = share * sizes, f"log-cpm, prior count {PRIOR_COUNT}"
    else:
        # The tests of genes would put their own prior in the place of any other.
        scale, added, priors = 1e6 / sizes, options.pseudocount, np.full(len(sizes), PRIOR_READS)
        step = f"log-cpm, pseudocount {options.pseudocount:g}"
    if method != "total":
        step += f", {method} size factors"
    libraries = np.nan_to_num([sizes, priors], nan=1).T.tolist()
    draft = replace(draft, libraries=dict(zip(draft.samples, libraries, strict=True)))
    return draft.after(step, logged(draft, added, scale))


def with_the_first_genes(draft: Draft) -> Draft:
    """Those that passed the filter of the frozen reference. They stay even if they are silent."""
    kept = draft.as_in_the_reference(np.ones(len(draft.reference.genes))) == 1
    return draft.with_genes(kept).after(f"the {counted(int(kept.sum()), 'gene')} of the result")


def _filtered(
    draft: Draft, totals: np.ndarray, options: DataOptions, warn: Warn
) -> tuple[Draft, np.ndarray]:
    """As `only_expressed`, unless the options have replaced the filter."""
    is_a_layer = isinstance(options, LayerOptions) and options.against is not None
    if is_a_layer and len(draft.genes) < FEWEST_TO_FILTER:
        return draft, np.ones(len(draft.genes), bool)
    groups = groups_of(draft.study, options.studied)
    if not (options.min_samples or options.min_count):
        shares = np.full(len(totals), _least_share(totals, groups))
        for level in levels_inside(draft.study, options.tested_inside):
            if (depths := totals[level & (totals > 0)]).any():  # a deep level can test more genes
                shares[level] = shares[level].clip(max=LEAST_COUNT / np.median(depths))
        return only_expressed(draft, shares * totals, options, "enough reads", LEAST_TOTAL_COUNT)
    if _least_share(totals, groups) > LEAST_COUNT / (median := np.median(totals[totals > 0])):
        warn(
            f"A quarter of the samples have under {_shallow_depth(totals, groups) / median:.0%} of "
            "the median number of reads, so genes of few reads will seem lower in them. The usual "
            "filter drops those genes: leave out --min-samples and --min-count."
        )
    return draft, np.ones(len(draft.genes), bool)


def _least_share(totals: np.ndarray, groups: list[np.ndarray]) -> float:
    """Of a sample's reads: edgeR's cutoff, or what a shallow group needs."""
    median, shallow = np.median(totals[totals > 0]), _shallow_depth(totals, groups)
    unbiased = (1 / shallow - 1 / median) * np.sqrt(len(totals)) / (2 * HARMLESS_BIAS)
    return float(np.clip(unbiased, LEAST_COUNT / median, LEAST_COUNT / shallow))


def _shallow_depth(totals: np.ndarray, groups: list[np.ndarray]) -> float:
    """The lower quartile, or more if every group has more: only a shallow group makes findings."""
    depths = (totals[group & (totals > 0)] for group in groups)
    medians = [np.median(depth) for depth in depths if len(depth) >= FEWEST_IN_A_GROUP]
    return float(np.clip(min(medians, default=0), *np.quantile(totals[totals > 0], [0.25, 0.5])))


def expressed(
    values: Values, cutoffs: np.ndarray, smallest: float | None, least_total: float = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Which genes reach each sample's cutoff in as many samples as the `smallest` group has.

    Also returns those by which samples are to be compared.
    """

    def measure(array: np.ndarray, _: Tile) -> np.ndarray:
        reached = [
            ((array >= times * cutoffs) & (array > 0)).sum(axis=1) for times in (1, CLEARLY_ON)
        ]
        return np.array([*reached, np.nansum(array, axis=1)])

    on, clearly_on, total = values.of_genes("Counting samples", measure)
    n_samples = int((cutoffs > 0).sum())
    usual = (on >= _samples_needed(cutoffs, smallest) - 1e-9) & (total >= least_total)
    kept = usual if smallest else usual | (clearly_on >= max(n_samples / 10, 3))
    return kept, usual if usual.any() else kept


def _samples_needed(cutoffs: np.ndarray, smallest: float | None) -> float:
    n_samples = int((cutoffs > 0).sum())
    needed = min(smallest or n_samples, n_samples)
    return min(needed, LARGE_GROUP + (needed - LARGE_GROUP) * SHARE_OF_A_LARGE_GROUP)


def only_expressed(
    draft: Draft, cutoffs: np.ndarray, options: DataOptions, enough: str, least_total: float = 0
) -> tuple[Draft, np.ndarray]:
    """As `expressed`, as a step of preparation with the groups of its study."""
    smallest = smallest_group(draft.study, options.studied, options.tested_inside)
    kept, compared = expressed(draft.values, cutoffs, smallest, least_total)
    if not kept.any():
        needed = _samples_needed(cutoffs, smallest)
        raise InputError(
            f"No gene has {enough} in {np.ceil(needed):g} samples. If the values are counts of "
            "single cells, add --transform umi, and if they are no counts, --transform none. "
            "--min-samples and --min-count replace the rule."
        )
    step = f"the {counted(int(kept.sum()), 'gene')} with {enough}"
    return draft.with_genes(kept).after(step), compared[kept]


def logged(draft: Draft, added: float, scale: np.ndarray | float = 1.0) -> Values:
    """log2(value × scale + added). The scale may differ from sample to sample."""
    genes, samples = draft.genes, draft.samples

    def change(array: np.ndarray, tile: Tile) -> np.ndarray:
        shifted = array * scale + added
        if (bad := shifted <= 0).any():
            row, column = np.argwhere(bad)[0]
            raise InputError(
                f"The logarithm cannot take {array[row, column]:g}, of gene "
                f"{genes[tile.genes[row]]!r} in sample {samples[column]!r}. Leave --transform out "
                "if the values are logarithms already, or raise --pseudocount."
            )
        return np.log2(shifted, out=shifted)

    return draft.values.changed(change)
