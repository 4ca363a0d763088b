"""Read counts as edgeR prepares them: `filterByExpr`, TMM, and `cpm(log = TRUE)`."""

from dataclasses import replace
from itertools import compress

import numpy as np

from daskgraph.errors import InputError, counted, dropping, listing
from daskgraph.io.tiles import Tile
from daskgraph.options.shared import DataOptions
from daskgraph.prepare.draft import MEAN_READS, Draft
from daskgraph.prepare.genes import Moments
from daskgraph.prepare.size_factors import library_sizes
from daskgraph.prepare.values import Values
from daskgraph.study.combining import smallest_group

LEAST_COUNT, LEAST_TOTAL_COUNT, PRIOR_COUNT = 10, 15, 2
LARGE_GROUP, SHARE_OF_A_LARGE_GROUP = 10, 0.7

# The logarithm of a few reads is biased. Where one arm has a tenth of the reads, edgeR's filter
# keeps genes with two there, and the FDR is 0.11. So a quarter of the libraries may have no fewer.
LEAST_COUNT_IF_SHALLOW = 4
# With no groups, edgeR drops each gene that is silent in a third of the samples, such as those of
# the Y chromosome. So a gene stays if a tenth of the samples have this many times the least count.
CLEARLY_ON = 10


def log_cpm(draft: Draft, totals: np.ndarray, options: DataOptions) -> Draft:
    """`totals` are the samples' own. With `auto`, a sample with no reads gets missing values."""
    if options.transform != "auto" and (empty := list(compress(draft.samples, totals == 0))):
        raise InputError(f"log-cpm: {listing(empty)} have no counts. Add {dropping(empty)}.")
    counts = draft.values
    if not (options.min_samples or options.min_count):
        cutoff = max(
            LEAST_COUNT / np.median(totals[totals > 0]),
            LEAST_COUNT_IF_SHALLOW / np.quantile(totals[totals > 0], 0.25),
        )
        draft, counts = expressed(
            draft, cutoff * totals, options, "enough reads", LEAST_TOTAL_COUNT
        )
    means = Moments.of(draft.values).mean
    reads = {gene: f"{mean:.4g}" for gene, mean in zip(draft.genes, means.tolist(), strict=True)}
    draft = replace(draft, annotation=draft.annotation | {MEAN_READS: reads})
    method = options.size_factors or "tmm"
    sizes = library_sizes(counts, method)
    if options.pseudocount is None:
        # Each library's prior count is in proportion to its size, and counts twice in that size.
        share = PRIOR_COUNT / np.nanmean(sizes)
        sizes, added = sizes * (1 + 2 * share), 1e6 * share / (1 + 2 * share)
        step = f"log-cpm, prior count {PRIOR_COUNT}"
    else:
        added, step = options.pseudocount, f"log-cpm, pseudocount {options.pseudocount:g}"
    if method != "total":
        step += f", {method} size factors"
    return draft.after(step, logged(draft, added, 1e6 / sizes))


def expressed(
    draft: Draft, cutoffs: np.ndarray, options: DataOptions, enough: str, least_total: float = 0
) -> tuple[Draft, Values]:
    """The genes that reach each sample's cutoff in as many samples as the smallest group has.

    Also returns the values of those by which samples are to be compared.
    """

    def measure(array: np.ndarray, _: Tile) -> np.ndarray:
        reached = [
            ((array >= times * cutoffs) & (array > 0)).sum(axis=1) for times in (1, CLEARLY_ON)
        ]
        return np.array([*reached, np.nansum(array, axis=1)])

    on, clearly_on, total = draft.values.of_genes("Counting samples", measure)
    n_samples = int((cutoffs > 0).sum())
    group = smallest_group(draft.study, options.studied)
    needed = min(group or n_samples, n_samples)
    if needed > LARGE_GROUP:
        needed = LARGE_GROUP + (needed - LARGE_GROUP) * SHARE_OF_A_LARGE_GROUP
    usual = (on >= needed - 1e-9) & (total >= least_total)
    kept = usual if group else usual | (clearly_on >= max(n_samples / 10, 3))
    if not kept.any():
        raise InputError(
            f"No gene has {enough} in {np.ceil(needed):g} samples. If the values are counts of "
            "single cells, add --transform umi, and if they are no counts, --transform none. "
            "--min-samples and --min-count replace the rule."
        )
    step = f"the {counted(int(kept.sum()), 'gene')} with {enough}"
    return draft.with_genes(kept).after(step), draft.values.with_genes(
        usual if usual.any() else kept
    )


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
