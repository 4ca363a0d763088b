import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import by_pair, factor_data, frame, write_matrix

import daskgraph as dg
from daskgraph.cli.main import run

COUNTS = frame(np.random.default_rng(0).lognormal(4, 2, (12, 40)).round())
DATA = factor_data(20, 8)
SHEET = pd.DataFrame({"batch": list("abc" * 7)[:20], "age": np.arange(20.0) ** 2}, DATA.index)


def test_transforms_and_filters_equal_their_formulas():
    logged = np.log2(COUNTS + 1)
    cpm = np.log2(1e6 * COUNTS.div(COUNTS.sum(axis=1), axis=0) + 0.5)
    by_totals = {"transform": "log-cpm", "size_factors": "total", "min_samples": 1}
    centred = logged.sub(logged.median(axis=1), axis=0)
    for options, expected in (
        (by_totals | {"pseudocount": 0.5, "genes": ["g0003"]}, cpm[["g0003"]]),
        ({"scale_samples": True}, centred.div(centred.abs().median(axis=1), axis=0)),
        (
            {"min_expression": 6, "min_variance": 7},
            logged.loc[:, (logged.mean() >= 6) & (logged.var() >= 7)],
        ),
    ):
        np.testing.assert_allclose(
            dg.read_expression(COUNTS, **{"transform": "log2"} | options), expected
        )


def test_duplicates_are_refused_or_merged():
    twice = DATA.rename(columns={"g0005": "g0001"})
    with pytest.raises(dg.InputError, match="--duplicates mean"):
        dg.read_expression(twice)
    pair = DATA[["g0001", "g0005"]]
    for how, expected in (
        ("mean", pair.mean(axis=1)),
        ("most-variable", pair[pair.var().idxmax()]),
    ):
        np.testing.assert_allclose(
            dg.read_expression(twice, duplicates=how).sel(gene="g0001"), expected
        )


def test_tests_after_regression_equal_the_linear_model(quick, tmp_path):
    SHEET.to_csv(tmp_path / "sheet.csv")
    line = ["--samples", str(tmp_path / "sheet.csv"), "--regress-out", "batch,age"]
    assert (
        run(["import", write_matrix(DATA, tmp_path / "m.tsv"), "-o", str(tmp_path / "z"), *line])
        == 0
    )
    for source in (
        tmp_path / "z",
        dg.read_expression(DATA, samples=SHEET, regress_out=["batch", "age"]),
    ):
        result = dg.screen(source, min_strength=0, fdr=0.5, test="plain", **quick)
        (a, b), edge = next(by_pair(result.edges).iterrows())
        design = np.column_stack([DATA[a], pd.get_dummies(SHEET).astype(float)])
        beta, (squares,), *_ = np.linalg.lstsq(design, DATA[b])
        t = beta[0] / np.sqrt(squares / 15 * np.linalg.inv(design.T @ design)[0, 0])
        assert edge.p_value == pytest.approx(2 * stats.t.sf(abs(t), 15))
        assert result.summary["preparation"] == ["regressed on batch, age"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA.rename(columns={"g0001": "2-Sep"}), "Excel.*'2-Sep'"),
        (DATA.set_axis([f"GSM{n}" for n in range(DATA.shape[1])], axis=1), "looks transposed"),
    ],
)
def test_what_looks_wrong_is_said(data, message):
    with pytest.warns(UserWarning, match=message):
        dg.read_expression(data)


def test_counts_that_are_regressed_as_they_are_get_a_warning():
    with pytest.warns(UserWarning, match="read counts.*--transform auto"):
        dg.read_expression(COUNTS, samples=SHEET, regress_out="age")


def test_the_sheet_settles_the_orientation(tmp_path):
    DATA.to_csv(tmp_path / "m.csv")
    for source in (tmp_path / "m.csv", DATA.T):
        data = dg.read_expression(source, samples=SHEET)
        assert data.to_pandas().equals(DATA) and "sample sheet shows" in data.attrs["read_as"]


@pytest.mark.parametrize("names", [{}, dict(enumerate(["ACTB", "GAPDH", "B2M", "Rpl13", "RPS6"]))])
def test_the_names_of_genes_settle_the_orientation(names, tmp_path):
    ids = [names.get(n, f"X{n}") if names else f"{n}_at" for n in range(DATA.shape[1])]
    named = DATA.set_axis(ids, axis=1)
    named.to_csv(tmp_path / "m.csv")
    for source in (tmp_path / "m.csv", named.T):
        data = dg.read_expression(source)
        assert data.to_pandas().equals(named) and "their names show" in data.attrs["read_as"]


def test_names_that_r_rewrote_get_a_hint():
    with pytest.raises(dg.InputError, match=r"'X01.a' and '01-a' look like one name that R"):
        dg.read_expression(DATA.rename({"s0": "X01.a"}), samples=SHEET.rename({"s0": "01-a"}))


def test_symbols_stand_beside_ids(quick, tmp_path):
    DATA.assign(g0000=DATA.g0001 + DATA.g0002).T.assign(gene_name=list("ABCDEFGH")).to_csv(
        tmp_path / "m.csv"
    )
    result = dg.screen(tmp_path / "m.csv", seed_genes=["B"], min_strength=0, fdr=0.9, **quick)
    assert result.genes.symbol.tolist() == list("ABCDEFGH")
    assert set(zip(result.edges.source, result.edges.source_symbol, strict=True)) == {
        ("g0001", "B")
    }
