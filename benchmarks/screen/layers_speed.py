"""Two layers: whole commands, beside one product, MatrixEQTL and tensorQTL."""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import daskgraph as dg
from benchmarks.harness import DATA, PEERS, WORK, analysis, command, header, row, seconds, stored

RSCRIPT = os.environ.get("DASKGRAPH_MATRIXEQTL_RSCRIPT", "Rscript")
TENSORQTL = os.environ.get("DASKGRAPH_TENSORQTL_PYTHON", sys.executable)
MOST_ROWS_FOR_A_PEER = 60_000


def made_up(n_first, n_second, n_samples=500):
    """Every twentieth feature of the first layer has a partner, at a correlation of 0.1 to 0.7."""
    rng = np.random.default_rng(0)
    first, second = (rng.standard_normal((n_samples, n), np.float32) for n in (n_first, n_second))
    count = len(range(0, n_first, 20))
    first[:, ::20] += rng.uniform(0.1, 1, count) * second[:, rng.integers(n_second, size=count)]
    probes = [f"cg{number:08d}" for number in rng.permutation(n_first)]
    return pd.DataFrame(first, columns=probes), pd.DataFrame(second).add_prefix("gene")


def _read(name):
    return pd.read_csv(DATA / f"{name}.tsv.gz", sep="\t", index_col=0).T


def _product(first, second):
    """The seconds of one single-precision product on two cores, by the faster size of tile."""
    a, b = (np.ascontiguousarray(layer.values.T, np.float32) for layer in (first, second))

    def product(side):
        def stripe(top):
            for left in range(0, len(b), side):
                a[top : top + side] @ b[left : left + side].T

        with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
            list(pool.map(stripe, range(0, len(a), side)))

    return min(seconds(lambda side=side: product(side), 1) for side in (1024, 2048))


def _peers(first, second, p_value):
    """Their tests alone, with no reading or writing. A larger first layer is timed on a part."""
    part = first.iloc[:, :MOST_ROWS_FOR_A_PEER]
    files = WORK / "first.bin", WORK / "second.bin"
    for layer, file in zip((part, second), files, strict=True):
        layer.values.T.astype(float).tofile(file)
    lines = (RSCRIPT, PEERS / "layers_matrixeqtl.R"), (TENSORQTL, PEERS / "layers_tensorqtl.py")
    outputs = (command(*line, *files, len(first), p_value).output for line in lines)
    return [float(text.split()[-1]) * first.shape[1] / part.shape[1] for text in outputs]


def _compared(name, first, second, repeats):
    """The peers list the pairs up to the p-value at which our FDR cuts."""
    stores = stored(first, "first"), stored(second, "second")
    line = "screen", stores[0], "--against", stores[1], "--transform", "none"
    plain = analysis(*line, "--test", "plain", repeats=repeats)
    summary = dg.load(WORK / "screen").summary
    ours, share = analysis(*line, repeats=repeats), summary["stage_one"] / summary["pairs_tested"]
    product, peers = _product(first, second), _peers(first, second, 0.05 * share)
    ratios = ours.seconds / product, min(peers) / ours.seconds
    row(
        name, f"{100 * share:.2g}%", ours.seconds, ours.gib, plain.seconds, product, *peers, *ratios
    )
    for store in stores:
        shutil.rmtree(store)


def beside_the_peers(large=True):
    """Whole commands from stores, with no report."""
    header("Features", "Pass stage I", "Seconds", "GiB", "With --test plain", "One product", "MatrixEQTL", "tensorQTL", "Over the product", "The faster peer over ours")  # fmt: skip
    if large:
        _compared("450,000 × 20,000 in 500 samples", *made_up(450_000, 20_000), 3)
    _compared("60,000 × 15,000 in 500 samples", *made_up(60_000, 15_000), 3)
    probes = _read("leukemia_all")
    _compared("Leukemia, two halves of 6,312 in 128", probes.iloc[:, 1::2], probes.iloc[:, 2::2], 3)
    yeast = _read("layers/yeast_cross_expression"), _read("layers/yeast_cross_markers")
    _compared("Yeast, 6,216 × 3,244 in 112", *yeast, 3)


def windows_and_gaps():
    """60,000 × 15,000 features in 500 samples, on 20 chromosomes of 150 million bases."""
    header("Options", "Pairs", "Seconds", "GiB")
    (first, second), rng = made_up(60_000, 15_000), np.random.default_rng(0)
    names = [*first, *second]
    places = {
        "chromosome": rng.integers(1, 21, len(names)),
        "start": rng.integers(1, 1.5e8, len(names)),
    }
    pd.DataFrame(places, names).to_csv(WORK / "positions.tsv", sep="\t", index_label="name")
    whole, other = stored(first, "first"), stored(second, "second")
    gapped = stored(first.mask(rng.random(first.shape) < 0.0005), "gapped")
    cases = {f"--window {bases}": (whole, "--positions", WORK / "positions.tsv", "--window", bases) for bases in (10**6, 10**7)}  # fmt: skip
    for name, line in (
        {"None": (whole,)} | cases | {"One value in 2,000 missing": (gapped,)}
    ).items():
        run = analysis("screen", *line, "--against", other)
        row(name, dg.load(WORK / "screen").summary["pairs_tested"], run.seconds, run.gib)


BENCHMARKS = [beside_the_peers, windows_and_gaps]
