"""`programs`, `network` and `check` on umi counts."""

import re
from pathlib import Path

import anndata
import numpy as np
import pytest
from scipy import sparse
from support import assert_explained

import daskgraph as dg
from benchmarks.cells.data import thinned, unrelated
from daskgraph.analyses.programs import factoring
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


def in_types(rng, cells, genes=600):
    """The levels of genes in three types of cell, each with 30 genes of its own."""
    types, levels = np.arange(cells) % 3, rng.gamma(10, 0.1, (cells, genes))
    levels[:, :90] *= np.where(types[:, None] == np.arange(90) // 30, 4, 1)
    return types, levels


def best_matches(result, types):
    activities = result.tables["activities"].iloc[:, 1:].to_numpy().T
    known = np.unique(types)[:, None] == types
    return np.corrcoef(known, activities)[: len(known), len(known) :].max(axis=1)


@pytest.mark.parametrize("cells", [60, 400, 2000])
def test_few_cells_and_many_give_their_types_and_noise_gives_nothing(cells, counted, quick):
    rng = np.random.default_rng(cells)
    types, levels = in_types(rng, cells)
    options = quick | {"transform": "umi", "traits": ["none"], "resamples": 6}
    found = dg.programs(counted(levels, rng), **options)
    assert found.summary["n_programs"] == 3 and best_matches(found, types).min() > 0.8
    assert found.tables["programs"].depth_share.max() < 0.1
    assert dg.programs(counted(levels[:, 90:], rng), **options).summary["n_programs"] == 0


def test_both_ways_to_the_factors_give_the_same_programs(counted, quick, monkeypatch):
    rng = np.random.default_rng(0)
    data = counted(in_types(rng, 600)[1], rng)
    options = quick | {"transform": "umi", "traits": ["none"], "resamples": 6}
    by_samples = dg.programs(data, **options)
    monkeypatch.setattr(factoring, "MOST_SAMPLES_FOR_EXACT_FACTORS", 100)
    by_genes = dg.programs(data, **options)
    assert set(by_genes.tables["members"].gene) == set(by_samples.tables["members"].gene)
    both = by_genes.edges.merge(by_samples.edges, on=["source", "target"])
    assert len(both) > 50
    np.testing.assert_allclose(both.correlation_x, both.correlation_y, atol=1e-5)


def test_two_types_that_mirror_each_other_each_get_a_program(counted, quick):
    rng, types = np.random.default_rng(0), np.arange(300) % 2
    levels = rng.gamma(10, 0.1, (300, 500))
    levels[:, :60] *= np.where(types[:, None] == np.arange(60) // 30, 4, 1)
    found = dg.programs(counted(levels, rng), transform="umi", resamples=6, **quick)
    assert best_matches(found, types).min() > 0.9 and found.tables["members"].weight.min() > 0


def test_one_odd_cell_is_no_program(counted, quick):
    rng = np.random.default_rng(0)
    levels = in_types(rng, 300)[1]
    levels[:, 400:] *= 0.03
    levels[7, 400:440] = 30
    found = dg.programs(counted(levels, rng), transform="umi", traits=["none"], **quick)
    assert found.tables["members"].query("weight > 0.5").gene.max() < "g090"
    assert "one cell makes most of it" in set(found.tables["candidates"].reason)


def test_counts_that_are_corrected_for_shared_labels_are_counts(counted, quick):
    rng = np.random.default_rng(0)
    types, levels = in_types(rng, 300)
    data = counted(levels * rng.lognormal(-1, 1.7, 600), rng)
    data.X.data = -256 * np.log1p(-data.X.data.clip(max=250) / 256)
    assert best_matches(dg.programs(data, resamples=6, **quick), types).min() > 0.7


def test_a_panel_of_abundant_genes_is_cells_and_each_type_has_a_program(counted, quick):
    rng, types = np.random.default_rng(0), np.repeat([0, 1, 2], [600, 250, 150])
    of_gene = np.repeat([0, 1, 2], [14, 4, 12])
    levels = np.where(types[:, None] == of_gene, 9, 0.03) * rng.gamma(2, 0.5, (1000, 30))
    found = dg.programs(counted(levels, rng), traits=["none"], **quick)
    assert found.summary["values"].startswith("counts of cells")
    assert best_matches(found, types).min() > 0.8


def test_a_type_of_fifteen_cells_is_found(counted, quick):
    rng = np.random.default_rng(0)
    levels = rng.gamma(10, 0.1, (2500, 500))
    levels[:, :8] = np.where(np.arange(2500)[:, None] < 15, 3, 0.004)
    found = dg.programs(counted(levels, rng), transform="umi", traits=["none"], **quick)
    assert sets_of(found) == [[f"g{gene:03d}" for gene in range(8)]]
    assert found.tables["programs"].carried_by.tolist() == ["none"]


@pytest.mark.parametrize("cells", [300, 1000])
def test_two_platforms_make_no_program(cells, counted, quick):
    rng = np.random.default_rng(0)
    types, levels = in_types(rng, 2 * cells)
    first = counted(levels[:cells], rng)
    second = counted(levels[cells:] * rng.lognormal(0, 0.7, 600), rng, scale=3)
    second.obs_names = "other " + second.obs_names
    found = dg.programs([first, second], transform="umi", traits=["none"], resamples=6, **quick)
    table = found.tables["programs"]
    assert len(table) <= 3 and table.shared.all() and table.batch_share.max() < 0.01
    assert best_matches(found, types).min() > 0.7
    assert found.tables["members"].query("weight.abs() > 0.5").gene.max() < "g090"


def test_files_of_one_donor_each_are_no_cohorts(blood, quick):
    files = [blood[blood.obs.donor == donor].copy() for donor in blood.obs.donor.unique()]
    found = dg.programs(files, subject="donor", traits=["none"], resamples=4, **quick)
    assert not found.summary["study"].get("cohort") and found.summary["n_programs"] > 1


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


@pytest.mark.parametrize("shape", ["gamma", "log-normal"])
def test_depths_that_differ_a_thousandfold_make_no_program(shape, shared, quick):
    real = anndata.read_h5ad(shared / "data" / "cells" / "glioblastoma.h5ad")
    real.obs = real.obs[[]].assign(depth=np.asarray(real.X.sum(axis=1)).ravel())
    noise = unrelated(real, np.random.default_rng(1), shape)
    assert dg.programs(noise, traits=["none"], **quick).summary["n_programs"] == 0


def test_diffnet_refuses_cells(blood, quick):
    with pytest.raises(dg.InputError, match="daskgraph diffcor"):
        dg.diffnet(blood, group="condition", **quick)
