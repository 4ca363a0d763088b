"""Replicating a result of two layers."""

import numpy as np
import pandas as pd
import pytest
from layered import two_layers
from support import assert_explained, frame, write_matrix

import daskgraph as dg
from daskgraph.analyses.replicate.kernels.pairs import other_pairs_across

RNA, PROTEIN, SHEET = two_layers()
NEW_RNA, NEW_PROTEIN = (data.add_prefix("new ", axis=0) for data in two_layers(seed=1)[:2])
QUICK = {"workers": 1, "quiet": True, "report": False}


@pytest.fixture(scope="module")
def screened():
    return dg.screen(RNA, against=PROTEIN, clusters=2, **QUICK)


@pytest.fixture(scope="module")
def modules():
    return dg.modules(RNA, against=PROTEIN, **QUICK)


def again(result, first=NEW_RNA, second=NEW_PROTEIN, **options):
    return dg.replicate(result, first, against=second, random_sets=199, **QUICK | options)


def test_features_match_within_their_layer(screened):
    found = again(screened, NEW_RNA.iloc[:, ::-1], NEW_PROTEIN.iloc[::-1, ::-1], report=True)
    edges = found.edges
    expected = [NEW_RNA[edge.source].corr(NEW_PROTEIN[edge.target]) for edge in edges.itertuples()]
    np.testing.assert_allclose(edges.estimate, expected)
    assert len(edges) == screened.summary["n_edges"] and edges.replicated.all()
    assert found.summary["genes_matched"] == 52 and found.summary["shared_samples"] == 0
    assert found.to_networkx().has_edge("EGFR (first)", "EGFR (second)")
    assert "pair_points" in dg.figures(found)
    assert_explained(found)


def test_a_name_is_not_taken_from_the_other_layer(screened):
    edges = again(screened, second=NEW_PROTEIN.drop(columns="MYC")).edges
    assert len(edges) == (screened.edges.target != "MYC").sum()


def test_random_pairs_cross_the_layers(screened):
    drawn = other_pairs_across(np.array([[0], [3]]), 2, 5, 100, np.random.default_rng(0))
    assert sorted(zip(*drawn, strict=True)) == [(0, 2), (0, 4), (1, 2), (1, 3), (1, 4)]
    within = 6 * np.random.default_rng(0).normal(size=(80, 1))  # it joins all of one layer
    found = again(screened, NEW_RNA + within / 2)
    assert found.edges.replicated.mean() > 0.9 and found.summary["same_sign_by_chance"] < 0.65


@pytest.mark.parametrize("name", ["screened", "modules"])
def test_a_set_must_join_the_layers_again(name, request):
    result = request.getfixturevalue(name)
    table = again(result).tables["preservation"]
    assert len(table) == 2 and table.preserved.all() and (table.coherence > 0.85).all()
    assert table.original.notna().all() == (name == "modules")
    apart = again(result, second=NEW_PROTEIN.set_axis(np.roll(NEW_PROTEIN.index, 1)))
    assert not apart.tables["preservation"].preserved.any()
    assert not apart.edges.replicated.any()


def test_one_sample_is_scored_on_the_results_scale():
    rng = np.random.default_rng(4)
    logs = np.hstack([RNA / 4, rng.normal(0, 0.25, (80, 260))]) + rng.normal(6, 1, 300)
    counts = frame(rng.poisson(np.exp(logs) * rng.uniform(1, 3, (80, 1))))
    result = dg.screen(PROTEIN, against=counts, clusters=2, **QUICK)
    found = again(result, PROTEIN[3:4], counts[3:4])
    assert found.summary["scale"] == "result"
    expected = result.tables["activities"][3:4].reset_index(drop=True)
    pd.testing.assert_frame_equal(found.tables["activities"], expected, atol=1e-6)


def test_the_scale_is_the_new_samples_own_where_it_cannot_be_kept(screened):
    assert again(screened, second=NEW_PROTEIN + 10).summary["scale"] == "own"
    adjusted = dg.screen(
        RNA, against=PROTEIN, clusters=2, samples=SHEET, regress_out="age", **QUICK
    )
    assert again(adjusted).summary["scale"] == "own"


def test_shared_samples_are_noticed(screened):
    assert again(screened, RNA[:30], PROTEIN).summary["shared_samples"] == 30


def test_the_layers_must_be_those_of_the_result(screened, tmp_path):
    with pytest.raises(dg.InputError, match=r"has two layers.*their second with --against"):
        again(screened, second=None)
    for one_layer in (dg.screen(RNA, **QUICK), {"signature": ["EGFR", "MYC"]}):
        with pytest.raises(dg.InputError, match="--against is for a result of two layers"):
            again(one_layer)
    with pytest.raises(dg.InputError, match="layer second has 0 of the result's features"):
        again(screened, second=NEW_PROTEIN.add_prefix("other "))
    rna, protein = (
        write_matrix(RNA, tmp_path / "rna.tsv"),
        write_matrix(PROTEIN, tmp_path / "prot.tsv"),
    )
    with pytest.raises(dg.InputError, match=r"first layer is rna.*in that order"):
        again(dg.screen(rna, against=protein, **QUICK), protein, rna)
