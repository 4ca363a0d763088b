"""The prepared values depend neither on the form of the input, nor on its tiles or the workers."""

import os
import signal
import subprocess

import anndata
import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from scipy import sparse
from support import COMMAND, factor_data, frame, wait_until, write_matrix

import daskgraph as dg
from daskgraph.cli.data import import_store
from daskgraph.cli.main import run
from daskgraph.io import tiles
from daskgraph.prepare.values import Values
from daskgraph.storage import read_json

RNG = np.random.default_rng(0)
COUNTS = frame(RNG.poisson(RNG.lognormal(2, 1.5, 90) * RNG.lognormal(0, 0.5, (60, 90))) * 1.0)
SHEET = pd.DataFrame({"batch": list("abc") * 20, "rna": np.arange(60) // 2}, COUNTS.index)
SYMBOLS = {gene: f"S{number // 2}" for number, gene in enumerate(COUNTS.columns[:40])}


def in_form(form, folder):
    if form in ("dense store", "sparse store"):
        source = anndata.AnnData(COUNTS) if form == "dense store" else in_form("sparse", folder)
        import_store(source, str(path := folder / "input.zarr"), quiet=True)
        return path
    if form == "text":
        return write_matrix(COUNTS, folder / "input.tsv")
    data = anndata.AnnData(COUNTS)
    data.X = {"sparse": sparse.csr_matrix, "csr": sparse.csr_matrix, "csc": sparse.csc_matrix}.get(
        form, np.asarray
    )(data.X)
    if form == "sparse":
        return data
    data.write_h5ad(path := folder / "input.h5ad")
    return path


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "form", ["text", "dense store", "sparse store", "sparse", "csr", "csc", "dense h5ad"]
)
def test_every_form_and_tiling_gives_the_same_values(form, tmp_path, monkeypatch):
    cases = [
        {"transform": "auto", "where": "batch!=a", "top_variable": 30, "hidden_factors": 2},
        {"transform": "log2", "collapse": "mean", "scale_samples": True, "regress_out": "batch"},
        {"transform": "umi", "collapse": "sum", "min_samples": 50, "top_variable": 20},
        {"size_factors": "median-ratio", "collapse": "most-variable", "cohort": "batch"},
        {"pseudobulk": "batch", "missing": "7", "genes": "S1,S7,g0080"},
        {"pseudobulk": "batch", "transform": "auto"},
    ]
    shared = {"samples": SHEET, "gene_annotation": SYMBOLS}
    expected = [dg.read_expression(COUNTS, **shared, **options) for options in cases]
    monkeypatch.setattr(tiles, "BLOCK_BYTES", 8 * 60 * 25)
    monkeypatch.setattr(tiles, "VALUES_IN_A_BAND", 1500)
    source = in_form(form, tmp_path)
    for number, (options, wanted) in enumerate(zip(cases, expected, strict=True)):
        import_store(source, str(store := tmp_path / f"{number}.zarr"), **shared, **options)
        found = dg.read_expression(store)
        assert found.gene.values.tolist() == wanted.gene.values.tolist(), options
        np.testing.assert_allclose(found, wanted, atol=1e-9, err_msg=str(options))


def test_merged_genes_equal_those_of_pandas():
    groups = COUNTS.T.groupby(lambda gene: SYMBOLS.get(gene, gene), sort=False)
    for how, expected in (("sum", groups.sum()), ("mean", groups.mean())):
        with pytest.warns(UserWarning, match="symbol for only"):
            found = dg.read_expression(COUNTS, gene_annotation=SYMBOLS, collapse=how)
        np.testing.assert_allclose(found, expected.T)


@pytest.mark.parametrize("form, transform", [("csr", "umi"), ("dense store", "auto")])
def test_the_workers_read_the_input_and_the_client_none_of_it(
    form, transform, processes, quick, tmp_path, monkeypatch
):
    source, options = in_form(form, tmp_path), {"transform": transform, "top_variable": 40}
    expected = dg.check(source, **options, **quick).summary["input_hash"]
    here = os.getpid()

    def not_here(read):
        def guarded(*arguments):
            assert os.getpid() != here
            return read(*arguments)

        return guarded

    of = Values.of.__func__

    def guarding(cls, stages, source):
        return of(cls, stages, tiles.Tiles(**vars(source) | {"read": not_here(source.read)}))

    monkeypatch.setattr(Values, "of", classmethod(guarding))
    found = dg.check(source, **options, **quick, client=processes)
    assert found.summary["input_hash"] == expected


def test_the_digest_sees_every_value_and_not_the_form(quick, tmp_path):
    data = factor_data(4, 4200)
    import_store(data, str(store := tmp_path / "store.zarr"), quiet=True)
    digest = dg.check(data, **quick).summary["input_hash"]
    assert dg.check(store, **quick).summary["input_hash"] == digest
    data.iloc[0, 3000] += 1
    assert dg.check(data, **quick).summary["input_hash"] != digest


def test_a_store_that_is_replaced_during_a_run_gives_no_result(tmp_path, quick):
    path, others = tmp_path / "store.zarr", [factor_data(12, 30) + 1]
    import_store(factor_data(12, 30), str(path), quiet=True)

    def replace_it(key, *_):
        if others and "Checking" in key[0]:
            import_store(others.pop(), str(path), overwrite=True, quiet=True)

    with Callback(posttask=replace_it), pytest.raises(dg.RunError, match="was replaced"):
        dg.check(path, **quick, output=tmp_path / "result")
    assert dg.check(path, **quick, output=tmp_path / "result").summary["n_genes"] == 30


@pytest.mark.parametrize("first", ["text", "csr"])
@pytest.mark.parametrize("second", ["text", "csr"])
def test_overwriting_a_store_removes_only_its_own_files(first, second, tmp_path, quick):
    store = tmp_path / "store.zarr"
    import_store(in_form(first, tmp_path), str(store), samples=SHEET, quiet=True)
    dg.check(store, output=store / "check", **quick)
    theirs = [store / "notes.txt", store / "gene" / "notes.txt", store / "gene" / "c" / "old.txt"]
    for path in theirs:
        path.write_text("mine")
    assert run(["import", str(in_form(second, tmp_path)), "-o", str(store), "--overwrite"]) == 0
    assert all(path.read_text() == "mine" for path in theirs)
    assert dg.load(store / "check").summary["n_samples"] == 60
    found = dg.read_expression(store)
    assert found.to_pandas().equals(COUNTS) and "batch" not in found.coords


def test_an_import_does_not_replace_its_own_input(tmp_path):
    store = str(in_form("dense store", tmp_path))
    assert run(["import", store, "-o", store, "--overwrite", "--top-variable", "5"]) == 2
    assert dg.read_expression(store).shape == COUNTS.shape


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_import_leaves_nothing_for_good(how, tmp_path):
    block = sparse.random_array((500, 3000), density=0.3, dtype=np.float32, rng=0).tocsr()
    anndata.AnnData(sparse.vstack([block] * 40)).write_h5ad(source := tmp_path / "cells.h5ad")
    line = ["import", str(source), "-o", str(store := tmp_path / "store.zarr"), "--workers", "1"]
    with subprocess.Popen([*COMMAND, *line], stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: (store / ".daskgraph/import/prepared/value").exists())
        process.send_signal(how)
    assert process.returncode != 0
    if how == signal.SIGINT:
        assert list(tmp_path.iterdir()) == [source]
    assert run(line) == 0
    assert not list(tmp_path.rglob(".*"))


@pytest.mark.parametrize("array", ["sample_sheet", "depth", "seen", "gene"])
def test_a_lost_chunk_of_a_small_array_shows(array, tmp_path):
    import_store(in_form("csr", tmp_path), str(store := tmp_path / "s.zarr"), samples=SHEET)
    next(path for path in (store / array / "c").rglob("*") if path.is_file()).unlink()
    with pytest.raises(dg.InputError, match=f"a chunk of its {array} is missing"):
        dg.read_expression(store)


@pytest.mark.parametrize(
    "form, options, version",
    [
        ("text", {}, 1),
        ("csr", {}, 2),
        ("text", {"subject": "rna"}, 3),
        ("csr", {"subject": "rna"}, 3),
    ],
)
def test_a_store_with_a_study_is_closed_to_releases_that_would_ignore_it(
    form, options, version, tmp_path
):
    import_store(in_form(form, tmp_path), str(store := tmp_path / "s"), samples=SHEET, **options)
    assert read_json(store / "zarr.json")["attributes"]["format_version"] == version


def test_the_version_is_read_before_anything_else(tmp_path):
    (tmp_path / "obs").mkdir()
    (tmp_path / "zarr.json").write_text(
        '{"attributes": {"daskgraph": "store", "format_version": 9}}'
    )
    with pytest.raises(dg.InputError, match="newer daskgraph"):
        dg.read_expression(tmp_path)


def test_a_dask_dataframe_is_refused_plainly():
    import dask.dataframe as dd

    with pytest.raises(dg.InputError, match=r"\.compute\(\)"):
        dg.read_expression(dd.from_pandas(COUNTS, 2))


@pytest.mark.parametrize("column", ["feature_name", "Genes", "PG.Genes"])
def test_symbols_are_known_by_the_names_that_other_tools_give_them(column, quick):
    data = anndata.AnnData(factor_data(8, 5))
    data.var[column] = list("ABCDE")
    assert dg.check(data, **quick).genes.symbol.tolist() == list("ABCDE")
