from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.metrics import silhouette_samples
from support import assert_same_edges, factor_data, frame

import daskgraph as dg
from benchmarks.subsets import truth
from daskgraph.analyses.subsets.kernels import clustering
from daskgraph.analyses.subsets.kernels.moments import Moments, SdErrors, largest_difference
from daskgraph.analyses.subsets.options import SubsetsOptions
from daskgraph.analyses.subsets.rule import Rule
from daskgraph.cli.main import run


@pytest.fixture(scope="module")
def data():
    """Ten genes up, ten down, and 60 near zero."""
    shift = np.concatenate([np.linspace(0.8, 2, 10), -np.linspace(0.8, 2, 10), np.zeros(60)])
    return factor_data(25, 80, strength=0.4) + shift


@pytest.mark.parametrize(
    ("genes", "error", "risk", "bound", "variance", "expected"),
    [
        (5000, 0.41, 0.1, 1.4, 0.5, 95),
        (100_000, 0.41, 0.1, 1.4, 0.5, 120),
        (5000, 0.1, 0.1, 2, 0.5, 1304),
        (5000, 0.5, 0.1, 2, 0.5, 77),
        (5000, 0.5, 0.01, 2, 0.5, 92),
        (5000, 1, 0.05, 2, 0.5, 28),
    ],
)
def test_the_papers_sample_sizes(genes, error, risk, bound, variance, expected):
    study = {"n_genes": genes, "risk": risk, "bound": bound, "variance": variance}
    n = dg.sample_size(error=error, **study)
    assert abs(n - expected) <= 1
    assert (
        dg.uniform_band(n_samples=n, **study) <= error < dg.uniform_band(n_samples=n - 1, **study)
    )


def test_sample_size_from_the_shell(capsys):
    line = ["sample-size", "--n-genes", "100", "--bound", "2", "--error", "0.5"]
    assert run([*line, "--estimate", "covariance"]) == 0
    assert (
        capsys.readouterr().out == f"{dg.sample_size(n_genes=100**2, bound=4, error=0.5)} samples\n"
    )


@pytest.mark.parametrize(
    ("clusters", "sizes", "silhouette"),
    [
        ("auto", {"M84526_at": 106, "X74262_at": 43}, 0.860),
        (3, {"M84526_at": 106, "X74262_at": 31, "U05259_rna1_at": 12}, 0.730),
    ],
)
def test_golub_equals_r(clusters, sizes, silhouette, shared, quick):
    source = shared / "data" / "golub_log_ratios.tsv.gz"
    result = dg.subsets(source, min_abs_mean=1.585, clusters=clusters, **quick)
    assert result.tables["clusters"].set_index("medoid")["size"].to_dict() == sizes
    assert result.summary["silhouette"] == pytest.approx(silhouette, abs=1e-3)
    assert [result.summary["sensitivity"], result.summary["ppv"]] == pytest.approx(
        [0.88, 0.84], abs=0.015
    )
    if clusters == "auto":
        assert result.dataset.silhouette.sel(k=4) == pytest.approx(0.230, abs=1e-3)


@pytest.mark.parametrize(("parametric", "ridge"), [(True, 0), (True, 0.5), (False, 0)])
def test_draws_have_the_stated_moments(parametric, ridge):
    values = factor_data(6, 9).to_numpy().T
    drawn = Moments.of(values).draw(np.random.default_rng(0), 200_000, parametric, ridge).values()
    np.testing.assert_allclose(drawn.mean(axis=1), values.mean(axis=1), atol=0.03)
    np.testing.assert_allclose(
        np.cov(drawn), np.cov(values, bias=not parametric) + ridge * np.eye(9), 0.02, 0.04
    )


@pytest.mark.parametrize("seed", range(5))
def test_distances_pam_and_silhouettes_equal_their_definitions(seed):
    values = factor_data(12, 30, seed).to_numpy().T + 1
    for name, metric in (("eisen", "cosine"), ("correlation",) * 2, ("euclidean",) * 2):
        rows = clustering.points(Moments.of(values), np.arange(30), name)
        d = clustering.distances(rows, rows, name)
        np.testing.assert_allclose(
            d, cdist(values, values, metric) / 12 ** (0.5 * (name == "euclidean")), atol=1e-9
        )
    labels, medoids = clustering.cluster(rows, d, 3, "pam")
    swaps = [
        d[[*kept, new]].min(axis=0).sum() for kept in combinations(medoids, 2) for new in range(30)
    ]
    assert d[medoids].min(axis=0).sum() == pytest.approx(min(swaps))
    np.testing.assert_allclose(
        clustering.silhouettes(d, labels), silhouette_samples(d, labels, metric="precomputed")
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_largest_error_in_sd_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    study = Moments.of(rng.normal(size=(3000, 8)) * rng.lognormal(0, 0.5, (3000, 1)))
    drawn, sd = study.draw(rng, 8, True, 0), study.sd()
    expected = np.abs(drawn.values().std(axis=1, ddof=1) - sd).max()
    assert SdErrors(study).largest([drawn])[0] == pytest.approx(expected, rel=1e-5)


def test_the_largest_difference_equals_brute_force():
    a, b = np.random.default_rng(0).normal(size=(2, 700, 5))
    assert largest_difference(a, b) == pytest.approx(np.abs(a @ a.T - b @ b.T).max(), rel=1e-5)


def test_probabilities_about_an_exact_reference_equal_their_closed_form(data, quick):
    reference = frame(np.random.default_rng(1).normal(size=(10, 80))).add_prefix("r", axis=0)
    whole = pd.concat([data, reference])
    sheet = pd.DataFrame({"arm": ["case"] * 25 + ["control"] * 10}, whole.index)
    groups = {"samples": sheet, "group": "arm", "reference": "control", "resample_reference": False}
    result = dg.subsets(whole, min_mean=0.5, clusters=1, resamples=4000, **groups, **quick)
    expected = stats.norm.sf(0.5, data.mean() - reference.mean(), np.sqrt(data.var() / 25))
    assert (
        np.abs(result.genes.probability - expected)
        < 4.5 * np.sqrt(expected * (1 - expected) / 4000) + 1e-3
    ).all()


@pytest.mark.parametrize("n_reference", [1, 3])
def test_probabilities_equal_those_of_bayes_rule_under_the_true_prior(n_reference):
    rng = np.random.default_rng(0)
    cases = rng.normal(0, 0.8, 3000) + rng.normal(size=(20, 3000))
    controls = rng.normal(size=(n_reference, 3000))
    noise = 1 / 20 + 1 / n_reference
    trust = 0.8**2 / (0.8**2 + noise)
    seen = cases.mean(axis=0) - controls.mean(axis=0)
    expected = stats.norm.sf(1, trust * seen, np.sqrt(trust * noise + noise))
    found = truth.stated(cases, controls, min_mean=1, resamples=1000).genes.probability
    assert np.abs(found - expected).mean() < 0.03
    assert found[seen >= 1].mean() == pytest.approx(expected[seen >= 1].mean(), abs=0.03)


@pytest.mark.parametrize(
    ("effects", "size", "rule"),
    [
        ("5% of genes by ±1.2", (3, 20), {"min_abs_mean": 1}),
        ("None", (3, 3), {"min_abs_mean": 1}),
        ("10% of genes, with an SD of 3", (10, 10), {"min_abs_mean": 1}),
        ("All, larger in noisy genes", (3, 20), {"min_abs_t": 4}),
    ],
)
def test_the_stated_sensitivity_is_that_of_real_repeats(effects, size, rule):
    real, stated = truth.real_and_stated(partial(truth.simulated, effects), size, rule, seed=100)
    assert stated == pytest.approx(real, abs=0.1)


@pytest.mark.parametrize("genes", [2, 5, 40])
@pytest.mark.parametrize("options", [{}, {"bootstrap": "nonparametric"}, {"ridge": 0.01}], ids=str)
def test_a_clear_difference_is_kept_among_few_and_constant_genes(genes, options):
    values = np.random.default_rng(0).normal(0, 0.3, (9, genes))
    values[:6, 0] += 8
    values[:, 1] = 0
    found = truth.stated(values[:6], values[6:], min_abs_mean=3, sample_sizes=[12], **options)
    assert found.genes.probability[0] > 0.95 and found.genes.probability[1:].max() < 0.05
    assert found.tables["quality"].set_index("measure")["mean"]["mean_deviation"] < 1


def test_drawn_truths_depend_on_neither_workers_nor_gene_order(data, quick, processes):
    sheet = pd.DataFrame({"arm": ["case"] * 21 + ["control"] * 4}, data.index)
    rule = {"samples": sheet, "group": "arm", "reference": "control", "min_abs_mean": 0.5}
    first = dg.subsets(data, resamples=200, **rule, **quick)
    second = dg.subsets(data.iloc[:, ::-1], resamples=200, **rule, client=processes)
    pd.testing.assert_frame_equal(first.genes, second.genes[::-1].reset_index(drop=True))


def test_workers_and_gene_order_change_nothing(data, quick, processes):
    rule = {"min_abs_mean": 1, "resamples": 200, "extreme_below": 0.2, "pair_deviations": True}
    means, other = (
        dg.subsets(data, **rule, **quick),
        dg.subsets(data.iloc[:, ::-1], **rule, client=processes),
    )
    assert_same_edges(means.edges, other.edges, rtol=0)
    pd.testing.assert_frame_equal(means.genes, other.genes[::-1].reset_index(drop=True))
    pd.testing.assert_frame_equal(means.tables["quality"], other.tables["quality"])


@pytest.mark.parametrize("distance", ["eisen", "euclidean", "abs-correlation"])
def test_a_stack_of_draws_is_cut_as_each_is_alone(data, distance):
    study = Moments.of(data.to_numpy().T)
    draws = study.draws([np.random.default_rng(seed) for seed in range(9)], 25, True, 0)
    rule = Rule(SubsetsOptions(min_abs_mean=1, distance=distance), list(data.columns), 3)
    stacked = rule.apply_to_draws(draws)
    assert len({len(subset.genes) for subset in stacked}) > 1
    for subset, drawn in zip(stacked, draws, strict=True):
        np.testing.assert_equal(tuple(subset), tuple(rule.apply(drawn)))


@pytest.mark.parametrize("method", ["pam", "fixed-medoids", "kmeans", "hierarchical"])
def test_labels_are_matched_across_draws(method, data, quick):
    result = dg.subsets(data, min_abs_mean=1, clustering=method, resamples=100, **quick)
    genes = result.genes.query("cluster > 0")
    assert genes.groupby("cluster")["mean"].agg(lambda means: np.ptp(np.sign(means))).tolist() == [
        0,
        0,
    ]
    own = result.dataset.label_probability.values[genes.index, genes.cluster - 1]
    np.testing.assert_allclose(own, genes.probability, atol=0.03)
    probability = result.genes.set_index("gene").probability
    assert (result.edges.same_cluster <= result.edges.both_selected).all()
    assert (result.edges.both_selected.values <= probability[result.edges.source].values).all()


def test_screens_equal_their_definitions(data, quick):
    def picked(**rule):
        return (dg.subsets(data, resamples=1, **rule, **quick).genes.cluster > 0).tolist()

    high = data.mean() >= 1
    partnered = (data.corr().mask(np.eye(80, dtype=bool)).loc[high] > 0.3).any()
    assert picked(min_mean=1, partner=0.3) == (high & partnered).tolist()
    assert picked(level=0.2, share=0.8, direction="down") == list(
        stats.norm.cdf(-0.2, data.mean(), data.std()) > 0.8
    )
    assert picked(min_abs_t=3) == list(np.abs(stats.ttest_1samp(data, 0).statistic) >= 3)
    assert picked(medoids=["g0009"], max_distance=0.3) == list(
        cdist(data.T, data.T, "cosine")[9] < 0.3
    )
    assert picked(min_mean=1.5, truncate=2) == (data.clip(-2, 2).mean() >= 1.5).tolist()
    assert 0 < sum(picked(clusters=2, min_silhouette=0.3)) < 80


@pytest.mark.parametrize("how", ["rule", "pre_screen"])
def test_a_function_equals_the_same_flags(how, data, quick):
    options = {"clusters": 1, "resamples": 50} | quick
    own = dg.subsets(data, **{how: lambda frame: frame.mean() >= 1}, **options)
    pd.testing.assert_frame_equal(own.genes, dg.subsets(data, min_mean=1, **options).genes)


def test_more_samples_reproduce_more(data, quick):
    result = dg.subsets(data, min_abs_mean=1, sample_sizes=[5, 25, 400], resamples=200, **quick)
    table = result.tables["sample_sizes"]
    assert table.sensitivity.is_monotonic_increasing and table.ppv.is_monotonic_increasing


def test_small_subsets_are_explained(data, quick):
    empty = dg.subsets(data, min_abs_mean=50, resamples=20, **quick).summary
    assert empty["sensitivity"] is None and "picks no gene" in empty["headline"][0]
    few = dg.subsets(data, min_mean=data.mean().max() - 0.01, clusters=3, resamples=50, **quick)
    assert "own cluster" in few.summary["warnings"][-1] and "nothing" in few.summary["warnings"][0]


def test_chance_correlations_do_not_become_partners_in_the_draws(quick):
    rng = np.random.default_rng(0)
    values = 2 + rng.normal(size=(80, 600))
    values[:, :20] += 2 * rng.normal(size=(80, 1))
    result = dg.subsets(values, partner=0.5, clusters=1, resamples=50, **quick)
    assert result.summary["subset_size"] in range(20, 25) and result.summary["ppv"] > 0.85


def test_genes_chosen_by_chance_do_not_follow_the_noisier_group(quick):
    noisy = np.arange(48) < 12
    values = np.random.default_rng(0).normal(size=(48, 1000)) * (1 + noisy[:, None])
    data = pd.DataFrame(values).add_prefix("g").add_prefix("s", axis=0)
    sheet = pd.DataFrame({"arm": np.array(["x", "y"])[1 * noisy]}, data.index)
    result = dg.subsets(data, samples=sheet, min_abs_t=1, clusters=4, resamples=2, **quick)
    traits = result.tables["traits"]
    assert traits.statistic.abs().max() > 4 and traits.q_value.min() > 0.05
