import numpy as np
import pytest
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Lasso

import daskgraph as dg
from daskgraph.analyses.network.binco.kernels.mixture import Shape, cut, find_valley, fit_mixture


@pytest.fixture
def histogram(shared):
    counts, pairs = np.loadtxt(shared / "reference" / "binco_histogram.tsv", int, skiprows=1).T
    return np.bincount(counts, pairs).astype(int)


@pytest.mark.parametrize(("flat", "expected"), [(False, (69, 61, 52)), (True, (76, 65, 54))])
def test_cutoffs_equal_rs(histogram, flat, expected):
    fdr = fit_mixture(histogram, flat, Shape(20, 80, "")).fdr
    found = [cut(fdr, histogram, target)[0] for target in (0.05, 0.1, 0.2)]
    np.testing.assert_allclose(found, expected, atol=2)


def test_the_valley_and_the_whole_fit_equal_rs(histogram):
    assert abs(find_valley(histogram) - 80) <= 5
    chosen = dg.select_by_counts(np.repeat(np.arange(101), histogram), 100)
    assert chosen.cutoff == pytest.approx(0.69, abs=0.02)
    assert chosen.selected.sum() * (1 - chosen.estimated_fdr) == pytest.approx(441, abs=3)


@pytest.mark.parametrize("resamples", [25, 50, 100, 333, 1000])
def test_the_fdr_holds_for_any_number_of_resamples(resamples):
    rng = np.random.default_rng(resamples)
    chances = np.concatenate([(0.95 * rng.beta(1.2, 4, 20_000)) ** 2, rng.beta(12, 0.7, 3000)])
    counts = rng.binomial(resamples, chances)
    chosen = dg.select_by_counts(counts, resamples, fdr=0.1)
    oracle = next(k for k in range(resamples) if sum(counts[:20_000] >= k) <= sum(counts >= k) / 10)
    assert chosen.selected[:20_000].sum() / chosen.selected.sum() <= 0.1
    assert round(chosen.cutoff * resamples) <= oracle + 1 + 0.02 * resamples
    assert (chosen.selected == (chosen.q_value <= 0.1)).all()


@pytest.mark.parametrize(
    "selector",
    [
        Lasso(0.4),
        SelectKBest(f_regression, k=40),
        lambda x, y: np.abs(x.T @ y) / len(y) > 0.5,
    ],
)
def test_any_selector_finds_the_true_features(selector):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(600, 800))
    chosen = dg.select_features(selector, x, x[:, :20].sum(axis=1) + 2 * rng.normal(size=600))
    assert chosen.selected[:20].sum() >= 16 and chosen.selected[20:].sum() <= 4


def test_frequencies_are_refused_as_counts():
    with pytest.raises(dg.InputError, match="multiply them"):
        dg.select_by_counts([0.5, 0.25], 100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dg.select_by_counts([1, 2], 100, fdr=2), "^fdr must be above 0"),
        (lambda: dg.select_features(Lasso(), np.eye(9), sampling="all"), "^sampling must be"),
        (lambda: dg.SparsePartialCorrelation(-1).fit(np.eye(9)), "^penalty must be above 0"),
    ],
)
def test_a_bad_argument_is_named_as_in_python(call, message):
    with pytest.raises(dg.InputError, match=message):
        call()
