"""Every analysis under seeded faults, with real processes, on a file system and on S3."""

import os
import random
import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack

import anndata
import pandas as pd

import daskgraph as dg
from benchmarks.harness import DASKGRAPH, HERE, WORK, header, row
from benchmarks.screen.layers_speed import made_up

sys.path.append(str(HERE.parent / "tests"))
from deployed import JOBS, Cluster, write_job
from faulty_s3 import FaultyS3

FOLDER = WORK / "faults"
LOG = FOLDER / "finished"
FAULT_SECONDS = 4
# Workers note each unit that they finish, and pause, so that faults fall inside a small job.
PRELOAD = f"""
import time
from daskgraph.engine.reduction import Node
from daskgraph.engine.scratch import Scratch

def save(self, name, *pieces, save=Scratch.save):
    time.sleep(0.1)
    save(self, name, *pieces)
    if isinstance(name, Node):
        with open({str(LOG)!r}, "a") as log:
            print(self.path.name, name, file=log)

def dask_setup(worker):
    Scratch.save = save
"""


def make_study():
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    (FOLDER / "noting.py").write_text(PRELOAD)
    data = dg.simulate_data(
        "modules", generator="factors", n_genes=400, n_samples=120, replicates=1
    ).data
    data.iloc[1::2, ::2] *= -1  # so that the arms differ
    data.T.to_csv(FOLDER / "data.tsv", sep="\t")
    pd.DataFrame({"sample": data.index, "arm": [0, 1] * 60}).to_csv(
        FOLDER / "sheet.csv", index=False
    )
    dg.programs(data[:60], output=FOLDER / "earlier", quiet=True, report=False)


def jobs_of_layers():
    """The screen is large enough for the workers to import both layers, and to filter in 8 bits."""
    first, second = made_up(12_000, 6000, 120)
    for name, layer in (("first", first), ("second", second)):
        anndata.AnnData(layer.add_prefix("s", axis=0)).write_h5ad(FOLDER / f"{name}.h5ad")
    files = {"input": "first.h5ad", "against": "second.h5ad", "samples": "of_layers.csv"}
    pd.DataFrame({"arm": [0, 1] * 60}).add_prefix("s", axis=0).to_csv(FOLDER / "of_layers.csv")
    halves = {"input": "data.tsv", "against": "others.tsv", "genes": "half.txt", "subsamples": 100}
    data = pd.read_csv(FOLDER / "data.tsv", sep="\t", index_col=0)
    data[2::4].to_csv(FOLDER / "others.tsv", sep="\t")
    (FOLDER / "half.txt").write_text("\n".join(data.index[::4]))
    return [("screen", files), ("modules", halves)]


def finished_units():
    return LOG.read_text().splitlines()


class Trial:
    """One job on a cluster of two workers. Each method that is named in `faults` is one."""

    def __init__(self, cluster, s3, rng):
        self.cluster, self.s3, self.rng = cluster, s3, rng
        self.workers, self.frozen = [self.new_worker(), self.new_worker()], []
        self.faults = ["kill_worker", "freeze_worker", "kill_client"]
        self.faults += ["refuse_requests", "cut_storage"] if s3 else []

    def new_worker(self):
        return self.cluster.add_worker(f"--preload={FOLDER / 'noting.py'}")

    def run(self, file, moments=()):
        """`moments` are counts of finished units, each with its fault. Returns those that struck."""
        LOG.write_text("")
        self.line, struck = [*DASKGRAPH, "run", file, "--scheduler", self.cluster.address], 0
        self.start_client()
        for count, fault in moments:
            while len(finished_units()) < count and self.client.poll() is None:
                time.sleep(0.005)
            if self.client.poll() is None:
                getattr(self, fault)()
                struck += 1
        errors = self.client.communicate()[1]
        assert self.client.returncode == 0, errors
        while self.frozen:
            self.frozen.pop().kill()
        return struck

    def start_client(self):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        self.client = subprocess.Popen([*self.line, "--wait", "120"], **quiet)

    def replaced_worker(self):
        self.workers.append(self.new_worker())
        return self.workers.pop(self.rng.randrange(2))

    def kill_worker(self):
        self.replaced_worker().kill()

    def freeze_worker(self):
        self.frozen.append(self.replaced_worker())
        self.frozen[-1].suspend()

    def kill_client(self):
        self.client.kill()
        self.client.communicate()
        time.sleep(31 if self.s3 else 0)  # for its lease to end
        self.start_client()

    def refuse_requests(self):
        self.fail_s3(lambda: self.rng.random() < 0.5 and "503")

    def cut_storage(self):
        self.fail_s3(lambda: "outage")

    def fail_s3(self, answer):
        self.s3.fault = lambda _: answer()
        time.sleep(FAULT_SECONDS)
        self.s3.fault = None


def is_identical(found, expected):
    tables = {"edges": found.edges, "genes": found.genes, **found.tables}
    wanted = {"edges": expected.edges, "genes": expected.genes, **expected.tables}
    return tables.keys() == wanted.keys() and all(
        tables[name].equals(wanted[name]) for name in tables
    )


def under_faults(on_s3, seed=0, only_layers=False):
    """The faults come in a random order, at random moments of the first two thirds of the job."""
    make_study()
    header("Analysis", "Edges", "Units", "Faults", "Units finished twice", "Identical")
    with ExitStack() as stack:
        s3 = stack.enter_context(FaultyS3()) if on_s3 else None
        os.environ.update(s3.environment if s3 else {})
        trial = Trial(stack.enter_context(Cluster()), s3, rng := random.Random(seed))
        jobs = [(name, {}) for name in JOBS if name != "long" and not only_layers]
        for analysis, changes in jobs + jobs_of_layers():
            name = f"{analysis}-against" if changes else analysis
            file, calm = (
                write_job(FOLDER, FOLDER, analysis, output=name, **changes)[0],
                FOLDER / name,
            )
            trial.run(file)
            units = len(finished_units())
            counts = sorted(rng.randint(1, max(2 * units // 3, 1)) for _ in trial.faults)
            moments = list(zip(counts, rng.sample(trial.faults, len(counts)), strict=True))
            output = f"s3://lab/{name}" if s3 else f"{calm}-faulty"
            struck = trial.run(
                write_job(FOLDER, FOLDER, analysis, output=output, **changes)[0], moments
            )
            twice = sum(times - 1 for times in Counter(finished_units()).values())
            found = dg.load(output)
            identical = is_identical(found, dg.load(calm))
            row(name, len(found.edges), units, f"{struck} of {len(moments)}", twice, str(identical))
            assert identical


def on_a_file_system():
    """A worker is killed, one is frozen, and the client is killed and started again."""
    under_faults(on_s3=False)


def on_s3():
    """Also, for four seconds each, half of all requests get a 503, and none gets an answer."""
    under_faults(on_s3=True)


BENCHMARKS = [on_a_file_system, on_s3]
