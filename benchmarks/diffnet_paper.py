"""`diffnet` beside the tables of Zhao, Cai and Li, and the true FDR of its confident edges."""

from collections import defaultdict

import numpy as np
from threadpoolctl import threadpool_limits

import daskgraph as dg
from benchmarks.diffnet_peers import clime, fused_path
from benchmarks.harness import cluster, header, row
from daskgraph.analyses.diffnet.kernels.covariances import Covariances
from daskgraph.analyses.diffnet.kernels.path import ladder, walk
from daskgraph.simulate.rewiring import draw_group, rewired_precisions

RUNS = 20
FUSIONS = np.geomspace(0.6, 0.06, 10)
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


def tables_and_figure():
    """Tables 1 and 2, unscaled; and figure 1 as the true positive rate at true negative rates of 0.99 and 0.98."""
    rows, curves = [], []
    for genes, (rates, errors) in PRINTED.items():
        found, points = [], defaultdict(list)
        for seed in range(RUNS):
            rng = np.random.default_rng(seed)
            precisions = rewired_precisions(genes, rng)
            x, y = (draw_group(one, 100, rng) for one in precisions)
            true, norms = precisions[1] - precisions[0], (lambda e: np.abs(e).max(), np.linalg.norm)
            with threadpool_limits(1):
                paths = {"direct": list(direct_path(x, y))}
                paths |= {f"fused {one}": fused_path(x, y, one, FUSIONS) for one in (1e-3, 0.1)}
                separate = clime(y) - clime(x)
            pools = paths["direct"], paths["fused 0.001"] + paths["fused 0.1"]
            estimates = [
                *(tuned(pool, x, y, norm) for pool in pools for norm in norms),
                separate,
                0 * true,
            ]
            found.append(
                [
                    (
                        100 * (support(d) & support(true)).sum() / max(support(d).sum(), 1),
                        np.linalg.norm(d - true),
                    )
                    for d in estimates
                ]
            )
            for name, path in paths.items():
                false, hit = (
                    [support(d)[one].mean() for d in path]
                    for one in (~support(true), support(true))
                )
                points[name].append(np.interp([0.01, 0.02], np.maximum.accumulate(false), hit))
        cells = [f"{a:.0f}%, {b:.2f}" for a, b in np.mean(found, axis=0)]
        rows.append(
            [
                genes,
                *(f"{a} ({b}%, {c})" for a, b, c in zip(cells, rates, errors, strict=False)),
                cells[-1],
            ]
        )
        curves.append(
            [genes, *("{:.2f}, {:.2f}".format(*np.mean(one, axis=0)) for one in points.values())]
        )
    for names, table in ((METHODS, rows), (points, curves)):
        header("Genes", *names)
        for cells in table:
            row(*cells)


def permutation_fdr():
    """At a target of 0.1, on 20 data sets of 60 genes."""
    header(
        "Groups",
        "Samples in each",
        "Edges",
        "Their FDR",
        "q ≤ 0.1",
        "Their FDR",
        "Confident",
        "Their FDR",
        "p ≤ 0.05",
    )
    with cluster() as quick:
        for differ, n in ((False, 100), (True, 100), (True, 300)):
            figures = []
            for seed in range(RUNS):
                data, sheet, truth = dg.simulate_data(
                    "diffnet", n_samples=n * (2 - differ), seed=seed
                )
                if not differ:
                    data, sheet, truth = (
                        data[: 2 * n],
                        sheet[: 2 * n].assign(group=["a", "b"] * n),
                        truth[:0],
                    )
                result = dg.diffnet(data, samples=sheet, group="group", fdr=0.1, **quick)
                edges, true = result.edges, set(zip(truth.source, truth.target, strict=True))
                false = np.array(
                    [pair not in true for pair in zip(edges.source, edges.target, strict=True)]
                )
                sure = false[edges.confident.to_numpy(bool)]
                figures.append(
                    (
                        *(
                            v
                            for one in (false, false[edges.q_value <= 0.1], sure)
                            for v in (len(one), one.sum() / max(len(one), 1))
                        ),
                        result.summary["p_value"] <= 0.05,
                    )
                )
            row("differ" if differ else "same", n, *np.mean(figures, axis=0))


BENCHMARKS = [permutation_fdr, tables_and_figure]
