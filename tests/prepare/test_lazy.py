"""Dask arrays are computed by the workers, each chunk once."""

import os

import anndata
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import daskgraph as dg
from daskgraph.cli.main import run

COUNTS = np.random.default_rng(0).poisson(np.linspace(0.02, 90, 4200), (30, 4200)).astype(float)
OPTIONS = {"transform": "log-cpm", "quiet": True, "report": False}


def noting(log, chunks, convert=np.asarray):
    def note(block):
        with log.open("a") as file:
            print(os.getpid(), file=file)
        return convert(block)

    return da.from_array(COUNTS, chunks).map_blocks(note, meta=convert(np.empty((0, 0))))


def labelled(values):
    names = {"sample": [f"s{row}" for row in range(30)], "gene": [f"g{g}" for g in range(4200)]}
    return xr.DataArray(values, names).T


@pytest.mark.parametrize(
    ("wrap", "convert"),
    [
        (lambda values: values, np.asarray),
        (labelled, np.asarray),
        (anndata.AnnData, sparse.csr_matrix),
    ],
)
def test_the_workers_compute_each_chunk_once(wrap, convert, processes, tmp_path):
    lazy = noting(tmp_path / "log", ((7, 20, 3), (3000, 1200)), convert)
    found = dg.check(wrap(lazy), client=processes, **OPTIONS)
    computed_by = (tmp_path / "log").read_text().split()
    assert len(computed_by) == 6 and str(os.getpid()) not in computed_by
    assert found.summary["input_hash"] == dg.check(wrap(COUNTS), **OPTIONS).summary["input_hash"]


def test_so_do_threads_for_a_step_that_needs_all_genes(tmp_path):
    dg.check(noting(tmp_path / "log", (10, -1)), hidden_factors=1, **OPTIONS)
    assert len((tmp_path / "log").read_text().split()) == 3


def test_a_persisted_array_is_taken_from_its_workers(processes):
    held = processes.persist(da.from_array(COUNTS[:, -50:], (10, 20)) + 1)
    assert dg.check(held, client=processes, **OPTIONS).summary["n_genes"] == 50


def test_an_infinite_value_is_named():
    with pytest.raises(dg.InputError, match="'gene_0' is infinite"):
        dg.check(da.full((9, 9), np.inf), **OPTIONS)


def test_a_store_comes_back_lazily(tmp_path):
    text, store = tmp_path / "a.csv", tmp_path / "a.zarr"
    pd.DataFrame(COUNTS.T).add_prefix("s").add_prefix("g", axis=0).to_csv(text)
    assert run(["import", str(text), "-o", str(store), "--transform=log2"]) == 0
    lazy = dg.read_expression(store, lazy=True)
    assert lazy.data.numblocks == (1, 3)
    xr.testing.assert_identical(lazy.compute(), dg.read_expression(store))
    with pytest.raises(dg.InputError, match="needs a store"):
        dg.read_expression(text, lazy=True)
    with pytest.raises(dg.InputError, match="cannot take 'top_variable'"):
        dg.read_expression(store, lazy=True, top_variable=5)
