"""Every analysis honours the study, or refuses and says what to do."""

import numpy as np
import pandas as pd
import pytest
from support import assert_explained, frame, keywords_of, write_matrix

import daskgraph as dg
from daskgraph.cli.main import run


def nested(subjects=24, each=4, genes=300, seed=0):
    """Unrelated genes, in which the subjects differ by anything from nothing to much."""
    rng, who = np.random.default_rng(seed), np.arange(subjects).repeat(each)
    values = rng.normal(size=(subjects, genes))[who] * rng.uniform(0, 3, genes)
    data = frame(values + rng.normal(size=values.shape))
    sheet = {
        "who": [f"w{number}" for number in who],
        "arm": np.array(["x", "y"])[who % 2],
        "visit": np.array(["after", "before"])[np.arange(len(who)) % 2],
    }
    return data, pd.DataFrame(sheet, data.index)


@pytest.mark.parametrize(
    ("analysis", "options", "count"),
    [
        ("screen", {"min_strength": 0}, "n_edges"),
        ("screen", {"min_strength": 0, "method": "spearman"}, "n_edges"),
        ("network", {"resamples": 10}, "n_edges"),
        ("programs", {}, "n_programs"),
    ],
)
def test_subjects_make_no_findings(analysis, options, count, quick):
    data, sheet = nested(16, 8, seed=2)
    analyse = getattr(dg, analysis)
    assert analyse(data, **options, **quick).summary[count] > 0
    assert analyse(data, samples=sheet, subject="who", **options, **quick).summary[count] == 0


@pytest.mark.parametrize("analysis", ["screen", "network"])
def test_links_between_and_within_subjects_are_found(analysis, processes):
    data, sheet = nested()
    rng = np.random.default_rng(1)
    for first, shared in ((0, rng.normal(size=24).repeat(4)), (2, rng.normal(size=96))):
        data.iloc[:, first : first + 2] = 4 * shared[:, None] + rng.normal(size=(96, 2))
    result = getattr(dg, analysis)(
        data,
        samples=sheet,
        subject="who",
        client=processes,
        quiet=True,
        **{"screen": {"min_strength": 0.2}}.get(analysis, {}),
    )
    assert sorted(zip(result.edges.source, result.edges.target, strict=True)) == [
        ("g0000", "g0001"),
        ("g0002", "g0003"),
    ]
    if analysis == "screen":
        edges = result.edges.set_index("source")
        assert edges.correlation["g0000"] == pytest.approx(data.g0000.corr(data.g0001))
        assert edges.p_value["g0000"] > 1e10 * edges.p_value["g0002"]


@pytest.mark.parametrize("group", ["arm", "visit"])
def test_diffcor_finds_a_change_and_no_more(group, quick):
    data, sheet = nested(40, genes=100)
    rng = np.random.default_rng(1)
    linked = (sheet[group] == sheet[group].iloc[0]).to_numpy()[:, None]
    data.iloc[:, :6] = 2 * linked * rng.normal(size=(160, 1)) + rng.normal(size=(160, 6))
    edges = dg.diffcor(data, samples=sheet, group=group, subject="who", **quick).edges
    planted = (edges.source < "g0006") & (edges.target < "g0006")
    assert planted.sum() >= 10 and (~planted).sum() <= 2


def test_replicate_counts_subjects(quick):
    first = dg.screen(nested(10, 10, seed=1)[0], min_strength=0, **quick)
    data, sheet = nested(10, 10)
    plain = dg.replicate(first, data, **quick).edges
    counted = dg.replicate(first, data, samples=sheet, subject="who", **quick).edges
    assert (plain.score > 1.645).mean() > 0.15 and (counted.score > 1.645).mean() < 0.06


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        ("modules", {"subsamples": 5, "permutations": 0, "search": "once"}),
        ("diffnet", {"group": "arm", "resamples": 0, "permutations": 0}),
        ("subsets", {"min_abs_mean": 0.3, "resamples": 10}),
        ("screen", {"method": "kendall"}),
        ("network", {"rule": "stability", "resamples": 10}),
    ],
)
def test_a_refusal_names_an_option_that_works(analysis, options, quick):
    data, sheet = nested(genes=20)
    with pytest.raises(dg.InputError, match="use --experiment who"):
        getattr(dg, analysis)(data, samples=sheet, subject="who", **options, **quick)
    summary = getattr(dg, analysis)(
        data, samples=sheet, experiment="who", **options, **quick
    ).summary
    assert summary["n_samples"] == 24 or summary["study"] == {"experiment": "who"}


def test_an_experiment_is_the_mean_of_its_replicates(quick):
    data, sheet = nested(genes=20)
    data.iloc[:, :3] += 3 * data.iloc[:, [5]].to_numpy()
    found = dg.screen(data, samples=sheet, experiment="who", min_strength=0, **quick)
    expected = dg.screen(data.groupby(sheet.who).mean(), min_strength=0, **quick).edges
    pd.testing.assert_frame_equal(found.edges, expected)
    assert len(expected) and "'visit'" in found.summary["warnings"][0]


@pytest.mark.parametrize(
    ("analysis", "options", "message"),
    [
        ("programs", {"experiment": "arm"}, "use --design arm"),
        ("programs", {"experiment": "who", "traits": "visit"}, "use --subject"),
        ("programs", {"experiment": "visit", "subject": "who"}, "must share their --subject"),
        ("programs", {"design": "arm + (1|who)"}, "with --subject"),
        ("programs", {"design": "y ~ arm"}, "no left side"),
        ("programs", {"design": "arm +"}, "must be a formula"),
        ("programs", {"design": "exit(3)"}, "knows no function"),
        ("programs", {"design": "arn"}, "no column 'arn'"),
        ("programs", {"design": "arm", "where": "arm=x"}, "does not vary"),
        ("programs", {"design": "who", "regress_out": "arm"}, "cannot be told from"),
        ("programs", {"survival": "arm"}, "two columns"),
        ("programs", {"survival": "arm,visit"}, "times must be numbers"),
        ("diffcor", {"group": "arm", "cohort": "arm"}, "share a cohort"),
        (
            "diffcor",
            {"group": "visit", "subject": "who", "where": "who=w0,w1,w2,w3"},
            "only 8 ways",
        ),
        ("subsets", {"cohort": "arm"}, "one cohort at a time"),
    ],
)
def test_mistakes_are_named(analysis, options, message, quick):
    data, sheet = nested(genes=20)
    with pytest.raises(dg.InputError, match=message):
        getattr(dg, analysis)(data, samples=sheet, **options, **quick)


def confounded(genes=400, seed=0):
    """Most cases are in one batch. The first 50 genes are 2 higher in cases."""
    rng = np.random.default_rng(seed)
    sheet = pd.DataFrame(
        {
            "batch": np.repeat([1, 2], 20),
            "ill": np.repeat(["no", "yes", "no", "yes"], [17, 3, 3, 17]),
        }
    )
    data = frame(rng.normal(8, 0.5, (40, genes)) + np.outer(sheet.batch, rng.normal(size=genes)))
    data.iloc[:, :50] += 2 * (sheet.ill == "yes").to_numpy()[:, None]
    return data, sheet.set_index(data.index)


def test_regress_out_spares_the_design():
    data, sheet = confounded()
    data.iloc[::7, 0] = np.nan
    kept = dg.read_expression(data, samples=sheet, regress_out="batch", design="ill").to_pandas()
    for gene in ("g0000", "g0001"):
        known = data[gene].notna()
        model = np.column_stack([np.ones(40), sheet.ill == "yes", sheet.batch])[known]
        slope = np.linalg.lstsq(model, data[gene][known])[0][2]
        expected = data[gene] - slope * (sheet.batch - sheet.batch[known].mean())
        np.testing.assert_allclose(kept[gene], expected)


def test_the_advice_of_check_keeps_the_disease_even_through_a_store(tmp_path, quick):
    data, sheet = confounded()
    checked = dg.check(data, samples=sheet, **quick).summary
    assert (line := checked["recommended_options"]) == "--regress-out batch --design ill"
    assert "batch is confounded with ill" in " ".join(checked["headline"])
    assert not dg.check(data, samples=sheet, **keywords_of(line), **quick).summary[
        "recommended_options"
    ]
    sheet.to_csv(sheet_file := tmp_path / "sheet.tsv", sep="\t", index_label="sample")
    source, store = write_matrix(data, tmp_path / "data.tsv"), tmp_path / "store.zarr"
    assert (
        run(["import", source, "--samples", str(sheet_file), *line.split(), "-o", str(store)]) == 0
    )
    found = dg.programs(store, **quick).tables["gene_traits"].set_index("gene").sort_index()
    joint = dg.programs(data, samples=sheet, traits="ill", adjust_for="batch", **quick).tables
    np.testing.assert_allclose(found.effect, joint["gene_traits"].sort_values("gene").effect)
    assert (found.q_value[:50] <= 0.05).all() and (found.q_value[50:] <= 0.05).sum() < 8
    bare = dg.programs(data, samples=sheet, regress_out="batch", **quick).summary["warnings"]
    assert any(warning.endswith("add --design ill") for warning in bare)


def test_a_spared_design_makes_no_findings_in_noise(quick):
    data, sheet = confounded(genes=2000)
    study = {"samples": sheet, "regress_out": "batch", "design": "ill", **quick}
    assert dg.screen(data.iloc[:, 50:], min_strength=0, **study).summary["n_edges"] == 0
    assert dg.programs(data.iloc[:, 50:], **study).summary["n_programs"] == 0


def test_check_does_not_remove_a_batch_that_is_the_disease(quick):
    data, sheet = confounded()
    sheet["ill"] = np.where(sheet.batch == 1, "no", "yes")
    sheet["stage"] = ["IV", *["I", "II", "III"] * 13]
    result = dg.check(data, samples=sheet, **quick)
    assert "--regress-out" not in result.summary["recommended_options"]
    assert "wholly confounded with ill" in " ".join(result.summary["headline"])
    assert result.tables["sheet"].set_index("column").note["stage"].endswith(": IV.")
    assert_explained(result)


def test_check_tells_subjects_from_biological_replicates(quick):
    data, sheet, _ = dg.simulate_data("programs", n_genes=400)
    for name in ("donor", "source"):
        line = dg.check(data, samples=sheet.rename(columns={"donor": name}), **quick).summary[
            "recommended_options"
        ]
        assert line.endswith(f"--subject {name} --design 'treatment * hour'")
    rng = np.random.default_rng(0)
    kinds = (sheet.treatment + sheet.hour.astype(str)).rename("kind")
    data = frame(rng.normal(size=(8, 400))[pd.factorize(kinds)[0]] + rng.normal(0, 0.3, (24, 400)))
    sheet = sheet.drop(columns="donor").join(kinds).set_index(data.index)
    advice = dg.check(data, samples=sheet, **quick).tables["recommended"].option
    assert advice.tolist() == ["--design 'treatment * hour'"]
