import numpy as np
import pandas as pd
import pytest
from support import factor_data, write_matrix

import daskgraph as dg

DATA = factor_data(6, 9)
SHEET = pd.DataFrame(
    {"group": list("aabbcc"), "age": [30, 41, 30, 52, 30, 7], "code": ["007"] * 6}, DATA.index
)


@pytest.fixture
def files(tmp_path):
    SHEET[::-1].to_csv(tmp_path / "sheet.csv", index_label="sample")
    return {"source": write_matrix(DATA, tmp_path / "m.tsv"), "samples": tmp_path / "sheet.csv"}


def test_the_sheet_is_matched_by_name_and_typed(files):
    data = dg.read_expression(**files)
    assert data.group.values.tolist() == list("aabbcc")
    assert data.age.dtype == np.int64
    assert data.code.values[0] == "007"


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("group=b", ["s2", "s3"]),
        (["group=a", "group=c", "age=30.0"], ["s0", "s4"]),
        ({"age": [7, 52]}, ["s3", "s5"]),
    ],
)
def test_where(files, where, kept):
    data = dg.read_expression(**files, where=where)
    np.testing.assert_array_equal(data, DATA.loc[kept])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "grp=a"}, "no column 'grp'.*'group', 'age'"),
        ({"where": "group=z"}, "values are 'a', 'b', 'c'"),
        ({"where": ["group=a", "age=7"]}, "all the --where conditions"),
        ({"samples": SHEET[1:]}, "no row for 's0'"),
        ({"genes": ["TP53"]}, "None of the genes"),
    ],
)
def test_a_selection_that_cannot_be_made(files, options, message):
    with pytest.raises(dg.InputError, match=message):
        dg.read_expression(**files | options)


def test_listed_genes_keep_the_order_of_the_matrix(files, tmp_path):
    (tmp_path / "genes.txt").write_text("g0005\ng0002\nTP53\n")
    with pytest.warns(UserWarning, match="lacks 1 gene.*TP53"):
        data = dg.read_expression(**files, genes=tmp_path / "genes.txt")
    assert data.gene.values.tolist() == ["g0002", "g0005"]


def test_variance_is_ranked_on_the_chosen_samples(files):
    data = dg.read_expression(**files, where="age=30", top_variable=3)
    assert set(data.gene.values) == set(DATA[SHEET.age == 30].var().nlargest(3).index)


@pytest.mark.parametrize("how", ["mean", "median"])
def test_gaps_are_dropped_or_filled(how):
    gapped = DATA.copy()
    gapped.iloc[:1, 0] = gapped.iloc[:4, 1] = np.nan
    expected = gapped.fillna(gapped.agg(how)).drop(columns="g0001")
    np.testing.assert_allclose(dg.read_expression(gapped, max_missing=0.5, impute=how), expected)
