import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.covariance import graphical_lasso
from sklearn.linear_model import Lasso
from sklearn.utils.estimator_checks import check_estimator
from support import factor_data

import daskgraph as dg
from daskgraph.analyses.network.binco.kernels import problem as problems
from daskgraph.analyses.network.binco.kernels import regressions
from daskgraph.analyses.network.binco.kernels.problem import Perturbation, Problem
from daskgraph.analyses.network.binco.kernels.selectors import Selector
from daskgraph.analyses.network.kernels.pairs import pair_ends, pair_keys


def standard(values):
    return (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)


def test_space_equals_r(shared):
    data = dg.read_expression(shared / "data" / "hub_network.tsv.gz")
    position = pd.Series(range(data.sizes["gene"]), data.gene.values)
    fits = pd.read_csv(shared / "reference" / "space_hub_network.tsv", sep="\t")
    for (penalty, weights), edges in fits.groupby(["penalty", "weights"]):
        expected = np.zeros((500, 500))
        expected[position[edges.source], position[edges.target]] = edges.partial_correlation
        model = dg.SparsePartialCorrelation(penalty, weights=weights).fit(data.values)
        assert model.converged_
        assert np.abs(model.partial_correlation_ - (expected + expected.T)).max() < 1e-4


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(8, 60), st.sampled_from([1, 0.5]), st.floats(0.2, 1.2))
def test_the_joint_lasso_is_optimal(seed, samples, weakness, share):
    y = standard(factor_data(samples, 30, seed).values)
    s, w = np.random.default_rng(seed).uniform(0.7, 1.5, (2, 30))
    perturbation = Perturbation(weakness, seed)
    lasso = regressions.Lasso(Problem(y.T.copy()), perturbation, True, 1e-10)
    assert lasso.solve(share * samples, s, w)
    rho = np.zeros((30, 30))
    rho[pair_ends(lasso.keys)] = lasso.rho
    rho += rho.T
    ratio = s / s[:, None]
    pull = w[:, None] * ratio * ((y.T - (rho * ratio) @ y.T) @ y)
    upper = np.triu_indices(30, 1)
    limit = perturbation.base(share * samples) * perturbation.factors(pair_keys(*upper))
    slope, rho = (pull + pull.T)[upper] / limit, rho[upper]
    assert np.abs(slope).max() < 1 + 1e-5
    np.testing.assert_allclose(slope[rho != 0], np.sign(rho[rho != 0]), atol=1e-5)


@pytest.mark.parametrize(("join", "combine"), [("or", np.logical_or), ("and", np.logical_and)])
def test_neighborhoods_equal_node_wise_lassos(join, combine):
    y = standard(factor_data(50, 20).values)
    chosen = np.zeros((20, 20), bool)
    for gene in range(20):
        others = np.arange(20) != gene
        lasso = Lasso(12 / 50, fit_intercept=False, tol=1e-12).fit(y[:, others], y[:, gene])
        chosen[gene, others] = lasso.coef_ != 0
    model = dg.SparsePartialCorrelation(12, selector="neighborhood", join=join).fit(y)
    assert ((model.partial_correlation_.toarray() != 0) == combine(chosen, chosen.T)).all()


def test_the_graphical_lasso_equals_scikit_learns():
    y = factor_data(60, 25).values
    _, precision = graphical_lasso(np.corrcoef(y.T), 0.4, tol=1e-10, enet_tol=1e-12, max_iter=500)
    scale = np.sqrt(precision.diagonal())
    model = dg.SparsePartialCorrelation(0.4 * 59, selector="glasso").fit(y)
    expected = np.eye(25) - precision / np.outer(scale, scale)
    np.testing.assert_allclose(model.partial_correlation_.toarray(), expected, atol=1e-5)


@pytest.mark.parametrize("name", ["space", "neighborhood", "glasso"])
def test_tiles_with_few_candidates_equal_the_dense_path(name, monkeypatch):
    values = factor_data(40, 90).values.T.copy()
    selector = Selector(name, tolerance=1e-9)
    penalties = [selector.penalty_at(share, 40) for share in (0.7, 0.5, 0.35)]
    dense = list(selector.path(Problem(values), penalties, Perturbation(0.6, 3)))
    for constant, value in (("MOST_GENES_DENSE", 0), ("TILE", 17), ("MOST_CANDIDATES", 30)):
        monkeypatch.setattr(problems, constant, value)
    tiled = selector.path(Problem(values), penalties, Perturbation(0.6, 3))
    for fit, other in zip(dense, tiled, strict=True):
        assert fit.keys.tolist() == other.keys.tolist()
        np.testing.assert_allclose(fit.partial_correlation, other.partial_correlation, atol=1e-6)


def test_a_gene_that_is_constant_in_a_resample_has_no_edges():
    values = factor_data(30, 10).values.T.copy()
    values[0, 1:] = 0.1
    (fit,) = Selector().path(Problem(values, np.arange(30) % 3), [2], Perturbation())
    assert len(fit.keys) and 0 not in pair_ends(fit.keys)[0]


def test_an_unconverged_fit_says_so(monkeypatch):
    monkeypatch.setattr(regressions, "MOST_SWEEPS", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        assert not dg.SparsePartialCorrelation(5).fit(factor_data(30, 20)).converged_


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_estimator_follows_scikit_learns_rules():
    checks = check_estimator(dg.SparsePartialCorrelation(), on_fail=None)
    assert [check["check_name"] for check in checks if check["status"] == "failed"] == []
