import gzip

import numpy as np
import pytest
from support import factor_data

import daskgraph as dg
from daskgraph.io.formats import text

DATA = factor_data(7, 30)


@pytest.mark.parametrize(("name", "separator"), [("m.tsv", "\t"), ("m.csv.gz", ",")])
@pytest.mark.parametrize("genes_in", ["rows", "columns"])
def test_a_file_read_in_many_chunks_keeps_every_digit(
    tmp_path, monkeypatch, name, separator, genes_in
):
    monkeypatch.setattr(text, "CHUNK_CHARACTERS", 500)
    (DATA.T if genes_in == "rows" else DATA).to_csv(tmp_path / name, sep=separator)
    assert dg.read_expression(tmp_path / name, genes_in=genes_in).to_pandas().equals(DATA)


def test_names_stay_text_and_values_may_be_missing(tmp_path):
    (tmp_path / "m.tsv").write_text("id\t01005\t1e5\nNA\t1\tNA\n007\t\t2\n")
    data = dg.read_expression(tmp_path / "m.tsv")
    assert data["sample"].values.tolist() == ["01005", "1e5"]
    assert data.gene.values.tolist() == ["NA", "007"]
    np.testing.assert_array_equal(data, [[1, np.nan], [np.nan, 2]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "holds no matrix"),
        (b"id\ta\tb\nx\t1\t2\ny\t3\nz\t1\t2\n", "Line 3"),
        (b"id\ta\tb\nx\t1\t2\ny\t3\thigh\nz\t1\t2\n", "'high' in row 'y', column 'b'"),
        (b"id\ta\tb\nx\t1\t-inf\n", "'x' is infinite in sample 'b'"),
        (b"id\ta\ta\nx\t1\t2\n", "sample names appear more than once"),
        (b"id\ta\tb\nx\t1\t2\nx\t1\t2\n", "gene names appear more than once"),
        (gzip.compress(b"id\ta\tb\nx\t1\t2\ny\t3\t4\n", mtime=0)[:-6], "cut short"),
    ],
)
def test_a_fault_is_named(tmp_path, content, message):
    (tmp_path / "m.tsv").write_bytes(content)
    with pytest.raises(dg.InputError, match=message):
        dg.read_expression(tmp_path / "m.tsv")
