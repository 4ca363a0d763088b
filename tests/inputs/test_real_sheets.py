"""Sheets as people write them: each is read right, or its doubt is said."""

import unicodedata
import warnings

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from support import factor_data

import daskgraph as dg
from daskgraph.cli.main import run

DATA = factor_data(12, 6)
NAMES = DATA.index.tolist()
ARMS = ["no"] * 6 + ["yes"] * 6


def read(sheet, data=DATA, **options):
    """The data, and all warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = dg.read_expression(data, samples=sheet, **options)
    return found, " ".join(str(own.message) for own in caught)


def column(cells, name="x", **options):
    cells = np.resize(cells, 12)
    found, said = read(pd.DataFrame({name: cells}, NAMES), **options)
    return found[name].values.tolist()[: len(set(cells))], said


def written(tmp_path, *rows, separator="\t"):
    (path := tmp_path / "sheet.txt").write_text("\n".join(map(separator.join, rows)))
    return path


@pytest.mark.parametrize(
    "cells, numbers, warning",
    [
        (["950", "1,234", "2,500"], [950, 1234, 2500], "thousands"),
        (["950", "1.234", "2.500"], [950, 1234, 2500], "thousands"),
        (["2", "1.234", "2.500"], [2, 1.234, 2.5], ""),
        (["2", "1,234", "2,500"], [2, 1.234, 2.5], "thousands"),
        (["0,5", "1,234", "7"], [0.5, 1.234, 7], ""),
        (["950.5", "1,234", "1,234,567"], [950.5, 1234, 1234567], ""),
        (["950", "1\xa0234,5", "2'500"], [950, 1234.5, 2500], ""),
        (["６０．５", "7", "8.5"], [60.5, 7, 8.5], ""),
        (["09", "23", "47", "−5"], [9, 23, 47, -5], ""),
        (["5", "[Not Available]", "n.d.", "7", "#N/A"], [5, np.nan, np.nan, 7, np.nan], ""),
        (["5", "-999", "7"], [5, np.nan, 7], "'-999'"),
        (["850", "999", "1200"], [850, 999, 1200], ""),
        ([f"{age} yr" for age in range(11)] + ["11years"], list(range(12)), ""),
        ([f"{share},5 %" for share in range(12)], np.arange(12) + 0.5, ""),
    ],
)
def test_numbers(cells, numbers, warning):
    found, said = column(cells)
    np.testing.assert_array_equal(found, numbers)
    assert warning in said and bool(said) == bool(warning)


@pytest.mark.parametrize(
    "cells, levels, warning",
    [
        (["a", "[Not Available]", "b", "Unknown"], ["a", "NA", "b", "NA"], ""),
        (["None", "ND", "HFD"], ["None", "ND", "HFD"], ""),
        (["x", "not applicable"], ["x", "NA"], "as missing"),
        (["drug A", "Drug A", "drug  A", "drug A "], ["Drug A"] * 4, "one level"),
        (["é", unicodedata.normalize("NFD", "é")], ["e\u0301"] * 2, "one level"),
        (["AA", "Aa", "aa"], ["AA", "Aa", "aa"], ""),
        (["0h", "2h", "24h"], ["0h", "2h", "24h"], ""),
        (["30 min", "2 h"], ["30 min", "2 h"], ""),
        (["1a", "2a", "3a"], ["1a", "2a", "3a"], ""),
        (["007", "012", "113"], ["007", "012", "113"], ""),
        ([f"{n} {'months' if n % 2 else 'years'}" for n in range(12)], None, "mixes units"),
    ],
)
def test_levels(cells, levels, warning):
    found, said = column(cells)
    assert found == (levels or cells)
    assert warning in said and bool(said) == bool(warning)


def test_where_groups_traits_and_covariates_share_the_reading(quick):
    weights = np.argsort(np.argsort(DATA.iloc[:, 0])) * 150 + 400
    clean = pd.DataFrame({"weight": weights, "arm": ARMS}, NAMES)
    typed = clean.assign(weight=[f"{own:,} g" for own in weights], arm=["No", *ARMS[1:]])
    for options in ({"where": ["weight>900", "arm=no"]}, {"regress_out": "weight,arm"}):
        np.testing.assert_allclose(read(typed, **options)[0], read(clean, **options)[0])
    ours, theirs = (
        dg.diffcor(DATA, samples=sheet, group="arm", contrast=pair, **quick).summary
        for sheet, pair in ((typed, ("YES", "No")), (clean, ("yes", "no")))
    )
    assert ours["headline"] == theirs["headline"]
    assert [(own["type"], own["values"]) for own in ours["sheet"]] == [
        ("numbers", "400 to 2050 g"),
        ("levels", "no (6), yes (6)"),
    ]


def test_info_shows_each_column(tmp_path, capsys):
    DATA.T.to_csv(tmp_path / "m.csv")
    sheet = written(tmp_path, ["sample", "arm"], *zip(NAMES, ["lost", *ARMS[1:]], strict=True))
    assert run(["info", str(tmp_path / "m.csv"), "--samples", str(sheet), "--missing", "lost"]) == 0
    assert "arm  levels: no (5), yes (6); 1 missing" in capsys.readouterr().out


BODY = [[name, arm, str(age)] for age, (name, arm) in enumerate(zip(NAMES, ARMS, strict=True))]
HEADER = ["id", "arm", "age"]


@pytest.mark.parametrize(
    "above, warning",
    [
        ([["#Sample", "The arm", "Years"], ["#STRING"] * 3, ["#1", "1", "1"], HEADER], ""),
        ([["#id", "arm", "age"], ["#q2:types", "categorical", "numeric"]], ""),
        ([["#id", "arm", "age"], ["s99", "no", "3"]], ""),
        ([["Our study"], HEADER, ["spare", "no", "70"]], ""),
        ([["Who", "Clinical", "Clinical"], HEADER], "several rows of headings"),
        ([["", "Clinical", ""], HEADER], "several rows of headings"),
        ([HEADER, ["", "", "years"]], "several rows of headings"),
    ],
)
def test_the_header_is_found(above, warning, tmp_path):
    found, said = read(written(tmp_path, *above, *BODY))
    assert found.arm.values.tolist() == ARMS and found.age.values.tolist() == list(range(12))
    assert warning in said and bool(said) == bool(warning)


def test_merged_cells_count_for_all_their_rows(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "sheet.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("B2:C2", "Our study")
        sheet.write_row("B3", ["sample", "arm"])
        sheet.write_column("B4", NAMES)
        sheet.merge_range("C4:C9", "no")
        sheet.merge_range("C10:C15", "yes")
    assert read(path)[0].arm.values.tolist() == ARMS
    saved = [[name, arm if name in ("s0", "s6") else ""] for name, arm, _ in BODY]
    assert "merged" in read(written(tmp_path, HEADER[:2], *saved))[1]


def test_semicolons_within_cells_are_no_separator(tmp_path):
    rows = [[name, arm, f"a{age};b"] for name, arm, age in BODY]
    assert read(written(tmp_path, HEADER, *rows, separator=","))[0].arm.values.tolist() == ARMS


def test_runs_may_differ_in_their_measures_but_not_in_their_arm(tmp_path):
    rows = [[f"R{age}{run}", f"13{run}", name, arm] for name, arm, age in BODY for run in "01"]
    header = ["Run", "AvgSpotLen", "Sample Name", "arm"]
    found, said = read(written(tmp_path, header, *rows))
    assert found.arm.values.tolist() == ARMS and "'AvgSpotLen'" in said
    rows[0][-1] = "yes"
    with pytest.raises(dg.InputError, match="'arm' differ"):
        read(written(tmp_path, header, *rows))


def test_repeated_columns_are_numbered(tmp_path):
    found, said = read(written(tmp_path, ["id", "arm", "arm"], *BODY))
    assert found.arm.values.tolist() == ARMS and "arm (2)" in found.coords and "'arm'" in said


def test_a_series_matrix_is_a_sheet(tmp_path):
    lines = (
        ["!Series_title", '"x"'],
        ["!Sample_title", *(f'"{name}"' for name in NAMES)],
        ["!Sample_characteristics_ch1", *(f'"arm: {arm}"' for arm in ARMS)],
        ["!series_matrix_table_begin"],
    )
    assert read(written(tmp_path, *lines))[0].arm.values.tolist() == ARMS


@pytest.mark.parametrize(
    "in_matrix, in_sheet",
    [
        ("bam/{}.sorted.bam", "{}"),
        ("star/{}/Aligned.out.bam", "{}"),
        ("{}", "{}_R1.fastq.gz"),
        ("TCGA.AB.{}.01A", "TCGA-AB-{}"),
    ],
)
def test_names_match_by_a_part(in_matrix, in_sheet):
    sheet = pd.DataFrame({"arm": ARMS, "id": map(in_sheet.format, NAMES)})[::-1]
    found, said = read(sheet, DATA.rename(in_matrix.format))
    assert found.arm.values.tolist() == ARMS and "by part of a name" in said
    fewer, _ = read(sheet[2:], DATA.rename(in_matrix.format), keep_samples="sheet")
    assert fewer.arm.values.tolist() == ARMS[:-2]


def test_samples_of_one_patient_share_a_row():
    data = DATA.set_axis([f"TCGA-AB-{n // 2}-{n % 2}1A" for n in range(12)])
    sheet = pd.DataFrame({"patient": [f"TCGA-AB-{n}" for n in range(6)], "arm": ARMS[::2]})
    found, said = read(sheet, data)
    assert found.arm.values.tolist() == ARMS and "--subject patient" in said
    assert len(set(found.patient.values)) == 6


def test_a_treatment_within_the_names_is_no_key():
    data = DATA.set_axis([f"{arm}_{n}" for n, arm in enumerate(ARMS)])
    with pytest.raises(dg.InputError, match=r"no row for 'no_0'.*lacks its 's0'"):
        read(pd.DataFrame({"sample": NAMES, "arm": ARMS}), data)
