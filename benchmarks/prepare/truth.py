"""Counts with a known answer, in which depth or a few abundant genes could make false findings."""

from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import sparse

import daskgraph as dg
from benchmarks.cells.data import MONOCYTES, cells
from benchmarks.harness import ONE_CORE, each, header, row
from benchmarks.real_data import table

CHANGED = 100


@cache
def _real_means():
    means = table("studies/airway_counts.tsv.gz", index_col=0).mean(axis=1).to_numpy()
    return means[means > 0.2]


def _experiment(seed, samples, share, abundant):
    """3,000 genes at the levels of real ones. Arm B has a `share` of the reads of arm A.

    A hundred genes change twofold, or else the 30 most `abundant` ones rise fivefold.
    """
    rng, real = np.random.default_rng(seed), _real_means()
    means, in_b = rng.choice(real, 3000), np.arange(samples)[:, None] % 2
    changes = np.ones(len(means))
    if abundant:
        changes[np.argsort(-means)[:30]] = 5
    else:
        means[:CHANGED] = rng.choice(real[(real > 50) & (real < 2000)], CHANGED)
        changes[:CHANGED] = np.resize([2, 0.5], CHANGED)
    depths = rng.lognormal(0, 0.2, (samples, 1)) * share**in_b
    levels = means * changes**in_b * rng.gamma(10, 0.1, (samples, len(means)))
    counts = pd.DataFrame(rng.poisson(levels * depths)).add_prefix("s", axis=0).add_prefix("g")
    sheet = pd.DataFrame({"arm": np.where(in_b[:, 0], "B", "A")}, counts.index)
    return counts, sheet, set(counts.columns[changes != 1])


def _errors(case, seed):
    *shape, options = case
    counts, sheet, truth = _experiment(seed, *shape)
    result = dg.programs(counts, samples=sheet, design="arm", resamples=2, **options, **ONE_CORE)
    found = set(result.tables["gene_traits"].query("q_value <= 0.05").gene)
    return len(found - truth) / max(len(found), 1), len(found & truth) / len(truth)


def unequal_arms(runs=20):
    """The genes that follow the arm, at an FDR of 0.05."""
    header("Samples", "Arm B's share of the reads", "What changes", "Option", "FDR", "Power")
    cases = [
        (samples, share, False, {}) for samples in (12, 100) for share in (1, 1 / 2, 1 / 3, 1 / 10)
    ]
    cases += [(12, 1, True, {}), (12, 1, True, {"transform": "log-cpm"})]
    for case in cases:
        samples, share, abundant, options = case
        what = "30 abundant genes, fivefold" if abundant else "100 genes, twofold"
        found = np.mean(each(partial(_errors, case), range(runs)), axis=0)
        row(samples, share, what, options.get("transform", ""), *found)


def _null_pairs(real, seed):
    """Of unrelated log-normal genes with the real means, at the real depths.

    The most abundant gene varies as much as any.
    """
    rng, totals = np.random.default_rng(seed), real.obs.depth.to_numpy(float)
    shares = np.ravel(real.X.sum(axis=0)) / totals.sum()
    spreads = rng.uniform(0.2, 0.9, len(shares))
    spreads[shares.argmax()] = 0.9
    levels = shares * rng.lognormal(-(spreads**2) / 2, spreads, real.shape)
    counts = sparse.csr_array(rng.poisson(totals[:, None] * levels))
    return dg.screen(counts, **ONE_CORE).summary["stage_one"]


def abundant_genes_in_cells(runs=6):
    """Significant pairs in monocytes, where one gene has 18% of the counts, and in their null."""
    real = cells("kang_ctrl8", MONOCYTES)
    header("Real pairs", "Pairs in each null")
    row(
        dg.screen(real, **ONE_CORE).summary["stage_one"],
        each(partial(_null_pairs, real), range(runs)),
    )


BENCHMARKS = [unequal_arms, abundant_genes_in_cells]
