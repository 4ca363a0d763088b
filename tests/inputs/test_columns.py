"""Samples are told from a table's other columns, whichever tool wrote it."""

import numpy as np
import pandas as pd
import pytest
from test_dialects import in_a_dialect

import daskgraph as dg

pytestmark = pytest.mark.filterwarnings("ignore")
SAMPLES = ["wt_1", "wt_2", "wt_3", "ko_1", "ko_2", "ko_3"]
GENES = [f"Gene{number}" for number in range(1, 41)]
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    (RNG.normal(8, 2, (40, 1)) + RNG.normal(0, 0.4, (40, 6))).round(3), GENES, SAMPLES
).rename_axis("gene")
OTHER_COLUMNS = {
    "DESeq2": {"baseMean": 2 ** TABLE.mean(axis=1), "stat": RNG.normal(size=40)},
    "limma": {"logFC": RNG.normal(size=40), "t": RNG.normal(size=40), "B": RNG.normal(size=40)},
    "edgeR": {"F": RNG.chisquare(1, 40), "PValue": RNG.random(40), "LR": RNG.chisquare(1, 40)},
    "ids": {"LocusLink": RNG.integers(1e4, 9e4, 40), "Proteome": RNG.integers(1e5, 9e5, 40)},
    "means": {"WT": TABLE.iloc[:, :3].mean(axis=1), "KO": TABLE.iloc[:, 3:].mean(axis=1)},
    "bands": {"band": ["0", "0", *(f"{n}_q{n}" if n % 3 == 0 else "0" for n in range(38))]},
    "places": {"Chr": RNG.integers(1, 20, 40), "Start": RNG.integers(1e6, 9e7, 40)},
}


def assert_is_the_table(found):
    assert found.gene.values.tolist() == GENES
    np.testing.assert_array_equal(found.values.T, TABLE.values)


@pytest.mark.parametrize("kind", OTHER_COLUMNS)
@pytest.mark.parametrize("first", [True, False])
def test_other_columns_become_annotation(kind, first, tmp_path):
    others = pd.DataFrame(OTHER_COLUMNS[kind], TABLE.index)
    pd.concat([others, TABLE] if first else [TABLE, others], axis=1).to_csv(tmp_path / "a.csv")
    found = dg.read_expression(tmp_path / "a.csv")
    assert_is_the_table(found)
    assert set(others) <= set(found.coords)


def test_naming_one_annotation_column_still_sets_the_others_aside(tmp_path):
    TABLE.assign(**OTHER_COLUMNS["ids"], note="text").to_csv(tmp_path / "a.csv")
    assert_is_the_table(dg.read_expression(tmp_path / "a.csv", annotation_columns="LocusLink"))


def test_a_pattern_or_the_sheet_chooses_the_columns(tmp_path):
    TABLE.assign(pool=TABLE.wt_1 + 0.1).to_csv(path := tmp_path / "a.csv")
    assert dg.read_expression(path).sample.values.tolist() == [*SAMPLES, "pool"]
    assert_is_the_table(dg.read_expression(path, sample_columns="wt_*,ko_*"))
    sheet = pd.DataFrame({"sample": SAMPLES, "arm": list("aaabbb")})
    assert_is_the_table(dg.read_expression(path, samples=sheet, sample_columns="sheet"))


@pytest.mark.parametrize(
    "wanted, others",
    [
        ("{}_FPKM", ["{}_conf_lo", "{}_conf_hi"]),
        ("LFQ intensity {}", ["Intensity {}", "Peptides {}"]),
        ("{}.AVG_Signal", ["{}.Detection Pval"]),
    ],
)
def test_one_of_several_measures_is_read(wanted, others, tmp_path):
    parts = [(TABLE * 3).rename(columns=other.format) for other in others]
    pd.concat([*parts, TABLE.rename(columns=wanted.format)], axis=1).to_csv(tmp_path / "a.csv")
    assert_is_the_table(dg.read_expression(tmp_path / "a.csv"))


def test_lanes_of_one_sample_are_no_measures(tmp_path):
    values = np.tile(RNG.normal(8, 1, (40, 4)), 3)
    names = [f"s{sample}_L{lane}" for lane in (1, 2, 3) for sample in (1, 2, 3, 4)]
    pd.DataFrame(values, GENES, names).to_csv(tmp_path / "a.csv")
    assert dg.read_expression(tmp_path / "a.csv").shape == (12, 40)


def test_a_later_worksheet_holds_the_matrix_and_another_the_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Read me": ["Made for a paper"]}).to_excel(book, sheet_name="about")
        TABLE.to_excel(book, sheet_name="values")
        pd.DataFrame({"arm": list("aaabbb")}, SAMPLES).to_excel(book, sheet_name="mice")
    assert_is_the_table(found := dg.read_expression(path, samples=path))
    assert found.arm.values.tolist() == list("aaabbb")


def test_tallies_are_no_genes_and_rows_without_a_name_stay_apart(tmp_path):
    names = ["NA", "NA", *GENES[2:38], "no_feature", "__ambiguous"]
    TABLE.set_axis(names).to_csv(tmp_path / "a.csv")
    with pytest.warns(UserWarning, match="2 rows are called 'NA'"):
        assert dg.read_expression(tmp_path / "a.csv", duplicates="mean").shape == (6, 38)


def test_genes_that_became_day_numbers_are_called_out(tmp_path):
    TABLE.set_axis(["42980", "42795", *GENES[2:]]).to_csv(tmp_path / "a.csv")
    with pytest.warns(UserWarning, match="dates: '42980', '42795'"):
        dg.read_expression(tmp_path / "a.csv")


def random_layout(rng):
    """The values, and rows that hold them with any options that such a table needs."""
    n_genes, n_samples = rng.integers(12, 40), rng.integers(4, 10)
    values = rng.normal(8, 2, (n_genes, 1)) + rng.normal(0, 0.5, (n_genes, n_samples))
    counts = rng.random() < 0.4
    values = (2**values).round() if counts else values.round(3)
    style = rng.choice(["Gene{}", "ENSG000000{:05d}", "{}_at"])
    genes = [style.format(number) for number in range(100, 100 + n_genes)]
    style = rng.choice(["s{}", "GSM9000{}", "liver {}", "T{}_rep"])
    samples = [style.format(number) for number in range(1, n_samples + 1)]
    cells = [[str(int(value)) if counts else value for value in row] for row in values.tolist()]
    named = [[gene, *row] for gene, row in zip(genes, cells, strict=True)]
    layout = rng.choice(["plain", "no header", "no names", "later names", "long", "turned"])
    if layout == "no header":
        return values, named, {}
    if layout == "no names":
        return values, [samples, *cells], {}
    if layout == "later names":
        return (
            values,
            [["", "gene", *samples], *([str(n), *row] for n, row in enumerate(named))],
            {},
        )
    if layout == "long":
        rows = [[row[0], *pair] for row in named for pair in zip(samples, row[1:], strict=True)]
        return values, [["gene", "sample", "value"], *rows], {}
    rows = [["gene", *samples], *named]
    if layout == "turned":
        return values, list(map(list, zip(*rows, strict=True))), {"genes_in": "columns"}
    others = {
        "pvalue": rng.random(n_genes).tolist(),
        "locus": list(map(str, rng.integers(10**6, 10**8, n_genes))),
        "avg": values.mean(axis=1).tolist(),
        "kind": rng.choice(["coding", "pseudo"], n_genes).tolist(),
    }
    for name in rng.permutation(list(others))[: rng.integers(5)].tolist():
        place = rng.choice([1, len(rows[0])])
        for row, cell in zip(rows, [name, *others[name]], strict=True):
            row.insert(place, cell)
    return values, rows, {}


@pytest.mark.parametrize("batch", range(4))
def test_a_random_layout_gives_the_same_matrix_or_a_refusal(batch, tmp_path):
    refused = 0
    for seed in range(100 * batch, 100 * batch + 100):
        values, rows, options = random_layout(rng := np.random.default_rng(seed))
        try:
            found = dg.read_expression(in_a_dialect(rows, rng, tmp_path / "a"), **options)
        except dg.InputError:
            refused += 1
        else:
            np.testing.assert_array_equal(found.values.T, values, f"seed {seed}")
    assert refused <= 10
