"""`screen` between two layers, and within a window."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_screen import all_pairs, two_stages
from support import factor_data, frame

import daskgraph as dg
from benchmarks.screen.layers_truth import cross, feature_errors, noisy, visits
from daskgraph.analyses.screen import layout, pairs, partners, passes

FROM_R = Path(__file__).parent / "from_r"
QUICK = {"workers": 1, "quiet": True, "report": False}
PLAIN = QUICK | {"test": "plain", "transform": "none"}


def assert_same(found, expected, rtol=1e-7):
    """In the order of their ends, of which the source must be of the first layer."""
    found, expected = (
        edges.set_index(["source", "target"]).sort_index() for edges in (found, expected)
    )
    assert found.index.equals(expected.index)
    for column in expected.select_dtypes("number"):
        np.testing.assert_allclose(found[column], expected[column], rtol, 1e-11, err_msg=column)


def first_layer(result):
    return result.genes[result.genes.layer == result.summary["layers"][0]["name"]].set_index("gene")


@pytest.mark.parametrize("name", ["all_pairs", "near_pairs"])
def test_it_equals_matrixeqtl_with_covariates(name):
    expected = pd.read_csv(FROM_R / f"{name}.tsv", sep="\t", index_col=0)
    expected.columns = ["source", "target", "p_value", "q_value"]
    options = PLAIN | {
        "samples": FROM_R / "sheet.tsv",
        "regress_out": "age,site",
        "min_strength": 0,
    }
    if name == "near_pairs":
        options |= {"positions": [FROM_R / "geneloc.tsv", FROM_R / "snpsloc.tsv"], "window": 2400}
    result = dg.screen(FROM_R / "genes.tsv", against=FROM_R / "markers.tsv", **options)
    assert result.summary["stage_one"] == len(expected) > 10
    assert_same(result.edges, expected)


@settings(max_examples=20)
@given(
    seed=st.integers(0, 10_000),
    method=st.sampled_from(["pearson", "spearman", "kendall"]),
    block=st.integers(3, 12),
    missing=st.sampled_from([0, 0, 0.1]),
    n_first=st.sampled_from([0, 1, 6, 17]),
    window=st.sampled_from([None, 150, 10**6]),
    with_seeds=st.booleans(),
)
def test_edges_and_best_partners_equal_brute_force(
    seed, method, block, missing, n_first, window, with_seeds
):
    """With no first layer, it is a screen of one."""
    rng, data = np.random.default_rng(seed), factor_data(30, 22, seed)
    data = data.mask(rng.random(data.shape) < missing)
    places = pd.DataFrame(
        {"chr": rng.integers(1, 3, 22), "start": rng.integers(1, 600, 22)}, data.columns
    )
    places["end"] = places.start + rng.choice([0, 30, 400], 22)
    seeds = list(data.columns[: n_first or 22 : 2]) if with_seeds else None
    expected = all_pairs(data, method, seeds)
    a, b = (places.loc[expected[end]].reset_index() for end in ("source", "target"))
    gaps = np.maximum(a.start - b.end, b.start - a.end).clip(0)
    expected["distance"] = np.where(a.chr == b.chr, gaps, np.inf)
    options = {"method": method, "positions": places, "window": window, "seed_genes": seeds}
    if n_first:
        firsts, others = data.columns[:n_first], data.columns[n_first:]
        expected = expected[expected.source.isin(firsts) & expected.target.isin(others)]
        data, options["against"] = data[firsts], data[others].sample(frac=1, random_state=seed)
    if window is not None:
        expected = expected[expected.distance <= window]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pairs, "BLOCK_GENES", block)
        patch.setattr(passes, "FEWEST_PAIRS_TO_SAMPLE", 1000 * (seed % 2))
        patch.setattr(layout, "HELD_SHARE", seed % 3 > 0)
        patch.setattr(partners, "MOST_SHUFFLED", 20)
        if expected.empty:
            with pytest.raises(dg.InputError, match="No pair lies within"):
                dg.screen(data, **options, **PLAIN)
            return
        result = dg.screen(data, min_strength=0.1, **options, **PLAIN)
    edges, counts = two_stages(expected, min_strength=0.1)
    assert (
        tuple(result.summary[name] for name in ("pairs_tested", "stage_one", "stage_two")) == counts
    )
    found = result.edges.copy()
    if not n_first:
        found[["source", "target"]] = np.sort(found[["source", "target"]].to_numpy(str), axis=1)
    assert_same(
        found.astype({"source": str, "target": str}), edges.astype({"source": str, "target": str})
    )
    if n_first:
        ranked = expected.assign(order=np.log(expected.p_value).round(7)).sort_values(
            ["order", "target"]
        )
        best, genes = (
            ranked.groupby("source").first(),
            first_layer(result).dropna(subset="partner_q_value"),
        )
        assert genes.best_partner.to_dict() == best.target.to_dict()
        np.testing.assert_allclose(genes.best_correlation[best.index], best.correlation, atol=1e-9)


@pytest.mark.parametrize("window", [None, 20])
def test_the_features_fdr_allows_for_markers_that_repeat_each_other(window):
    runs = [feature_errors(cross(seed, 600, 400), window=window) for seed in range(3)]
    fdr, power = np.mean(runs, axis=0)[:2]
    assert fdr < 0.05 and power > 0.6


@pytest.mark.parametrize("draw", [noisy, visits])
def test_it_holds_with_noisy_samples_and_with_one_genotype_for_several_visits(draw):
    fdr, power, *_ = feature_errors(draw(0))
    assert fdr < 0.06 and power > 0.3


def test_copies_of_a_partner_change_no_features_q_value():
    genes, markers, *_ = cross(0, 100, 50)
    copies = pd.concat([markers.add_suffix(f"_{copy}") for copy in range(20)], axis=1)
    once, often = (
        first_layer(dg.screen(genes, against=other, **PLAIN)) for other in (markers, copies)
    )
    assert (often.best_partner == once.best_partner + "_0").all()
    usual = once.partner_p_value > 0.05
    np.testing.assert_allclose(often.partner_p_value[usual], once.partner_p_value[usual])


def test_one_strong_feature_among_many_is_found_and_shuffled_samples_give_nothing():
    rng = np.random.default_rng(0)
    first, second = frame(rng.normal(size=(80, 5000))), frame(rng.normal(size=(80, 60)))
    first["g0007"] += 2 * second["g0007"]
    result = dg.screen(first, against=second, **QUICK)
    assert first_layer(result).query("partner_q_value <= 0.05").index.tolist() == ["g0007"]
    assert result.edges[["source", "target"]].values.tolist() == [["g0007", "g0007"]]
    shuffled = second.set_axis(rng.permutation(second.index))
    summary = dg.screen(first, against=shuffled, min_strength=0, **QUICK).summary
    assert summary["n_edges"] == summary["features_with_a_partner"] == 0


def test_removed_covariates_give_no_feature_a_partner():
    rng = np.random.default_rng(0)
    first, second = frame(rng.normal(size=(40, 600))), frame(rng.normal(size=(40, 300)))
    sheet = pd.DataFrame(rng.normal(size=(40, 15)), first.index).add_prefix("factor")
    result = dg.screen(first, against=second, samples=sheet, regress_out=list(sheet), **PLAIN)
    assert 0.02 < (first_layer(result).partner_p_value <= 0.05).mean() < 0.09


@pytest.mark.parametrize("method", ["partial", "pearson+kendall"])
def test_clusters_and_the_other_methods_keep_repeated_names_apart(method):
    rng = np.random.default_rng(0)
    first = frame(rng.normal(size=(100, 30)))
    second = (rng.normal(size=(100, 30)) + first + np.roll(first, 1, axis=1)).add_prefix("other ")
    options = QUICK | {"method": method, "min_strength": 0, "clusters": 2, "fdr": 0.3}
    apart = dg.screen(first, against=second, **options)
    same = dg.screen(first, against=second.set_axis(first.columns, axis=1), **options)
    assert len(same.edges) == len(apart.edges) > 0
    assert same.genes.cluster.tolist() == apart.genes.cluster.tolist()


def test_workers_and_the_order_of_features_change_nothing(processes):
    genes, markers, *_ = cross(0, 300, 200)
    calm = dg.screen(genes, against=markers, min_strength=0, **QUICK)
    turned = genes.iloc[:, ::-1], markers.iloc[::-1, ::-1]
    other = dg.screen(
        turned[0], against=turned[1], min_strength=0, client=processes, quiet=True, report=False
    )
    assert_same(other.edges, calm.edges)
    pd.testing.assert_frame_equal(first_layer(other).sort_index(), first_layer(calm).sort_index())


def test_features_with_a_few_values_give_no_near_perfect_edges():
    rng = np.random.default_rng(0)
    factor = rng.normal(size=(90, 1))  # which makes many pairs significant, and the cut loose
    first, second = (frame(rng.normal(size=(90, 400)) + 0.7 * factor) for _ in range(2))
    first.iloc[:, :20] += 2 * second.iloc[:, :20]
    first.iloc[:, 200:] = np.nan
    first.iloc[:4, 200:] = rng.normal(size=(4, 200))
    edges = dg.screen(first, against=second, **QUICK).edges
    assert len(edges) >= 20 and (edges.source < "g0200").all()
    assert (dg.screen(first, against=second, **PLAIN).edges.source >= "g0200").sum() > 20


def test_traits_in_several_units_with_many_gaps_are_left_alone_and_no_strain_is_a_copy():
    rng = np.random.default_rng(0)
    units, means = 10 ** rng.uniform(-2, 3, 600), rng.choice([0, 8], 600, p=[0.1, 0.9])
    traits = frame((rng.normal(size=(120, 600)) + means) * units)
    traits = traits.mask(
        rng.random(traits.shape) > np.where(np.arange(120) < 40, 0.8, 0.002)[:, None]
    )
    summary = dg.screen(traits, against=frame(rng.integers(3, size=(120, 30))), **QUICK).summary
    assert summary["layers"][0]["preparation"] == []
    assert not any("duplicated" in warning for warning in summary["warnings"])
