"""The public sets of cells, and noise in their shape."""

import anndata
import numpy as np
from scipy import sparse

from benchmarks.harness import DATA

SETS = ("pbmc3k", "kang_2x2", "kang_stim", "kang_ctrl8")
# Each set, with the columns of its known types, layers or conditions.
KNOWN = {
    "olfactory_bulb": ["layer"],
    "endocrine": ["clusters"],
    "pbmc3k": ["cell_type"],
    "kang_2x2": ["cell_type", "condition"],
    "kang_stim": ["condition"],
    "kang_ctrl8": ["cell_type"],
    "five_lines": ["cell_line"],
    "three_lines": ["cell_line"],
    "glioblastoma": ["condition"],
}
MONOCYTES, T_CELLS = "CD14+ Monocytes", "CD4 T cells"


def path_of(name):
    return DATA / "cells" / f"{name}.h5ad"


def cells(name, *types):
    """With each cell's total in the column `depth`."""
    found = anndata.read_h5ad(path_of(name))
    found.obs["depth"] = np.asarray(found.X.sum(axis=1)).ravel()
    return found[found.obs.cell_type.isin(types)].copy() if types else found


def most_expressed(found, count=1000):
    return found[:, np.sort(np.argsort(-np.asarray(found.X.sum(axis=0)).ravel())[:count])].copy()


def unrelated(found, rng, shape="gamma"):
    """Independent genes with each real gene's mean and variance, counted at the real depths."""
    depth, counts = found.obs.depth.to_numpy(float), sparse.csc_array(found.X, dtype=float)
    mean = counts.sum(axis=0).clip(1e-3) / depth.sum()
    second = (counts.power(2).sum(axis=0) - counts.sum(axis=0)) / (depth @ depth)
    variation = (second / mean**2 - 1).clip(1e-3)
    parts = []
    for own in np.array_split(depth, len(depth) // 500 + 1):
        size = len(own), len(mean)
        if shape == "gamma":
            levels = rng.gamma(1 / variation, variation, size)
        elif shape == "log-normal":
            levels = (
                np.exp(np.log1p(variation) ** 0.5 * rng.normal(size=size)) / (1 + variation) ** 0.5
            )
        else:  # on or off
            levels = (rng.random(size) < 1 / (1 + variation)) * (1 + variation)
        parts.append(sparse.csr_array(rng.poisson(own[:, None] * mean * levels), dtype=np.float32))
    return anndata.AnnData(sparse.vstack(parts, "csr"), found.obs, found.var)


def thinned(found, rng, share=0.4):
    """A random half of the cells keep a `share` of their molecules. `half` names the two."""
    found = found.copy()
    is_thin = rng.random(found.n_obs) < 0.5
    shares = np.repeat(np.where(is_thin, share, 1), np.diff(found.X.indptr))
    found.X.data = rng.binomial(found.X.data.astype(int), shares).astype(np.float32)
    found.obs["half"] = np.where(is_thin, "thin", "whole")
    return found
