"""`modules --against`, on made-up layers whose features have the same names."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import daskgraph as dg
from benchmarks.harness import ONE_CORE
from benchmarks.nulls import layer_modules
from benchmarks.nulls.layer_modules import found_in, score
from daskgraph.analyses.modules.joint import layers, search
from daskgraph.analyses.modules.kernels.capped import capped_fits
from daskgraph.analyses.modules.kernels.knorm import standardised


def planted(seed=0, **shape):
    usual = {"samples": 80, "features": (150, 60), "modules": [(20, 8), (6, 12)], "loading": 0.8}
    return layer_modules.planted(np.random.default_rng(seed), **usual | shape)


def members_of(result):
    members = result.tables["members"]
    return set(zip(members.module, members.layer, members.gene, strict=True))


@pytest.fixture(scope="module")
def study():
    return planted()


@pytest.fixture(scope="module")
def found(study):
    return found_in(study)


def test_modules_have_their_members_in_both_layers(study, found):
    figures = score(study, found)
    assert (figures["power"], figures["false"]) == (1, 0)
    assert figures["precision"] > 0.9 and figures["recall"] > 0.95
    assert figures["held_out"] == pytest.approx(figures["fresh"], abs=0.06)
    modules, members = found.tables["modules"], found.tables["members"]
    in_first = members[members.layer == found.summary["layers"][0]["name"]].groupby("module").size()
    assert modules.input_size.tolist() == in_first.tolist()
    assert (modules.input_size + modules.against_size == modules["size"]).all()
    assert (modules.p_value == 1 / 40).all()


@pytest.mark.parametrize("swapped", [False, True])
def test_edges_lead_from_the_input_to_the_other_layer(study, found, swapped):
    result = found_in(study._replace(first=study.second, second=study.first)) if swapped else found
    names = [layer["name"] for layer in result.summary["layers"]]
    edges, members = result.edges, members_of(result)
    for end, layer in zip(("source", "target"), names, strict=True):
        assert all((row["module"], layer, row[end]) in members for _, row in edges.iterrows())
    assert edges.groupby("module").weight.max().tolist() == [1, 1]
    assert np.allclose(*(r.tables["modules"].held_out_correlation for r in (result, found)))


def test_workers_and_the_order_of_features_change_nothing(study, found, processes):
    first, second = (table.sample(frac=1, axis=1, random_state=1) for table in study[:2])
    again = dg.modules(
        first, against=second[::-1], client=processes, report=False, quiet=True, **study.options
    )
    assert members_of(again) == members_of(found)
    pd.testing.assert_frame_equal(again.tables["modules"], found.tables["modules"])


def test_a_stopped_run_resumes(study, found, tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(search, "_aggregate", partial(_raise, KeyboardInterrupt))
        found_in(study, output=tmp_path)
    monkeypatch.setattr(search, "successive_fits", partial(_raise, AssertionError))
    again = found_in(study, output=tmp_path)
    pd.testing.assert_frame_equal(again.tables["modules"], found.tables["modules"])


def _raise(error, *_):
    raise error


@pytest.mark.parametrize(
    "shape", [{"factors": 3}, {"batches": 8}, {"covariates": 20}, {"noisy": 0.5}], ids=str
)
def test_unrelated_layers_give_no_module(shape):
    results = [found_in(planted(seed, modules=(), **shape)) for seed in range(3)]
    assert sum(result.summary["n_modules"] > 0 for result in results) <= 1


def test_cohorts_that_differ_in_both_layers_make_no_module():
    study = planted(modules=(), batches=2)
    options = study.options | {"regress_out": (), "cohort": "batch"}
    assert found_in(study._replace(options=options)).summary["n_modules"] == 0
    assert found_in(study._replace(options={"transform": "none"})).summary["n_modules"] == 1


@pytest.mark.parametrize("shape", [{}, {"batches": 40}], ids=str)
def test_noise_does_not_correlate_in_left_out_samples(shape):
    """In batches of two, a sample's residual mirrors the other's, which must not give it away."""
    results = [found_in(planted(seed, modules=(), **shape), permutations=0) for seed in range(3)]
    modules = pd.concat([result.tables["modules"] for result in results])
    assert modules.p_value.isna().all() and abs(modules.held_out_correlation.mean()) < 0.2


def test_copies_of_a_marker_all_join():
    study = planted(modules=[(20, 1)], loading=0.9, markers=True)
    copies = {f"copy{number}": abs(number % 2 - study.second.f0) for number in range(60)}
    result = found_in(study._replace(second=study.second.assign(**copies)))
    assert {*copies, "f0", "f1", "f2"} <= set(result.edges.target)


def test_tied_features_do_not_empty_a_fit():
    x = standardised(np.random.default_rng(0).normal(size=(20, 30)))
    total = np.zeros((1, 30))
    capped_fits(x, x[[0] * 10], np.ones(30), np.array([[3, 3]]), total)
    assert total[0, :20].argmax() == 0 and np.count_nonzero(total[0, 20:]) == 3


def test_a_layer_may_have_one_feature():
    study = planted(features=(150, 2), modules=[(20, 1)])
    study.second["f1"] = 1.0
    modules = found_in(study).tables["modules"]
    assert modules.against_size.tolist() == [1] and modules.input_size[0] >= 20


def test_features_beyond_the_searched_ones_join(study, monkeypatch):
    monkeypatch.setattr(layers, "MOST_FEATURES", 60)
    scales = np.where(np.arange(150) % 2, 1, 0.01)
    result = found_in(study._replace(first=study.first * scales))
    assert score(study, result)["recall"] > 0.95
    assert any("60 most variable of the 150" in line for line in result.summary["warnings"])


def test_replicates_count_once(study, found):
    first, second = (
        pd.concat([table, table.add_suffix("b", axis=0)]) for table in (study.first, study.second)
    )
    sheet = pd.DataFrame({"plant": [*study.first.index] * 2}, first.index)
    twice = study._replace(first=first, second=second)
    result = found_in(twice, samples=sheet, experiment="plant")
    assert np.allclose(*(r.tables["modules"].held_out_correlation for r in (result, found)))
    with pytest.raises(dg.InputError, match="cannot honour --subject"):
        found_in(twice, samples=sheet, subject="plant")


def test_each_layer_has_its_own_tests_and_universe(study):
    sheet = pd.DataFrame({"size": study.first.f0 + study.first.f100})
    sets = {"first 20": [f"f{number}" for number in range(20)], "all": list(study.first)}
    options = {"samples": sheet, "gene_sets": sets, **study.options}
    result = dg.modules(study.first, against=study.second, **options, **ONE_CORE)
    first, second = (layer["name"] for layer in result.summary["layers"])
    enrichment = result.tables["enrichment"].groupby("layer").background.max()
    assert enrichment.to_dict() == {first: 150, second: 60}
    assert set(result.tables["gene_enrichment"].layer) == {first, second}

    tested = result.tables["gene_traits"].set_index(["layer", "gene"])
    alone = dg.modules(study.second, subsamples=2, search="once", **options, **ONE_CORE)
    expected = alone.tables["gene_traits"].set_index("gene").p_value
    assert np.allclose(tested.p_value[second][expected.index], expected)
    members = result.tables["members"].dropna(subset="trait_estimate").set_index(["layer", "gene"])
    assert len(members) and np.allclose(members.trait_estimate, tested.estimate[members.index])


def test_the_report_tells_of_two_layers(study):
    second = study.second.add_prefix("protein_")
    result = dg.modules(study.first, against=second, quiet=True, workers=1, **study.options)
    page = (result.path / "report.html").read_text()
    assert "left-out samples" in page and "random halvings" not in page
    assert "How well each module" in page


def test_known_sets_need_to_match_only_one_layer(study):
    renamed = study._replace(second=study.second.add_prefix("marker_"))
    result = found_in(renamed, gene_sets={"first 20": [f"f{number}" for number in range(20)]})
    assert result.tables["enrichment"].layer.nunique() == 1
    with pytest.raises(dg.InputError, match="--gene-sets"):
        found_in(renamed, gene_sets={"other": ["a", "b", "c"]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"partitions": 5, "complete": False}, "Leave out --partitions and --no-complete"),
        ({"known_genes": ["f0"]}, "Leave out --known-genes"),
    ],
)
def test_options_of_one_layer_are_refused(study, options, message):
    with pytest.raises(dg.InputError, match=message):
        found_in(study, **options)


def test_too_few_samples_are_refused():
    with pytest.raises(dg.InputError, match="Got 12, with 4 effects"):
        found_in(planted(samples=12, covariates=4))
