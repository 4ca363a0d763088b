import gzip
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import frame, write_matrix

import daskgraph as dg
from daskgraph.cli.demo import LEUKEMIA
from daskgraph.cli.main import run

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
SCRIPTS = sorted(set(EXAMPLES.glob("*.py")) - set(EXAMPLES.glob("make_*.py")))  # for tutorials
OF_LAYERS = EXAMPLES / "methylation.toml"
JOBS = sorted(set(EXAMPLES.glob("*.toml")) - {OF_LAYERS})


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_a_script_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(script), str(LEUKEMIA / "leukemia.tsv.gz")])
    if "__main__" in script.read_text():  # its workers import it again
        done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
        assert "power" in done.stdout
    else:
        runpy.run_path(str(script))
        assert len(capsys.readouterr().out.splitlines()) > 5


@pytest.mark.parametrize("job", JOBS, ids=lambda path: path.name)
def test_a_job_runs(job, tmp_path):
    assert run(["run", str(job), "-o", str(tmp_path), "--no-report"]) == 0
    assert dg.load(tmp_path).summary["analysis"] == job.stem


def test_the_job_of_two_layers_runs(tmp_path, monkeypatch, processes):
    """As its comments say, on made-up files. Each of ten probes silences the gene beside it."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    probes = frame(rng.normal(size=(80, 50))).rename(columns=lambda name: f"cg0000{name[1:]}")
    logs = rng.normal(6, 1, 300) + rng.normal(0, 0.2, (80, 300))
    logs[:, :10] -= probes.to_numpy()[:, :10]
    counts = frame(rng.poisson(np.exp(logs)))
    write_matrix(probes, "m_values.tsv.gz")
    write_matrix(counts, "counts.tsv.gz")
    sheet = {"age": rng.integers(20, 80, 80), "sex": ["F", "M"] * 40, "plate": [*"aabb"] * 20}
    pd.DataFrame(sheet, counts.index).to_csv("samples.tsv", sep="\t", index_label="sample")
    manifest = {"IlmnID": list(probes), "CHR": 1, "MAPINFO": 10_000 * np.arange(1, 51) - 100}
    pd.DataFrame(manifest).to_csv("HumanMethylation450_manifest.csv", index=False)
    with gzip.open("gencode.v19.annotation.gtf.gz", "wt") as gtf:
        for gene, start in zip(counts, range(10_000, 10**7, 10_000), strict=False):
            print(f'chr1\tx\tgene\t{start}\t{start + 900}\t.\t+\t.\tgene_id "{gene}";', file=gtf)
    for line in re.findall(r"daskgraph (import .*)", OF_LAYERS.read_text()):
        assert run([*line.split(), "--workers", "1"]) == 0
    job = shutil.copy(OF_LAYERS, tmp_path / "job.toml")
    monkeypatch.chdir(ROOT)
    assert run(["run", str(job), "--scheduler", processes.scheduler.address, "--no-report"]) == 0
    edges = dg.load(tmp_path / "methylation-and-genes").edges
    assert edges.distance.tolist() == [100] * 10 and (edges.correlation < 0).all()


def test_the_readme_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(LEUKEMIA / "samples.tsv", tmp_path)
    dg.read_expression(LEUKEMIA / "leukemia.tsv.gz", top_variable=60).T.to_pandas().to_csv(
        "expression.tsv", sep="\t"
    )
    text = (ROOT / "README.md").read_text()
    lines = re.findall(r"^daskgraph ((?:check|programs|export) .*)", text, re.MULTILINE)
    assert [run(shlex.split(line, comments=True)) for line in lines] == [0, 0, 0]
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names := {})
    assert names["result"].summary["analysis"] == "network"
