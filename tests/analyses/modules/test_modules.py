import numpy as np
import pandas as pd
import pytest
from support import assert_same_edges, factor_data, frame

import daskgraph as dg


def find(simulation, **options):
    return dg.modules(
        simulation.data, samples=simulation.samples, experiment="experiment", **options
    )


@pytest.fixture(scope="module")
def planted():
    return dg.simulate_data("modules", n_genes=300, dependency=0.33, seed=3)


@pytest.fixture(scope="module")
def found(planted):
    sets = {f"true {module}": genes for module, genes in planted.truth.groupby("module").gene}
    return find(planted, gene_sets=sets, quiet=True)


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
        {"solver": "reweighted", "partitions": 2},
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
    result = dg.modules(data, search="once", size_limit=25, **quick)
    assert (
        result.summary["solver"] == "capped" and result.tables["modules"].coherence.median() > 0.8
    )
    assert "--size-limit stopped" in result.summary["headline"][-1]


def many_modules(sizes):
    rng = np.random.default_rng(0)
    truth = np.repeat(np.arange(len(sizes)), sizes)
    shared = rng.normal(size=(100, len(sizes)))[:, truth] * rng.choice([-2, 2], len(truth))
    return frame(shared * (truth > 0) + rng.normal(size=shared.shape)), truth


@pytest.mark.parametrize("options", [{}, {"size_limit": 500}], ids=str)
def test_the_search_goes_on_until_all_modules_are_found_whole(options, quick):
    data, truth = many_modules([100, 150, 60, *[12] * 16])
    result = dg.modules(data, subsamples=30, **options, **quick)
    table = pd.crosstab(truth, result.genes.module)
    assert result.summary["n_modules"] == 18 and result.summary["n_rounds"] > 1
    assert (table.max(axis=1) / table.sum(axis=1)).min() > 0.9
    assert (table.max(axis=0) / table.sum(axis=0)).min() > 0.9


def test_peeling_goes_past_five_rounds_unless_it_is_stopped(quick):
    data = many_modules([20, *[10] * 7])[0]
    options = {"search": "peel", "subsamples": 20, **quick}
    assert dg.modules(data, **options).summary["n_modules"] == 7
    stopped = dg.modules(data, rounds=2, **options).summary
    assert stopped["n_modules"] == 2 and "stopped after 2 rounds" in stopped["headline"][2]


def test_growth_stops_where_coherence_does(quick):
    rng = np.random.default_rng(0)
    loadings = np.repeat([3, 0.4], [30, 200])  # correlations of 0.95 and 0.37, all significant
    data = frame(np.outer(rng.normal(size=300), loadings) + rng.normal(size=(300, 230)))
    labels = dg.modules(data, subsamples=20, size_limit=500, **quick).genes.module
    assert (labels == 1).tolist() == (loadings == 3).tolist()
