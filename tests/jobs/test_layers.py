"""Jobs that name a second layer and positions."""

import shutil

import anndata
import mudata
import numpy as np
import pandas as pd
import pytest
import tomli_w
from layered import two_layers
from support import wait_until, write_matrix

import daskgraph as dg
from daskgraph.cli.main import run
from daskgraph.jobs.status import read_status
from daskgraph.storage import locate

RNA, PROTEIN, _ = two_layers()
FILES = {"input": "rna.tsv", "against": "prot.tsv", "positions": ["genes.txt", "proteins.txt"]}
JOB = {"analysis": "screen", "window": 300, "report": False, "quiet": True} | FILES


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layers")
    for data, name, places in zip(
        (RNA, PROTEIN), ("rna.tsv", "prot.tsv"), FILES["positions"], strict=True
    ):
        write_matrix(data, folder / name)
        table = pd.DataFrame(
            {"id": list(data), "chr": 1, "pos": 100 * np.arange(data.shape[1]) + 1}
        )
        table.to_csv(folder / places, sep="\t", index=False)
    with pytest.warns(Warning):  # of repeated names
        modalities = {"rna": anndata.AnnData(RNA), "prot": anndata.AnnData(PROTEIN)}
        mudata.MuData(modalities).write(folder / "data.h5mu")
    assert run(["run", job_in(folder, output="expected"), "--workers", "1"]) == 0
    return folder


def job_in(folder, **changes):
    (folder / "job.toml").write_text(tomli_w.dumps(JOB | changes))
    return str(folder / "job.toml")


def assert_as_expected(folder, files):
    edges = dg.load(folder).edges
    assert len(edges) > 10 and edges.distance.max() == 300
    pd.testing.assert_frame_equal(edges, dg.load(files / "expected").edges)


def test_a_results_job_runs_again_from_anywhere(files, tmp_path):
    line = ["run", str(files / "expected" / "job.toml"), "-o", str(tmp_path), "--no-report"]
    assert run([*line, "--workers", "1"]) == 0
    assert_as_expected(tmp_path, files)


def test_a_job_is_submitted(files, cluster, tmp_path):
    job = job_in(files, output=str(tmp_path), input="data.h5mu/rna", against="prot")
    assert run(["submit", job, "--scheduler", cluster.address]) == 0
    wait_until(lambda: read_status(tmp_path)["state"] not in ("queued", "running"))
    assert_as_expected(tmp_path, files)


def test_a_missing_file_is_told_before_the_job_is_submitted(files, cluster, tmp_path, capsys):
    job = job_in(files, output=str(tmp_path), positions=["genes.txt", "absent.bed"])
    assert run(["submit", job, "--scheduler", cluster.address]) == 2
    assert f"no file {files / 'absent.bed'}" in capsys.readouterr().err


@pytest.mark.parametrize("changes", [{}, {"input": "data.h5mu", "against": "prot"}])
def test_a_job_in_s3_finds_its_files_there(changes, files, bucket, tmp_path):
    folder = locate(f"{bucket}/layers")
    for file in filter(lambda path: path.is_file(), files.iterdir()):
        (folder / file.name).write_bytes(file.read_bytes())
    assert run(["run", job_in(folder, **changes), "-o", str(tmp_path), "--workers", "1"]) == 0
    assert_as_expected(tmp_path, files)
    assert dg.load(tmp_path).summary["parameters"]["positions"][0] == f"{folder}/genes.txt"


@pytest.mark.parametrize(
    "changes",
    [{"against": "expected/edges.tsv"}, {"positions": ["genes.txt", "expected/genes.tsv"]}],
)
def test_overwrite_spares_what_a_job_reads(changes, files, tmp_path, capsys):
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    assert run(["run", job_in(tmp_path, output="expected", overwrite=True, **changes)]) == 2
    assert "would replace it" in capsys.readouterr().err
    with pytest.raises(dg.InputError, match="was made from"):
        dg.load(files / "expected").export(files / "prot.tsv", overwrite=True)


@pytest.mark.parametrize(
    "changes, pairs", [({}, "78"), ({"window": None}, "480"), ({"against": None}, "114")]
)
def test_a_dry_run_counts_the_pairs(changes, pairs, files, tmp_path, capsys):
    job = {key: value for key, value in (JOB | changes).items() if value is not None}
    (files / "dry.toml").write_text(tomli_w.dumps(job))
    assert run(["run", str(files / "dry.toml"), "-o", str(tmp_path / "run"), "--dry-run"]) == 0
    said = dict(line.split(":", 1) for line in capsys.readouterr().out.splitlines())
    assert said["Pairs"].strip() == pairs and "Time" in said and not (tmp_path / "run").exists()
    assert ("40 against 12 features and 80 samples" in said["Input"]) == ("against" in job)


def test_a_dry_run_of_modules_or_replicate_takes_both_layers(files, tmp_path, capsys):
    inputs = [str(files / "rna.tsv"), "--against", str(files / "prot.tsv"), "-o", str(tmp_path)]
    for command in (["modules"], ["replicate", str(files / "expected")]):
        assert run([*command, *inputs, "--dry-run", "--workers", "1"]) == 0
        assert "40 against 12 features" in capsys.readouterr().out
