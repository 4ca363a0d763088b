"""Each kind of values is told from the others, and gets its recipe."""

import warnings

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import advised, frame

import daskgraph as dg
from daskgraph.cli.main import run
from daskgraph.prepare.kinds import judge, sampled


def bulk(rng, samples, genes):
    """Amounts, of shape (samples, genes), over the range of a whole transcriptome."""
    return rng.lognormal(1.5, 3, genes).clip(max=2e5) * rng.lognormal(0, 0.4, (samples, genes))


def cells(rng, samples=400, genes=300):
    """Counts of unrelated genes, at depths that differ fivefold."""
    levels = rng.lognormal(-0.5, 1.5, genes) * rng.gamma(3, 1 / 3, (samples, genes))
    return rng.poisson(levels * rng.lognormal(0, 0.6, (samples, 1))).astype(np.float32)


def shares(values, total):
    return total * values / values.sum(axis=1, keepdims=True)


def made_up(kind, rng, samples, genes):
    size, amounts = (samples, genes), bulk(rng, samples, genes)
    counts, lengths = rng.poisson(5 * amounts), rng.uniform(0.5, 5, genes)
    logs = rng.normal(8, 2, genes) + rng.normal(0, 0.5, size)
    gaps = rng.random(size) < 0.2
    return {
        "counts": lambda: counts,
        "estimated counts": lambda: counts * np.where(gaps, rng.random(size), 1),
        "tpm": lambda: shares(counts / lengths, 1e6).round(2),
        "fpkm": lambda: shares(counts, 1e6) / lengths / 3,
        "relative abundances": lambda: shares(counts, 1),
        "log tpm": lambda: np.log2(1 + shares(counts / lengths, 1e6)),
        "log cpm": lambda: np.log2(1 + shares(counts, 1e6)),
        "arrays": lambda: logs,
        "unlogged arrays": lambda: 2**logs,
        "subtracted arrays": lambda: 2**logs + rng.normal(-60, 40, size),
        "proteins": lambda: np.where(gaps, 0, (2 ** (logs + 16)).round()),
        "log proteins": lambda: np.where(gaps, 0, logs + 16),
        "log ratios": lambda: logs - logs.mean(axis=0),
        "z-scores": lambda: (logs - logs.mean(axis=0)) / logs.std(axis=0, ddof=1),
        "methylation": lambda: 1 / (1 + 2 ** (8 - logs)),
        "genotypes": lambda: rng.binomial(2, rng.uniform(0.05, 0.5, genes), size),
        "scores": lambda: rng.integers(1, 6, size),
    }[kind]().astype(float)


KINDS = {
    "counts": "read counts",
    "estimated counts": "read counts",
    "tpm": "TPM or the like",
    "fpkm": "TPM or the like",
    "relative abundances": "TPM or the like",
    "log tpm": "logarithms",
    "log cpm": "logarithms",
    "arrays": "logarithms",
    "unlogged arrays": "intensities",
    "subtracted arrays": "intensities less their background",
    "proteins": "intensities",
    "log proteins": "logarithms with zeros for gaps",
    "log ratios": "logarithms",
    "z-scores": "z-scores",
    "methylation": "proportions",
    "genotypes": "genotypes",
    "scores": "measurements of no usual kind",
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_kind_does_not_depend_on_the_size(kind):
    for seed, (samples, genes) in enumerate([(6, 3000), (24, 200), (150, 1000), (600, 300)]):
        values = made_up(kind, np.random.default_rng(seed), samples, genes).T
        verdict = judge(values[:, sampled(genes, samples)], samples)
        assert verdict.kind.value == KINDS[kind], (samples, genes)


@pytest.mark.parametrize("kind", KINDS)
def test_what_was_prepared_is_never_prepared_again(kind):
    data = frame(made_up(kind, np.random.default_rng(0), 24, 300))
    once = dg.read_expression(data, transform="auto").to_pandas()
    assert dg.read_expression(once, transform="auto").to_pandas().equals(once)
    unchanged = KINDS[kind] in ("logarithms", "z-scores", "proportions", "genotypes")
    assert once.equals(data) == (unchanged or kind == "scores")
    assert dg.read_expression(data).to_pandas().equals(data)


@pytest.mark.parametrize("kind", ["tpm", "fpkm", "unlogged arrays", "proteins"])
def test_a_fold_change_survives_unequal_amounts_of_sample(kind):
    rng = np.random.default_rng(0)
    values = made_up(kind, rng, 40, 1000)
    high = np.argsort(-values.mean(axis=0))[:200]
    values[20:, high[:20]] *= 8
    values = shares(values, 1e6) if kind == "tpm" else values * np.repeat([1, 0.5], 20)[:, None]
    found = dg.read_expression(data := frame(values), transform="auto").to_pandas()
    change = (found[20:].mean() - found[:20].mean())[data.columns[high]]
    assert change[:20].median() == pytest.approx(3, abs=0.25) and abs(change[20:].median()) < 0.12
    if kind == "proteins":
        assert found.isna().equals(data == 0)


def test_the_first_line_and_the_summary_say_what_was_found_and_done(quick, capsys):
    data = frame(made_up("counts", np.random.default_rng(0), 12, 200))
    result = dg.screen(data.rename(columns={"g0001": "2-Sep"}), **quick | {"quiet": False})
    first, second, *_ = capsys.readouterr().err.splitlines()
    assert first.startswith("Read 200 genes") and "read counts" in first and "tmm" in first
    assert second.startswith("Warning: Excel")
    assert result.summary["values"].startswith("read counts (whole numbers")


@pytest.mark.parametrize("transform", ["log2", "log-cpm"])
def test_logarithms_are_not_logged_again(transform):
    data = frame(made_up("arrays", np.random.default_rng(0), 12, 50))
    with pytest.warns(UserWarning, match="logarithms already"):
        assert dg.read_expression(data, transform=transform).to_pandas().equals(data)
    insisted = dg.read_expression(data, transform="log2", pseudocount=1)
    np.testing.assert_allclose(insisted, np.log2(data + 1))


def test_where_the_values_cannot_decide_both_options_are_named():
    rng = np.random.default_rng(0)
    data = frame(rng.lognormal(0, 1, 400).clip(max=20) * rng.lognormal(0, 0.1, (8, 400)))
    with pytest.raises(dg.InputError, match=r"--transform none.*--transform log2"):
        dg.read_expression(data, transform="auto")
    np.testing.assert_allclose(dg.read_expression(data, transform="log2"), np.log2(data + 1))


def test_rounding_does_not_choose_among_z_scores():
    data = frame(made_up("z-scores", np.random.default_rng(0), 30, 80).round(3))
    with pytest.warns(UserWarning, match="only by rounding"):
        assert dg.read_expression(data, top_variable=10).shape == data.shape


def test_inputs_of_different_kinds_are_refused_with_advice_that_works(tmp_path, quick):
    rng = np.random.default_rng(0)
    files = []
    for kind in ("counts", "arrays"):
        data = frame(made_up(kind, rng, 12, 200)).add_prefix(kind, axis=0)
        data.T.to_csv(path := tmp_path / f"{kind}.csv")
        files.append(path)
    with pytest.raises(dg.InputError, match="import --transform auto"):
        dg.screen(files, **quick)
    for path in files:
        assert run(["import", str(path), "--transform=auto", "-o", f"{path}.zarr"]) == 0
    result = dg.screen([f"{path}.zarr" for path in files], **quick)
    assert (result.summary["n_samples"], result.summary["n_edges"]) == (24, 0)


def as_scanpy_leaves(counts, where):
    logged = sparse.csr_matrix(np.log1p(shares(counts, 1e4)))
    donors = pd.DataFrame({"donor": np.tile(list("abcd"), len(counts) // 4)}).add_prefix(
        "c", axis=0
    )
    found = anndata.AnnData(logged, donors)
    if where in ("counts", "raw"):
        found.layers[where] = sparse.csr_matrix(counts)
    elif where == ".raw":
        found.raw = anndata.AnnData(sparse.csr_matrix(counts), donors)
    elif where == "scaled":
        found.raw = found.copy()
        found.X = (logged.toarray() - logged.mean(axis=0).A1) / logged.toarray().std(axis=0).clip(
            1e-9
        )
    elif where == "unlogged":
        found.X = sparse.csr_matrix(shares(counts, 1e4))
    return found


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("where", ["counts", "raw", ".raw", "scaled", "nowhere", "unlogged"])
def test_the_counts_of_cells_are_found_wherever_they_are(where, on_disk, tmp_path):
    counts = cells(np.random.default_rng(0))
    source = as_scanpy_leaves(counts, where)
    if on_disk:
        source.write_h5ad(tmp_path / "cells.h5ad")
        source = tmp_path / "cells.h5ad"
    expected = dg.read_expression(sparse.csr_matrix(counts), transform="umi")
    np.testing.assert_allclose(dg.read_expression(source, transform="auto"), expected, atol=1e-9)


def test_depth_makes_no_program_in_an_ordinary_scanpy_file(quick):
    data = as_scanpy_leaves(cells(np.random.default_rng(1)), "counts")
    assert dg.programs(data, resamples=4, **quick).summary["n_programs"] == 0
    assert dg.screen(data, min_strength=0, **quick).summary["n_edges"] <= 1


@pytest.mark.parametrize("options", [{"transform": "umi"}, {"pseudobulk": "donor"}])
def test_logarithms_are_not_taken_for_counts_and_the_layer_is_named(options):
    counts = cells(np.random.default_rng(0))
    data = as_scanpy_leaves(counts, "counts")
    with pytest.raises(dg.InputError, match="--layer counts") as refusal:
        dg.read_expression(data, **options)
    found = dg.read_expression(data, **options, **advised(refusal.value))
    data.X = data.layers["counts"]
    np.testing.assert_array_equal(found, dg.read_expression(data, **options))


def test_counts_per_ten_thousand_are_no_umi_counts():
    data = as_scanpy_leaves(cells(np.random.default_rng(0)), "unlogged")
    with pytest.raises(dg.InputError, match="scaled or corrected"):
        dg.read_expression(data, transform="umi")


def test_normalised_cells_whose_counts_are_lost_are_refused():
    rng = np.random.default_rng(0)
    counts = rng.binomial(cells(rng).astype(int), 0.1)
    values = np.log1p(counts * rng.lognormal(2, 0.5, counts.shape))
    with pytest.raises(dg.InputError, match=r"--layer.*--transform none"):
        dg.read_expression(values, transform="auto")


def test_a_few_abundant_genes_do_not_move_the_depth_of_cells(quick):
    rng = np.random.default_rng(0)
    levels = rng.lognormal(0, 1, 200) * rng.lognormal(0, 0.3, (1500, 200))
    levels[:, 0] = 100 * rng.lognormal(0, 0.9, 1500)
    counts = rng.poisson(levels * rng.lognormal(0, 0.4, (1500, 1)))
    sheet = pd.DataFrame({"total": counts.sum(axis=1)}, frame(counts).index)
    options = {"samples": sheet, "min_strength": 0, **quick}
    assert dg.screen(frame(counts), **options).summary["n_edges"] <= 1
    assert dg.screen(frame(counts), depth="total", **options).summary["n_edges"] > 500


def test_fpkm_keeps_the_genes_of_one_unnamed_group_even_beside_empty_samples():
    values = bulk(np.random.default_rng(0), 24, 500)
    values[:, 0] = np.where(np.arange(24) < 4, 4.5, 0)
    values[11:] = 0
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert "g0000" in dg.read_expression(frame(values), transform="auto").gene.values


def test_a_few_intensities_that_were_rounded_to_zero_make_no_counts():
    values = np.random.default_rng(0).lognormal(5, 2, (20_000, 12)).round(1).clip(0.1)
    values[:2, 0] = 0
    assert judge(values, 12).kind.value == "intensities"
