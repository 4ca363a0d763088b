"""Cohorts share their slabs and their random sets, and each keeps its own answer."""

import numpy as np
import pandas as pd

import daskgraph as dg
from daskgraph.sets import preservation


def test_each_cohort_has_its_own_coherence_however_the_slabs_cut_them(quick, monkeypatch):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(60, 80))).add_prefix("g").add_prefix("s", axis=0)
    sheet = pd.DataFrame(
        {"site": rng.permutation(np.repeat(list("abc"), [12, 20, 28]))}, data.index
    )
    data.iloc[:, :15] += (2 * rng.normal(size=60) * (sheet.site != "b")).to_numpy()[:, None]
    options = quick | {"samples": sheet, "cohort": "site"}
    whole = dg.programs(data, **options).tables
    monkeypatch.setattr(preservation, "NARROWEST_SLAB", 7)
    cut = dg.programs(data, **options).tables
    pd.testing.assert_frame_equal(cut["preservation"], whole["preservation"], atol=1e-4)

    weights = whole["members"].query("program == 1").set_index("gene").weight
    pairs = np.outer(weights, weights) * (1 - np.eye(len(weights)))
    first = whole["preservation"].query("program == 1").set_index("cohort")
    for cohort, values in data[weights.index].groupby(sheet.site):
        expected = (values.corr().to_numpy() * pairs).sum() / np.abs(pairs).sum()
        np.testing.assert_allclose(first.coherence[cohort], expected, atol=1e-4)
    assert first.preserved.to_dict() == {"a": True, "b": False, "c": True}


def test_a_cohort_of_cells_with_a_trace_of_a_program_does_not_preserve_it(quick, monkeypatch):
    monkeypatch.setattr(preservation, "CELLS_FOR_SETS", 700)
    rng, site = np.random.default_rng(0), np.tile(["deep", "shallow", "trace"], 1000)
    logs = np.zeros((len(site), 200))
    logs[:, :20] = (rng.normal(size=len(site)) * np.where(site == "trace", 0.25, 1))[:, None]
    depth = rng.lognormal(0, 0.3, len(site)) * np.where(site == "shallow", 0.15, 1)
    data = pd.DataFrame(rng.poisson(depth[:, None] * np.exp(logs))).add_prefix("g")
    data = data.add_prefix("c", axis=0)
    sheet = pd.DataFrame({"site": site}, data.index)
    tables = dg.programs(data, samples=sheet, cohort="site", **quick).tables
    number = tables["members"].query("gene == 'g0'").program.iloc[0]
    found = tables["preservation"][tables["preservation"].program == number].set_index("cohort")
    assert (found.q_value < 0.05).all()
    assert found.preserved.to_dict() == {"deep": True, "shallow": True, "trace": False}
