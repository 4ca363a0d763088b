"""Importing beside pandas and the last release, and the client's share of the work."""

import shutil
import sys
import time

import numpy as np
import psutil
from distributed import Client, LocalCluster

from benchmarks.cells.speed import simulated
from benchmarks.harness import WORK, command, header, released_checkout, row
from daskgraph.cli.data import import_store

RELEASE = "82b0bce"


def imported(source, *flags, **environment):
    """Seconds, peak memory in GiB, and the store's size in GB."""
    line = sys.executable, "-P", "-m", "daskgraph", "import", source, *flags
    run = command(*line, "-o", store := WORK / "imported.zarr", **environment)
    size = sum(file.stat().st_size for file in store.rglob("*") if file.is_file())
    shutil.rmtree(store)
    return *run[:2], size / 1e9


def beside_the_release(name, source, *flags, turns=3):
    """Medians, of runs taken in turns."""
    then = {"PYTHONPATH": str(released_checkout(RELEASE))}
    runs = [imported(source, *flags) + imported(source, *flags, **then) for _ in range(turns)]
    row(name, *np.median(runs, axis=0).tolist())


def _header():
    header("Input", "Seconds", "GiB", "Store, GB", "Release: seconds", "GiB", "Store, GB")


def text():
    """2,000 samples with three decimals. pandas only reads, and we also write the store."""
    _header()
    lines = [
        "\t".join(map("{:.3f}".format, values))
        for values in np.random.default_rng(0).normal(8, 2, (500, 2000))
    ]
    path = WORK / "wide.tsv"
    for genes in (6000, 60_000):
        with path.open("w") as file:
            print("gene", *(f"s{index}" for index in range(2000)), sep="\t", file=file)
            file.writelines(f"g{index}\t{lines[index % 500]}\n" for index in range(genes))
        peer = command(
            sys.executable,
            "-c",
            "import pandas, sys; pandas.read_csv(sys.argv[1], sep='\\t', index_col=0)",
            path,
        )
        beside_the_release(f"Text of {genes:,} genes", path)
        row("The same by pandas", *peer[:2], *[""] * 4)
    path.unlink()


def a_million_cells():
    """20,000 genes, 3% filled, from .h5ad."""
    _header()
    beside_the_release("As they are", simulated(1_000_000))
    beside_the_release("With --transform umi", simulated(1_000_000), "--transform", "umi")


def share_of_the_client():
    """Processor time while two worker processes import a million cells. Starting them is left out."""
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    source, store = simulated(1_000_000), WORK / "imported.zarr"
    header("Transform", "Client and scheduler, seconds", "Workers, seconds", "Client's share")
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        workers = [psutil.Process(worker.pid) for worker in cluster.workers.values()]

        def seconds():
            return np.array(
                [time.process_time(), sum(sum(worker.cpu_times()[:2]) for worker in workers)]
            )

        for transform in (None, "auto"):
            start = seconds()
            import_store(source, str(store), transform=transform, client=client, quiet=True)
            ours, theirs = (seconds() - start).tolist()
            row(transform or "", ours, theirs, ours / (ours + theirs))
            shutil.rmtree(store)


BENCHMARKS = [text, a_million_cells, share_of_the_client]
