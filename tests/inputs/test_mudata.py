"""MuData, in a file and in memory."""

import tomllib

import anndata
import mudata
import numpy as np
import pandas as pd
import pytest
from layered import matrix_of_layers, two_layers
from scipy import sparse

import daskgraph as dg
from daskgraph.cli.main import run

pytestmark = pytest.mark.filterwarnings("ignore")  # MuData's own, of repeated names and its future
RNA, PROTEIN, SHEET = two_layers()


def as_mudata(**more):
    rna = anndata.AnnData(RNA, obs=SHEET[["age"]], layers={"doubled": sparse.csr_matrix(2 * RNA)})
    mdata = mudata.MuData({"rna": rna, "prot": anndata.AnnData(PROTEIN[:9:-1].copy()), **more})
    mdata.obs["batch"] = SHEET.batch
    return mdata


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mudata")
    as_mudata().write(folder / "data.h5mu")
    as_mudata().write_zarr(folder / "data.zarr")
    as_mudata(atac=anndata.AnnData(PROTEIN.add_prefix("peak "))).write(folder / "three.h5mu")
    return folder


def assert_both_layers(matrix):
    assert [layer.name for layer in matrix.layers] == ["rna", "prot"]
    np.testing.assert_allclose(matrix.store.read().T, np.hstack([RNA, PROTEIN])[10:])
    assert matrix.sheet.keys() == {"age", "batch"}
    assert matrix.sheet["batch"] == SHEET.batch[10:].tolist()


@pytest.mark.parametrize(
    "source, options",
    [
        ("data.h5mu", {"layer": "rna", "against": "prot"}),
        ("data.h5mu", {"against": "prot"}),
        ("data.h5mu", {"against": "data.h5mu/prot"}),
        ("data.h5mu/rna", {"against": "prot"}),
        ("data.h5mu/mod/rna", {"against": "three.h5mu/prot"}),
        ("data.zarr", {"against": "prot"}),
        ("data.zarr/rna", {"against": "data.zarr/mod/prot"}),
    ],
)
def test_modalities_are_named_by_path_or_by_option(source, options, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    assert_both_layers(matrix_of_layers(tmp_path, source, **options)[0])


@pytest.mark.parametrize("options", [{"layer": "rna"}, {}])
def test_a_mudata_in_memory_is_read(options, tmp_path):
    assert_both_layers(matrix_of_layers(tmp_path, as_mudata(), against="prot", **options)[0])


def test_one_modality_goes_to_any_analysis(folder, quick):
    path = folder / "data.h5mu"
    for source in (path, as_mudata()):
        read = dg.read_expression(source, layer="prot", where="batch=b")
        np.testing.assert_allclose(read, PROTEIN[:39:-1])
    np.testing.assert_allclose(dg.read_expression(path / "rna", layer="doubled"), 2 * RNA)
    assert "the modality rna" in dg.check(path, layer="rna", **quick).summary["read_as"]
    only = mudata.MuData({"rna": anndata.AnnData(RNA)})
    np.testing.assert_allclose(dg.read_expression(only), RNA)


@pytest.mark.parametrize(
    "source, options, message",
    [
        ("data.h5mu", {}, "modalities 'rna', 'prot'. Name the one to read, as in --layer rna"),
        ("three.h5mu", {"against": "rna"}, "'rna', 'prot', 'atac'.* --layer prot"),
        ("data.h5mu", {"layer": "adt"}, "no modality 'adt'. It has 'rna', 'prot'"),
        ("data.h5mu/adt", {}, "no modality 'adt'"),
        ("data.h5mu/rna", {"against": "adt"}, "no such modality. The MuData has 'rna', 'prot'"),
        ("data.h5mu/rna", {"against": "rna"}, "Both layers are the modality 'rna'"),
        ("data.h5mu/rna", {"against": "three.h5mu"}, "Give one of them, as in three.h5mu/atac"),
        ("absent.h5mu/rna", {}, "no file"),
    ],
)
def test_a_modality_that_is_not_named_well_is_refused(
    source, options, message, folder, tmp_path, monkeypatch
):
    monkeypatch.chdir(folder)
    with pytest.raises(dg.InputError, match=message):
        matrix_of_layers(tmp_path, source, **options)


def test_a_damaged_file_is_refused(tmp_path):
    (tmp_path / "data.h5mu").write_bytes(b"\x89HDF and no more")
    with pytest.raises(dg.InputError, match="cannot be read as MuData"):
        dg.read_expression(tmp_path / "data.h5mu", layer="rna")


@pytest.mark.parametrize("given", [["data.h5mu", "--layer", "rna"], ["data.h5mu/rna"]])
def test_the_job_file_runs_again(given, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = ["screen", str(folder / given[0]), *given[1:], "--against", "prot", "-o", "prot"]
    quietly = ["--workers", "1", "--no-report", "--quiet"]
    assert run([*line, *quietly]) == 0
    assert run([*line, *quietly, "--overwrite"]) == 0  # the folder has the modality's name
    assert tomllib.loads((tmp_path / "prot" / "job.toml").read_text())["against"] == "prot"
    assert run(["run", "prot/job.toml", "-o", "again", *quietly]) == 0
    pd.testing.assert_frame_equal(dg.load("again").edges, dg.load("prot").edges)


def test_a_result_annotates_a_mudata(quick, tmp_path):
    mdata = as_mudata(atac=anndata.AnnData(PROTEIN.add_prefix("peak ")))
    result = dg.screen(mdata, layer="rna", against="prot", clusters=2, **quick)
    assert result.summary["parameters"]["against"] == "prot"
    found = result.annotate(mdata)
    for layer, genes in result.genes.groupby("layer"):
        assert found[layer].var.screen_degree.tolist() == genes.degree.tolist()
        assert found[layer].varm["screen"].any(axis=None)
    assert not found["atac"].var.shape[1] and "screen_degree" not in mdata["rna"].var
    assert (found.varp["screen"][:52, :52] != result.to_sparse()).nnz == 0
    assert found.obsm["screen"].notna().all(axis=1).sum() == 70
    found.write(tmp_path / "annotated.h5mu")

    alone = dg.screen(mdata, layer="prot", **quick).annotate(mdata)
    assert alone["prot"].varp["screen"].nnz and "screen_degree" not in alone["rna"].var
