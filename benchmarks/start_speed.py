"""What a small job waits for: the libraries, and compiling the kernels on first use."""

import sys
import tempfile

import pandas as pd

from benchmarks.harness import DASKGRAPH, DATA, WORK, analysis, command, header, row


def small_jobs():
    """50 leukemia probes. The first run has an empty kernel cache."""
    small = WORK / "small.tsv"
    pd.read_csv(DATA / "leukemia_all.tsv.gz", sep="\t", nrows=50).to_csv(
        small, sep="\t", index=False
    )
    groups = "--samples", DATA / "leukemia_all_samples.tsv", "--group", "lineage"
    libraries = sys.executable, "-c", "import numpy, pandas, distributed"
    header("Analysis", "Warm seconds", "Over importing the libraries", "First run, seconds more")
    for name, *flags in (
        ("check", small),
        ("screen", small),
        ("screen", small, "--method", "kendall"),
        ("programs", small),
        ("network", small),
        ("replicate", WORK / "network", small),
        ("modules", small),
        ("diffcor", small, *groups),
        ("diffnet", small, *groups),
        ("subsets", small, "--min-abs-mean", 6, "--clusters", 2),
    ):
        with tempfile.TemporaryDirectory() as cache:
            first = analysis(name, *flags, NUMBA_CACHE_DIR=cache).seconds
            warm = analysis(name, *flags, NUMBA_CACHE_DIR=cache, repeats=5).seconds
        floor = command(*libraries, repeats=5).seconds
        row(name + " kendall" * ("kendall" in flags), warm, warm / floor, first - warm)
    line = *DASKGRAPH, "screen", small, "-o", WORK / "screen", "--overwrite"
    warm = command(*line, repeats=5).seconds
    row("screen, with its report", warm, warm / command(*libraries, repeats=5).seconds, "")


BENCHMARKS = [small_jobs]
