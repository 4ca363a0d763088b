import pandas as pd
import pytest
from support import assert_same_edges, factor_data

import daskgraph as dg


def find(simulation, **options):
    return dg.modules(
        simulation.data, samples=simulation.samples, experiment="experiment", **options
    )


@pytest.fixture(scope="module")
def planted():
    return dg.simulate_data("modules", n_genes=300, dependency=0.33, seed=3)


@pytest.fixture(scope="module")
def found(planted, threads):
    sets = {f"true {one}": genes for one, genes in planted.truth.groupby("module").gene}
    return find(planted, gene_sets=sets, client=threads, quiet=True)


def test_the_defaults_find_the_modules(planted, found):
    score = dg.score(found, planted.truth)
    assert score["precision"] > 0.85 and score["recall"] > 0.5
    assert set(found.tables["enrichment"].query("q_value < 1e-4").gene_set) == {"true 1", "true 2"}
    assert found.genes.query("module > 0").stability.median() > 0.8
    assert 0 < found.edges.weight.min() <= found.edges.weight.max() <= 1


def test_workers_and_gene_order_change_nothing(planted, found, processes):
    again = find(planted._replace(data=planted.data.iloc[:, ::-1]), client=processes, quiet=True)
    assert_same_edges(again.edges, found.edges)
    pd.testing.assert_frame_equal(again.genes[::-1].reset_index(drop=True), found.genes)


@pytest.mark.parametrize("dependency", [0, 0.33, 0.67])
def test_noise_holds_no_module(dependency, quick):
    noise = dg.simulate_data("modules", n_genes=300, n_modules=0, dependency=dependency)
    result = find(noise, **quick)
    assert result.edges.empty and "No module" in result.summary["headline"][0]


@pytest.mark.parametrize(
    "options",
    [
        {"communities": "sbm", "threshold": 0.2},
        {"communities": "sbm", "threshold": 0.2, "conditional": True},
        {"search": "peel"},
        {"search": "staged", "rounds": 2},
        {"solver": "reweighted", "partitions": 3},
    ],
    ids=str,
)
def test_each_variant_finds_a_true_module(options, planted, quick):
    labels = find(planted, subsamples=50, **options, **quick).genes.module
    assert (planted.truth.module[labels == 1] > 0).mean() > 0.8


def test_many_samples_need_no_replicates(quick):
    data, _, truth = dg.simulate_data("modules", generator="factors", n_samples=200, replicates=1)
    score = dg.score(dg.modules(data, **quick), truth)
    assert score["precision"] > 0.9 and score["recall"] > 0.5


def test_known_genes_gain_weight(planted, quick):
    known = planted.truth.query("module == 1").gene
    helped = find(planted, known_genes=known, complete=False, **quick)
    found = find(planted, complete=False, **quick)
    assert (helped.genes.module[known.index] > 0).sum() > (
        found.genes.module[known.index] > 0
    ).sum()


def test_filters_drop_genes(planted, quick):
    data = planted.data.copy()
    data["g001"] *= 0.01
    data.loc["s001", "g002"] += 3
    data["g003"] -= 50
    limits = {"min_experiment_variance": 0.001, "max_replicate_gap": 2, "min_level": -20}
    result = find(planted._replace(data=data), subsamples=2, **limits, **quick)
    assert result.summary["genes_analysed"] == 297


def test_penalties_that_leave_nothing_give_no_module(planted, quick):
    assert find(planted, penalties=[1e6], **quick).summary["n_modules"] == 0


def test_a_dominant_factor_still_gives_tight_modules(quick):
    data = factor_data(40, 600, strength=3)
    result = dg.modules(data, **quick)
    assert (
        result.summary["solver"] == "capped" and result.tables["modules"].coherence.median() > 0.8
    )
    assert "--size-limit stopped" in result.summary["headline"][-1]
