"""The screen beside its peers."""

import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import daskgraph as dg
from benchmarks.harness import (
    DASKGRAPH,
    DATA,
    PEERS,
    WORK,
    analysis,
    command,
    header,
    row,
    seconds,
    stage_times,
)
from daskgraph.analyses.screen.measures import marginal_measure
from daskgraph.data.reading import import_matrix
from daskgraph.options import DataOptions

LEUKEMIA = DATA / "leukemia_all.tsv.gz"


def whole_command():
    """12,625 × 128, from text to result, warm kernel cache."""
    analysis("screen", LEUKEMIA)
    ours = analysis("screen", LEUKEMIA, repeats=5)
    header("Program", "Seconds", "GiB", "Time over ours", "Pairs found")
    summary = dg.load(WORK / "screen").summary
    row("daskgraph", *ours[:2], 1, f"{summary['stage_one']} {summary['stage_two']}")
    for name, *line in (
        ("NumPy and SciPy", sys.executable, PEERS / "screen_numpy.py"),
        ("CorALS and SciPy", sys.executable, PEERS / "screen_corals.py"),
        ("WGCNA", "Rscript", PEERS / "screen_wgcna.R"),
    ):
        peer = command(*line, LEUKEMIA)
        row(name, *peer[:2], peer.seconds / ours.seconds, peer.output.splitlines()[-1])


def pair_passes():
    """The two passes over the pairs beside a tiled double-precision product, both on two cores."""
    data = dg.read_expression(LEUKEMIA)
    rows, runs = np.ascontiguousarray(data.values.T), []
    for _ in range(6):
        with stage_times() as times:
            dg.screen(data, quiet=True, report=False, workers=2)
        runs.append(sum(one for stage, one in times.items() if stage.startswith("Co")))
    passes = np.median(runs[1:])

    def product(upper):
        def stripe(i):
            for j in range(i * upper, len(rows), 512):
                rows[i : i + 512] @ rows[j : j + 512].T

        with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
            list(pool.map(stripe, range(0, len(rows), 512)))

    header("Product", "Its seconds", "Passes' seconds", "Ratio")
    for name, upper in (("whole", False), ("upper triangle", True)):
        peer = seconds(lambda upper=upper: product(upper), 7)
        row(name, peer, passes, passes / peer)


def kendall():
    """Microseconds for a pair on one core, with ties. The screen includes both passes and all else."""
    header("Samples", "cor.fk", "Kernel", "Ratio", "Whole screen", "Ratio")
    noise = np.random.default_rng(0).normal(size=(400, 2000)).round(3)
    for values in (np.ascontiguousarray(dg.read_expression(LEUKEMIA).values.T), noise):
        genes, n = values.shape
        np.savetxt(WORK / "kendall.tsv", values[: genes // 15 + 100], delimiter="\t")
        peer = float(command("Rscript", PEERS / "screen_kendall.R", WORK / "kendall.tsv").output)
        measure = marginal_measure("kendall", "t", n, n)
        block = measure.prepare(values[:512])
        kernel = seconds(lambda m=measure, b=block: m.compare(b, b)) / len(block[0]) ** 2
        options = {"method": "kendall", "workers": 1, "quiet": True, "report": False}
        whole = seconds(lambda v=values, o=options: dg.screen(v.T, **o)) / (genes * (genes - 1) / 2)
        row(n, peer * 1e6, kernel * 1e6, peer / kernel, whole * 1e6, peer / whole)


def scaling():
    """500 samples from a store: modules of 50 genes, and a weak factor that all genes share."""
    header("Genes", "Cores", "Seconds", "ns for a pair", "GiB", "Stage I", "Edges")
    rng = np.random.default_rng(0)
    for genes, cores in ((15_000, 2), (30_000, 2), (60_000, 2), (60_000, 1)):
        store = WORK / f"{genes}.zarr"
        if not store.exists():
            values = rng.normal(size=(500, genes))
            values += rng.normal(size=(500, genes // 50)).repeat(50, 1) * rng.uniform(0, 2, genes)
            values += rng.normal(size=(500, 1)) * rng.normal(0, 0.35, genes)
            import_matrix(values, DataOptions(), store, print)
        run = analysis("screen", store, "--workers", cores)
        found = dg.load(WORK / "screen").summary
        each = run.seconds / found["pairs_tested"] * 1e9
        row(genes, cores, run.seconds, each, run.gib, found["stage_one"], found["stage_two"])
    for store in WORK.glob("*000.zarr"):
        shutil.rmtree(store)


def start_up():
    """Starting the command, and compiling the kernels on first use."""
    header("What", "Seconds")
    row(
        "python -c 'import click'",
        command(sys.executable, "-c", "import click", repeats=15).seconds,
    )
    row("daskgraph --help", command(*DASKGRAPH, "--help", repeats=15).seconds)
    for method in ("pearson", "kendall"):
        with tempfile.TemporaryDirectory() as cache:
            line = ["screen", DATA / "galactose.tsv", "--method", method]
            cold, warm = (analysis(*line, NUMBA_CACHE_DIR=cache).seconds for _ in range(2))
        row(f"compiling for {method}", cold - warm)


BENCHMARKS = [whole_command, pair_passes, kendall, scaling, start_up]
