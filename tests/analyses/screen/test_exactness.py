import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_screen import all_pairs, two_stages
from scipy import stats
from support import assert_same_edges, factor_data, frame

import daskgraph as dg
from daskgraph.analyses.screen import api, layout, measures, pairs, passes, plan
from daskgraph.analyses.screen.guarded import Guarded

PLAIN = {"test": "plain", "workers": 1, "quiet": True, "report": False}


def counts(result):
    return tuple(result.summary[name] for name in ("pairs_tested", "stage_one", "stage_two"))


@pytest.mark.parametrize("method", ["pearson", "kendall"])
def test_galactose_equals_r(shared, method):
    expected = pd.read_csv(shared / f"reference/screen_galactose_{method}.tsv", sep="\t")
    path = shared / "data/galactose.tsv"
    result = dg.screen(path, method=method, kendall_interval="paper", **PLAIN)
    assert counts(result) == (1225, len(expected), expected.stage_two.sum())
    assert_same_edges(result.edges, expected[expected.stage_two], rtol=1e-6)
    weak = dg.screen(path, method=method, kendall_interval="paper", min_strength=0, **PLAIN)
    assert_same_edges(weak.edges, expected[expected.ci_low * expected.ci_high > 0], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "strength", "expected", "negative"),
    [
        ("leukemia_all", 0.5, (79_689_000, 30_182_368, 526_510), 25_550),
        ("yeast_972", 0.5, (471_906, 175_224, 45_832), 16_463),
    ],
)
def test_counts_on_real_data(shared, name, strength, expected, negative):
    result = dg.screen(shared / f"data/{name}.tsv.gz", min_strength=strength, **PLAIN)
    assert counts(result) == expected
    assert result.summary["negative_edges"] == (result.edges.correlation < 0).sum() == negative


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10_000),
    method=st.sampled_from(["pearson", "spearman", "kendall"]),
    samples=st.integers(6, 70),
    block=st.integers(1, 30),
    band=st.sampled_from([8, 100, 2**21]),
    decimals=st.sampled_from([0, 1, 9]),
    missing=st.sampled_from([0, 0, 0.02, 0.4]),
    packed=st.booleans(),
    options=st.fixed_dictionaries(
        {
            "fdr": st.sampled_from([0.01, 0.05, 0.6]),
            "min_strength": st.sampled_from([0, 0.2, 0.5]),
            "adjust": st.sampled_from(["bh", "by"]),
        }
    ),
)
def test_tiled_equals_brute_force(
    seed, method, samples, block, band, decimals, missing, packed, options
):
    data = factor_data(samples, 22, seed).round(decimals)
    data = data.mask(np.random.default_rng(seed).random(data.shape) < missing)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pairs, "BLOCK_GENES", max(block, 3))
        patch.setattr(pairs, "PANEL_BYTES", 2 ** (10 + seed % 9))
        patch.setattr(plan, "BAND_SIZE", band)
        patch.setattr(passes, "MOST_BYTES_IN_A_UNIT", band * 400)
        patch.setattr(passes, "FEWEST_PAIRS_TO_SAMPLE", 1000 * (seed % 3 == 0))
        patch.setattr("daskgraph.engine.batches.FEWEST_UNITS", 1 + seed % 8)
        patch.setattr(measures, "MOST_SAMPLES_AS_BITS", 512 * packed)
        result = dg.screen(data, method=method, **options, **PLAIN)
    edges, expected = two_stages(all_pairs(data, method), **options)
    assert counts(result) == expected
    assert_same_edges(result.edges, edges, rtol=1e-7)


def by_numpy(data, **options):
    samples, genes = data.shape
    source, target = np.triu_indices(genes, 1)
    r = np.corrcoef(data.T)[source, target]
    table = {
        "source": data.columns[source],
        "target": data.columns[target],
        "p_value": 2 * stats.t.sf(np.abs(r) * np.sqrt((samples - 2) / (1 - r * r)), samples - 2),
        "correlation": r,
        "centre": np.arctanh(r),
        "error": (samples - 3) ** -0.5,
    }
    return two_stages(pd.DataFrame(table), **options)


@pytest.mark.parametrize(
    ("case", "made"),
    [
        ("foretold", ["Counting pairs"]),
        ("misleading", ["Counting pairs", "Counting pairs again", "Collecting candidates"]),
        ("no disk", ["Counting pairs", "Collecting candidates"]),
        ("no memory", ["Counting pairs", "Collecting candidates"]),
    ],
)
def test_a_sample_of_genes_saves_passes_and_changes_nothing(monkeypatch, case, made):
    rng = np.random.default_rng(0)
    values, loadings = rng.normal(size=(200, 400)), rng.normal(size=400) * (np.arange(400) < 80)
    if case == "misleading":
        loadings[::6] = 0  # the sampled genes
    data = frame(values + rng.normal(size=(200, 1)) * loadings)
    monkeypatch.setattr(passes, "FEWEST_PAIRS_TO_SAMPLE", 0)
    monkeypatch.setattr(passes, "MOST_BYTES_ON_A_GUESS", 0 if case == "no disk" else 1e9)
    monkeypatch.setattr(passes, "MOST_BYTES_IN_A_UNIT", 1e4 if case == "no memory" else 1e9)
    plans, scan = {}, passes.scan

    def recorded(engine, stage, screen, plan, *rest):
        plans[stage] = plan
        return scan(engine, stage, screen, plan, *rest)

    monkeypatch.setattr(passes, "scan", recorded)
    result = dg.screen(data, min_strength=0.2, **PLAIN)
    assert list(plans) == ["Sampling pairs", *made] and plans[made[-1]].precision == "single"
    edges, expected = by_numpy(data, min_strength=0.2)
    assert counts(result) == expected and expected[2] > 100
    assert_same_edges(result.edges, edges, rtol=1e-9)


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_sparse_counts_equal_numpy(quick, monkeypatch, method):
    rng = np.random.default_rng(0)
    rates = 0.03 * np.exp(rng.normal(size=(2000, 1)) * rng.normal(0, 0.7, 150))
    data = frame(np.log1p(rng.poisson(rates)))
    data["g0000"] += 1e6 + rng.normal(0, 0.01, 2000)  # dense, and far from zero
    quick = quick | {"transform": "none"}  # every sample sums to a million, as TPM does
    monkeypatch.setattr(measures.Measure, "compare", None)  # the dense product
    guarded = dg.screen(data, method=method, min_strength=0, **quick)
    result = dg.screen(data, method=method, min_strength=0, test="plain", **quick)
    monkeypatch.undo()
    monkeypatch.setattr(api, "FEWEST_SPARSE_SAMPLES", 10**9)
    monkeypatch.setattr(measures.Measure, "can_weigh", False)
    assert guarded.summary["guarded"] and len(guarded.edges) > 100
    assert_same_edges(
        guarded.edges, dg.screen(data, method=method, min_strength=0, **quick).edges, 1e-6
    )
    edges, expected = by_numpy(data.rank() if method == "spearman" else data, min_strength=0)
    assert counts(result)[:2] == expected[:2] and len(edges) > 100
    both = result.edges.merge(edges, on=["source", "target"])
    assert len(both) == len(result.edges) > 0.95 * len(edges)  # Spearman's intervals are wider
    np.testing.assert_allclose(both.q_value_x, both.q_value_y, rtol=1e-7)


@pytest.mark.parametrize(("samples", "strength"), [(13, 0.3), (60, 0.55), (60, 0.85), (3000, 0.8)])
def test_crowded_bins_give_exact_q_values(samples, strength):
    data = factor_data(samples, 900, seed=samples)
    edges, expected = by_numpy(data, min_strength=strength)
    result = dg.screen(data, min_strength=strength, **PLAIN)
    assert counts(result) == expected and expected[2]
    assert_same_edges(result.edges, edges, rtol=1e-8)


@pytest.mark.parametrize("adjust", ["bh", "by"])
@pytest.mark.parametrize("tied", [False, True])
def test_interpolated_ranks_are_close_and_the_same_by_any_route(monkeypatch, tied, adjust):
    data = factor_data(48, 900)
    if tied:  # balanced signs have few correlations, each with a bin to itself
        data = (data > data.median()) * 1.0
    options = {"min_strength": 0.1, "adjust": adjust}
    edges, expected = by_numpy(data, **options)
    options |= PLAIN | {"transform": "none"}
    monkeypatch.setattr(plan, "EXACT_RANKS", 5000)
    monkeypatch.setattr(plan, "BAND_SIZE", 3000)
    first = dg.screen(data, **options)
    assert counts(first) == expected and expected[1] > 5000
    assert_same_edges(first.edges, edges, rtol=1e-9 if tied else 1e-3)  # five ranks in 5,000
    assert first.edges.strength_p_value.max() <= 0.05
    monkeypatch.setattr(passes, "FEWEST_PAIRS_TO_SAMPLE", 0)
    for disk in (0, 1e9):
        monkeypatch.setattr(passes, "MOST_BYTES_ON_A_GUESS", disk)
        other = dg.screen(data.sample(frac=1, axis=1, random_state=0), **options)
        assert counts(other) == expected
        assert_same_edges(other.edges, first.edges, rtol=1e-9)


@pytest.mark.parametrize("method", ["pearson", "kendall"])
def test_workers_and_gene_order_change_nothing(quick, processes, method):
    data = factor_data(30, 400).round(1)
    here = dg.screen(data, method=method, min_strength=0.3, **quick)
    shuffled = data.sample(frac=1, axis=1, random_state=0)
    there = dg.screen(shuffled, method=method, min_strength=0.3, **quick | {"client": processes})
    assert counts(here) == counts(there) and counts(here)[2]
    assert_same_edges(there.edges, here.edges)


@pytest.mark.parametrize(
    ("method", "adjust"), [("pearson", "bh"), ("pearson", "by"), ("kendall", "bh")]
)
def test_an_edge_appears_exactly_at_its_strength_p_value(quick, method, adjust):
    data = factor_data(25, 60)
    options = {"method": method, "adjust": adjust, "min_strength": 0.3, **quick}
    edges = dg.screen(data, **options).edges.sort_values("strength_p_value")
    for edge in edges.iloc[[0, len(edges) // 2, -1]].itertuples():
        for factor, present in ((1 + 1e-7, True), (1 - 1e-7, False)):
            found = dg.screen(data, fdr=edge.strength_p_value * factor, **options).edges
            assert ((found.source == edge.source) & (found.target == edge.target)).any() == present


@pytest.mark.parametrize("method", ["pearson", "spearman", "kendall", "partial"])
def test_noise_at_13_samples_stays_empty(quick, method):
    for seed in range(3):
        noise = frame(np.random.default_rng(seed).normal(size=(13, 1500)))
        result = dg.screen(noise, method=method, **quick)
        assert result.edges.empty and list(result.edges)[:3] == ["source", "target", "correlation"]


@pytest.mark.parametrize("missing", [0, 0.03])
@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_genes_that_overflow_the_cache_are_prepared_once(quick, monkeypatch, method, missing):
    data = factor_data(40, 300)
    data = data.mask(np.random.default_rng(0).random(data.shape) < missing)
    expected = dg.screen(data, method=method, **quick).edges
    read, counted = Guarded.read, []

    def counting(measure, store, genes):
        counted.extend(genes)
        return read(measure, store, genes)

    monkeypatch.setattr(Guarded, "read", counting)
    monkeypatch.setattr(layout, "BUDGET_BYTES", 0)
    monkeypatch.setattr("daskgraph.pairs.walk.cached", lambda _run, _key, build: build())
    assert_same_edges(dg.screen(data, method=method, **quick).edges, expected)
    assert len(expected) and sorted(counted) == list(range(300))


def test_fisher_test_is_the_papers_formula(quick):
    edges = dg.screen(factor_data(20, 40), test="fisher", **quick).edges
    assert len(edges)
    expected = 2 * stats.norm.sf(np.arctanh(edges.correlation.abs()) * 17**0.5)
    np.testing.assert_allclose(edges.p_value, expected, rtol=1e-9)


def test_seed_genes_are_tested_against_all_others(tmp_path):
    data, seeds = factor_data(30, 50), ["g0007", "g0031", "g0049"]
    (tmp_path / "seeds.txt").write_text("\n".join([*seeds, "absent"]))
    result = dg.screen(data, seed_genes=tmp_path / "seeds.txt", min_strength=0.1, **PLAIN)
    edges, expected = two_stages(all_pairs(data, "pearson", seeds), min_strength=0.1)
    assert counts(result) == expected and expected[0] == 3 * 47 + 3
    assert_same_edges(result.edges, edges)
    assert any("'absent'" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("disk", [0, 1e9])
def test_scores_on_the_edges_of_bins_keep_their_ranks(monkeypatch, disk):
    """Balanced signs give correlations in steps of 1/12, which rounding puts on either side."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(48, 500)) + rng.normal(size=(48, 1)) * (np.arange(500) < 120)
    data = frame((values > np.median(values, axis=0)) * 1.0)
    monkeypatch.setattr(passes, "MOST_BYTES_ON_A_GUESS", disk)
    result = dg.screen(data, min_strength=0.1, **PLAIN | {"transform": "none"})
    edges, expected = by_numpy(data, min_strength=0.1)
    assert counts(result) == expected and expected[2] > 100
    assert_same_edges(result.edges, edges, rtol=1e-9)
