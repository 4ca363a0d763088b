"""Two layers of the same samples, from the inputs to the one matrix that an analysis gets."""

import numpy as np
import pandas as pd
import pytest
from layered import matrix_of_layers, two_layers
from scipy import sparse
from support import frame, write_matrix

import daskgraph as dg
from daskgraph.cli.main import run

RNA, PROTEIN, SHEET = two_layers()


def values_of(matrix, layer):
    rows = matrix.layers[layer].rows
    values = matrix.store.read(np.array(rows)).T
    return pd.DataFrame(values, matrix.samples, matrix.genes[rows.start : rows.stop])


def assert_second_is(matrix, expected):
    np.testing.assert_allclose(values_of(matrix, 1), expected, atol=1e-9)


def test_samples_are_matched_by_name_in_any_order(tmp_path):
    other = PROTEIN.iloc[::-1].iloc[5:]
    matrix, _ = matrix_of_layers(tmp_path, RNA.iloc[3:], against=other)
    assert matrix.samples == RNA.index[3:-5].tolist()
    assert_second_is(matrix, PROTEIN.loc[matrix.samples])
    np.testing.assert_allclose(values_of(matrix, 0), RNA.loc[matrix.samples])


def test_the_run_says_how_many_matched(tmp_path, capsys):
    first, second = write_matrix(RNA, tmp_path / "rna.tsv"), tmp_path / "protein.tsv"
    write_matrix(PROTEIN.iloc[10:], second)
    dg.screen(first, against=second, workers=1, report=False)
    said = capsys.readouterr().err
    assert "Read 40 features and 80 samples of rna" in said
    assert "Read 12 features and 70 samples of protein" in said and "Matched 70 samples" in said


def test_samples_are_matched_by_part_of_a_name(tmp_path):
    first = RNA.set_axis([f"TCGA-A{number:03}" for number in range(80)])
    second = PROTEIN.set_axis(first.index + "-01A").iloc[::-1]
    matrix, warnings = matrix_of_layers(tmp_path, first, against=second)
    assert "by part of a name" in warnings[0] and matrix.samples == first.index.tolist()
    assert_second_is(matrix, PROTEIN)


@pytest.mark.parametrize("shared, advice", [(0, "share 0 samples"), (20, "--keep-samples")])
def test_layers_with_few_samples_in_common_are_refused(shared, advice, tmp_path):
    names = [
        *RNA.index[:shared],
        *(f"mouse {letter}{n}" for letter in "abcdefgh" for n in "qrstuvwxyz"),
    ]
    with pytest.raises(dg.InputError, match=advice):
        matrix_of_layers(tmp_path, RNA, against=PROTEIN.set_axis(names[:80]))


def test_few_samples_in_common_can_be_asked_for(tmp_path):
    other = PROTEIN.set_axis([*RNA.index[:20], *(f"mouse {n}" for n in range(100, 160))])
    matrix, _ = matrix_of_layers(tmp_path, RNA, against=other, keep_samples=list(RNA.index[:20]))
    assert_second_is(matrix, PROTEIN[:20])


def test_samples_that_match_one_sample_need_their_subject(tmp_path):
    donors = [f"donor{number:03}" for number in range(40)]
    first = RNA.set_axis([f"{donor}_{visit}" for donor in donors for visit in ("pre", "post")])
    second = PROTEIN[:40].set_axis(donors)
    with pytest.raises(dg.InputError, match=r"all match 'donor000'.*--subject"):
        matrix_of_layers(tmp_path / "a", first, against=second)
    sheet = pd.DataFrame({"donor": np.repeat(donors, 2)}, first.index)
    matrix, _ = matrix_of_layers(
        tmp_path / "b", first, against=second, samples=sheet, subject="donor"
    )
    assert_second_is(matrix, second.loc[sheet.donor])


def test_a_repeated_sample_is_blamed_on_its_layer(tmp_path):
    with pytest.raises(dg.InputError, match="In second: These sample names appear more than once"):
        matrix_of_layers(tmp_path, RNA, against=PROTEIN.rename(index={"s1": "s0"}))


@pytest.mark.parametrize("first_turned", [False, True])
@pytest.mark.parametrize("second_turned", [False, True])
def test_a_second_file_may_lie_either_way(first_turned, second_turned, tmp_path):
    paths = tmp_path / "rna.tsv", tmp_path / "protein.tsv"
    for data, turned, path in zip(
        (RNA, PROTEIN), (first_turned, second_turned), paths, strict=True
    ):
        write_matrix(data.T if turned else data, path)
    genes_in = "columns" if first_turned else None
    matrix, _ = matrix_of_layers(tmp_path, paths[0], against=paths[1], genes_in=genes_in)
    assert [layer.name for layer in matrix.layers] == ["rna", "protein"]
    assert_second_is(matrix, PROTEIN)


def counts_like(data):
    rng = np.random.default_rng(1)
    means = np.exp(rng.normal(5, 1.5, 300) + rng.normal(0, 0.3, (len(data), 300)))
    return frame(rng.poisson(means * rng.uniform(1, 3, (len(data), 1))))


@pytest.mark.parametrize("counts_first", [False, True])
def test_each_layer_is_prepared_by_its_own_kind(counts_first, tmp_path):
    counts = counts_like(RNA)
    first, second = (counts, PROTEIN) if counts_first else (PROTEIN, counts)
    matrix, _ = matrix_of_layers(tmp_path, first, against=second)
    of_counts, other = (0, 1) if counts_first else (1, 0)
    alone = dg.read_expression(counts, transform="auto")
    np.testing.assert_allclose(values_of(matrix, of_counts), alone)
    np.testing.assert_allclose(values_of(matrix, other), PROTEIN)
    assert "log-cpm" in " ".join(matrix.layers[of_counts].matrix.preparation)


def test_options_that_choose_genes_are_for_the_first_layer(tmp_path):
    matrix, _ = matrix_of_layers(tmp_path, RNA, against=PROTEIN, top_variable=5)
    assert [len(layer.rows) for layer in matrix.layers] == [5, 12]


def test_a_store_is_taken_as_it_was_prepared(tmp_path):
    counts, store = counts_like(RNA), tmp_path / "counts.zarr"
    source = write_matrix(counts, tmp_path / "counts.tsv")
    line = ["import", source, "-o", str(store), "--transform", "auto", "--top-variable", "30"]
    assert run([*line, "--workers", "1"]) == 0
    matrix, _ = matrix_of_layers(tmp_path / "whole", RNA, against=store)
    assert matrix.layers[1].matrix.store.path == store
    assert_second_is(matrix, dg.read_expression(store))
    matrix, _ = matrix_of_layers(tmp_path / "turned", RNA[::-1], against=store)
    assert_second_is(matrix, dg.read_expression(store)[::-1])


@pytest.mark.parametrize(
    "options",
    [
        {"regress_out": ["age", "batch"]},
        {"cohort": "batch"},
        {"experiment": "pair"},
        {"where": "batch=a"},
        {"transform": "normal-scores"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_the_study_holds_for_both_layers(options, tmp_path):
    matrix, _ = matrix_of_layers(
        tmp_path / "both", RNA, against=PROTEIN[::-1], samples=SHEET, **options
    )
    for layer, data in enumerate((RNA, PROTEIN)):
        alone, _ = matrix_of_layers(tmp_path / str(layer), data, samples=SHEET, **options)
        assert (matrix.samples, matrix.lost_degrees) == (alone.samples, alone.lost_degrees)
        np.testing.assert_allclose(values_of(matrix, layer), alone.store.read().T, atol=1e-9)


def test_several_first_files_are_cohorts_in_both_layers(tmp_path):
    shifted = PROTEIN + 5 * (np.arange(80) >= 40)[:, None]
    matrix, _ = matrix_of_layers(tmp_path, [RNA[:40], RNA[40:]], against=shifted)
    second = values_of(matrix, 1)
    np.testing.assert_allclose(second[:40].mean(), second[40:].mean(), atol=1e-9)


def test_the_first_layers_hidden_factors_leave_both(tmp_path):
    rng = np.random.default_rng(2)
    factor = rng.normal(size=(80, 1))
    first, second = (frame(rng.normal(size=(80, size)) + 2 * factor) for size in (200, 12))
    matrix, _ = matrix_of_layers(tmp_path, first, against=second, hidden_factors=1)
    assert matrix.lost_degrees == 1
    for layer in (0, 1):
        assert (
            values_of(matrix, layer).corrwith(pd.Series(factor[:, 0], first.index)).abs().max()
            < 0.1
        )


def test_the_second_layers_own_sheet_joins_the_study(tmp_path):
    import anndata

    second = anndata.AnnData(PROTEIN, obs=SHEET[["batch"]])[::-1].copy()
    matrix, _ = matrix_of_layers(tmp_path, RNA, against=second, where="batch=b")
    assert matrix.samples == SHEET.index[SHEET.batch == "b"].tolist()


@pytest.mark.parametrize("cells_first", [False, True])
def test_counts_of_cells_can_be_a_layer(cells_first, tmp_path):
    import anndata

    rng = np.random.default_rng(3)
    state, depth = rng.normal(size=(400, 1)), rng.lognormal(0, 0.4, (400, 1))
    means = depth * np.exp(rng.normal(-1.5, 1.2, 600))
    means[:, :3] = 4 * depth * np.exp(state)
    counts = frame(rng.poisson(means))
    cells = anndata.AnnData(counts)
    cells.X = sparse.csr_matrix(cells.X)
    other = frame(np.hstack([state, np.log(depth)]) + rng.normal(0, 0.2, (400, 2)))
    first, second = (cells, other[::-1]) if cells_first else (other[::-1], cells)
    matrix, _ = matrix_of_layers(tmp_path, first, against=second)
    assert "counts of cells" in matrix.layers[not cells_first].matrix.values
    prepared = values_of(matrix, not cells_first)
    assert prepared.g0000.corr(other.g0000) > 0.7
    assert prepared.corrwith(other.g0001).abs().median() < 0.05


def test_names_may_repeat_across_the_layers(tmp_path):
    matrix, _ = matrix_of_layers(tmp_path, RNA, against=PROTEIN)
    assert matrix.genes == [*RNA, *PROTEIN] and matrix.genes.count("EGFR") == 2
    rows = np.array([40, 0, 41, 40])
    np.testing.assert_array_equal(matrix.store.read(rows), np.hstack([RNA, PROTEIN]).T[rows])


def test_advice_for_the_second_layer_says_where_the_option_goes(tmp_path):
    with pytest.raises(dg.InputError, match=r"In second: .*--duplicates"):
        matrix_of_layers(tmp_path / "a", RNA, against=PROTEIN.rename(columns={"p1": "p2"}))
    (tmp_path / "words.tsv").write_text(
        PROTEIN.T.astype(object).mask(PROTEIN.T > 3.5, "high").to_csv(sep="\t")
    )
    with pytest.raises(dg.InputError, match=r"In second: .*daskgraph import"):
        matrix_of_layers(tmp_path / "b", RNA, against=tmp_path / "words.tsv")
