"""`diffnet` beside the tables of Zhao, Cai and Li, and the true FDR of its confident edges."""

from functools import partial

import numpy as np

import daskgraph as dg
from benchmarks.diffnet_peers import clime, fused_path
from benchmarks.harness import ONE_CORE, each, header, row
from daskgraph.analyses.diffnet.kernels.covariances import Covariances
from daskgraph.analyses.diffnet.kernels.path import ladder, walk
from daskgraph.simulate.rewiring import draw_group, rewired_precisions

RUNS = 20
FUSIONS = np.geomspace(0.6, 0.06, 10)
SPARSITIES = (1e-3, 0.1)
METHODS = (
    "direct, max",
    "direct, Frobenius",
    "fused, max",
    "fused, Frobenius",
    "separate",
    "empty",
)
PRINTED = {
    40: ((77, 29, 83, 27, 2), (1.67, 1.46, 1.72, 1.50, 12.96)),
    60: ((76, 66, 74, 65, 1), (1.68, 1.62, 1.68, 1.69, 28.45)),
    90: ((66, 80, 55, 12, 1), (1.68, 1.71, 1.68, 1.72, 57.30)),
    120: ((48, 61, 33, 1, 1), (1.55, 1.55, 1.54, 1.55, 102.84)),
}


def direct_path(x, y):
    covariances = Covariances((x - x.mean(axis=0)).T, (y - y.mean(axis=0)).T)
    for solution in walk(covariances, ladder(covariances), 300).solutions:
        delta = np.zeros((x.shape[1],) * 2)
        delta[tuple(solution.entries.T)] = delta[tuple(solution.entries.T[::-1])] = solution.values
        yield delta


def tuned(path, x, y, norm):
    sx, sy = np.cov(x.T, bias=True), np.cov(y.T, bias=True)
    return min(path, key=lambda d: 2 * len(x) * norm(sx @ d @ sy - sx + sy) + 2 * support(d).sum())


def support(delta):
    return np.abs(delta[np.triu_indices(len(delta))]) > 1e-4


def accuracy(genes, seed):
    """Each method's (true discovery rate, error), and each path's two points of figure 1."""
    rng = np.random.default_rng(seed)
    precisions = rewired_precisions(genes, rng)
    x, y = (draw_group(one, 100, rng) for one in precisions)
    true, norms = precisions[1] - precisions[0], (lambda e: np.abs(e).max(), np.linalg.norm)
    direct, fused = list(direct_path(x, y)), [fused_path(x, y, one, FUSIONS) for one in SPARSITIES]
    estimates = [
        tuned(pool, x, y, norm) for pool in (direct, fused[0] + fused[1]) for norm in norms
    ]
    figures = [
        (
            100 * (support(d) & support(true)).sum() / max(support(d).sum(), 1),
            np.linalg.norm(d - true),
        )
        for d in (*estimates, clime(y) - clime(x), 0 * true)
    ]
    for path in (direct, *fused):
        false, hit = (
            [support(d)[one].mean() for d in path] for one in (~support(true), support(true))
        )
        figures.append(np.interp([0.01, 0.02], np.maximum.accumulate(false), hit))
    return figures


def tables_and_figure():
    """Tables 1 and 2, unscaled; and figure 1 as the true positive rate at true negative rates of 0.99 and 0.98."""
    means = {
        genes: np.mean(each(partial(accuracy, genes), range(RUNS)), axis=0) for genes in PRINTED
    }
    header("Genes", *METHODS)
    for genes, printed in PRINTED.items():
        paper = [f" ({rate}%, {error})" for rate, error in zip(*printed, strict=True)]
        cells = zip(means[genes], [*paper, ""], strict=False)
        row(genes, *(f"{rate:.0f}%, {error:.2f}{theirs}" for (rate, error), theirs in cells))
    header("Genes", "direct", *(f"fused {one}" for one in SPARSITIES))
    for genes, figures in means.items():
        row(genes, *(f"{a:.2f}, {b:.2f}" for a, b in figures[len(METHODS) :]))


def discoveries(differ, n, seed):
    """The number and the true FDR of all edges, of those by q-value, and of the confident."""
    data, sheet, truth = dg.simulate_data("diffnet", n_samples=n * (2 - differ), seed=seed)
    if not differ:
        data, sheet, truth = data[: 2 * n], sheet[: 2 * n].assign(group=["a", "b"] * n), truth[:0]
    result = dg.diffnet(data, samples=sheet, group="group", **ONE_CORE)
    edges, true = result.edges, set(zip(truth.source, truth.target, strict=True))
    false = np.array([pair not in true for pair in zip(edges.source, edges.target, strict=True)])
    kinds = false, false[edges.q_value <= 0.05], false[edges.confident.to_numpy(bool)]
    figures = [(len(one), one.sum() / max(len(one), 1)) for one in kinds]
    return *np.ravel(figures), result.summary["p_value"] <= 0.05


def permutation_fdr():
    """At the default target of 0.05, on 20 data sets of 60 genes."""
    kinds = (name for one in ("Edges", "q ≤ 0.05", "Confident") for name in (one, "Their FDR"))
    header("Groups", "Samples in each", *kinds, "p ≤ 0.05")
    for differ, n in ((False, 100), (True, 100), (True, 300)):
        figures = each(partial(discoveries, differ, n), range(RUNS))
        row("differ" if differ else "same", n, *np.mean(figures, axis=0))


BENCHMARKS = [permutation_fdr, tables_and_figure]
