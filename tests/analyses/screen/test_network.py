import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support import assert_same_edges, by_pair, factor_data, frame, kill_when, write_matrix

import daskgraph as dg
from daskgraph.analyses.screen import clusters, writing


def warned(result, text):
    return any(text in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("method", ["pearson", "spearman", "kendall"])
def test_identical_constant_and_empty_genes(quick, method):
    data = factor_data(20, 6).assign(flat=0.1, empty=np.nan)
    data = data.assign(twin=data.g0000, mirror=-3 * data.g0000)
    result = dg.screen(data, method=method, **quick)
    assert (
        result.summary["pairs_tested"] == 28
        and warned(result, "'flat'")
        and warned(result, "'empty'")
    )
    edges = by_pair(result.edges)
    twins = edges.loc["g0000", "twin"]
    assert twins.correlation == twins.ci_high == 1
    assert twins.ci_low < 1 if method == "kendall" else twins.ci_low == 1  # ranks agree by chance
    assert edges.loc[("mirror", "twin"), "correlation"] == -1
    assert result.genes.gene.tolist() == list(data) and not edges.isna().any(axis=None)


def test_pairs_with_too_few_shared_samples_are_not_counted(quick):
    data = factor_data(12, 4)
    data.iloc[:6, 0] = data.iloc[8:, 1] = np.nan
    result = dg.screen(data, **quick)
    assert result.summary["pairs_tested"] == 5 and warned(result, "1 pair with fewer")


def test_merged_network_says_which_method_found_each_edge(quick):
    data = factor_data(30, 60)
    data.iloc[:, :30] = np.exp(data.iloc[:, :30])
    options = {"min_strength": 0.1, **quick}
    pearson, kendall = (
        by_pair(dg.screen(data, method=m, **options).edges) for m in ("pearson", "kendall")
    )
    result = dg.screen(data, method="pearson+kendall", **options)
    merged = by_pair(result.edges)
    assert set(merged.found_by) == {"pearson", "kendall", "both"}
    assert merged.index[merged.found_by != "kendall"].equals(pearson.index)
    assert merged.index[merged.found_by != "pearson"].equals(kendall.index)
    assert result.summary["stage_two"] == len(merged) == result.genes.degree.sum() / 2


def test_hub_ranks_and_counts_equal_those_of_separate_screens(quick):
    data, strengths = factor_data(60, 50, strength=2), [0.5, 0.6, 0.7]
    apart = [dg.screen(data, min_strength=strength, **quick) for strength in strengths]
    result = dg.screen(data, hub_strengths=strengths, **quick)
    ranks = pd.concat([group.genes.degree.rank(ascending=False) for group in apart], axis=1)
    np.testing.assert_allclose(result.genes.hub_rank, ranks.mean(axis=1))
    kept = result.dataset.edges_kept.sel(strength=strengths).values
    assert kept.tolist() == [len(group.edges) for group in apart]


@pytest.mark.parametrize("landmarks", [2000, 15])
def test_clusters_follow_paths(quick, monkeypatch, landmarks):
    monkeypatch.setattr(clusters, "LANDMARKS", landmarks)
    rng = np.random.default_rng(0)
    # Two chains whose far ends hardly correlate, and genes of pure noise.
    chains = [rng.normal(size=(300, length + 5)) for length in (25, 15)]
    smooth = [
        sum(chain[:, index : index + chain.shape[1] - 5] for index in range(6)) for chain in chains
    ]
    result = dg.screen(frame(np.hstack([*smooth, rng.normal(size=(300, 5))])), clusters=2, **quick)
    assert result.genes.cluster.tolist() == [1] * 25 + [2] * 15 + [0] * 5


def test_one_component_is_cut_at_its_weak_link(quick):
    rng = np.random.default_rng(0)
    factors = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 400)
    data = frame(np.repeat(factors, [12, 8], axis=1) + 0.3 * rng.normal(size=(400, 20)))
    assert dg.screen(data, clusters=2, **quick).genes.cluster.tolist() == [1] * 12 + [2] * 8


def test_a_dominant_factor_is_reported(quick):
    noise = np.random.default_rng(0).normal(size=(40, 201))
    assert warned(dg.screen(noise[:, 1:] + 2 * noise[:, :1], **quick), "One factor")
    assert not warned(dg.screen(noise[:5], **quick), "One factor")


def test_a_large_list_is_announced_and_refused_if_it_cannot_fit(quick, monkeypatch, tmp_path):
    data = factor_data(60, 300)
    monkeypatch.setattr(writing, "MOST_EDGES_AS_TEXT", 100)
    result = dg.screen(data, **quick)
    (warning,) = (text for text in result.summary["warnings"] if "very large" in text)
    announced = int(warning.split("0.5: up to ")[1].split()[0].replace(",", ""))
    assert len(result.edges) <= announced <= 1.02 * len(result.edges)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=-(10**7)))
    with pytest.raises(dg.InputError, match=r"Raise --min-strength(?s:.)*0\.9: up to"):
        dg.screen(data, output=tmp_path / "run", **quick)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("stage", ["Sampling", "Counting", "Ranking"])
def test_a_killed_run_resumes_to_the_same_result(quick, tmp_path, capsys, stage):
    path, folder = write_matrix(factor_data(40, 2500), tmp_path / "x.tsv"), tmp_path / "run"
    arguments = ["screen", path, "-o", folder, "--workers", 1, "--min-strength", 0.7]
    kill_when(arguments, lambda: any(folder.glob(f".daskgraph/run/checkpoints*/{stage}*/[0-9]*")))
    with pytest.raises(dg.InputError, match="not finished"):
        dg.load(folder)
    resumed = dg.screen(path, output=folder, min_strength=0.7, **quick | {"quiet": False})
    assert "Resuming" in capsys.readouterr().err
    assert_same_edges(resumed.edges, dg.screen(path, min_strength=0.7, **quick).edges)


def test_partial_correlations_claim_no_error_rate(quick):
    summary = dg.screen(factor_data(30, 60), method="partial", min_strength=0, **quick).summary
    assert "FDR" not in " ".join(summary["headline"]) and "indirect" in summary["warnings"][0]
