"""Every analysis accounts for the degrees of freedom that --regress-out uses."""

import numpy as np
import pandas as pd
import pytest
from support import frame

import daskgraph as dg


@pytest.fixture(scope="module")
def noise():
    """Of 40 samples, 20 batches leave half of the degrees of freedom."""
    data = frame(np.random.default_rng(0).normal(size=(40, 300)))
    sheet = pd.DataFrame({"batch": [f"b{index // 2}" for index in range(40)]}, data.index)
    return {"data": data, "samples": sheet, "regress_out": "batch"}


@pytest.mark.parametrize(
    ("analysis", "options", "count"),
    [
        ("screen", {"min_strength": 0}, "n_edges"),
        ("network", {}, "n_edges"),
        ("programs", {}, "n_programs"),
        ("modules", {"subsamples": 20}, "n_modules"),
    ],
)
def test_noise_stays_noise(analysis, options, count, noise, quick):
    assert getattr(dg, analysis)(**noise, **options, **quick).summary[count] == 0


def test_subsets_draws_with_the_whole_variance(noise, quick):
    result = dg.subsets(**noise, min_abs_mean=0.3, clusters=1, resamples=200, **quick)
    assert (result.genes.sd**2).mean() == pytest.approx(1, abs=0.05)
