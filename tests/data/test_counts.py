"""Size factors, and genes with few reads."""

import numpy as np
import pytest
from support import frame

import daskgraph as dg


def counts():
    rng = np.random.default_rng(3)
    levels = np.exp(rng.normal(4, 1.5, (200, 1)))
    values = rng.poisson(levels * rng.gamma(8, 1 / 8, (200, 5)) * [1, 2, 0.5, 1.5, 1])
    values[:12, 1] *= 20
    return frame(values.T)


@pytest.mark.parametrize(
    "method, by_edger",  # calcNormFactors of edgeR 3.40.2, with TMM and RLE
    [
        ("tmm", [1.27414004, 0.25945378, 1.49274939, 1.45361669, 1.39407465]),
        ("median-ratio", [1.23908230, 0.26143495, 1.50396595, 1.50482375, 1.36399433]),
    ],
)
def test_size_factors_equal_those_of_edger(method, by_edger):
    data = counts()
    expected = np.log2(1 + 1e6 * data.div(data.sum(axis=1) * by_edger, axis=0))
    np.testing.assert_allclose(dg.read_expression(data, size_factors=method), expected, atol=1e-6)


def test_genes_seen_in_few_samples_are_dropped_when_asked():
    data = counts()
    found = dg.read_expression(data, min_samples=4, min_count=10, transform="none")
    assert found.gene.values.tolist() == data.columns[(data >= 10).sum() >= 4].tolist()


def test_genes_of_one_read_make_no_edge(quick):
    values = np.random.default_rng(0).poisson(100, (30, 40))
    values[:, :3] = 0
    values[7, :3] = 1
    result = dg.screen(frame(values), transform="log-cpm", **quick)
    assert result.summary["n_edges"] == 0 and len(result.genes) == 40
    assert any("3 genes, with reads in too few" in text for text in result.summary["warnings"])
    kept = dg.screen(frame(values), transform="log-cpm", min_samples=1, **quick)
    assert kept.summary["n_edges"] == 0
    assert kept.genes.carried_by.tolist()[:3] == ["s7"] * 3
