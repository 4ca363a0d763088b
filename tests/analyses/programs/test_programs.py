import anndata
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import frame, kill_when, write_matrix

import daskgraph as dg
from daskgraph.analyses.programs import drawing, factoring, judging, links
from daskgraph.analyses.programs.kernels import components
from daskgraph.cli.main import run

# They overlap, and the first holds a third of the genes.
PLANTED = [range(200), range(180, 240), range(235, 255), range(300, 310)]


def planted(samples, seed=0):
    rng = np.random.default_rng(seed)
    values, activity = rng.normal(size=(samples, 600)), rng.normal(size=(4, samples))
    signs = rng.choice([-1, 1], 600)
    for genes, row in zip(PLANTED, activity, strict=True):
        values[:, genes] += np.outer(row, signs[genes] * rng.uniform(1.2, 1.8, len(genes)))
    return frame(values), activity, signs


def members_of(result):
    table = result.tables["members"]
    return [{int(gene[1:]) for gene in genes} for _, genes in table.groupby("program").gene]


def recovery(result):
    found = members_of(result)
    return [max(len(a & set(b)) / len(a | set(b)) for a in found) for b in PLANTED]


DATA, ACTIVITY, SIGNS = planted(80)


@pytest.fixture(scope="module")
def found():
    return dg.programs(DATA, quiet=True, report=False)


def test_overlapping_programs_of_every_size_are_found(found):
    assert found.summary["n_programs"] == 4 and min(recovery(found)) > 0.85
    assert found.genes.n_programs[180:200].mean() > 1.8
    table = found.tables["programs"]
    assert table.p_value.max() < 1e-6 and table.stability.min() >= 0.5
    assert (table.carried_by == "none").all() and found.tables["members"].stability.median() > 0.95


def test_weights_have_the_planted_signs_and_give_the_activities(found):
    activities = found.tables["activities"].set_index("sample")
    for number, own in found.tables["members"].groupby("program"):
        agreement = np.sign(own.weight) * SIGNS[own.gene.str[1:].astype(int)]
        assert abs(agreement.mean()) > 0.9
        rows = DATA[own.gene]
        total = ((rows - rows.mean()) / rows.std()) @ own.weight.to_numpy()
        activity = activities[f"program_{number}"]
        np.testing.assert_allclose(activity, total / total.std(), atol=1e-9)
        np.testing.assert_allclose(own.correlation, rows.corrwith(activity), atol=1e-5)
        assert np.abs(np.corrcoef(activity, ACTIVITY)[0, 1:]).max() > 0.95


def test_edges_are_correlations_of_members(found):
    edges, correlation = found.edges, DATA.corr().stack()
    pairs = list(zip(edges.source, edges.target, strict=True))
    np.testing.assert_allclose(edges.correlation, correlation[pairs])
    assert len(set(map(frozenset, pairs))) == len(pairs)
    assert {*edges.source, *edges.target} == set(found.tables["members"].gene)


@pytest.mark.parametrize("samples", [6, 12, 20, 60])
@pytest.mark.parametrize("shape", ["normal", "skewed", "sparse"])
def test_unrelated_genes_hold_no_program(samples, shape, quick):
    values = np.random.default_rng(samples).normal(size=(samples, 600))
    values = {"normal": values, "skewed": np.exp(2 * values), "sparse": (values - 1.3).clip(0)}
    result = dg.programs(values[shape], **quick)
    assert result.summary["n_programs"] == 0 and result.tables["members"].empty


@pytest.mark.parametrize(("samples", "least"), [(15, 0.7), (30, 0.95)])
def test_tight_sets_are_found_in_few_samples(samples, least, quick):
    recalls = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        values = rng.normal(size=(samples, 500))
        shared = rng.normal(size=(samples, 5)).repeat(20, axis=1)
        values[:, :100] = 0.7**0.5 * shared + 0.3**0.5 * values[:, :100]
        data = frame(values)
        truth = pd.DataFrame({"gene": data.columns[:100], "module": np.arange(100) // 20 + 1})
        recalls.append(dg.score(dg.programs(data, **quick), truth)["recall"])
    assert np.mean(recalls) >= least


def test_three_samples_against_three_give_a_program(quick):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(6, 4000)) * rng.lognormal(0, 0.4, 4000)
    values[3:, :150] += rng.uniform(3, 8, 150) * rng.choice([-1, 1], 150)
    (genes,) = members_of(dg.programs(frame(values), **quick))
    assert len(genes) > 75 and len(genes - set(range(150))) < 0.1 * len(genes)


def test_fits_that_do_not_converge_are_counted_and_their_programs_named(found, quick, monkeypatch):
    assert found.summary["unconverged_programs"] == []
    monkeypatch.setattr(components, "TOLERANCE", -1)
    summary = dg.programs(DATA, resamples=2, **quick).summary
    assert summary["unconverged_fits"] == summary["n_fits"] == 4
    assert summary["unconverged_components"] == summary["fitted_components"]
    assert len(summary["unconverged_programs"]) == summary["n_programs"] > 0
    assert "had not converged" in " ".join(summary["warnings"])


@pytest.mark.parametrize(("samples", "most_exact"), [(20, 1500), (80, 1500), (80, 50)])
def test_the_seed_and_sample_order_change_nothing(samples, most_exact, quick, monkeypatch):
    monkeypatch.setattr(factoring, "MOST_SAMPLES_FOR_EXACT_FACTORS", most_exact)
    values = planted(samples)[0].to_numpy()
    first = dg.programs(values, resamples=4, **quick)
    again = dg.programs(np.random.default_rng(0).permutation(values), resamples=4, seed=1, **quick)
    assert first.summary["n_programs"] > 0
    pd.testing.assert_frame_equal(again.tables["members"], first.tables["members"], atol=1e-6)


def test_replicates_are_no_evidence(quick):
    rng = np.random.default_rng(0)
    data = frame(rng.normal(size=(12, 600)).repeat(6, axis=0) + rng.normal(0, 0.1, (72, 600)))
    sheet = pd.DataFrame({"flask": [f"f{index // 6}" for index in range(72)]}, data.index)
    assert dg.programs(data, **quick).summary["n_programs"] > 0
    assert dg.programs(data, samples=sheet, experiment="flask", **quick).summary["n_programs"] == 0
    drawn = drawing.draw_samples(np.arange(72) // 6, rng)
    assert len(drawn) == 60 and set(np.bincount(drawn // 6)) == {0, 6}


@pytest.mark.parametrize("odd", [["s7"], ["s3", "s40", "s41"]])
def test_the_few_samples_that_carry_a_program_are_named(odd, quick):
    data = DATA.copy()
    data.loc[odd, "g0400":"g0439"] += 14
    result = dg.programs(data, **quick)
    (carried,) = result.tables["programs"].query("carried_by != 'none'").itertuples()
    assert sorted(carried.carried_by.split(", ")) == odd
    assert members_of(result)[carried.program - 1] >= set(range(400, 440))
    assert "One sample or a few carry 1 program" in " ".join(result.summary["headline"])


def test_gaps_and_constant_genes_are_named_and_do_no_harm(quick):
    data = DATA.mask(np.random.default_rng(0).random(DATA.shape) < 0.02).assign(g0599=1.0)
    result = dg.programs(data, **quick)
    assert min(recovery(result)) > 0.8
    assert "constant" in result.summary["warnings"][0]
    assert "missing values" in result.summary["warnings"][1]


def test_many_samples_are_factored_in_passes_and_read_in_pieces(quick, monkeypatch):
    data = planted(500)[0]
    exact = dg.programs(data, resamples=4, **quick)
    monkeypatch.setattr(factoring, "MOST_SAMPLES_FOR_EXACT_FACTORS", 450)
    monkeypatch.setattr(judging, "VALUES_IN_A_UNIT", 30_000)
    monkeypatch.setattr(links, "VALUES_OF_HUBS", 10_000)
    passes = dg.programs(data, resamples=4, **quick)
    assert passes.summary["n_programs"] == 4 and min(recovery(passes)) > 0.9
    pairs = list(zip(passes.edges.source, passes.edges.target, strict=True))
    np.testing.assert_allclose(passes.edges.correlation, data.corr().stack()[pairs])
    assert abs(len(passes.edges) - len(exact.edges)) < 0.05 * len(exact.edges)


def test_workers_and_gene_order_change_nothing(found, processes):
    again = dg.programs(DATA.iloc[:, ::-1], client=processes, quiet=True, report=False)
    for name, table in found.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, atol=1e-5)


def test_a_killed_run_resumes_to_the_same_result(tmp_path, quick, capsys):
    source, folder = write_matrix(DATA, tmp_path / "data.tsv"), tmp_path / "run"
    line = ["programs", source, "-o", str(folder), "--resamples", "60", "--no-report"]
    kill_when([*line, "--workers", 1], lambda: any(folder.glob(".*/run/*/Resampling/0-*")))
    assert run([*line, "--workers", "2"]) == 0 and "from checkpoints" in capsys.readouterr().err
    for name, table in dg.programs(source, resamples=60, **quick).tables.items():
        pd.testing.assert_frame_equal(dg.load(folder).tables[name], table, check_exact=True)


def test_exports_keep_the_overlaps(found, tmp_path):
    for name in ("sets.gmt", "net.graphml", "all.h5ad", "all.xlsx"):
        found.export(tmp_path / name)
    lines = [line.split("\t") for line in (tmp_path / "sets.gmt").read_text().splitlines()]
    sides = {line[0]: {int(gene[1:]) for gene in line[2:]} for line in lines}
    names = [f"program_{number}" for number in range(1, 5)]
    assert [sides[name] | sides[f"{name}_down"] for name in names] == members_of(found)
    assert nx.read_graphml(tmp_path / "net.graphml").nodes["g0300"]["program"] > 0
    cells = found.annotate(anndata.AnnData(DATA.iloc[::-1, ::-1]))
    for annotated in (anndata.read_h5ad(tmp_path / "all.h5ad"), cells):
        first = found.tables["members"].query("program == 1").set_index("gene").weight
        assert annotated.varm["programs"].program_1[first.index].equals(first)
        activity = annotated.obsm["programs"].program_2[DATA.index]
        assert activity.tolist() == found.tables["activities"].program_2.tolist()


def test_too_few_experiments_are_refused(quick):
    sheet = pd.DataFrame({"arm": ["a", "b"] * 40}, DATA.index)
    with pytest.raises(dg.InputError, match="at least 6 experiments; 'arm' has 2"):
        dg.programs(DATA, samples=sheet, experiment="arm", **quick)


def test_the_regulons_of_e_coli_are_found(shared, quick):
    folder = shared / "data"
    regulons = pd.read_csv(folder / "ecoli_precise_regulons.tsv", sep="\t").groupby("module").gene
    sets = {name: list(genes) for name, genes in regulons}
    result = dg.programs(folder / "ecoli_precise.tsv.gz", gene_sets=sets, **quick)
    assert {"fur", "lexA", "cysB", "purR", "malT"} <= set(result.tables["programs"].top_gene_set)


def test_sparse_genes_in_samples_of_unlike_magnitude_are_no_program(quick):
    rng = np.random.default_rng(0)
    seen = rng.random((60, 600)) < rng.uniform(0.04, 0.3, 600)
    values = seen * rng.lognormal(size=seen.shape)
    magnitudes = rng.lognormal(0, 0.7, (60, 1))
    assert dg.programs(values * magnitudes, **quick).summary["n_programs"] == 0
    values[:, :25] = (rng.random((60, 1)) < 0.25) * rng.lognormal(size=(60, 25))
    members = dg.programs(values * magnitudes, **quick).tables["members"]
    assert members.gene.isin([f"gene_{n}" for n in range(1, 26)]).sum() >= 15
