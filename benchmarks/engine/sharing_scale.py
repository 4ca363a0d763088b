"""What a hundred workers would make of a job of an hour, projected from recorded tasks."""

import os
import shutil
import sys
from contextlib import ExitStack, contextmanager
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from distributed import Client

import daskgraph as dg
from benchmarks.engine.cluster_scale import DASK, listening, started
from benchmarks.engine.projection import of_an_hour, on_many, on_one, parts_of
from benchmarks.engine.recording import handling_seconds, record
from benchmarks.harness import WORK, command, header, row
from daskgraph.cli.data import import_store

STEP = 3
FARTHEST = 100  # times a recorded size, beyond which its growth says little
REGULATORS = [f"g{gene}" for gene in range(1600)]
GROUPS = {"group": "arm"}
RULE = {"min_abs_t": 3, "clusters": 3}


def simulated(genes, samples):
    """A store with 50 programs of 20 to 300 genes. Ten are weaker in one of two arms."""
    if not (store := WORK / f"shared-{genes}-{samples}.zarr").exists():
        rng = np.random.default_rng(0)
        values = rng.standard_normal((genes, samples), np.float32)
        second = np.arange(samples) % 2 == 1
        for number, size in enumerate(np.geomspace(20, 300, 50).astype(int)):
            activity = rng.normal(0.3 * (number < 5), size=samples)
            activity[second] *= 0.3 if number % 5 == 0 else 1
            members = rng.permutation(genes)[:size]
            values[members] += np.outer(rng.uniform(0.6, 1.5, len(members)), activity)
        names = pd.Index([f"s{sample}" for sample in range(samples)], name="sample")
        sheet = pd.DataFrame({"arm": np.where(second, "b", "a")}, names)
        frame = pd.DataFrame(values.T, names).add_prefix("g")
        import_store(frame, str(store), samples=sheet, overwrite=True, quiet=True)
        os.sync()  # or writing it out would slow the job
    return store


@contextmanager
def cluster():
    """A scheduler and two workers of one thread, each a process of its own."""
    with ExitStack() as stack:
        (file := WORK / "scheduler.json").unlink(missing_ok=True)
        common = ["--scheduler-file", file, *listening("127.0.0.1")]
        scheduler = started(stack, *DASK, "scheduler", "--port", 0, *common)
        for _ in range(2):
            started(stack, *DASK, "worker", "--nthreads", 1, "--no-nanny", *common)
        client = stack.enter_context(Client(scheduler_file=str(file), set_as_default=False))
        client.wait_for_workers(2)
        yield client, handling_seconds(client, scheduler)


def on_genes(samples, **keywords):
    return lambda genes: {"data": simulated(genes, samples), **keywords}


def on_samples(genes, **keywords):
    return lambda samples: {"data": simulated(genes, samples), **keywords}


def with_programs(samples):
    found = dg.programs(simulated(10_000, 200), quiet=True, report=False)
    return {"result": found, "data": simulated(10_000, samples)}


def with_draws(draws):
    return {"data": simulated(20_000, 100), "resamples": draws, **RULE}


def with_partitions(partitions):
    """The paper has a hundred."""
    return {"data": simulated(4000, 200), "partitions": partitions}


def with_refits(count):
    return {"data": simulated(1500, 100), "resamples": count, "permutations": count, **GROUPS}


# An analysis, what grows, the size of the larger job, and the keywords for a size. Even the
# smaller job has over 8,400 samples, where those grow, since some steps change up to there.
JOBS = [
    ("screen", "genes", 135_000, on_genes(500)),
    ("network", "genes", 75_000, on_genes(500)),
    ("modules", "genes", 12_000, on_genes(500)),
    ("modules", "partitions", 60, with_partitions),
    ("diffcor", "genes", 19_500, on_genes(500, **GROUPS)),
    ("diffnet", "genes", 6300, on_genes(100, **GROUPS)),
    ("diffnet", "resamples and permutations", 1200, with_refits),
    ("regulators", "samples", 27_000, on_samples(20_000, regulators=REGULATORS)),
    ("subsets", "draws", 13_500, with_draws),
    ("programs", "samples", 27_000, on_samples(20_000)),
    ("replicate", "samples", 27_000, with_programs),
    ("check", "samples", 27_000, on_samples(20_000)),
]


def of_an_hours_job(jobs=JOBS):
    """A projection, from two jobs that really ran on two workers."""
    line = sys.executable, "-c", "import daskgraph.jobs.pipeline, distributed"
    starting = command(*line, repeats=3).seconds
    sizes = "Recorded", "Core-seconds", "Times faster", "An hour's size"
    header("Analysis", *sizes, "Seconds on 100", "Times faster", "Longest there")
    # The first path of diffnet is shared out from 8,000 genes on, which take too long to record.
    rule = "daskgraph.analyses.diffnet.fitting.worth_sharing"
    shared = patch(rule, lambda genes, _: genes >= 2000)
    with cluster() as (client, handling), shared:
        for analysis, unit, size, keywords in jobs:
            run = partial(getattr(dg, analysis), client=client, quiet=True, report=False)
            for _ in range(2):  # as on a standing cluster, the workers have loaded their kernels
                run(**keywords(size // 30))
            small, large = (
                parts_of(record(client, handling, starting, partial(run, **keywords(own))))
                for own in (size // STEP, size)
            )
            times, hour = of_an_hour(small, large, STEP, unit == "genes")
            ((stage, longest),) = on_many(hour).most_common(1)
            now = f"{size:,} {unit}", on_one(large), on_one(large) / on_many(large).total()
            later = on_many(hour).total(), on_one(hour) / on_many(hour).total()
            projected = round(size * times), *later, f"{stage}, {longest:.0f} s"
            row(analysis, *now, *(projected if times <= FARTHEST else [""] * len(projected)))
            for store in WORK.glob("shared-*.zarr"):
                shutil.rmtree(store)


BENCHMARKS = [of_an_hours_job]
