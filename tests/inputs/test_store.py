import json

import numpy as np
import pytest
import xarray as xr
from scipy import sparse
from support import factor_data, write_matrix

import daskgraph as dg
from daskgraph.cli.main import run
from daskgraph.io import tiles
from daskgraph.io.store import NEWEST_FORMAT_VERSION

DATA = factor_data(5, 23)


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "BLOCK_BYTES", 200)
    source = write_matrix(DATA, tmp_path / "m.tsv.gz")
    assert run(["import", source, "-o", str(tmp_path / "m.zarr")]) == 0
    return tmp_path / "m.zarr"


def test_a_store_of_many_chunks_reads_back(store):
    assert dg.read_expression(store).to_pandas().equals(DATA)


@pytest.mark.parametrize("damage", ["remove", "flip", "cut"])
def test_a_damaged_chunk_is_an_error(store, damage):
    chunk = store / "expression" / "c" / "0" / "2"
    content = chunk.read_bytes()
    chunk.unlink()
    if damage != "remove":
        chunk.write_bytes(content[:50] if damage == "cut" else content[::-1])
    with pytest.raises(dg.InputError, match="damaged"):
        dg.read_expression(store)


def test_a_store_from_a_later_release_is_refused(store):
    about = json.loads((store / "zarr.json").read_text())
    about["attributes"]["format_version"] = NEWEST_FORMAT_VERSION + 1
    (store / "zarr.json").write_text(json.dumps(about))
    with pytest.raises(dg.InputError, match="newer daskgraph"):
        dg.read_expression(store)


def test_a_failed_import_leaves_the_earlier_store_and_nothing_else(store, tmp_path):
    (tmp_path / "bad.tsv").write_text("gene\ta\tb\nx\t1\t2\ny\t3\n")
    assert run(["import", str(tmp_path / "bad.tsv"), "-o", str(store), "--overwrite"]) == 2
    assert {path.name for path in tmp_path.iterdir()} == {"m.tsv.gz", "m.zarr", "bad.tsv"}
    assert dg.read_expression(store).shape == DATA.shape


def test_objects_in_memory_have_samples_in_rows():
    anndata = pytest.importorskip("anndata")
    for source, options in [
        (DATA, {}),
        (DATA.T, {"genes_in": "rows"}),
        (DATA.to_numpy(), {}),
        (sparse.csr_matrix(DATA), {}),
        (xr.DataArray(DATA.T, dims=("gene", "sample")), {}),
        (anndata.AnnData(DATA), {}),
    ]:
        np.testing.assert_array_equal(dg.read_expression(source, **options), DATA)
