"""Single genes: fold changes, gaps below the limit of detection, sums of cells, and --by."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support import assert_explained, frame

import daskgraph as dg
from daskgraph.cli.main import run
from daskgraph.statistics.detection import _tail


def sheet_of(data, **columns):
    return pd.DataFrame(columns, data.index)


def found(table):
    return table[table.q_value <= 0.05]


def counts(rng, changes, genes=800, depths=1):
    """`changes` are log2, of shape (samples, the first genes)."""
    means = rng.lognormal(4, 1.2, genes) * np.reshape(depths, (-1, 1)) * np.ones((len(changes), 1))
    means[:, : changes.shape[1]] *= 2.0**changes
    return frame(rng.negative_binomial(30, 30 / (30 + means)))


def test_a_knock_down_reads_as_lower_wherever_it_is_shown(quick):
    treated = np.tile([0, 1], 4)
    data = counts(np.random.default_rng(0), np.outer(treated, [-3, 2, 2]))
    sheet = sheet_of(data, condition=np.take(["untreated", "treated"], treated))
    result = dg.programs(data, samples=sheet, design="condition", **quick | {"report": True})
    genes = result.tables["gene_traits"]
    assert list(genes)[:7] == [
        "gene",
        "trait",
        "level",
        "against",
        "mean",
        "effect",
        "standard_error",
    ]
    row = genes.set_index("gene").loc["g0000"]
    assert (row.level, row.against) == ("treated", "untreated")
    assert abs(row.effect + 3) < 3 * row.standard_error < 1.5
    assert "treated against untreated: 2 up and 1 down" in " ".join(result.summary["headline"])
    figures = dg.figures(result)
    for name, axis in (("volcanoes", 0), ("changes_against_means", 1)):
        (panel,) = figures[name].axes
        assert "treated against untreated" in panel.get_title("left")
        assert {text.get_text(): text.xy[axis] for text in panel.texts}["g0000"] == row.effect
    assert_explained(result)


def test_stores_and_arrays_of_prepared_counts_are_tested_as_the_counts_are(tmp_path, quick):
    rng, treated = np.random.default_rng(0), np.tile([0, 1], 4)
    data = counts(rng, np.outer(treated, [-3, 2]), depths=rng.lognormal(0, 0.5, 8))
    sheet, options = sheet_of(data, x=treated), {"design": "x", "transform": "auto"}
    data.T.to_csv(tmp_path / "counts.tsv", sep="\t")
    sheet.to_csv(tmp_path / "sheet.tsv", sep="\t")
    line = f"import {tmp_path}/counts.tsv --samples {tmp_path}/sheet.tsv -o {tmp_path}/store"
    assert run([*line.split(), "--design", "x", "--transform", "auto"]) == 0
    direct = dg.programs(data, samples=sheet, **options, **quick).tables["gene_traits"]
    for source in (tmp_path / "store", dg.read_expression(data, samples=sheet, **options)):
        pd.testing.assert_frame_equal(dg.programs(source, **quick).tables["gene_traits"], direct)


def intensities(rng, changed=0, size=3, at_random=False):
    """Log2 values with a soft limit of detection. The first proteins are far lower in controls."""
    values = rng.normal(25, 2, 1500) + rng.normal(0, 0.3, (2 * size, 1500))
    values[:, :changed] += 28 - values[:, :changed].mean(axis=0)
    values[:size, :changed] -= 8
    unseen = values < 23.5 + 0.4 * rng.logistic(size=values.shape)
    values[rng.permuted(unseen) if at_random else unseen] = np.nan
    data = frame(values)
    return data, sheet_of(data, bait=np.repeat(["control", "tagged"], size))


def test_a_protein_that_no_control_shows_is_a_finding(quick):
    data, sheet = intensities(np.random.default_rng(0), changed=40)
    result = dg.programs(data, samples=sheet, design="bait", **quick | {"report": True})
    genes = found(result.tables["gene_traits"])
    bound = genes[genes.gene.isin(data.columns[:40])]
    assert len(bound) >= 38 and len(genes) - len(bound) <= 4
    assert (bound.effect > 2).all() and set(bound.missing_in) == {"control"}
    assert bound[["standard_error", "statistic"]].isna().all(axis=None)
    assert_explained(result)


def test_one_value_beside_the_gaps_neither_hides_a_protein_nor_inflates_it(quick):
    data, sheet = intensities(np.random.default_rng(0), changed=40)
    data.iloc[:, 40] = [np.nan, 22, np.nan, 30, 30.3, 29.8]
    data.iloc[:, 41] = [np.nan, 27.1, np.nan, 27, 27.3, 26.9]
    genes = dg.programs(data, samples=sheet, **quick).tables["gene_traits"].set_index("gene")
    assert genes.q_value["g0040"] < 0.01 and genes.effect["g0040"] == pytest.approx(8.03, abs=0.01)
    assert genes.effect["g0041"] == pytest.approx(-0.03, abs=0.01) and genes.q_value["g0041"] > 0.05


def test_gaps_below_the_limit_make_no_finding_by_chance(quick):
    runs = (intensities(np.random.default_rng(seed)) for seed in range(12))
    results = (dg.programs(data, samples=sheet, resamples=4, **quick) for data, sheet in runs)
    assert sum(len(found(result.tables["gene_traits"])) > 0 for result in results) <= 2


def test_gaps_at_random_are_no_evidence_and_leave_nothing_to_estimate(quick):
    data, sheet = intensities(np.random.default_rng(0), at_random=True)
    data.iloc[:, 0] = [np.nan] * 3 + [30, 30.1, 30.2]
    genes = dg.programs(data, samples=sheet, **quick).tables["gene_traits"].set_index("gene")
    assert "missing_in" not in genes
    assert genes.loc["g0000", ["effect", "standard_error", "p_value", "q_value"]].isna().all()


def test_an_empty_column_of_notes_is_no_sample(tmp_path, quick):
    data, sheet = intensities(np.random.default_rng(0))
    table = data.T.rename_axis("Protein.Group")
    table.insert(0, "First.Protein.Description", "")
    table.to_csv(tmp_path / "matrix.tsv", sep="\t")
    for samples in (sheet, None):
        with pytest.warns(UserWarning, match="all missing"):
            read = dg.read_expression(tmp_path / "matrix.tsv", samples=samples)
        assert read["sample"].values.tolist() == data.index.tolist()


def test_the_bound_on_gaps_is_never_below_their_chance():
    rng = np.random.default_rng(0)
    patterns = np.array(list(itertools.product([False, True], repeat=7)))
    chances, scores = rng.uniform(0.02, 0.6, 7), np.array([1, 1, 1, -0.75, -0.75, -0.75, -0.75])
    likelihoods, sums = np.where(patterns, chances, 1 - chances).prod(axis=1), patterns @ scores
    exact = (sums >= sums[:, None] - 1e-9) @ likelihoods
    bounds = _tail(patterns, *(np.tile(part, (len(patterns), 1)) for part in (chances, scores)))
    assert (bounds >= exact - 1e-12).all()
    assert bounds[sums.argmax()] == pytest.approx(exact[sums.argmax()])


def cells(seed=0, treated_share=0.5):
    """Five donors and two types. The first 12 genes are a program that the drug raises in T."""
    rng, n = np.random.default_rng(seed), 4000
    donor, is_t, treated = np.arange(n) % 5, rng.random(n) < 0.5, rng.random(n) < treated_share
    rates = rng.lognormal(-0.5, 0.7, 300) * rng.lognormal(0, 0.3, (5, 300))[donor]
    rates *= rng.lognormal(0, 0.08, (10, 300))[2 * donor + treated]
    rates[:, :12] *= (rng.lognormal(0, 0.7, n) * (1 + 3 * (is_t & treated)))[:, None]
    data = frame(rng.poisson(rates * rng.lognormal(0, 0.3, (n, 1))))
    columns = {
        "donor": [f"d{number}" for number in donor],
        "cell_type": np.take(["B", "T"], 1 * is_t),
    }
    return data, sheet_of(data, **columns, drug=np.take(["vehicle", "drug"], 1 * treated))


@pytest.mark.parametrize("treated_share", [0.5, 0.08])
def test_cells_are_summed_to_donors_inside_each_type(treated_share, quick):
    data, sheet = cells(treated_share=treated_share)
    options = {"samples": sheet, "subject": "donor", "transform": "umi"}
    result = dg.programs(data, **options, by="cell_type", **quick | {"report": True})
    genes = found(result.tables["gene_traits"])
    true = genes[(genes.by == "T") & genes.gene.isin(data.columns[:12])]
    assert len(true) == 12 and len(genes) <= 14
    assert true.effect.mean() == pytest.approx(2, abs=0.25)
    # The donors' programs hold some of those genes too, and so move a little with the drug.
    (program,) = found(result.tables["traits"]).query("abs(effect) > 0.1").itertuples()
    assert (program.by, program.level, program.against) == ("T", "drug", "vehicle")
    assert program.effect == pytest.approx(2, abs=0.25)
    assert f"In T, program {program.program} is higher" in " ".join(result.summary["headline"])
    panel = dg.figures(result)["activities"].axes[0]
    points = sum(len(line.get_xdata()) for line in panel.lines if line.get_marker() == ".")
    assert 0 < points <= (sheet.cell_type == "T").sum()
    assert_explained(result)


def test_the_sums_are_tested_as_a_pseudobulk_is(quick):
    data, sheet = cells()
    options = {"samples": sheet, "subject": "donor", "traits": "drug", **quick}
    inside = dg.programs(data, by="cell_type", transform="umi", **options).tables["gene_traits"]
    bulk = dg.programs(data, where="cell_type=T", pseudobulk="donor,drug", **options)
    inside = inside.query("by == 'T'").set_index("gene")
    bulk = bulk.tables["gene_traits"].set_index("gene").loc[inside.index]
    columns = ["mean", "effect", "standard_error", "p_value"]
    pd.testing.assert_frame_equal(inside[columns], bulk[columns], rtol=1e-5)


def test_a_gene_that_is_on_in_one_arm_is_tested_although_a_donor_lacks_that_arm(quick):
    data, sheet = cells()
    data.loc[sheet.drug == "vehicle", "g0100"] = 0
    kept = (sheet.donor != "d0") | (sheet.drug == "vehicle")
    options = {"samples": sheet[kept], "subject": "donor", "traits": "drug", "transform": "umi"}
    genes = dg.programs(data[kept], **options, **quick).tables["gene_traits"]
    assert "g0100" in set(found(genes).gene)


def test_the_age_of_a_few_subjects_is_a_number_that_can_be_held_fixed(quick):
    rng, who = np.random.default_rng(0), np.arange(8).repeat(3)
    data = frame(rng.normal(size=(24, 50)))
    age, ill = np.array([31, 44, 52, 67, 38, 59, 47, 70])[who], who % 2
    sheet = sheet_of(data, donor=[f"d{number}" for number in who], age=age, ill=ill)
    genes = dg.programs(data, samples=sheet, subject="donor", design="age + ill", **quick)
    effects = genes.tables["gene_traits"].query("gene == 'g0000'").set_index("trait").effect
    expected = np.linalg.lstsq(np.transpose([np.ones(24), age, ill]), data.g0000, rcond=None)[0]
    np.testing.assert_allclose(effects[["age", "ill"]], expected[1:])


def test_cells_with_no_donors_have_log2_fold_changes(quick):
    data, sheet = cells()
    options = {"samples": sheet, "where": "cell_type=T", "traits": "drug", "transform": "umi"}
    genes = dg.programs(data, **options, **quick).tables["gene_traits"].set_index("gene")
    assert genes.effect[data.columns[:12]].mean() == pytest.approx(2, abs=0.2)
    assert genes.q_value[data.columns[:12]].max() < 1e-4


def test_by_equals_a_run_of_each_level_and_is_replicated(quick):
    rng, tissue, x = np.random.default_rng(0), np.repeat(["gut", "skin"], 30), np.tile([0, 1], 30)
    values = rng.normal(size=(2, 60, 120))
    values[:, :, :20] += (rng.normal(size=(2, 60)) + 3 * x * (tissue == "gut"))[..., None]
    data, again = map(frame, values)
    sheet = sheet_of(data, tissue=tissue, x=x)
    result = dg.programs(data, samples=sheet, design="tissue * x", by="tissue", **quick)
    alone = dg.programs(data, samples=sheet, where="tissue=gut", design="x", **quick)
    inside = result.tables["gene_traits"].query("by == 'gut'")
    np.testing.assert_allclose(inside.p_value, alone.tables["gene_traits"].p_value)
    assert result.tables["programs"].top_by.tolist() == ["gut"]
    tests = dg.replicate(result, again, samples=sheet, **quick).tables["traits"]
    assert tests.set_index("by").replicated.to_dict() == {"gut": True, "skin": False}
    with pytest.raises(dg.InputError, match="--by: the sample sheet has no column 'organ'"):
        dg.programs(data, samples=sheet, by="organ", **quick)


def test_counts_are_filtered_inside_each_level_of_by(quick):
    rng, x, tissue = np.random.default_rng(0), np.tile([0, 1], 9), np.repeat(list("abc"), 6)
    data = counts(rng, np.zeros((18, 1)))
    data["g0000"] = np.where(tissue == "a", rng.poisson(2 + 300 * x), 0)
    options = {"samples": sheet_of(data, experiment=tissue, x=x), "design": "x", **quick}
    result = dg.programs(data, by="experiment", **options)
    genes = result.tables["gene_traits"]
    assert genes.by[genes.gene == "g0000"].tolist() == ["a"] and genes.gene[0] == "g0000"
    alone = dg.programs(data, where="experiment=a", **options).tables["gene_traits"]
    columns = ["mean", "effect", "p_value"]
    np.testing.assert_allclose(genes[genes.by == "a"][columns], alone[columns], rtol=1e-4)


def test_a_deep_level_of_by_keeps_the_genes_that_it_has_alone(quick):
    x, tissue = np.tile([0, 1], 9), np.repeat(list("abc"), 6)
    data = counts(
        np.random.default_rng(0), np.zeros((18, 1)), depths=np.where(tissue == "a", 1, 0.05)
    )
    options = {"samples": sheet_of(data, tissue=tissue, x=x), "design": "x", "transform": "log-cpm"}
    inside = dg.programs(data, by="tissue", **options, **quick).tables["gene_traits"]
    alone = dg.programs(data, where="tissue=a", **options, **quick).tables["gene_traits"]
    assert inside.gene[inside.by == "a"].isin(alone.gene).sum() >= 0.98 * len(alone)


def test_small_sums_are_left_out_aloud_but_never_all_replicates_of_a_condition(quick):
    data, sheet = cells()
    sheet["mouse"] = sheet.donor + sheet.drug
    few = (
        (sheet.drug == "vehicle") & (sheet.donor != "d0") & (sheet.groupby("mouse").cumcount() > 7)
    )
    options = {"subject": "mouse", "traits": "drug", "where": "cell_type=T", "transform": "umi"}
    result = dg.programs(data[~few], samples=sheet[~few], **options, **quick)
    assert found(result.tables["gene_traits"]).gene.isin(data.columns[:12]).sum() >= 6
    assert "The tests of 'drug' leave out sums of under 10 cells." in result.summary["warnings"]
    alone = (sheet.drug == "drug") | (sheet.donor == "d0")
    result = dg.programs(data[alone], samples=sheet[alone], **options, **quick)
    assert any("'drug' has only one mouse" in text for text in result.summary["warnings"])


def test_two_against_two_have_fold_changes_and_no_programs(quick):
    x = np.tile([0, 1], 2)
    data = counts(np.random.default_rng(0), np.outer(x, np.full(20, 3)))
    result = dg.programs(data, samples=sheet_of(data, x=x), design="x", **quick | {"report": True})
    assert found(result.tables["gene_traits"]).gene.isin(data.columns[:20]).sum() >= 19
    assert result.summary["headline"][0] == "No program was sought, since that needs 6 samples."
    with pytest.raises(dg.InputError, match="at least 6 samples"):
        dg.programs(data, **quick)


def test_a_table_of_proteins_has_its_symbols_under_gene(tmp_path):
    table = intensities(np.random.default_rng(0))[0].T.rename_axis("Protein")
    table.insert(0, "Gene", [f"SYM{number}" for number in range(len(table))])
    table.insert(0, "Protein ID", [f"P{number}x" for number in range(len(table))])
    table.to_csv(tmp_path / "proteins.tsv", sep="\t")
    assert dg.read_expression(tmp_path / "proteins.tsv", genes="SYM1,SYM2").shape == (6, 2)


def test_a_page_does_not_name_the_people_of_by(quick):
    rng, x = np.random.default_rng(0), np.tile([0, 1], 20)
    values = rng.normal(size=(40, 100))
    values[:, :20] += (rng.normal(size=40) + 4 * x)[:, None]
    sheet = sheet_of(data := frame(values), patient=np.repeat(["Zqann", "Zqbo"], 20), x=x)
    result = dg.programs(data, samples=sheet, by="patient", **quick | {"report": True})
    page = (result.path / "report.html").read_text()
    assert (
        "Zq" in " ".join(result.summary["headline"]) and "Zqann" not in page and "Zqbo" not in page
    )
    assert "In patient #" in page


def test_the_contrasts_of_an_interaction_equal_those_of_least_squares(quick):
    rng = np.random.default_rng(0)
    data = frame(rng.normal(size=(90, 30)))
    data.iloc[rng.choice(90, 25), 0] = np.nan
    levels = {name: rng.choice([f"{name}{step}" for step in range(3)], 90) for name in "ab"}
    sheet = sheet_of(data, **levels, age=rng.normal(size=90))
    table = dg.programs(data, samples=sheet, design="age + a * b", **quick).tables["gene_contrasts"]
    design = pd.get_dummies(sheet.a + sheet.b, dtype=float).assign(age=sheet.age)
    for gene in ("g0000", "g0001"):
        known = data[gene].notna()
        means = np.linalg.lstsq(design[known], data[gene][known], rcond=None)[0]
        means = dict(zip(design, means, strict=True))
        effects = table[table.gene == gene].set_index("contrast").effect
        for b, (low, high) in itertools.product(range(3), itertools.combinations(range(3), 2)):
            expected = means[f"a{high}b{b}"] - means[f"a{low}b{b}"]
            assert effects[f"a{high} against a{low} where b is b{b}"] == pytest.approx(expected)


def test_a_set_goes_to_the_column_that_explains_it_and_a_trifle_is_not_named(quick):
    rng, n = np.random.default_rng(0), 3000
    line, doublet, age = rng.integers(5, size=n), rng.random(n) < 0.2, rng.normal(size=n)
    values = rng.normal(size=(n, 60))
    values[:, :15] += (4.0 * (line == 0) + 0.5 * doublet)[:, None]
    values[:, 15:30] += (rng.normal(size=n) + 0.14 * age)[:, None]
    data = frame(values)
    sheet = sheet_of(data, cell_line=[f"H{number}" for number in line], doublet=doublet, age=age)
    result = dg.programs(data, samples=sheet, **quick)
    assert {"cell_line", "doublet", "age"} == set(found(result.tables["traits"]).trait)
    assert sorted(result.tables["programs"].top_trait) == ["", "cell_line"]
    assert [finding["trait"] for finding in result.summary["leading_findings"]] == ["cell_line"]


def test_a_pathway_is_found_among_thousands_of_changes(quick):
    rng, x = np.random.default_rng(0), np.tile([0, 1], 4)
    changes = np.concatenate([np.full(50, 3.0), rng.normal(0, 2, 950)])
    values = rng.normal(size=(8, 1000)) + rng.normal(size=(8, 20)).repeat(50, axis=1) / 2
    data = frame(values + np.outer(x, changes))
    sets = {f"set {start}": data.columns[start : start + 50] for start in range(0, 1000, 50)}
    result = dg.programs(data, samples=sheet_of(data, x=x), gene_sets=sets, **quick)
    table = result.tables["gene_enrichment"]
    assert table.gene_set[table.sharper_q_value <= 0.05].tolist() == ["set 0"]
    assert table.q_value.min() > 0.05
    assert "led by set 0 (up)" in " ".join(result.summary["headline"])


def test_genes_that_move_together_make_no_pathway_in_random_labels(quick):
    rng, x = np.random.default_rng(0), np.tile([0, 1], 15)
    values = rng.normal(size=(30, 1000))
    values[:, :500] += rng.normal(size=(30, 20)).repeat(25, axis=1)
    values[:, -25:] -= x[:, None]
    data = frame(values)
    sets = {f"set {start}": data.columns[start : start + 25] for start in range(0, 1000, 25)}
    result = dg.programs(data, samples=sheet_of(data, x=x), gene_sets=sets, **quick)
    (row,) = found(result.tables["gene_enrichment"]).itertuples()
    assert (row.gene_set, row.direction, row.level, row.against) == ("set 975", "down", "1", "0")
    assert (result.tables["gene_enrichment"].sharper_q_value <= 0.05).sum() == 1
    assert set(row.genes.split(", ")) < set(sets["set 975"])
    assert "ranked_sets" in dg.figures(result)
    assert_explained(result)


def test_a_very_wide_sheet_is_described_where_it_is_used_and_not_tested_unasked(quick):
    rng = np.random.default_rng(0)
    data = frame(rng.normal(size=(12, 30)))
    sheet = pd.DataFrame(rng.normal(size=(12, 5001)).round(2), data.index).add_prefix("item")
    summary = dg.programs(data, samples=sheet, traits="item4999", **quick).summary
    described = [row["column"] for row in summary["sheet"]]
    assert "item4999" in described and "item0" in described and len(described) < 210
    with pytest.raises(dg.InputError, match="5,001 columns"):
        dg.programs(data, samples=sheet, **quick)
