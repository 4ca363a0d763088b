"""Sparse CCA beside its peers, and `modules` at the size of a genome."""

from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

import daskgraph as dg
from benchmarks.harness import DASKGRAPH, DATA, WORK, analysis, command, header, row, seconds
from daskgraph.analyses.modules.kernels import scca
from daskgraph.analyses.modules.kernels.knorm import standardised


def batched(x, y, grid):
    """The same iteration in NumPy, with all penalty pairs at once; settled ones drop out."""

    def step(rows, scores, penalties):
        z = scores @ rows.T
        weights = z - z.clip(-penalties, penalties)
        return weights / np.sqrt(np.einsum("ij,ij->i", weights, weights).clip(1e-300))[:, None]

    v = np.tile(scca.dense_start(x, y, scca.TOLERANCE)[1], (len(grid), 1))
    found, left = np.zeros((len(grid), len(x) + len(y))), np.arange(len(grid))
    for at in range(scca.MOST_PASSES):
        a = step(x, v, grid[left, :1])
        b = step(y, a @ x, grid[left, 1:])
        before, v = v, b @ y
        done = (np.abs(v - before).max(axis=1) <= scca.TOLERANCE) | (at == scca.MOST_PASSES - 1)
        if done.any():
            found[left[done]], left, v = np.hstack([a[done], b[done]]), left[~done], v[~done]
        if not len(left):
            break
    return found


def one_fit():
    """Microseconds for a fit on one core, over 30 halvings by the default 16 penalty pairs."""
    from sparsecca import cca_pmd

    header("Samples", "Genes", "Ours", "Batched NumPy", "Ratio", "sparsecca", "Ratio")
    for n, genes in ((30, 350), (13, 1902)):
        data = dg.simulate_data("modules", n_genes=genes, n_samples=n, replicates=1).data
        found = dg.modules(data, gene_share=1, subsamples=2, quiet=True, report=False).dataset
        grid = np.array(list(product(np.unique(found.penalty_x), repeat=2)))
        rows, rng = standardised(data.values.T), np.random.default_rng(0)
        halves = [np.split(rng.permutation(rows), 2) for _ in range(30)]

        def kernel(x, y, grid):
            total = np.zeros((len(grid), len(x) + len(y)))
            scca.soft_fits(x, y, np.ones(total.shape[1]), grid, total)
            return total

        np.testing.assert_allclose(kernel(*halves[0], grid), batched(*halves[0], grid), atol=1e-6)
        with threadpool_limits(1):
            ours, numpy = (
                seconds(lambda f=f, h=halves, g=grid: [f(x, y, g) for x, y in h], 7) / 480 * 1e6
                for f in (kernel, batched)
            )
            x, y = halves[0]
            peer = 1e6 * seconds(
                lambda x=x, y=y: cca_pmd(x.T, y.T, penaltyx=0.2, penaltyz=0.2, K=1)
            )
        row(n, genes, ours, numpy, numpy / ours, peer, peer / ours)


def whole_command():
    """With defaults. The simulated arrays have 13 experiments in 4 replicates and ten modules."""
    header("Data", "Genes", "Seconds", "GiB", "Modules")
    cases = [
        (
            "arabidopsis_800",
            DATA / "arabidopsis_800.tsv.gz",
            DATA / "arabidopsis_800_samples.tsv",
            "hour",
        )
    ]
    for genes in (2718, 22810):
        folder, size = WORK / f"array-{genes}", ["--n-genes", genes, "--n-samples", 13]
        command(
            *DASKGRAPH,
            "simulate",
            "modules",
            "-o",
            folder,
            *size,
            "--n-modules",
            10,
            "--replicates",
            4,
            "--overwrite",
        )
        cases.append(("simulated", folder / "expression.tsv", folder / "samples.tsv", "experiment"))
    cases.append(("leukemia_all", DATA / "leukemia_all.tsv.gz", None, None))
    for name, source, sheet, column in cases:
        run = analysis(
            "modules", source, *(["--samples", sheet, "--experiment", column] if sheet else [])
        )
        found = dg.load(WORK / "modules").summary
        row(name, found["n_genes"], *run[:2], found["n_modules"])


BENCHMARKS = [one_fit, whole_command]
