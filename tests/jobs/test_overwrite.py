"""--overwrite costs no input, and no file that daskgraph did not write."""

import json
import shutil

import pytest
import xarray as xr
from support import factor_data

import daskgraph as dg
from daskgraph.cli.main import run

DATA = factor_data(40, 30, strength=2)
QUICK = ["--workers", "1", "--quiet", "--no-report"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    DATA.T.to_csv(folder / "data.tsv", sep="\t")
    quick = {"workers": 1, "quiet": True, "report": False}
    dg.screen(folder / "data.tsv", clusters=1, output=folder / "run", **quick)
    dg.network(folder / "data.tsv", output=folder / "net", **quick)
    return folder


@pytest.fixture
def here(finished, tmp_path, monkeypatch):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "line",
    [
        "screen run/activities.tsv -o run",
        "screen data.tsv run/activities.tsv -o run",
        "screen run/edges.parquet -o run",
        "screen run -o run",
        "screen link.tsv -o run",
        "screen run/activities.tsv -o linked",
        "screen linked/../run/activities.tsv -o run",
        "screen data.tsv --samples run/activities.tsv -o run",
        "screen data.tsv --genes run/genes.tsv -o run",
        "screen data.tsv --drop-samples s1 --drop-samples run/activities.tsv -o run",
        "diffcor data.tsv run/activities.tsv -o run",
        "programs data.tsv --gene-sets run -o run",
        "replicate run data.tsv -o run",
        "replicate linked data.tsv -o run",
        "recut net --fdr 0.2 -o net",
    ],
)
def test_a_run_that_would_replace_its_input_is_refused(line, here, capsys):
    (here / "link.tsv").symlink_to(here / "run" / "activities.tsv")
    (here / "linked").symlink_to(here / "run")
    (here / "net" / "notes.txt").write_text("mine")
    before = contents(here)
    assert run([*line.split(), "--overwrite"]) == 2
    assert "would replace it" in capsys.readouterr().err and contents(here) == before


def test_a_loaded_result_is_an_input_too(here, quick):
    with pytest.raises(dg.InputError, match="would replace it"):
        dg.programs(DATA, gene_sets=dg.load("run"), output="run", overwrite=True, **quick)


@pytest.mark.parametrize(
    ("store", "status"),
    [("run/store.zarr", 0), ("run/result.zarr/store.zarr", 2), ("run/.daskgraph/store.zarr", 2)],
)
def test_a_store_in_the_folder_is_never_lost(store, status, here):
    assert run(["import", "data.tsv", "-o", "store.zarr", "--quiet"]) == 0
    (here / store).parent.mkdir(exist_ok=True)
    shutil.move("store.zarr", store)
    assert run(["screen", store, "-o", "run", "--overwrite", *QUICK]) == status
    assert dg.read_expression(store).shape == DATA.shape


@pytest.mark.parametrize("lists_its_arrays", [True, False])
def test_files_inside_the_results_own_folders_are_kept(lists_its_arrays, here):
    if not lists_its_arrays:
        summary = dg.load("run").summary
        del summary["arrays"]
        (here / "run/summary.json").write_text(json.dumps(summary))
    mine = ["result.zarr/a.txt", "result.zarr/gene/b", "result.zarr/my/c/0", "edges.parquet/d"]
    for name in mine:
        (here / "run" / name).parent.mkdir(parents=True, exist_ok=True)
        (here / "run" / name).write_text("mine")
    assert run(["screen", "data.tsv", "-o", "run", "--overwrite", *QUICK]) == 0
    for name in mine:
        assert (here / "run" / name).read_text() == "mine"
        (here / "run" / name).unlink()
    shutil.rmtree(here / "run/result.zarr/my")
    assert dg.load("run").dataset.equals(dg.screen("data.tsv", quiet=True, report=False).dataset)


def test_an_array_that_was_added_is_not_taken_into_the_next_result(here, capsys):
    added = xr.Dataset({"mine": ("other", [1, 2], {"description": "Mine."})})
    added.to_zarr("run/result.zarr", mode="a", consolidated=False)
    before = contents(here)
    assert run(["screen", "data.tsv", "-o", "run", "--overwrite", *QUICK]) == 2
    assert "result.zarr/mine" in capsys.readouterr().err and contents(here) == before


def test_an_export_replaces_neither_a_result_nor_its_input(here, finished):
    before = contents(here) | contents(finished)
    for file in ("run/genes.tsv", "net/edges.tsv", str(finished / "data.tsv")):
        assert run(["export", "run", "-o", file, "--overwrite"]) == 2
    assert contents(here) | contents(finished) == before
    for _ in range(2):
        assert run(["export", "run", "-o", "run/edges.csv", "--overwrite"]) == 0


def test_simulate_and_demo_replace_only_what_they_wrote(tmp_path):
    def simulate(analysis, *more):
        return run(["simulate", analysis, "--n-genes", "50", "-o", str(tmp_path), *more])

    assert simulate("diffnet") == 0 and simulate("network") == 2
    assert simulate("network", "--overwrite") == 0 and not (tmp_path / "samples.tsv").exists()
    (tmp_path / "samples.tsv").write_text("mine")
    assert simulate("diffnet", "--overwrite") == 2 and simulate("network", "--overwrite") == 0
    assert run(["demo", "--only-data", "-o", str(tmp_path), "--overwrite"]) == 2
    assert (tmp_path / "samples.tsv").read_text() == "mine"
