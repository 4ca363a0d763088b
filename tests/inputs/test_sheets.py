"""Matching a sample sheet, choosing samples, and advice that works when it is followed."""

import numpy as np
import pandas as pd
import pytest
from support import advised, factor_data

import daskgraph as dg

DATA = factor_data(12, 6)
NAMES = DATA.index.tolist()
SHEET = pd.DataFrame(
    {
        "mouse": NAMES,
        "arm": list("aaaabbbbcccc"),
        "age": ["n/a", *map(str, range(31, 42))],
        "batch": [1, 2, 3] * 4,
    }
)


def chosen(sheet=SHEET, **options):
    return dg.read_expression(DATA, samples=sheet, **options).sample.values.tolist()


@pytest.mark.parametrize(
    "options, expected",
    [
        ({"where": "arm!=a"}, NAMES[4:]),
        ({"where": "arm=a,c"}, NAMES[:4] + NAMES[8:]),
        ({"where": ["age>=33", "age<36"]}, NAMES[3:6]),
        ({"where": "age is known"}, NAMES[1:]),
        ({"where": "mouse!=s3"}, NAMES[:3] + NAMES[4:]),
        ({"keep_samples": "s2,s5"}, ["s2", "s5"]),
        ({"drop_samples": NAMES[2:]}, NAMES[:2]),
    ],
)
def test_samples_are_chosen(options, expected):
    assert chosen(**options) == expected


def test_a_column_called_sample_is_the_key():
    sheet = pd.DataFrame({"partner": NAMES[::-1], "sample": NAMES, "arm": SHEET.arm})
    assert chosen(sheet, where="arm=a") == NAMES[:4]


def test_two_keys_that_disagree_are_refused():
    with pytest.raises(dg.InputError, match="'partner'"):
        chosen(SHEET.assign(partner=NAMES[::-1]))


def test_rows_that_agree_are_one_sample():
    lanes = pd.concat([SHEET.assign(lane="L1"), SHEET.assign(lane="L2")], ignore_index=True)
    assert chosen(lanes, where="arm=b") == NAMES[4:8]


def test_numbered_batches_are_levels():
    left = dg.read_expression(DATA, samples=SHEET, regress_out="batch").to_pandas()
    np.testing.assert_allclose(left.groupby(SHEET.batch.values).mean().std(), 0, atol=1e-12)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "data, options, left",
    [
        (DATA, {"samples": SHEET, "regress_out": "age"}, 11),
        (DATA, {"samples": SHEET.replace("n/a", "old"), "regress_out": "age"}, 11),
        (DATA, {"samples": SHEET[2:]}, 10),
        (DATA.rename(index={"s0": "it's, so"}), {"samples": SHEET}, 11),
        ((100 * DATA.abs()).round().mul([0] + [1] * 11, axis=0), {"transform": "log-cpm"}, 11),
    ],
)
def test_the_advice_of_a_refusal_works(data, options, left):
    with pytest.raises(dg.InputError) as refusal:
        dg.read_expression(data, **options)
    assert len(dg.read_expression(data, **options | advised(refusal.value))) == left


def test_symbols_come_from_a_second_file_and_probes_collapse(tmp_path):
    symbols = pd.DataFrame({"probe": DATA.columns, "symbol": ["A", "A", "B", "", "C", "C"]})
    symbols[::-1].to_csv(path := tmp_path / "symbols.csv", index=False)
    found = dg.read_expression(DATA, gene_annotation=path, collapse="mean").to_pandas()
    assert found.columns.tolist() == ["A", "B", "g0003", "C"]
    np.testing.assert_allclose(found.A, DATA.iloc[:, :2].mean(axis=1))
