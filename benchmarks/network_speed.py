"""`network` beside its peers, and on real data."""

import numpy as np
from sklearn.linear_model import lasso_path
from threadpoolctl import threadpool_limits

import daskgraph as dg
from benchmarks.harness import DATA, PEERS, WORK, analysis, command, header, row, seconds
from daskgraph.analyses.network.api import TOLERANCE
from daskgraph.analyses.network.kernels.problem import Perturbation, Problem
from daskgraph.analyses.network.kernels.selectors import Selector

LEUKEMIA = DATA / "leukemia_all.tsv.gz"


def nodewise(x, alphas):
    """scikit-learn's lasso for each gene, on a shared Gram matrix. Returns the edge counts."""
    x = np.asfortranarray((x - x.mean(axis=0)) / x.std(axis=0))
    gram, linked = x.T @ x, np.zeros((x.shape[1], x.shape[1], len(alphas)), bool)
    for gene in range(x.shape[1]):
        target = gram[gene].copy()
        target[gene] = gram[gene] = gram[:, gene] = 0
        options = {"precompute": gram, "Xy": target, "check_input": False}
        linked[gene] = lasso_path(x, x[:, gene], alphas=alphas, **options)[1] != 0
        gram[gene] = gram[:, gene] = target
        gram[gene, gene] = len(x)
    return (linked | linked.transpose(1, 0, 2)).sum(axis=(0, 1)) // 2


def compare(name, source, flags, x, penalties, matched):
    rng, n = np.random.default_rng(0), len(x)
    rows, draws = np.ascontiguousarray(x.T), rng.integers(n, size=(100, n))

    def fits(draws):
        problems = (Problem(rows, np.bincount(draw, minlength=n)) for draw in draws)
        paths = (
            Selector(tolerance=TOLERANCE).path(one, penalties, Perturbation()) for one in problems
        )
        return [[len(fit.keys) for fit in path] for path in paths]

    with threadpool_limits(1):
        (edges,), alphas = fits(draws[:1]), np.array(penalties) / (2 * n)
        if matched:
            grid = np.linspace(0.95, alphas[-1], 25)
            alphas = np.interp(edges, nodewise(x[draws[0]], grid), grid)
        theirs = nodewise(x[draws[0]], alphas)
        ours = seconds(lambda: fits(draws))
        sklearn = 100 * np.median(
            [seconds(lambda d=d: nodewise(x[d], alphas), 1) for d in draws[:5]]
        )
    np.savetxt(WORK / "huge.tsv", x, delimiter="\t")
    line = ["Rscript", PEERS / "network_huge.R", WORK / "huge.tsv", ",".join(map(str, alphas))]
    huge = 100 * float(
        command(*line, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1").output.split()[-1]
    )
    flags = [*flags, "--penalties", ",".join(map(str, penalties)), "--weakness", 1, "--workers", 1]
    whole, best = analysis("network", source, *flags, repeats=3).seconds, min(huge, sklearn)
    row(name, f"{edges[-1]}, {theirs[-1]}", huge, sklearn, ours, best / ours, whole, best / whole)


def fixed_penalties():
    """Seconds for 100 bootstraps by seven penalties on one core; the peers from 5 and 10 of them."""
    header("Data", "Edges: ours, theirs", "huge", "lasso_path", "Fits", "Ratio", "Command", "Ratio")
    hubs = DATA / "hub_network.tsv.gz"
    compare("hub_network", hubs, [], dg.read_expression(hubs).values, range(140, 79, -10), False)
    x = dg.read_expression(LEUKEMIA, top_variable=1000).values
    compare("leukemia", LEUKEMIA, ["--top-variable", 1000], x, range(190, 114, -12), True)


def with_defaults(*cases):
    header("Data", "Genes", "Seconds", "GiB", "Edges", "Penalty", "Weakness")
    for name, *flags in cases:
        run = analysis("network", DATA / f"{name}.tsv.gz", *flags)
        found = dg.load(WORK / "network").summary
        row(name, found["n_genes"], *run[:2], found["n_edges"], found["penalty"], found["weakness"])


def real_data():
    """The whole command with its defaults."""
    with_defaults(["breast_227"], *(["leukemia_all", "--top-variable", n] for n in (500, 1000)))


def transcriptome():
    """The same, for many genes."""
    with_defaults(["leukemia_all", "--top-variable", 5000], ["leukemia_all"])


BENCHMARKS = [fixed_penalties, real_data, transcriptome]
