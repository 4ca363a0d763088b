"""`subsets` beside an R loop, and at the size of a genome."""

import numpy as np

import daskgraph as dg
from benchmarks.harness import DATA, PEERS, WORK, analysis, command, header, row, stage_times
from daskgraph.data.reading import import_matrix
from daskgraph.options import DataOptions

GOLUB = DATA / "golub_log_ratios.tsv.gz"


def draws():
    """1,000 draws on 5,925 × 27, with PAM at K = 2."""
    header("Program", "Seconds", "R's over it")
    peer = command("Rscript", PEERS / "subsets.R", GOLUB, repeats=3)
    row("R loop", float(peer.output), 1)
    for cores in (1, 2):
        runs = []
        for _ in range(4):
            with stage_times() as times:
                dg.subsets(
                    GOLUB, min_abs_mean=1.585, clusters=2, workers=cores, quiet=True, report=False
                )
            runs.append(times["Drawing"])
        row(
            f"our draws, {cores} of 2 cores",
            np.median(runs[1:]),
            float(peer.output) / np.median(runs[1:]),
        )
    whole = analysis("subsets", GOLUB, "--min-abs-mean", 1.585, "--clusters", 2, repeats=3).seconds
    row("our whole command, beside R's", whole, peer.seconds / whole)


def genome():
    """20,000 × 100, 1,000 draws."""
    rng = np.random.default_rng(0)
    import_matrix(
        rng.normal(rng.normal(0, 0.45, 20_000), 1, (100, 20_000)),
        DataOptions(),
        WORK / "ratios.zarr",
        print,
    )
    run = analysis("subsets", WORK / "ratios.zarr", "--min-abs-mean", 1)
    header("Seconds", "GiB", "Subset")
    row(*run[:2], dg.load(WORK / "subsets").summary["subset_size"])


BENCHMARKS = [draws, genome]
