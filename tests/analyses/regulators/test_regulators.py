import numpy as np
import pandas as pd
import pytest
from support import assert_explained, assert_same_edges, frame, write_matrix

import daskgraph as dg
from benchmarks.regulators.data import simulated
from daskgraph.analyses.regulators import regulons
from daskgraph.analyses.regulators.kernels.precision import precision_at, wrong_shares
from daskgraph.analyses.regulators.kernels.selection import given_the_others
from daskgraph.cli.main import run
from daskgraph.io.formats.targets import read_targets
from daskgraph.pairs.kernels.neighbours import loadings_among


@pytest.fixture(scope="module")
def study():
    return simulated(np.random.default_rng(0), 300, 0.6, 3, 0.4, regulators=24, targets=300)


@pytest.fixture(scope="module")
def found(study):
    data, candidates, _ = study
    sheet = pd.DataFrame({"dose": data.r0 + np.random.default_rng(1).normal(size=300)})
    return dg.regulators(data[:200], samples=sheet[:200], regulators=candidates, quiet=True)


def pairs_of(edges):
    return set(zip(edges.source, edges.target, strict=True))


def left_of(x, column, given):
    return x[:, column] - x[:, given] @ np.linalg.lstsq(x[:, given], x[:, column])[0]


def test_selection_and_the_rivalled_correlation_equal_least_squares():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(80, 4)) @ rng.normal(size=(4, 10)) + rng.normal(size=(80, 10))
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    r = np.corrcoef(x.T).astype(np.float32)
    (picks,), (loadings,) = loadings_among(r, r[:1], np.array([0]), 3)
    for step, pick in enumerate(picks):
        left = {own: left_of(x, 0, [*picks[:step], own]).var() for own in range(1, 10)}
        assert pick == min(left, key=left.get)
    assert 1 - (loadings**2).sum() == pytest.approx(left[pick], abs=1e-5)
    about = np.array([0]), picks[None], np.array([2]), np.array([], int)
    rivalled = given_the_others(r, r[:1], *about)[0][0, 0]
    given = ([picks[1], rival] for rival in set(range(1, 10)) - {picks[0]})
    each = [np.corrcoef(left_of(x, 0, own), left_of(x, picks[0], own))[0, 1] for own in given]
    assert rivalled == pytest.approx(min(each, key=abs), abs=1e-4)


def test_it_holds_its_fdr_under_like_regulators_and_hidden_factors(study, found):
    sure = pairs_of(found.edges[found.edges.confident & found.edges.target.str.startswith("t")])
    assert len(sure - study[2]) <= 0.05 * len(sure) and len(sure & study[2]) > 0.5 * len(study[2])
    assert set(found.edges.source) <= set(study[1]) and found.edges.target.nunique() == 324
    assert found.genes.n_targets.sum() == found.summary["n_confident"]
    signs = found.edges.query("confident and correlation.abs() > 0.5")
    assert (signs.sign == np.sign(signs.correlation)).all()
    assert_explained(found)


def test_activities_are_named_and_tested(study, found):
    assert np.corrcoef(found.tables["activities"].r0, study[0].r0[:200])[0, 1] > 0.9
    assert found.tables["traits"].name[0] == "r0"
    assert "The activity of r0 rises with dose" in " ".join(found.summary["headline"])


def test_direction_survives_and_exports_suit_pyscenic(study, found, quick, tmp_path):
    best = found.edges.query("confident and target.str.startswith('t')").iloc[0]
    graph = found.to_networkx()
    assert graph.has_edge(best.source, best.target) and not graph.has_edge(best.target, best.source)
    found.export(tmp_path / "adjacencies.csv", table="adjacencies")
    adjacencies = pd.read_csv(tmp_path / "adjacencies.csv")
    assert list(adjacencies) == ["TF", "target", "importance", "confident"]
    assert adjacencies.confident.sum() == found.summary["n_confident"]
    found.export(tmp_path / "regulons.gmt")
    assert {"r0", "r0_down"} <= set(read_targets(tmp_path / "regulons.gmt", print))
    again = dg.replicate(found, study[0][200:], **quick)
    assert len(again.edges) == found.summary["n_confident"] and again.edges.same_sign.mean() > 0.9


def test_every_regulator_has_a_regulon_and_a_limit_keeps_the_best(quick, monkeypatch):
    """The last ten by name have weak targets, too weak to be confident."""
    rng = np.random.default_rng(0)
    candidates = rng.normal(size=(30, 320))
    targets = np.repeat(candidates[:, -10:], 20, axis=1) + 1.4 * rng.normal(size=(30, 200))
    data = frame(np.hstack([candidates, targets]))
    listed = list(data.columns[:320])
    every = dg.regulators(data, regulators=listed, **quick).tables["regulators"]
    assert sorted(every.name) == listed and every["size"].min() == 5
    monkeypatch.setattr(regulons, "MOST_ACTIVITIES", 30 * 15)
    monkeypatch.setattr(regulons, "ALWAYS_SCORED", 1)
    best = dg.regulators(data, regulators=listed, **quick)
    assert list(best.tables["regulators"].name) == list(every.name[:15])
    assert set(listed[-10:]) <= set(every.name[:15])


def test_adjacencies_have_only_the_names_of_the_matrix_and_each_pair_once(study, quick, tmp_path):
    data, candidates, truth = study
    table = data.T.rename_axis("gene")
    table.insert(0, "symbol", [f"GENE{row // 2}" for row in range(len(table))])  # two probes each
    table.to_csv(path := tmp_path / "probes.tsv", sep="\t")
    known = pd.DataFrame(sorted(truth), columns=["regulator", "target"]).replace("r0", "absent")
    for how in ({"regulators": candidates}, {"known": known}):
        result = dg.regulators(path, resamples=2, **how, **quick)
        pairs = result.tables["adjacencies"][["TF", "target"]]
        assert "source_symbol" in result.edges and not pairs.duplicated().any()
        measured = pairs_of(result.edges.query("source != 'absent'"))
        assert set(pairs.itertuples(index=False)) == measured
        assert set(pairs.values.ravel()) <= set(data.columns)


def test_workers_gene_order_and_case_change_nothing_and_the_seed_no_confident_edge(
    study, found, quick, processes
):
    data, candidates = study[0][:200], [name.upper() for name in study[1]]
    again = dg.regulators(
        data.iloc[:, ::-1], regulators=candidates, **quick | {"client": processes}
    )
    ours, theirs = (
        own.edges.query("confident and target.str.startswith('t')") for own in (again, found)
    )
    assert_same_edges(ours.drop(columns="q_value"), theirs.drop(columns="q_value"), 1e-3)
    other = dg.regulators(data, regulators=candidates, seed=1, resamples=2, **quick)
    assert pairs_of(other.edges.query("confident")) == pairs_of(found.edges.query("confident"))


def test_a_list_that_matches_nothing_shows_both_sides(study, quick):
    with pytest.raises(dg.InputError, match=r"ENSG00000141510.*Ensembl ids"):
        dg.regulators(study[0], regulators=["ENSG00000141510"], **quick)


@pytest.fixture(scope="module")
def pathways():
    """Ten sets of 60 genes, in a random order, and which half of the genes is known."""
    rng = np.random.default_rng(0)
    member = rng.permutation(600) % 10
    data = frame(
        rng.uniform(0, 0.6, 600) * rng.normal(size=(100, 10))[:, member]
        + rng.normal(size=(100, 600))
    )
    pairs = pd.DataFrame({"regulator": [f"set {own}" for own in member], "target": data.columns})
    return data, pairs, rng.random(600) < 0.5


def test_known_sets_are_extended_with_the_precision_that_is_stated(pathways, quick, tmp_path):
    data, pairs, is_known = pathways
    gmt = tmp_path / "sets.gmt"
    gmt.write_text(
        "".join(
            "\t".join([name, "", *own.target]) + "\n"
            for name, own in pairs[is_known].groupby("regulator")
        )
    )
    line = ["regulators", write_matrix(data, tmp_path / "data.tsv"), "--known", str(gmt)]
    assert run([*line, "-o", str(tmp_path / "run"), "--quiet"]) == 0
    result = dg.load(tmp_path / "run")
    assert result.edges.known.sum() == is_known.sum() and result.genes.gene.iloc[-1] == "set 9"
    new = result.edges[result.edges.target.isin(pairs.target[~is_known])].nlargest(
        300, "importance"
    )
    right = len(pairs_of(new) & set(pairs.itertuples(index=False))) / 300
    assert right > 0.5 and new.precision.mean() == pytest.approx(right, abs=0.1)
    assert_explained(result)
    shuffled = pairs[is_known].assign(regulator=np.roll(pairs.regulator[is_known], 1))
    edges = dg.regulators(data, known=shuffled, **quick).edges.query("not known")
    assert edges.nlargest(100, "importance").precision.mean() < 0.25 and not edges.confident.any()


def test_the_sets_of_an_earlier_result_get_their_likely_regulators(study, quick):
    data, candidates, truth = study
    sets = {"mine": [target for source, target in truth if source == "r1"]}
    table = dg.regulators(data, regulators=candidates, gene_sets=sets, resamples=4, **quick).tables
    assert table["set_regulators"].name[0] == "r1"


def test_known_pairs_are_read_with_or_without_a_header(tmp_path):
    expected = {"A": {"x": 1, "y": 0}, "B": {"x": -1}}
    texts = "target,TF,mor\nx,A,1\ny,A,1\ny,A,-1\nx,B,-0.5\n", "A\tx\t+\nA\ty\t\nB\tx\trepression\n"
    for text in texts:
        (tmp_path / "known.txt").write_text(text)
        assert read_targets(tmp_path / "known.txt", print) == expected


def test_precision_rises_with_the_score_and_gives_the_share_of_wrong_ones():
    rng = np.random.default_rng(0)
    scores = rng.random(20_000)
    found = precision_at(np.array([0.2, 0.5, 0.9]), scores, rng.random(20_000) < scores**2)
    np.testing.assert_allclose(found, [0.04, 0.25, 0.81], atol=0.05)
    np.testing.assert_allclose(wrong_shares(np.array([0.5, 0.9, 0.5])), [1.1 / 3, 0.1, 1.1 / 3])
