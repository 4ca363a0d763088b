import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import assert_explained, assert_same_edges, by_pair, frame, write_matrix

import daskgraph as dg
from daskgraph.cli.main import run
from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.preservation import Rows, coherence, swapped


def cohort(seed, programs=3):
    """Programs of 20 genes, of which a third move against the rest."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(80, 200))
    for start in range(0, 20 * programs, 20):
        values[:, start : start + 20] += np.outer(rng.normal(size=80), [1.5] * 14 + [-1.5] * 6)
    return frame(values).add_prefix(f"{seed}-", axis=0)


@pytest.fixture(scope="module")
def programs():
    return dg.programs(cohort(0), quiet=True, report=False)


def test_coherence_is_the_weighted_mean_correlation():
    values, weights = cohort(0).values[:, 10:18], np.array([1, 0.5, 1, 2, -1, -1, -0.3, 1])
    products = np.outer(weights, weights)[np.triu_indices(8, 1)]
    expected = products @ np.corrcoef(values.T)[np.triu_indices(8, 1)] / np.abs(products).sum()
    sets = sparse.csr_array([weights])
    assert coherence(Rows.of(unit_rows(values.T)).pair_sums(sets), sets) == pytest.approx(
        [expected]
    )


def test_slabs_of_samples_add_up_to_the_whole(programs, quick, monkeypatch):
    whole = dg.replicate(programs, cohort(1), random_sets=99, **quick).tables["preservation"]
    monkeypatch.setattr("daskgraph.sets.preservation.NARROWEST_SLAB", 30)
    cut = dg.replicate(programs, cohort(1), random_sets=99, **quick).tables["preservation"]
    columns = ["coherence", "by_chance", "p_value"]
    np.testing.assert_allclose(cut[columns], whole[columns], atol=1e-6)


def test_only_the_programs_that_are_there_again_are_preserved(programs, quick):
    result = dg.replicate(programs, cohort(1, programs=2), **quick | {"report": True})
    assert_explained(result)
    table, gone = result.tables["preservation"], programs.genes.program[45]
    assert (result.summary["n_tested"], result.summary["n_replicated"]) == (3, 2)
    assert table.program[~table.preserved].tolist() == [gone] and not result.summary["warnings"]
    activity = result.tables["activities"][f"program_{programs.genes.program[0]}"]
    assert np.corrcoef(activity, cohort(1, 2).iloc[:, :14].mean(axis=1))[0, 1] > 0.95


def test_shuffled_names_preserve_nothing(programs, quick):
    data = cohort(1)
    data.columns = np.random.default_rng(0).permutation(data.columns)
    assert dg.replicate(programs, data, **quick).summary["n_replicated"] == 0


def test_genes_match_by_symbol_from_the_shell(programs, tmp_path):
    table = cohort(1).T.iloc[::-1].iloc[10:].rename_axis("symbol").reset_index()
    table["symbol"] = table.symbol.str.upper()
    table.add_prefix("probe", axis=0).to_csv(tmp_path / "new.tsv", sep="\t", index_label="id")
    line = ["replicate", programs.path, tmp_path / "new.tsv", "-o", tmp_path / "run"]
    assert run([*map(str, line), "--no-report"]) == 0
    summary = dg.load(tmp_path / "run").summary
    assert summary["genes_matched_by_symbol"] == 190 and summary["n_replicated"] == 3
    assert run(["run", str(tmp_path / "run/job.toml"), "-o", str(tmp_path / "again")]) == 0


@pytest.mark.parametrize("change", ["renamed", "logged", "only the names"])
def test_shared_samples_are_noticed(change, programs, quick):
    old, new = cohort(0)[:10], cohort(1)
    data = {
        "renamed": pd.concat([old.add_prefix("again", axis=0), new]),
        "logged": np.exp(pd.concat([old, new])),
        "only the names": new.set_axis(cohort(0).index),
    }[change]
    summary = dg.replicate(programs, data, **quick).summary
    assert summary["shared_samples"] == (0 if change == "only the names" else 10)


def test_correlations_are_estimated_anew(quick, processes):
    first, new = dg.screen(cohort(0), min_strength=0.3, **quick), cohort(1, programs=2)
    result = dg.replicate(first, new, **quick)
    edges = by_pair(result.edges)
    np.testing.assert_allclose(edges.estimate, new.corr().stack()[edges.index], atol=1e-9)
    is_gone = edges.index.get_level_values("source") >= "g0040"
    assert edges.replicated[~is_gone].all() and edges.replicated[is_gone].mean() < 0.1
    again = dg.replicate(first, new.iloc[:, ::-1], **quick | {"client": processes})
    assert_same_edges(again.edges, result.edges)


@pytest.mark.parametrize("kind", ["one common factor", "mostly zeros"])
def test_edges_do_not_replicate_in_unrelated_data(kind, quick):
    rng = np.random.default_rng(1)
    first, noise = dg.screen(cohort(0), min_strength=0.3, **quick), rng.normal(size=(80, 200))
    common = kind == "one common factor"
    new = (
        noise + rng.normal(size=(80, 1))
        if common
        else (noise > 1.9) * rng.lognormal(size=(80, 200))
    )
    summary = dg.replicate(first, frame(new), **quick).summary
    assert summary["n_tested"] > 300 and summary["n_replicated"] == 0
    seen = summary["n_same_sign"] / summary["n_tested"]
    assert summary["same_sign_by_chance"] == pytest.approx(seen, abs=0.05)


def test_hidden_factors_are_removed_again(quick):
    rng = np.random.default_rng(0)
    data = dg.simulate_data("network", n_genes=200, n_samples=300).data
    data += rng.normal(size=(300, 1)) * rng.normal(size=200)
    first = dg.network(data[:150], resamples=10, **quick)
    assert dg.replicate(first.path, data[150:], **quick).summary["hidden_factors"] == 1
    assert not dg.replicate(first, data[150:], hidden_factors=0, **quick).summary.get(
        "hidden_factors"
    )


def test_a_result_with_nothing_to_test_and_its_own_folder_are_refused(programs, quick):
    with pytest.raises(dg.InputError, match="neither edges nor sets"):
        dg.replicate(dg.check(cohort(0), **quick), cohort(1), **quick)
    for result in (programs, programs.path / "result.zarr" / ".."):
        with pytest.raises(dg.InputError, match="would replace it"):
            dg.replicate(result, cohort(1), output=programs.path, overwrite=True, **quick)
    assert dg.load(programs.path).summary["analysis"] == "programs"


def test_direct_links_replicate_and_an_opposite_sign_does_not(quick):
    data = dg.simulate_data("network", n_genes=100, n_samples=400).data
    first = dg.network(data[:200], resamples=10, **quick)
    turned = first.edges.source[0]
    edges = dg.replicate(first, data[200:].assign(**{turned: -data[turned]}), **quick).edges
    touched = (edges.source == turned) | (edges.target == turned)
    assert edges.replicated[~touched].mean() > 0.85 and not edges.replicated[touched].any()


@pytest.mark.parametrize("analysis", ["diffcor", "diffnet"])
def test_changes_replicate_in_the_same_groups(analysis, quick, tmp_path):
    data, sheet, _ = dg.simulate_data("diffnet", n_genes=30, n_samples=800)
    brief = {"resamples": 0, "permutations": 0} if analysis == "diffnet" else {}
    first = getattr(dg, analysis)(data[::2], samples=sheet, group="group", **brief, **quick)
    summary = dg.replicate(first, data[1::2], samples=sheet, **quick | {"report": True}).summary
    assert summary["n_replicated"] >= 0.7 * summary["n_tested"] > 0
    with pytest.raises(dg.InputError, match="--contrast X Y"):
        dg.replicate(first, data[1::2], samples=sheet.replace({"x": "b", "y": "a"}), **quick)


def test_other_identifiers_are_explained(programs, quick, tmp_path):
    path = write_matrix(cohort(1).add_prefix("other"), tmp_path / "new.tsv")
    with pytest.raises(dg.InputError, match="same kind of identifier"):
        dg.replicate(programs, path, **quick)


def test_random_sets_leave_the_weights_as_they_were():
    rng = np.random.default_rng(0)
    weights = sparse.csr_array(dense := rng.normal(size=(2, 30)))
    swapped(weights, rng).sort_indices()
    np.testing.assert_array_equal(weights.toarray(), dense)


def test_choosing_genes_anew_gets_a_warning(programs, quick):
    summary = dg.replicate(programs, cohort(1), top_variable=100, **quick).summary
    assert "lack 100 genes" in " ".join(summary["warnings"])
