"""Sparse stores, and the preparation of cells."""

import json

import numpy as np
import pytest
from scipy import sparse

import daskgraph as dg
from daskgraph.cli.main import run
from daskgraph.io import tiles
from daskgraph.io.sparse_store import SparseStore


@pytest.fixture
def file(blood, tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "VALUES_IN_A_BAND", 50_000)
    blood.copy().write_h5ad(path := tmp_path / "cells.h5ad")
    return str(path)


def test_a_sparse_input_stays_sparse_and_reads_the_same(blood, file, tmp_path):
    store = tmp_path / "store.zarr"
    assert run(["import", file, "-o", str(store)]) == 0
    assert json.loads((store / "zarr.json").read_text())["attributes"]["format_version"] == 2
    size = sum(own.stat().st_size for own in store.rglob("*") if own.is_file())
    assert size < (tmp_path / "cells.h5ad").stat().st_size / 3
    dense = blood.X.toarray()
    for lazy in (False, True):
        np.testing.assert_array_equal(dg.read_expression(store, lazy=lazy).values, dense)
    handle, genes = SparseStore(store), np.array([499, 3, 250, 4])
    assert len(handle.bands) > 3 and (handle.read(genes) == dense[:, genes].T).all()
    chosen = dg.read_expression(store, where="cell_type=B", transform="none")
    assert (chosen.values == dense[blood.obs.cell_type == "B"]).all()


def test_fractions_and_large_counts_are_kept_exactly(tmp_path):
    from daskgraph.cli.data import import_store

    for number, value in enumerate([300, 70_000, 0.1, -2]):
        values = sparse.csc_array(np.eye(4) * [1, 2, value, 4])
        import_store(values, str(tmp_path / f"{number}.zarr"), quiet=True)
        assert (dg.read_expression(tmp_path / f"{number}.zarr").values == values.toarray()).all()


@pytest.mark.parametrize("array", ["value", "cell"])
def test_a_lost_chunk_shows(file, tmp_path, array):
    run(["import", file, "-o", str(store := tmp_path / "store.zarr")])
    (store / array / "c" / "0").unlink()
    with pytest.raises(dg.InputError, match="damaged"):
        dg.read_expression(store)


def test_depth_is_over_all_genes_and_a_store_remembers_it(blood, file, tmp_path, quick):
    store = tmp_path / "store.zarr"
    assert (
        run(["import", file, "-o", str(store), "--transform", "umi", "--top-variable", "80"]) == 0
    )
    depth = dg.check(store, **quick).tables["sample_quality"].depth
    np.testing.assert_array_equal(depth, np.ravel(blood.X.sum(axis=1)))
    direct = dg.read_expression(file, transform="umi", top_variable=80)
    np.testing.assert_allclose(dg.read_expression(store).values, direct.values, atol=1e-12)
    with pytest.raises(dg.InputError, match="imported with --transform umi"):
        dg.read_expression(store, transform="log-cpm")


def test_the_most_variable_genes_are_not_the_most_expressed(counted, quick):
    rng = np.random.default_rng(0)
    levels = np.tile(np.repeat([20.0, 0.5], 30), (1000, 1))
    levels[:, 50:] *= rng.gamma(0.3, 1 / 0.3, (1000, 10))
    levels[0, 30] = 500  # one stray cell
    data, wanted = counted(levels, rng), [f"g{gene:03d}" for gene in range(50, 60)]
    assert dg.read_expression(data, depth="total", top_variable=10).gene.values.tolist() == wanted
    assert dg.screen(data, depth="total", top_variable=10, **quick).genes.gene.tolist() == wanted


def test_cells_are_summed_to_samples(blood):
    expected = blood.to_df().groupby([blood.obs.condition, blood.obs.donor], observed=True).sum()
    for source in (blood, blood.to_df()):
        found = dg.read_expression(
            source, samples=blood.obs, pseudobulk=["condition", "donor"], transform="none"
        )
        np.testing.assert_array_equal(found.values, expected)
        assert found.n_cells.sum() == blood.n_obs and "cell_type" not in found.coords
        assert found.donor.values.tolist() == expected.index.get_level_values("donor").tolist()


def test_other_transforms_warn_and_logarithms_are_refused(blood, quick):
    with pytest.warns(UserWarning, match="Use --transform umi"):
        dg.read_expression(blood, transform="log-cpm")
    logged = blood.copy()
    logged.X = logged.X.log1p()
    for read in (dg.read_expression, lambda *data, **how: dg.programs(*data, **how, **quick)):
        with pytest.raises(dg.InputError, match="--layer"):
            read(logged, transform="umi")
    with pytest.raises(dg.InputError, match="cannot take --impute"):
        dg.programs(blood, transform="umi", impute="mean", **quick)
