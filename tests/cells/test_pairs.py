"""`screen` and `diffcor` on umi counts."""

import numpy as np
import pytest
from scipy import sparse
from support import assert_explained, assert_same_edges, by_pair

import daskgraph as dg
from daskgraph.io import tiles
from daskgraph.statistics.count_moments import Bins, Covariances, Fit
from daskgraph.statistics.sparse_products import add_products


def levels_of(rng, cells, r, genes=40):
    """Genes 0 and 1, 2 and 3, up to 8 and 9, have the correlation r. All have the mean 1.5."""
    shared, own = rng.gamma(2 * r + 1e-9, 1, (cells, 5)), rng.gamma(2, 1, (cells, genes))
    own[:, :10] = shared.repeat(2, axis=1) + rng.gamma(2 * (1 - r), 1, (cells, 10))
    return 0.75 * own


def test_sparse_sums_equal_the_dense_ones():
    rng = np.random.default_rng(0)
    depth, layers = rng.lognormal(0, 0.5, 900), rng.integers(-1, 2, 900)
    x = rng.poisson(depth * rng.gamma(1, 1, (12, 900)) * rng.lognormal(-1, 1, (12, 1)))
    bins, counts = Bins.of(depth, layers, rng.integers(2, size=900)), sparse.csr_array(1.0 * x)
    fit, products = Fit.of(counts, bins), np.zeros((2, 2, 12, 12))
    for part, out in zip(fit.sparse_parts(counts, bins), products, strict=True):
        add_products(part, part, bins.layer[bins.of_cell], out)
    found, upper = Covariances.of(fit, fit, products, bins), np.triu_indices(12, 1)
    for layer in (0, 1):
        own = layers == layer
        weight, offset, noise = (
            part[:, bins.of_cell[own]] for part in (fit.weight, fit.offset, fit.noise)
        )
        a, b = weight * x[:, own] - offset * bins.depth[own], weight * bins.depth[own]
        np.testing.assert_allclose(a.sum(axis=1), 0, atol=1e-9)
        error = np.sqrt(np.maximum(a**2 @ a.T**2, noise @ noise.T)) / (b @ b.T)
        np.testing.assert_allclose(found.estimate[layer][upper], (a @ a.T / (b @ b.T))[upper])
        np.testing.assert_allclose(found.error[layer][upper], error[upper])


def test_the_screen_estimates_the_correlation_behind_the_counts(
    counted, quick, processes, monkeypatch
):
    rng = np.random.default_rng(0)
    data = counted(levels_of(rng, 6000, 0.8), rng)
    found = dg.screen(data, depth="total", **quick | {"report": True})
    assert len(found.edges) == 5 and found.summary["stage_one"] <= 6
    np.testing.assert_allclose(found.edges.correlation, 0.8, atol=0.08)
    assert ((found.edges.ci_low < 0.8) & (found.edges.ci_high > 0.8)).all()
    monkeypatch.setattr(tiles, "VALUES_IN_A_BAND", 30_000)
    again = dg.screen(data[:, ::-1].copy(), depth="total", **quick | {"client": processes})
    assert_same_edges(again.edges, found.edges, 1e-4)
    seeded = dg.screen(data, depth="total", seed_genes=["g003"], **quick).edges
    assert by_pair(seeded).index.tolist() == [("g002", "g003")]


def test_donors_make_no_pair_once_they_are_named(counted, quick):
    rng = np.random.default_rng(0)
    donor = rng.integers(4, size=3000)
    data = counted(
        levels_of(rng, 3000, 0) * rng.lognormal(0, 0.5, (4, 40))[donor], rng, donor=donor
    )
    assert dg.screen(data, depth="total", **quick).summary["stage_one"] > 100
    assert dg.screen(data, depth="total", subject="donor", **quick).summary["stage_one"] == 0


@pytest.mark.parametrize("subject", [None, "paired", "apart"])
def test_diffcor_finds_a_change_and_not_a_change_of_depth(counted, quick, subject):
    rng = np.random.default_rng(0)
    second, paired = np.arange(8000) >= 4000, rng.integers(5, size=8000)
    sheet = {"group": np.where(second, "y", "x"), "paired": paired, "apart": paired + 5 * second}
    options = quick | {"depth": "total", "group": "group", "subject": subject}
    thinned = counted(levels_of(rng, 8000, 0.8), rng, scale=np.where(second, 0.3, 1), **sheet)
    assert dg.diffcor(thinned, **options).summary["significant"] == 0
    changed = counted(np.vstack([levels_of(rng, 4000, 0.8), levels_of(rng, 4000, 0)]), rng, **sheet)
    found = dg.diffcor(changed, **options | {"report": subject == "paired"})
    assert found.edges["class"].tolist() == ["lost"] * 5
    np.testing.assert_allclose(found.edges.change, -0.8, atol=0.15)
    assert found.summary["paired"] == (subject == "paired")
    assert any("--subject" in text for text in found.summary["warnings"]) == (subject is None)
    assert_explained(found)


def test_a_correlation_that_differs_from_donor_to_donor_is_no_change(counted, quick):
    rng = np.random.default_rng(0)
    levels = np.vstack([levels_of(rng, 1500, r) for r in (0.9, 0.9, 0.1, 0.1, 0.1, 0.8)])
    donor = np.arange(9000) // 1500
    data = counted(levels, rng, donor=donor, group=np.where(donor < 3, "x", "y"))
    options = quick | {"depth": "total", "group": "group"}
    assert dg.diffcor(data, **options).summary["significant"] >= 4
    assert dg.diffcor(data, subject="donor", **options).summary["significant"] == 0
    with pytest.raises(dg.InputError, match="three with both groups, or two in each"):
        dg.diffcor(data, subject="donor", where="donor=0,1,3", **options)


def test_one_extreme_cell_makes_no_change(counted, quick):
    rng = np.random.default_rng(0)
    levels, group = levels_of(rng, 6000, 0.8), np.repeat(["x", "y"], 3000)
    levels[0, 0] = 1000
    found = dg.diffcor(counted(levels, rng, group=group), depth="total", group="group", **quick)
    assert found.summary["significant"] == 0
