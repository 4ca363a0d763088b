"""Read counts are prepared as edgeR prepares them, and unequal depths make no finding."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import advised, frame

import daskgraph as dg

FROM_R = Path(__file__).parent / "from_r"


def from_r(name):
    return pd.read_csv(FROM_R / f"{name}.tsv", sep="\t", index_col=0).T


def prepared(**options):
    return dg.read_expression(FROM_R / "counts.tsv", **options).to_pandas()


def reads(rng, samples, genes=1500, depths=1.0):
    """Genes of a few reads to many thousands, that vary as those of inbred animals do."""
    levels = rng.lognormal(3.5, 2, genes) * rng.gamma(10, 0.1, (samples, genes))
    return levels * (depths * rng.lognormal(0, 0.2, samples))[:, None]


def found_genes(counts, quick, **options):
    sheet = pd.DataFrame({"arm": np.tile(["a", "b"], len(counts) // 2)}, counts.index)
    result = dg.programs(counts, samples=sheet, design="arm", resamples=4, **options, **quick)
    return set(result.tables["gene_traits"].query("q_value <= 0.05").gene)


@pytest.mark.parametrize("transform", ["auto", "log-cpm"])
@pytest.mark.parametrize("answer, options", [("design", {"design": "sex + arm"}), ("groups", {})])
def test_the_genes_and_values_equal_those_of_edger(transform, answer, options):
    found = prepared(samples=FROM_R / "sheet.tsv", transform=transform, **options)
    assert found.columns.tolist() == from_r(answer).columns.tolist()
    np.testing.assert_allclose(found, from_r(answer), atol=1e-6)


def test_the_median_ratio_equals_that_of_edger():
    options = {"samples": FROM_R / "sheet.tsv", "design": "sex + arm"}
    found = prepared(size_factors="median-ratio", **options)
    np.testing.assert_allclose(found.iloc[:, :20], from_r("median_ratio"), atol=1e-6)


def test_with_no_groups_the_genes_that_are_clearly_on_in_a_few_samples_stay_too():
    found, expected, counts = prepared(transform="auto"), from_r("one_group"), from_r("counts")
    np.testing.assert_allclose(found[expected.columns], expected, atol=1e-6)
    more = found.columns.difference(expected.columns)
    assert len(more) and ((counts[more] > 15).sum() >= 3).all()


def test_the_older_recipe_can_still_be_asked_for():
    counts = from_r("counts")
    found = prepared(transform="log-cpm", size_factors="total", pseudocount=1, min_samples=1)
    counts = counts.loc[:, counts.any()]
    np.testing.assert_allclose(found, np.log2(1 + 1e6 * counts.div(counts.sum(axis=1), axis=0)))


@pytest.mark.parametrize("share", [0.5, 0.1])
@pytest.mark.parametrize("estimated", [False, True])
def test_an_arm_with_fewer_reads_makes_no_finding_and_hides_none(share, estimated, quick):
    rng, in_b = np.random.default_rng(0), np.arange(24) % 2 == 1
    means = reads(rng, 24, depths=np.where(in_b, share, 1))
    changed = np.flatnonzero(means[~in_b].mean(axis=0) > 200)[:30]
    means[np.ix_(in_b, changed)] *= 3
    counts = 1.0 * rng.poisson(means)
    if estimated:
        counts[:, ::4] *= rng.uniform(0.9, 1, counts[:, ::4].shape)
    found, truth = found_genes(frame(counts), quick), set(frame(counts).columns[changed])
    assert truth <= found and len(found - truth) <= 4


def test_a_few_abundant_genes_that_rise_move_no_other(quick):
    rng = np.random.default_rng(1)
    means = reads(rng, 12)
    abundant = np.argsort(-means.mean(axis=0))[:15]
    means[1::2, abundant] *= 5
    counts = frame(rng.poisson(means))
    found = found_genes(counts, quick, transform="log-cpm")
    assert set(counts.columns[abundant]) <= found and len(found) <= 18


def test_genes_seen_in_few_samples_are_dropped_when_asked():
    counts = from_r("counts")
    found = prepared(min_samples=4, min_count=10, transform="none")
    assert found.columns.tolist() == counts.columns[(counts >= 10).sum() >= 4].tolist()


def test_genes_of_one_read_make_no_edge(quick):
    values = np.random.default_rng(0).poisson(100, (30, 40))
    values[:, :3] = 0
    values[7, :3] = 1
    result = dg.screen(frame(values), **quick)
    assert result.summary["n_edges"] == 0 and len(result.genes) == 37
    kept = dg.screen(frame(values), min_samples=1, **quick)
    assert kept.summary["n_edges"] == 0 and len(kept.genes) == 40


def test_a_library_with_no_reads_is_flagged_and_moves_no_other(quick):
    counts = from_r("counts")
    with_empty = pd.concat([counts, 0 * counts[:1].rename({"s01": "blank"})])
    assert dg.check(with_empty, **quick).summary["flagged"]["blank"] == "empty"
    found = dg.read_expression(with_empty, transform="auto").to_pandas()
    np.testing.assert_allclose(found[:-1], prepared(transform="auto"))
    with pytest.raises(dg.InputError, match="'blank' have no counts") as refusal:
        dg.read_expression(with_empty, transform="log-cpm")
    assert len(dg.read_expression(with_empty, transform="log-cpm", **advised(refusal.value))) == 14


def test_plain_logarithms_of_counts_get_advice_that_works():
    with pytest.warns(UserWarning, match="read counts") as said:
        prepared(transform="log2")
    assert prepared(**advised(said[0].message)).equals(prepared(transform="auto"))


def test_the_genes_of_read_counts_get_their_mean_reads():
    found = dg.read_expression(FROM_R / "counts.tsv", transform="auto")
    expected = from_r("counts").mean()[found.gene.values]
    np.testing.assert_allclose(found.mean_reads.astype(float), expected, rtol=1e-3)


def test_a_shallow_arm_is_named_where_the_filter_was_replaced():
    rng = np.random.default_rng(0)
    counts = frame(rng.poisson(reads(rng, 24, depths=np.resize([1, 0.1], 24))))
    with pytest.warns(UserWarning, match="A quarter of the samples have under"):
        dg.read_expression(counts, transform="auto", min_samples=3)


def test_depths_that_vary_alike_in_all_groups_leave_the_filter_as_in_edger():
    rng = np.random.default_rng(0)
    depths = np.geomspace(0.01, 10, 30).repeat(2)
    counts = frame(rng.poisson(reads(rng, 60, depths=depths)))
    sheet = pd.DataFrame({"arm": np.tile(["a", "b"], 30)}, counts.index)
    found = dg.read_expression(counts, samples=sheet, design="arm", transform="auto")
    totals = counts.sum(axis=1)
    enough = (counts.div(totals, axis=0) >= 10 / totals.median()).sum() >= 10 + 0.7 * 20
    assert found.gene.values.tolist() == counts.columns[enough].tolist()
