"""Real scheduler and worker processes, started as the manifests say but on loopback."""

import functools
import os
import shutil
import socket
import subprocess
import sys
from contextlib import AbstractContextManager, suppress
from pathlib import Path

import pandas as pd
import psutil
import tomli_w
import yaml
from support import assert_same_edges

import daskgraph as dg

DEPLOY = Path(__file__).parents[1] / "deploy"
JOBS = {
    "check": {"analysis": "check"},
    "screen": {"analysis": "screen", "min_strength": 0.1},
    "network": {"analysis": "network", "resamples": 30},
    "modules": {"analysis": "modules", "subsamples": 20},
    "programs": {"analysis": "programs", "resamples": 4},
    "diffnet": {"analysis": "diffnet", "group": "arm", "permutations": 2,
                "resamples": 2, "top_variable": 20},
    "diffcor": {"analysis": "diffcor", "group": "arm"},
    "regulators": {"analysis": "regulators", "resamples": 4},
    "replicate": {"analysis": "replicate", "result": "earlier"},
    "subsets": {"analysis": "subsets", "min_abs_mean": 0.1, "resamples": 50},
    "long": {"analysis": "subsets", "min_abs_mean": 0.1, "resamples": 1200, "clusters": 3},
}  # fmt: skip


def tool(name):
    return shutil.which(name, path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@functools.cache
def rendered(overlay):
    line = [tool("kubectl"), "kustomize", DEPLOY / "kubernetes" / overlay]
    documents = yaml.safe_load_all(subprocess.run(line, capture_output=True, check=True).stdout)
    return {document["kind"]: document for document in documents}


def free_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        return held.getsockname()[1]


class Cluster(AbstractContextManager):
    """Later flags override the manifests', so only addresses and sizes differ from them."""

    def __init__(self, certificates=None):
        self.overlay = rendered("tls" if certificates else "cluster")
        self.address = f"{'tls' if certificates else 'tcp'}://127.0.0.1:{(port := free_port())}"
        settings = self.overlay.get("ConfigMap", {}).get("data", {})
        self.environment = os.environ | {
            key: value.replace("/tls/", f"{certificates}/") for key, value in settings.items()
        }
        self.processes = []
        self.scheduler = self._start("scheduler", f"--port={port}", "--no-dashboard")

    def add_worker(self, *flags):
        return self._start("worker", "--nthreads=1", "--no-nanny", "--no-dashboard", *flags)

    def _start(self, role, *flags):
        _, *arguments = self.overlay["DaskCluster"]["spec"][role]["spec"]["containers"][0]["args"]
        arguments = [
            self.address
            if "://" in argument
            else argument.replace("$(DASK_WORKER_NAME)", f"w{len(self.processes)}")
            for argument in arguments
        ]
        line = [
            tool("dask"),
            *arguments,
            "--host=127.0.0.1",
            "--dashboard-address=127.0.0.1:0",
            *flags,
        ]
        environment = self.environment | {"DASK_SCHEDULER_ADDRESS": self.address}
        self.processes.append(psutil.Popen(line, env=environment, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def __exit__(self, *_):
        for process in self.processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


def write_job(study, folder, name, **changes):
    """Returns the job file and its result folder."""
    files = {"input": str(study / "data.tsv"), "samples": str(study / "sheet.csv"), "output": name}
    if "result" in JOBS[name]:
        files["result"] = str(study / JOBS[name]["result"])
    (folder / f"{name}.toml").write_text(
        tomli_w.dumps(JOBS[name] | files | {"report": False} | changes)
    )
    return str(folder / f"{name}.toml"), folder / name


def assert_same_result(folder, expected):
    found = dg.load(folder)
    assert_same_edges(found.edges, expected.edges)
    pd.testing.assert_frame_equal(found.genes, expected.genes)
