import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score
from support import assert_same_edges, factor_data, frame

import daskgraph as dg
from daskgraph.analyses.modules.growth import Growth
from daskgraph.analyses.modules.kernels import completion
from daskgraph.analyses.modules.kernels.coherence import best_coherence, coherence
from daskgraph.statistics.correlation import unit_rows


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


def replicated(means, noise, rng):
    """Three noisy samples of each experiment, and the options that say so."""
    data = frame(
        np.repeat(means, 3, axis=0) + noise * rng.normal(size=(3 * len(means), means.shape[1]))
    )
    sheet = pd.DataFrame({"experiment": [f"e{row // 3}" for row in range(len(data))]}, data.index)
    return {"data": data, "samples": sheet, "experiment": "experiment"}


def correlated_modules(likeness, sizes, loadings, n, rng):
    """Values, and each gene's module. `likeness` has the correlations of the modules, exactly."""
    factors = rng.normal(size=(n, len(sizes)))
    factors = np.linalg.qr(factors - factors.mean(axis=0))[0] * np.sqrt(n)
    truth, loadings = np.repeat(np.arange(len(sizes)), sizes), np.repeat(loadings, sizes)
    shared = (factors @ np.linalg.cholesky(likeness).T)[:, truth]
    return loadings * shared + np.sqrt(1 - loadings**2) * rng.normal(size=shared.shape), truth


def test_knorm_is_skipped_where_it_removes_the_response_from_noisy_replicates(quick):
    rng = np.random.default_rng(0)
    means, truth = correlated_modules(np.eye(2), [110, 110], [0.97, 0.97], 20, rng)
    result = dg.modules(**replicated(means, 1.1, rng), subsamples=30, **quick)
    assert not result.summary["normalized"] and "Knorm was skipped" in str(
        result.summary["warnings"]
    )
    assert adjusted_rand_score(truth, result.genes.module) > 0.8


@pytest.mark.parametrize("noise", [0.7, 1.5])
def test_knorm_still_removes_dependence_from_noisy_replicates(noise, quick):
    rng = np.random.default_rng(0)
    means = rng.normal(size=(30, 300))
    means[:15] = np.sqrt(0.2) * means[:15] + np.sqrt(0.8) * rng.normal(size=300)
    summary = dg.modules(**replicated(means, noise, rng), subsamples=30, **quick).summary
    assert summary["normalized"] and not summary["n_modules"]


@pytest.mark.parametrize("seed", range(3))
def test_a_small_module_is_not_lost_to_a_large_one_that_it_correlates_with(seed, quick):
    rng = np.random.default_rng(seed)
    values, truth = correlated_modules([[1, 0.62], [0.62, 1]], [90, 10], [0.95, 0.95], 25, rng)
    labels = dg.modules(frame(values), subsamples=30, **quick).genes.module
    assert adjusted_rand_score(truth, labels) > 0.9


def test_a_piece_of_a_loose_module_is_tested_by_the_core_of_the_whole():
    rng = np.random.default_rng(0)
    values, truth = correlated_modules(np.eye(2), [120, 100], [0.8, 0], 20, rng)
    rows, piece, noise = unit_rows(values.T), np.arange(4), np.arange(120, 124)
    growth, about = Growth(rows, np.inf), (np.ones(220, bool), sparse.csr_array((1, 220)))
    whole = growth.to_test(piece, *about)
    assert (truth[whole] == 0).all() and (growth.to_test(noise, *about) == noise).all()
    standardised = rows * np.sqrt(19)
    by_chance = best_coherence(rng.permuted(standardised, axis=1), np.array([4, len(whole)]))
    assert np.median(list(map(coherence, np.split(standardised[:120], 30)))) < by_chance[0] + 0.05
    assert coherence(standardised[whole]) > by_chance[1] + 0.25


def test_misplaced_genes_move_to_their_module_while_it_has_room():
    values, truth = correlated_modules(
        np.eye(2), [20, 20], [0.9, 0.9], 50, np.random.default_rng(0)
    )
    rows, misplaced = unit_rows(values.T), np.repeat([0, 1], [15, 25])
    assert (completion.reassigned(rows, misplaced, np.inf) == truth).all()
    assert np.bincount(completion.reassigned(rows, misplaced, 18)).tolist() == [17, 23]


def test_the_published_classes_of_yeast_are_found(shared, quick):
    folder = shared / "data"
    classes = pd.read_csv(folder / "yeast_replicates_classes.tsv", sep="\t", index_col=0).iloc[:, 0]
    study = {"samples": folder / "yeast_replicates_samples.tsv", "experiment": "experiment"}
    placed = dg.modules(folder / "yeast_replicates.tsv.gz", **study, **quick).genes.query(
        "module > 0"
    )
    table = pd.crosstab(placed.module.values, classes[placed.gene].values)
    assert len(placed) >= 150 and table.idxmax(axis=1).nunique() == 4
    assert table.max(axis=1).sum() >= 0.95 * len(placed)


def test_growth_stops_where_coherence_does(quick):
    rng = np.random.default_rng(0)
    loadings = np.repeat([3, 0.4], [30, 200])  # correlations of 0.95 and 0.37, all significant
    data = frame(np.outer(rng.normal(size=300), loadings) + rng.normal(size=(300, 230)))
    labels = dg.modules(data, subsamples=20, size_limit=500, **quick).genes.module
    assert (labels == 1).tolist() == (loadings == 3).tolist()
