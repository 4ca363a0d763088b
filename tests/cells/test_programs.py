"""`programs`, `network` and `check` on umi counts."""

import re
from pathlib import Path

import anndata
import numpy as np
import pytest
from scipy import sparse, stats
from support import assert_explained

import daskgraph as dg
from benchmarks.cells.data import thinned, unrelated
from daskgraph.analyses.programs.kernels import meeting
from daskgraph.io import tiles


def sets_of(result):
    return sorted(sorted(own) for _, own in result.tables["members"].groupby("program").gene)


def test_the_tutorial_runs_and_says_what_is_found(blood, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blood.copy().write_h5ad("cells.h5ad")
    page, names = (Path(__file__).parents[2] / "docs" / "scanpy.md").read_text(), {}
    for code in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(code, names)
    checked, found, adata = names["checked"], names["result"], names["adata"]
    assert checked.summary["recommended_options"].startswith("--subject donor")
    assert "No donor stands out" in " ".join(checked.summary["headline"])
    hubs = [{gene[0] for gene in own.split(", ")} for own in found.tables["programs"].hubs]
    assert {"R"} in hubs and {"S"} in hubs
    assert {gene[0] for gene in found.tables["members"].query("weight.abs() > 0.5").gene} == set(
        "BTRS"
    )
    stimulus = hubs.index({"S"}) + 1
    best = found.tables["traits"].query("trait == 'condition'").iloc[0]
    assert (best.program, best.compared) == (stimulus, "within subjects") and best.q_value < 0.01
    activity = adata.obs[f"program_{stimulus}"]
    assert np.corrcoef(activity, adata.obs.condition == "stimulated")[0, 1] > 0.9
    assert "own embedding" in Path("programs/report.html").read_text()
    assert len(names["bulk"]) == 12 and "log-cpm" in names["bulk"].preparation[-1]
    assert_explained(found)
    assert_explained(checked)


def test_bands_workers_and_dense_input_change_no_program(blood, quick, processes, monkeypatch):
    options = quick | {"transform": "umi", "traits": ["none"], "resamples": 4}
    expected = sets_of(dg.programs(blood.to_df(), **options))
    monkeypatch.setattr(tiles, "VALUES_IN_A_BAND", 100_000)
    assert (
        sets_of(dg.programs(blood[:, ::-1].copy(), **options | {"client": processes})) == expected
    )


def test_depth_makes_no_program_no_link_and_no_difference(blood, quick):
    rng, real = np.random.default_rng(0), blood.copy()
    real.obs["depth"] = rng.lognormal(6, 0.8, real.n_obs).clip(50)
    null = unrelated(real, rng)
    assert dg.programs(null, transform="umi", resamples=4, **quick).summary["n_programs"] == 0
    assert len(dg.network(null[:800, :150].copy(), depth="depth", resamples=10, **quick).edges) == 0
    found = dg.programs(thinned(blood, rng), transform="umi", traits=["half"], resamples=4, **quick)
    assert min(found.tables[name].q_value.min() for name in ("traits", "gene_traits")) > 0.05
    assert any("--subject" in text for text in found.summary["warnings"])


def test_a_batch_that_is_held_fixed_is_no_program(blood, quick):
    found = dg.programs(blood, transform="umi", regress_out="condition", resamples=4, **quick)
    assert not any(own.startswith("S") for own in found.tables["programs"].hubs)
    assert found.summary["n_programs"] >= 2


def test_meetings_have_the_mean_and_variance_of_the_hypergeometric():
    counts = np.zeros((2, 40))
    counts[0, :7], counts[1, 4:16] = 1, 3
    excess, variance = meeting.meetings(sparse.csr_array(counts), np.arange(40)[None])[:, 0, 1]
    law = stats.hypergeom(40, 7, 12)
    assert (excess, variance) == pytest.approx((3 - law.mean(), law.var()))


def test_check_names_a_shallow_donor_and_never_vouches_for_what_it_skipped(blood, quick):
    data = blood.copy()
    shares = np.where(data.obs.donor == "donor2", 0.3, 1).repeat(np.diff(data.X.indptr))
    data.X.data[:] = np.random.default_rng(0).binomial(data.X.data.astype(int), shares)
    assert "donor2 (low depth" in " ".join(dg.check(data, **quick).summary["headline"])
    many = dg.check(np.random.default_rng(0).normal(size=(2100, 30)), **quick).summary["headline"]
    assert "No sample stands out." not in many and any("Only empty" in line for line in many)


def test_bursts_of_an_abundant_gene_are_no_program(quick):
    rng = np.random.default_rng(0)
    levels = rng.gamma(10, 0.1, (3000, 300)) * np.r_[np.full(20, 30), np.ones(280)]
    levels[:, 0] = rng.gamma(0.5, 400, 3000)
    counts = rng.poisson(levels * rng.lognormal(0, 0.4, (3000, 1)))
    cells = anndata.AnnData(sparse.csr_matrix(counts, dtype=np.float32))
    assert dg.programs(cells, transform="umi", resamples=4, **quick).summary["n_programs"] == 0


def test_diffnet_refuses_cells(blood, quick):
    with pytest.raises(dg.InputError, match="daskgraph diffcor"):
        dg.diffnet(blood, group="condition", **quick)
