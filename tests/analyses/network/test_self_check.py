"""The check of signs in samples that were left out."""

import numpy as np
import pytest
import zarr

import daskgraph as dg
from daskgraph.analyses.network.kernels.flips import Trials, agreement, given_in
from daskgraph.statistics.fdr import q_values


def kept_share(flipped):
    """Of trials whose strength is their position."""
    strength = 1.0 + np.arange(len(flipped))
    least = Trials(np.zeros(len(flipped)), strength, flipped).least_strength(0.05)
    return (strength >= least).mean()


def test_weak_edges_that_flip_like_false_ones_are_dropped():
    position = np.arange(2000)
    assert kept_share((position < 1000) & (position % 2 == 0)) == pytest.approx(0.5, abs=0.01)
    assert kept_share(position % 2 == 0) < 0.01
    assert kept_share(position % 20 == 0) == 1


@pytest.mark.parametrize("among", [1000, 4000])
def test_one_more_flip_changes_little(among):
    flipped, shares = np.zeros(4000, bool), []
    for edge in np.random.default_rng(0).permutation(among)[:450]:
        flipped[edge] = True
        shares.append(kept_share(flipped))
    assert shares[200] == 1 and shares[-1] < 0.8
    assert np.abs(np.diff(shares)).max() < 0.05


@pytest.mark.parametrize("missing", [0, 0.15, 0.5])
def test_half_of_the_false_edges_flip(missing):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(600, 40))
    values[rng.random(values.shape) < missing] = np.nan
    values[0], values[1, 2:] = 1, np.nan
    pairs = np.unique(np.sort(rng.integers(600, size=(2, 3000)), axis=0), axis=1)
    pairs = pairs[:, pairs[0] != pairs[1]]
    given = given_in(values.shape[1], len(values), pairs)
    found = agreement(values, pairs, np.ones(pairs.shape[1]), given)
    assert not found[pairs[0] < 2].any() and (found != 0).mean() > 0.98
    assert (found[found != 0] < 0).mean() == pytest.approx(0.5, abs=0.03)


def test_a_network_is_cut_by_the_flips_that_it_recorded(quick, tmp_path):
    data = dg.simulate_data("network", n_genes=200).data
    whole = dg.network(data, resamples=10, output=tmp_path, **quick)
    strength = whole.dataset.trial_strength.values
    weak = strength < np.median(strength[whole.dataset.trial_kept.values])
    stored = zarr.open_array(tmp_path / "result.zarr" / "trial_flipped", mode="r+")
    stored[:] = weak & (np.arange(len(weak)) % 2 == 0)
    cut = dg.recut(tmp_path, fdr=0.05, report=False)
    assert whole.summary["removed_by_check"] == 0 < cut.summary["removed_by_check"]
    assert cut.summary["flipped_share"] < 0.05 and "left out because" in cut.summary["headline"][2]
    again = q_values(cut.edges.p_value.to_numpy(), cut.summary["pairs_tested"])
    np.testing.assert_allclose(cut.edges.q_value, again)
