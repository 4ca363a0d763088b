"""Exports of a result whose two layers repeat some names."""

import anndata
import networkx
import numpy as np
import pandas as pd
import pytest
from layered import two_layers

import daskgraph as dg

RNA, PROTEIN, _ = two_layers()
NAMES = [*RNA, *PROTEIN]
PLACES = pd.DataFrame({"chr": [1, 2] * 25, "pos": np.arange(50) + 1}, list(dict.fromkeys(NAMES)))
QUICK = {"workers": 1, "quiet": True, "report": False}


@pytest.fixture(scope="module")
def result():
    return dg.screen(RNA, against=PROTEIN, positions=PLACES, clusters=2, **QUICK)


def distinct(names, layer):
    return [f"{name} ({layer})" if name in ("EGFR", "MYC") else name for name in names]


def pairs_of(result):
    edges = result.edges
    return set(zip(distinct(edges.source, "first"), distinct(edges.target, "second"), strict=True))


def exported(result, path, **options):
    result.export(path, **options)
    return path


def test_tables_keep_the_names_as_they_were_given(result, tmp_path):
    assert result.genes.gene.tolist() == NAMES
    for edges in (
        pd.read_csv(exported(result, tmp_path / "edges.csv")),
        pd.read_excel(exported(result, tmp_path / "all.xlsx"), "edges", engine="calamine"),
    ):
        assert ((edges.source == "EGFR") & (edges.target == "EGFR")).sum() == 1
        assert edges.distance.astype(float).tolist() == result.edges.distance.tolist()
    assert np.isinf(result.edges.distance).any()


def test_a_graph_has_a_node_for_each_layer_of_a_name(result, tmp_path):
    from_file = networkx.read_graphml(exported(result, tmp_path / "all.graphml"))
    for graph in (result.to_networkx(), from_file):
        assert set(map(frozenset, graph.edges)) == set(map(frozenset, pairs_of(result)))
        assert all(graph.nodes[a]["layer"] != graph.nodes[b]["layer"] for a, b in graph.edges)
        assert all(graph.degree[name] == node["degree"] for name, node in graph.nodes(data=True))
        assert graph.nodes["MYC (second)"]["label"] == "MYC (second)" and "MYC (first)" not in graph
    lines = exported(result, tmp_path / "all.sif").read_text().splitlines()
    assert {tuple(line.split("\tscreen\t")) for line in lines} == pairs_of(result)


def test_one_set_keeps_its_layers(result, tmp_path):
    number = result.genes.cluster[0]
    graph = networkx.read_graphml(exported(result, tmp_path / "set.graphml", set_number=number))
    assert len(graph) == 8 and graph.has_edge("EGFR (first)", "EGFR (second)")


def test_gene_sets_are_written_layer_by_layer(result, tmp_path):
    lines = exported(result, tmp_path / "sets.gmt").read_text().splitlines()
    sets = {name: genes for name, _, *genes in (line.split("\t") for line in lines)}
    name = f"cluster_{result.genes.cluster[0]}"
    assert sets[f"{name} (first)"] == list(RNA)[:5]
    assert (sets[f"{name} (second)"], sets[f"{name} (second)_down"]) == (["EGFR", "p1"], ["p2"])
    assert sum("MYC" in genes for genes in sets.values()) == 1


def test_matrices_have_a_row_for_each_layer_of_a_name(result, tmp_path):
    matrix = result.to_sparse().toarray()
    expected = np.corrcoef(np.hstack([RNA, PROTEIN]).T)
    np.testing.assert_allclose(matrix[matrix != 0], expected[matrix != 0])
    assert matrix[0, 40] and not matrix[:40, :40].any() and not matrix[40:, 40:].any()
    adata = anndata.read_h5ad(exported(result, tmp_path / "result.h5ad"))
    assert adata.var_names.tolist() == distinct(RNA, "first") + distinct(PROTEIN, "second")
    assert adata.var.layer.tolist() == result.genes.layer.tolist()
    np.testing.assert_array_equal(adata.varp["screen"].toarray(), matrix)
    assert adata.varm["screen"].any(axis=1).tolist() == (result.genes.cluster > 0).tolist()


@pytest.mark.parametrize("layer, data", [("first", RNA), ("second", PROTEIN)])
def test_an_anndata_gets_its_own_layer(layer, data, result):
    found = result.annotate(anndata.AnnData(data.iloc[:, ::-1].copy()))
    genes = result.genes.query("layer == @layer")[::-1]
    assert found.var.screen_degree.tolist() == genes.degree.tolist()
    assert found.varm["screen"].any(axis=1).tolist() == (genes.cluster > 0).tolist()
    assert found.obsm["screen"].shape == (80, 2) and "screen" not in found.varp


def test_layers_with_the_same_names_must_be_told():
    other = PROTEIN.set_axis(list(RNA)[:12], axis=1)
    result, adata = dg.screen(RNA.iloc[:, :12], against=other, **QUICK), anndata.AnnData(other)
    with pytest.raises(dg.InputError, match="as in layer='first'"):
        result.annotate(adata)
    with pytest.raises(dg.InputError, match="no layer 'rna'"):
        result.annotate(adata, layer="rna")
    found = result.annotate(adata, layer="second")
    assert found.var.screen_degree.tolist() == result.genes.degree[12:].tolist()
