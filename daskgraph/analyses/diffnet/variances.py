"""Genes whose variance differs so much between the groups that they dominate the estimate."""

import numpy as np

from daskgraph.analyses.diffnet.fitting import Fit
from daskgraph.analyses.diffnet.layout import Layout
from daskgraph.errors import listing
from daskgraph.jobs.run import Run

LARGE_RATIO = 4
DOMINANT_SHARE = 0.1


def variance_ratios(run: Run, layout: Layout) -> np.ndarray:
    """Each gene's largest variance within a group over its smallest, or NaN if that is 0."""
    values = run.matrix.store.read()
    variances = np.array([values[:, own].var(axis=1, ddof=1) for own in layout.groups.values()])
    least = variances.min(axis=0)
    return variances.max(axis=0) / np.where(least > 0, least, np.nan)


def dominant_genes(run: Run, fits: list[Fit], ratios: np.ndarray) -> list[str]:
    """Warn of those with a large ratio that hold much of an estimate's absolute sum."""
    dominant = np.zeros(len(ratios), bool)
    for fit in fits:
        sizes, held = np.abs(fit.chosen.values), np.zeros(len(ratios))
        source, target = fit.comparison.genes[fit.chosen.entries.T]
        np.add.at(held, source, sizes)
        np.add.at(held, target, sizes * (source != target))
        dominant |= (held > DOMINANT_SHARE * sizes.sum()) & (ratios >= LARGE_RATIO)
    genes = sorted(np.flatnonzero(dominant), key=lambda gene: -ratios[gene])
    if genes:
        named = (f"{run.matrix.labels[gene]} ({ratios[gene]:.0f} times)" for gene in genes)
        run.warn(
            f"These genes vary far more in one group than in another, and dominate the estimate "
            f"in `difference`: {listing(list(named), 10)}. Such a gene may just be silent in one "
            "group. Rely on the confident edges, whose test guards against this."
        )
    return [run.matrix.genes[gene] for gene in genes]
