"""A format that cannot mark confidence gets only what is confident."""

import anndata
import numpy as np
from support import factor_data

import daskgraph as dg


def lines_of(result, path, **options):
    result.export(path, overwrite=True, **options)
    return [line.split("\t") for line in path.read_text().splitlines()]


def assert_exports_only(result, verdict, folder, capsys):
    wanted = result.edges.query(verdict)[["source", "target"]].to_numpy().tolist()
    left_out = len(result.edges) - len(wanted)
    assert wanted and left_out
    assert [line[::2] for line in lines_of(result, folder / "r.sif")] == wanted
    assert f"Left out {left_out:,} of {len(result.edges):,} edges" in capsys.readouterr().err
    assert [line[::2] for line in lines_of(result, folder / "r.sif", top=3)] == wanted[:3]
    ends = 1 if result.summary.get("directed") else 2
    assert result.to_sparse().nnz == ends * len(wanted)
    assert len(lines_of(result, folder / "r.tsv")) == 1 + len(result.edges)


def test_noise_exports_nothing(quick, tmp_path, capsys):
    noise = factor_data(60, 200, strength=0)
    found = dg.regulators(noise, regulators=list(noise)[:20], **quick)
    assert len(found.edges) > 1000 and len(found.tables["regulators"]) > 10
    assert lines_of(found, tmp_path / "r.sif") == lines_of(found, tmp_path / "r.gmt") == []
    assert capsys.readouterr().err.count("as not confident") == 2
    found.export(tmp_path / "r.h5ad")
    annotated = anndata.read_h5ad(tmp_path / "r.h5ad")
    assert annotated.varp["regulators"].nnz == annotated.varm["regulators"].shape[1] == 0


def test_regulators_keep_their_confident_edges_and_regulons(quick, tmp_path, capsys):
    data = factor_data(150, 120, strength=0)
    data.iloc[:, 20:40] += data.iloc[:, [0]].to_numpy()
    found = dg.regulators(data, regulators=list(data)[:10], **quick)
    assert_exports_only(found, "confident", tmp_path, capsys)
    (regulon,) = lines_of(found, tmp_path / "r.gmt")
    assert regulon[0] == "g0000" and set(regulon[2:]) >= set(list(data)[20:40])
    assert found.annotate(anndata.AnnData(data)).obsm["regulators"].shape[1] == 1


def test_replicate_exports_what_replicated(quick, tmp_path, capsys):
    data = factor_data(120, 20, strength=3)
    first = dg.screen(data[:60], **quick)
    later = data[60:].copy()
    later.iloc[:, :8] = np.random.default_rng(1).normal(size=(60, 8))
    assert_exports_only(dg.replicate(first, later, **quick), "replicated", tmp_path, capsys)


def test_diffnet_exports_its_confident_changes(quick, tmp_path, capsys):
    data, sheet, _ = dg.simulate_data("diffnet", n_genes=20, n_samples=150)
    data.iloc[:150, 0] += 2 * data.iloc[:150, 1]
    found = dg.diffnet(data, samples=sheet, group="group", resamples=5, permutations=5, **quick)
    assert_exports_only(found, "confident", tmp_path, capsys)
