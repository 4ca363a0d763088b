"""The tables and folders that pipelines leave, with all that lies beside the values."""

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse
from test_exports import COUNTS, GENES, SAMPLES, check, write_10x

import daskgraph as dg
from daskgraph.io.formats.gene_sets import read_gene_sets
from daskgraph.io.formats.targets import read_targets

RNG = np.random.default_rng(1)
CELLS = COUNTS.iloc[:, :3].set_axis(list("123"), axis=1)
DROPLETS = CELLS.assign(**{"4": 1.0, "5": 0.0})


@pytest.fixture
def saved(tmp_path):
    def save(frame, above="", **options):
        (path := tmp_path / "table.txt").write_text(above + frame.to_csv(sep="\t", **options))
        return path

    return save


def test_rows_with_a_leading_underscore_are_tallies(tmp_path):
    tallies = pd.Series(7, ["_empty", "_lowaqual", "_ambiguous_readpair_position", "__spliced"])
    for name in SAMPLES:
        counts = pd.concat([COUNTS[name].astype(int), tallies])
        counts.to_csv(tmp_path / f"{name}.txt", sep="\t", header=False)
    check(tmp_path, warning="'_empty'")


@pytest.mark.parametrize(
    "titles",
    [
        "logFC AveExpr t P.Value adj.P.Val B",
        "logFC logCPM F PValue FDR",
        "baseMean log2FoldChange lfcSE stat pvalue padj",
        "p_val avg_log2FC pct.1 pct.2 p_val_adj cluster",
        "scores logfoldchanges pvals pvals_adj",
        "pval qval b se_b mean_obs var_obs sigma_sq final_sigma_sq",
    ],
)
def test_a_table_of_statistics_alone_is_refused(titles, saved):
    statistics = pd.DataFrame({title: RNG.random(20) for title in titles.split()}, GENES)
    with pytest.raises(dg.InputError, match="statistics of a test"):
        dg.read_expression(saved(statistics))


def test_samples_named_like_statistics_stay_beside_p_values(saved):
    table = COUNTS.set_axis([f"T{number}" for number in range(6)], axis=1)
    check(saved(table.assign(logFC=RNG.normal(size=20), pvalue=RNG.random(20))), table)


@pytest.mark.parametrize("corner, trait", [("Patient ID", "Site"), ("", "Diagnosis")])
def test_samples_in_rows_are_noticed(corner, trait, saved):
    table = COUNTS.T.rename_axis(corner)
    path = saved(table.assign(**{trait: ["near", "far"] * 3}))
    check(path, table, "--genes-in columns")
    assert check(path, genes_in="columns")[trait].values[0] == "near"


def test_a_commented_header_above_a_last_column_of_words(saved):
    table = COUNTS.assign(lineage="Archaea; Euryarchaeota").rename_axis("#Feature Key")
    assert check(saved(table, "# made from a biom file\n")).lineage.values[0].startswith("Arch")


def test_marks_that_first_appear_far_down(saved):
    proteins = pd.DataFrame(RNG.lognormal(15, 1, (300, 6)).round(), columns=SAMPLES)
    proteins = proteins.mask(RNG.random(proteins.shape) < 0.2, 0).rename("P{}".format)
    table = proteins.assign(Peptides=RNG.integers(1, 9, 300), Reverse="", Contaminant="")
    table.loc["P250", "Reverse"] = table.loc["P260", "Contaminant"] = "+"
    check(saved(table), proteins.drop(["P250", "P260"]), "2 rows marked")
    check(saved(proteins.assign(Checked=[""] * 299 + ["yes"])), proteins, "'Checked'")


@pytest.mark.parametrize(
    "keys, values, p_values",
    [
        (["gene", "sample"], "signal", "detection_p_value"),
        (["gene", "sample"], "log2", "Detection Pval"),
        (["Reporter", "Array"], "AVG", "p.value"),
    ],
)
def test_p_values_beside_the_values_of_a_long_table(keys, values, p_values, saved):
    long = COUNTS.stack().rename_axis(keys).rename(values).reset_index()
    long.insert(2, p_values, RNG.random(len(long)))
    check(saved(long, index=False))


def test_fractions_beside_another_measure_get_a_warning(saved):
    long = (COUNTS / 1e5).stack().rename_axis(["gene", "sample"]).rename("value").reset_index()
    long["brightness"] = RNG.lognormal(5, 1, len(long))
    check(saved(long, index=False), COUNTS / 1e5, "--layer")


def test_the_matrix_of_dia_nn(saved):
    runs = COUNTS.rename(columns=r"D:\raw\{}.mzML".format).rename_axis("Protein.Group") + 0.5
    notes = pd.DataFrame({"Genes": [f"S{gene}" for gene in GENES]}, runs.index)
    notes["N.Sequences"], notes["N.Proteotypic.Sequences"] = RNG.integers(1, 30, (2, 20))
    assert check(saved(notes.join(runs)), runs).Genes.values[0] == "SGN0"


@pytest.mark.parametrize("order", ["Run", "Protein.Group"])
def test_the_report_of_dia_nn_repeats_a_protein_for_each_precursor(order, saved):
    long = COUNTS.stack().rename_axis(["Protein.Group", "Run"]).rename("PG.MaxLFQ").reset_index()
    long = long.loc[long.index.repeat(12)]
    long = long.sort_values(order, key=lambda cells: cells.factorize()[0], kind="stable")
    long["Genes"], long["PG.Quantity"] = "S" + long["Protein.Group"], long["PG.MaxLFQ"] * 2
    for title in ["Q.Value", "RT", "iRT", "IM", "iIM", "CScore", "Ms1.Area", "Evidence", "FWHM"]:
        long[title] = RNG.random(len(long))
    assert check(saved(long, index=False)).Genes.values[0] == "SGN0"
    with pytest.raises(dg.InputError, match="several rows"):
        dg.read_expression(saved(long, index=False), layer="RT")


@pytest.mark.parametrize(
    "matrix, genes, cells, form",
    [
        ("x.tpm.mtx", "x.tpm.mtx_rows", "x.tpm.mtx_cols", "plain"),
        ("cells_x_genes.mtx", "cells_x_genes.genes.txt", "cells_x_genes.barcodes.txt", "turned"),
        ("count_matrix.mtx", "all_genes.csv", "cell_metadata.csv", "turned with headers"),
        ("GSE1_counts.mtx", "GSE1_gene_names.txt", "GSE1_colnames.txt", "plain"),
    ],
)
def test_matrix_market_with_its_names(matrix, genes, cells, form, tmp_path):
    values = sparse.coo_array(COUNTS.to_numpy())
    io.mmwrite(tmp_path / matrix, values.T if "turned" in form else values)
    (tmp_path / genes).write_text("\n".join(["gene_id", *GENES] if "header" in form else GENES))
    with pytest.raises(dg.InputError, match=r"Matrix Market.*lacks barcodes"):
        dg.read_expression(tmp_path / matrix)
    (tmp_path / cells).write_text("\n".join(["cell", *SAMPLES] if "header" in form else SAMPLES))
    check(tmp_path / matrix)
    check(tmp_path)
    (tmp_path / cells).write_text("\n".join([*SAMPLES, "one_more", "and_more"]))
    with pytest.raises(dg.InputError, match="do not fit"):
        dg.read_expression(tmp_path / matrix)


def write_hdf5(path, counts):
    path.parent.mkdir(parents=True, exist_ok=True)
    values = sparse.csc_array(counts.to_numpy(int))
    with h5py.File(path, "w") as file:
        for name in ("data", "indices", "indptr", "shape"):
            file[f"matrix/{name}"] = getattr(values, name)
        file["matrix/barcodes"] = np.bytes_(counts.columns.tolist())
        file["matrix/features/id"] = np.bytes_(counts.index.tolist())


def write_molecules(path):
    with h5py.File(path, "w") as file:
        file["barcodes"], file["umi"] = np.bytes_(["1"]), [4]


def test_starsolo_gives_the_filtered_cells_once(tmp_path):
    for feature, factor in (("Gene", 1), ("GeneFull", 2)):
        write_10x(tmp_path / "Solo.out" / feature / "filtered", "", CELLS * factor)
        write_10x(tmp_path / "Solo.out" / feature / "raw", "", DROPLETS * factor)
    for folder in ("", "Solo.out", "Solo.out/Gene"):
        check(tmp_path / folder, CELLS)
    check(tmp_path / "Solo.out/Gene/raw", DROPLETS)


def test_a_filtered_file_beside_its_source(tmp_path):
    write_hdf5(tmp_path / "clean.h5", DROPLETS)
    write_hdf5(tmp_path / "clean_filtered.h5", CELLS)
    write_molecules(tmp_path / "clean_posterior.h5")
    check(tmp_path, CELLS)


def test_cell_rangers_samples(tmp_path):
    write_hdf5(tmp_path / "outs/multi/count/raw_feature_bc_matrix.h5", DROPLETS)
    for name in ("ctl", "trt"):
        folder = tmp_path / "outs/per_sample_outs" / name / "count"
        cells = COUNTS.filter(like=name).set_axis(list("123"), axis=1)
        write_hdf5(folder / "sample_filtered_feature_bc_matrix.h5", cells)
        write_hdf5(folder / "sample_raw_feature_bc_matrix.h5", DROPLETS)
        write_molecules(folder / "sample_molecule_info.h5")
    for folder in ("", "outs", "outs/per_sample_outs"):
        check(tmp_path / folder)


def test_visium(tmp_path):
    write_hdf5(tmp_path / "filtered_feature_bc_matrix.h5", CELLS)
    write_hdf5(tmp_path / "raw_probe_bc_matrix.h5", DROPLETS.rename("{}|probe".format))
    write_molecules(tmp_path / "molecule_info.h5")
    check(tmp_path, CELLS)


@pytest.mark.parametrize("separator", ",\t")
def test_the_motifs_of_a_regulator_are_one_set(separator, tmp_path):
    motifs = pd.MultiIndex.from_tuples([("SOX9", "m1"), ("SOX9", "m2"), ("PAX6", "m1")])
    targets = [[("A", 1.5), ("B", np.float64(2))], [("B", 1.0), ("C", 0.5)], [("D", 3.0)]]
    table = pd.DataFrame(
        {
            ("Enrichment", "Context"): [frozenset({"activating", "top50"})] * 3,
            ("Enrichment", "TargetGenes"): targets,
        },
        motifs.set_names(["TF", "MotifID"]),
    )
    table.to_csv(path := tmp_path / "regulons.txt", sep=separator)
    assert read_gene_sets(path, print) == {"SOX9": ["A", "B", "C"], "PAX6": ["D"]}
    assert read_targets(path, print)["PAX6"] == {"D": 0}
