from itertools import permutations

import numpy as np
import pytest
from scipy import special, stats

from daskgraph.analyses.programs.kernels import modes, significance
from daskgraph.analyses.programs.kernels.components import Depth, Factors, Fit, sparse_rotation
from daskgraph.analyses.programs.kernels.consensus import (
    consensus,
    mean_direction,
    share_of_resamples,
)
from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.ranks import normal_scores
from daskgraph.statistics.restored_ranks import basis_of


def mixed_sources(rng):
    sources = rng.normal(size=(3000, 8)) * np.where(rng.random((3000, 8)) < 0.02, 10, 1)
    whitened = np.linalg.qr(sources @ rng.normal(size=(8, 8)))[0].astype(np.float32) * 3000**0.5
    return sources, whitened


def test_the_rotation_unmixes_sparse_sources():
    rng = np.random.default_rng(0)
    sources, whitened = mixed_sources(rng)
    rotation, converged = sparse_rotation(whitened, Depth(8, 2.5, 15), rng)
    assert converged.all()
    np.testing.assert_allclose(rotation @ rotation.T, np.eye(8), atol=1e-5)
    likeness = np.abs(np.corrcoef(sources.T, rotation @ whitened.T)[:8, 8:])
    assert likeness.max(axis=1).min() > 0.99


def test_a_rotation_that_is_cut_short_says_so():
    rng = np.random.default_rng(0)
    assert not sparse_rotation(mixed_sources(rng)[1], Depth(8, 2.5, 1), rng).converged.all()


def test_mean_shift_finds_the_activities_of_tight_sets():
    rng = np.random.default_rng(0)
    activities, values = unit_rows(rng.normal(size=(3, 16))), rng.normal(size=(400, 16))
    values[:60] += 8 * activities.repeat(20, axis=0)
    genes, strengths, samples = (part[..., :15] for part in _svd(unit_rows(values)))
    factors = Factors(genes.astype(np.float32), strengths, np.ones(400))
    fit = modes.modes(factors, 15, np.diag(strengths**2))
    assert fit.converged.all()
    assert np.abs(activities @ samples @ fit.components.T).max(axis=1).min() > 0.97


def _svd(rows):
    genes, strengths, samples = np.linalg.svd(rows, full_matrices=False)
    return genes, strengths, samples.T


def test_the_consensus_keeps_what_comes_back_whatever_its_sign():
    rng = np.random.default_rng(0)
    always, often, seldom = np.eye(50)[:3]
    fits = [
        np.array(
            [(-1) ** fit * always, often if fit < 6 else seldom, *rng.normal(size=(3, 50)) / 7]
        )
        for fit in range(10)
    ]
    found = consensus([Fit(fit, np.ones(5, bool)) for fit in fits], 10)
    assert [share_of_resamples(group.fits, 10) for group in found] == [1, 0.6]
    means = [mean_direction(group.components) for group in found]
    np.testing.assert_allclose(np.abs(means), [always, often])


@pytest.mark.parametrize("degrees", [5, 19, 200])
def test_the_generating_function_is_that_of_the_sphere(degrees):
    kappa = np.array([0.5, 5, 50, 500])
    exact = np.log(special.hyp0f1(degrees / 2, kappa**2 / 4))
    np.testing.assert_allclose(significance._log_mgf(kappa, degrees), exact, atol=0.03)


def test_the_bound_is_above_the_exact_chance_for_a_pair():
    rng = np.random.default_rng(0)
    pair = unit_rows(rng.normal(size=40) + 0.5 * rng.normal(size=(2, 40)))
    exact = np.log(stats.pearsonr(*pair).pvalue * special.comb(1000, 2))
    assert exact < significance.log_p_of_coherence(pair, 1000, 39, np.array([1, -1])) < exact + 6


def test_a_search_through_noise_does_not_pass():
    rng = np.random.default_rng(0)
    rows = normal_scores(rng.normal(size=(3000, 15)))
    for axis in rows[:30]:
        for _ in range(10):
            nearest = rows[np.argsort(-np.abs(rows @ axis))[:40]]
            signs = np.sign(nearest @ axis)
            nearest *= signs[:, None]
            axis = nearest.sum(axis=0)
        assert significance.log_p_of_coherence(nearest, 3000, 14, signs) > np.log(0.05)


@pytest.mark.parametrize("samples", [6, 7])
def test_genes_that_share_their_ranks_by_chance_do_not_pass(samples):
    orders = normal_scores(np.array(list(permutations(range(samples))), float))
    rows = np.tile(orders, (20, 1))
    nearest = rows[np.argsort(-(rows @ rows[0]), kind="stable")[:500]]
    assert significance.log_p_of_coherence(nearest, len(rows), samples - 1, np.ones(500)) > 0


@pytest.mark.parametrize("changed", [0, 100])
def test_a_split_counts_only_if_shuffling_would_not_repeat_it(changed):
    values, halves = np.random.default_rng(0).normal(size=(5000, 6)), np.repeat([-1, 1], 3)
    values[:changed] += 5 * halves
    rows = unit_rows(values)
    nearest = rows[np.argsort(-(rows @ halves))[:200]]
    log_p = significance.log_p_of_split(nearest, np.ones(200), significance.Census.of(rows))
    assert log_p < -20 if changed else log_p > np.log(0.05)


def test_spikes_count_only_if_shuffling_would_not_gather_them():
    rows = unit_rows(np.eye(50)[[0] * 30])
    few, many = np.repeat([1, 0], [60, 2000]), np.ones(2000, int)
    exact = stats.binom.logsf(29, 60, 1 / 50) + np.log(50)
    assert exact < significance.log_p_of_spikes(rows, few) < -40
    assert significance.log_p_of_spikes(rows, many) == 0


def test_ties_count_as_the_mean_over_all_ways_to_break_them():
    rng = np.random.default_rng(0)
    tied = (rng.normal(size=300) + rng.normal(size=(12, 300)) - 1.2).clip(0)
    broken = [normal_scores(tied + 1e-9 * rng.random(tied.shape)) for _ in range(40)]
    logs = [significance.log_p_of_coherence(rows, 2000, 299, np.ones(12)) for rows in broken]
    found = significance.log_p_of_coherence(normal_scores(tied), 2000, 299, np.ones(12))
    assert found < -50 and found == pytest.approx(np.mean(logs), rel=0.05)


def test_the_bound_on_meetings_is_above_the_exact_chance():
    high = np.zeros((2, 2000))
    high[0, :30], high[1, 18:40] = 1, 1
    exact = stats.hypergeom.logsf(11, 2000, 30, 22) + np.log(special.comb(500, 2))
    assert (
        exact < significance.log_p_of_meetings(high, 500, basis_of(np.empty((0, 2000)))) < exact / 2
    )


def test_unrelated_genes_meet_no_more_often_than_the_bound_says():
    rng, nothing = np.random.default_rng(0), basis_of(np.empty((0, 300)))
    draws = rng.poisson(rng.gamma(0.1, 10, (1000, 3, 300)))
    logs = np.array([significance.log_p_of_meetings(genes, 3, nothing) for genes in draws])
    assert (logs < np.log(0.05)).mean() < 0.05


def test_markers_that_other_cells_have_a_little_of_meet_in_their_highest_values():
    levels = np.where(np.arange(1300) < 12, 8, 0.3)
    counts, nothing = (
        np.random.default_rng(0).poisson(levels, (8, 1300)),
        basis_of(np.empty((0, 1300))),
    )
    assert significance.log_p_of_meetings(counts.clip(max=1), 2000, nothing) == 0
    assert significance.log_p_of_meetings(counts, 2000, nothing) < -10


def test_rare_genes_that_only_share_a_batch_do_not_meet():
    batch = np.arange(4000) < 200
    high = np.random.default_rng(0).random((12, 4000)) < np.where(batch, 0.3, 0.001)
    assert significance.log_p_of_meetings(high, 2000, basis_of(np.empty((0, 4000)))) < -100
    assert significance.log_p_of_meetings(high, 2000, basis_of(1.0 * batch[None])) == 0


def test_genes_that_agree_only_with_one_gene_are_no_more_than_depth():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(12, 20_000))
    star = np.vstack([rows[0] + 0.1 * rows[1:].sum(axis=0), rows[1:]])
    assert not significance.is_more_than_depth(unit_rows(star))
    assert significance.is_more_than_depth(unit_rows(rows + 0.25 * rng.normal(size=20_000)))
