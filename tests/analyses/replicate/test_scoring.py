"""A result is a model: a sample's activity does not depend on the samples that come with it."""

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import assert_explained, frame, write_matrix

import daskgraph as dg
from daskgraph.cli.main import run

QUIET = {"quiet": True, "report": False, "workers": 1}
GENES = 400
LEVELS = np.random.default_rng(9).normal(size=GENES)


def logarithms(seed, samples=60, shift=0.0, strengths=(1, 1)):
    """Two programs of 20 genes, and the first one's true activity."""
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(2, samples)) * np.array(strengths)[:, None] + [[shift], [0]]
    values = 0.4 * rng.normal(size=(samples, GENES)) + LEVELS
    values[:, :20] += 0.7 * factors[0, :, None]
    values[:, 20:40] += 0.7 * factors[1, :, None]
    return frame(values).add_prefix(f"{seed}-", axis=0), factors[0]


def measured(kind, seed, samples=60, depth=1.0, **planted):
    logs, _ = logarithms(seed, 600 if kind == "cells" and samples == 60 else samples, **planted)
    if kind == "cells":  # programs must be stronger to show through their counts
        logs.iloc[:, :40] += logs.iloc[:, :40] - LEVELS[:40]
    rng = np.random.default_rng([seed, 1])
    amounts = 2**logs * depth * rng.lognormal(0, 0.4, (len(logs), 1))
    faint = np.where(np.arange(GENES) >= 350, 0.003, 1)
    if kind in ("reads", "cells"):
        return amounts * 0 + rng.poisson(amounts * faint * (200 if kind == "reads" else 1.5))
    if kind == "tpm":
        amounts = (amounts * faint**2).where(lambda values: values > 1e-5, 0)
        return 1e6 * amounts.div(amounts.sum(axis=1), axis=0)
    if kind == "intensities":
        return (1e5 * amounts).where(rng.random(amounts.shape) > 0.03, 0)
    if kind == "subtracted":
        return 300 * amounts * faint + rng.normal(0, 20, amounts.shape)
    return logs + 8


def activity(result):
    return result.tables["activities"].set_index("sample")


def scored(first, data, **options):
    return activity(dg.replicate(first, data, random_sets=99, **options, **QUIET))


def column_of(result, gene="g0000", kind="program"):
    """The activity of the set that holds this gene, and the sign of the gene's weight."""
    member = result.tables["members"].query("gene == @gene").iloc[0]
    return f"{kind}_{member[kind]}", np.sign(member.weight)


@pytest.fixture(scope="module")
def first():
    return dg.programs(measured("logarithms", 0), **QUIET)


@pytest.fixture(scope="module")
def of_cells():
    return dg.programs(measured("cells", 0), **QUIET)


@pytest.mark.parametrize(
    ("kind", "options", "named"),
    [
        ("logarithms", {}, "logarithms"),
        ("logarithms", {"scale_samples": True}, "logarithms"),
        ("reads", {}, "read counts"),
        ("reads", {"size_factors": "median-ratio", "pseudocount": 5}, "read counts"),
        ("reads", {"size_factors": "total", "top_variable": 200}, "read counts"),
        ("tpm", {}, "TPM"),
        ("tpm", {"transform": "log2"}, "TPM"),
        ("intensities", {}, "intensities ("),
        ("subtracted", {}, "intensities less"),
        ("cells", {}, "counts of cells"),
    ],
)
def test_a_sample_has_one_activity_in_any_company(kind, options, named):
    old, new = measured(kind, 0), measured(kind, 1, shift=1)
    first = dg.programs(old, **options, **QUIET)
    assert first.summary["values"].startswith(named) and first.summary["n_programs"]
    together = scored(first, pd.concat([old, new]))
    np.testing.assert_allclose(together.loc[old.index], activity(first), atol=1e-4)
    for some in (new[:1], new[3:11]):
        np.testing.assert_allclose(scored(first, some), together.loc[some.index], atol=1e-4)


def test_activities_are_the_members_standardised_as_in_the_first_samples(first):
    old, new = measured("logarithms", 0), measured("logarithms", 1, shift=2)
    result = dg.replicate(first, new, **QUIET)
    for number, members in first.tables["members"].groupby("program"):
        weights = members.set_index("gene").weight
        then, now = (
            ((data - old.mean()) / old.std())[weights.index] @ weights for data in (old, new)
        )
        np.testing.assert_allclose(activity(result)[f"program_{number}"], now / then.std())
    assert result.summary["scale"] == "result"


@pytest.mark.parametrize("kind", ["reads", "tpm", "intensities", "cells"])
def test_a_shift_is_measured_at_another_depth_and_with_half_the_genes(kind):
    first = dg.programs(measured(kind, 0), **QUIET)
    name, sign = column_of(first)
    new = measured(kind, 1, depth=0.3, shift=1)
    for data in (new, new.iloc[:, ::2]):
        assert sign * scored(first, data)[name].mean() == pytest.approx(1, abs=0.3)


def test_one_sample_is_only_scored_also_from_the_shell(first, tmp_path):
    new = measured("logarithms", 1)
    path = write_matrix(new[:1], tmp_path / "one.tsv")
    line = ["replicate", first.path, path, "-o", tmp_path / "run", "--top-variable", 50]
    assert run(list(map(str, line))) == 0
    result = dg.load(tmp_path / "run")
    assert list(result.tables) == ["activities"] and result.summary["n_tested"] == 0
    assert not result.summary["warnings"] and (result.path / "report.html").exists()
    np.testing.assert_allclose(activity(result), scored(first, new)[:1])


@pytest.mark.parametrize("other", ["another platform", "reads"])
def test_other_values_get_their_own_scale(other, first):
    offsets = np.random.default_rng(0).normal(0, 3, GENES)
    new = measured("reads", 1) if other == "reads" else measured("logarithms", 1) + offsets
    result = dg.replicate(first, new, **QUIET)
    assert result.summary["scale"] == "own" and result.summary["n_replicated"] == 2
    assert "standard deviations of these samples" in " ".join(result.summary["headline"])
    np.testing.assert_allclose(activity(result).agg(["mean", "std"]), [[0, 0], [1, 1]], atol=1e-9)
    if other == "reads":
        with pytest.raises(dg.InputError, match="One sample cannot be scored"):
            scored(first, new[:1])
    else:
        assert "another platform" in dg.replicate(first, new[:1], **QUIET).summary["warnings"][0]


@pytest.mark.parametrize("kind", ["logarithms", "cells"])
@pytest.mark.parametrize("option", [{"regress_out": ["site", "age"]}, {"cohort": "site"}])
def test_known_levels_lose_their_effects_even_in_one_sample(kind, option):
    data, rng = measured(kind, 0), np.random.default_rng(0)
    sheet = pd.DataFrame({"site": rng.choice(list("abc"), len(data))}, data.index)
    sheet["age"] = rng.uniform(20, 80, len(data))
    data.loc[sheet.site == "b", :"g0099"] *= 2
    first = dg.programs(data, samples=sheet, **option, **QUIET)
    np.testing.assert_allclose(activity(first).groupby(sheet.site).mean(), 0, atol=1e-4)
    for some, again in ((data, {}), (data, option), (data[:1], option), (data[:1], {})):
        found = scored(first, some, samples=sheet, **again)
        np.testing.assert_allclose(found, activity(first).loc[some.index], atol=1e-4)
    elsewhere = dg.replicate(first, data[:1], samples=sheet.assign(site="d"), **QUIET)
    assert "no effect of 'site'" in " ".join(elsewhere.summary["headline"])


def test_a_sample_with_no_values_has_no_activity(first):
    new = measured("logarithms", 1)
    new.iloc[0] = np.nan
    assert scored(first, new).isna().any(axis=1).tolist() == [True] + [False] * 59


def test_regulons_are_scored_too():
    data = measured("logarithms", 0).iloc[:, 100:160]
    data.iloc[:, 1:16] += 2 * data.iloc[:, [0]].to_numpy()
    first = dg.regulators(data, regulators=data.columns[[0, 30]].tolist(), **QUIET)
    np.testing.assert_allclose(scored(first, data[:1]), activity(first)[["g0100"]][:1])


def test_the_probe_that_was_chosen_is_chosen_again():
    data = measured("logarithms", 0)
    symbols = pd.DataFrame({"symbol": [f"S{gene % 200}" for gene in range(GENES)]}, data.columns)
    data = anndata.AnnData(data, var=symbols)
    first = dg.programs(data, collapse="most-variable", **QUIET)
    np.testing.assert_allclose(scored(first, data[:1]), activity(first)[:1])


def test_cells_are_scored_however_they_come(of_cells, tmp_path):
    new = measured("cells", 1)
    expected = scored(of_cells, new)
    normalised = np.log1p(1e4 * new.div(new.sum(axis=1), axis=0))
    np.testing.assert_allclose(scored(of_cells, normalised[:1]), expected[:1], atol=1e-4)
    scaled = anndata.AnnData((normalised - normalised.mean())[:1], layers={"umis": new[:1]})
    np.testing.assert_allclose(scored(of_cells, scaled), expected[:1], atol=1e-4)
    cells = anndata.AnnData(new)
    cells.X = sparse.csr_matrix(cells.X)
    cells.write_h5ad(tmp_path / "new.h5ad")
    store = str(tmp_path / "new.zarr")
    assert run(["import", str(tmp_path / "new.h5ad"), "--transform", "umi", "-o", store]) == 0
    result = dg.replicate(of_cells, store, **QUIET)
    annotated = result.annotate(cells[::-1])
    np.testing.assert_allclose(annotated.obsm["replicate"], expected[::-1], atol=1e-4)

    of_store = dg.programs(store, **QUIET)
    np.testing.assert_allclose(scored(of_store, new[:1]), activity(of_store)[:1], atol=1e-4)


def test_sets_of_cells_that_were_made_dense_keep_their_scale():
    data = measured("cells", 0, samples=200).iloc[:, :100]
    first = dg.modules(data, **QUIET)
    assert activity(first).shape[1]
    for some in (data, data[:1]):
        np.testing.assert_allclose(scored(first, some), activity(first)[: len(some)], atol=1e-4)


def test_a_trace_of_a_program_is_significant_and_not_preserved(first):
    new = measured("logarithms", 1, samples=400, strengths=(0.2, 1))
    table = dg.replicate(first, new, **QUIET).tables["preservation"].set_index("program")
    faint = int(column_of(first)[0].removeprefix("program_"))
    assert (table.q_value < 0.01).all() and table.index[~table.preserved].tolist() == [faint]
    weights = first.tables["members"].query("program == @faint").set_index("gene").weight
    pairs = np.outer(weights, weights) * (1 - np.eye(len(weights)))
    correlations = measured("logarithms", 0)[weights.index].corr().to_numpy()
    original = (correlations * pairs).sum() / np.abs(pairs).sum()
    assert table.original[faint] == pytest.approx(original, abs=1e-4)


def test_shallow_cells_keep_a_program_that_is_there_and_no_other(of_cells, monkeypatch):
    monkeypatch.setattr("daskgraph.sets.preservation.CELLS_FOR_SETS", 1500)
    new = measured("cells", 1, samples=3000, depth=0.05, strengths=(1, 0.25))
    table = dg.replicate(of_cells, new, **QUIET).tables["preservation"].set_index("program")
    present, faint = (int(column_of(of_cells, gene)[0][8:]) for gene in ("g0000", "g0020"))
    assert table.coherence[present] < table.original[present] / 3
    assert table.share[present] == pytest.approx(1, abs=0.25)
    assert table.preserved[present] and not table.preserved[faint]


def test_edges_of_cells_are_tested_in_some_of_them(monkeypatch):
    monkeypatch.setattr("daskgraph.analyses.replicate.edges.MOST_CELLS", 300)
    first = dg.screen(measured("cells", 0), min_strength=0.1, **QUIET)
    edges = dg.replicate(first, measured("cells", 1, strengths=(1, 0)), **QUIET).edges
    ends = edges[["source", "target"]]
    assert edges.replicated[(ends < "g0020").all(axis=1)].mean() > 0.8
    assert edges.replicated[(ends >= "g0020").all(axis=1)].mean() < 0.05


def test_signatures_are_scored_and_tested(tmp_path):
    data, truth = logarithms(1)
    genes = data.columns.str.upper()
    sets = {"real": genes[:20], "random": genes[100:120], "absent": ["x", "y"]}
    lines = ("\t".join([name, "na", *members]) for name, members in sets.items())
    (tmp_path / "sets.gmt").write_text("\n".join(lines))
    sheet = pd.DataFrame({"score": truth}, data.index)
    result = dg.replicate(tmp_path / "sets.gmt", data, samples=sheet, **QUIET | {"report": True})
    assert_explained(result)
    table = result.tables["preservation"].set_index("name")
    assert table.preserved.to_dict() == {"real": True, "random": False}
    assert "'absent'" in result.summary["warnings"][-1]
    expected = ((data - data.mean()) / data.std()).iloc[:, :20].sum(axis=1)
    np.testing.assert_allclose(activity(result).real, expected / expected.std())
    assert result.tables["traits"].query("q_value < 0.01").name.tolist() == ["real"]
    pd.testing.assert_frame_equal(scored(sets, data), activity(result))
