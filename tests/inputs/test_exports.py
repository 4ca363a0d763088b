"""Matrices as other tools export them: each is read right, and what is left out is said."""

import decimal
import shutil

import anndata
import dask.array as da
import dask.dataframe as dd
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import io, sparse
from test_real_sheets import read

import daskgraph as dg

RNG = np.random.default_rng(0)
GENES, SAMPLES = [f"GN{n}" for n in range(20)], [f"{a}_{n}" for a in ("ctl", "trt") for n in "123"]
COUNTS = pd.DataFrame(
    np.rint(RNG.lognormal(RNG.uniform(5, 9, (20, 1)), 0.4, (20, 6))), GENES, SAMPLES
).rename_axis("gene")


def check(source, expected=COUNTS, warning="", samples=None, **options):
    found, said = read(None, source, transform="none", **options)
    np.testing.assert_allclose(found.T, expected)
    assert found.gene.values.tolist() == expected.index.tolist()
    assert found["sample"].values.tolist() == (samples or expected.columns.tolist())
    assert warning in said and bool(said) == bool(warning)
    return found


@pytest.fixture
def saved(tmp_path):
    def save(frame, **options):
        frame.to_csv(path := tmp_path / "table.csv", **options)
        return path

    return save


def test_the_values_of_a_long_table_are_not_a_trait(saved):
    long = COUNTS.reset_index().melt("gene", var_name="sample", value_name="tpm")
    long["dose_level"] = long["sample"].str[-1]
    for order in ("sample", "gene"):
        rows = long.sort_values(order, key=lambda own: own.factorize()[0], kind="stable")
        assert check(saved(rows, index=False)).dose_level.values.tolist() == [1, 2, 3] * 2


def test_one_measure_of_each_sample_is_read(saved):
    measures = {"Unique Spectral Count": COUNTS // 90, "Intensity": COUNTS * 2}
    measures |= {"MaxLFQ Intensity": COUNTS, "Our Score": COUNTS * 3}
    path = saved(pd.concat([own.add_suffix(f" {name}") for name, own in measures.items()], axis=1))
    for layer in (None, "Intensity", "Our Score"):
        name = layer or "MaxLFQ Intensity"
        check(path, measures[name].add_suffix(f" {name}"), layer=layer)


def test_two_unknown_measures_are_noticed_by_their_values(saved):
    again = (COUNTS * RNG.lognormal(0, 0.1, COUNTS.shape)).round()
    both = pd.concat([COUNTS.add_suffix(".plain"), again.add_suffix(".refined")], axis=1)
    check(saved(both), both, "two measures")
    check(saved(both), both.iloc[:, :6], sample_columns="*.plain")


@pytest.mark.parametrize("name", ["REV__P1", "CON__P2", "X__no_feature", "Total"])
def test_rows_that_are_no_genes_are_left_out(name, saved):
    check(saved(pd.concat([COUNTS, COUNTS[:1].set_axis([name])])), warning=name)


@pytest.mark.parametrize("name", ["age", "chr1:100-200"])
def test_doubtful_rows_are_named(name, saved):
    check(saved(table := pd.concat([COUNTS, COUNTS[:1].set_axis([name])])), table, name)


def test_zeros_that_stand_for_missing(saved):
    gaps = RNG.random(COUNTS.shape) < 0.2
    path = saved((COUNTS * 50).mask(gaps, 0))
    assert "--missing 0" in read(None, path, transform="log2")[1]
    check(path, (COUNTS * 50).mask(gaps), missing="0")


@pytest.mark.parametrize("word, options", [("Filtered", {}), ("< LOD", {"missing": "< LOD"})])
def test_words_for_missing(word, options, saved):
    gapped = COUNTS.copy()
    gapped.iloc[1:, 2] = np.nan
    check(saved(gapped, na_rep=word), gapped, **options)


def test_traits_and_footers_beside_genes_in_columns(saved):
    table = COUNTS.T.astype(object)
    table.insert(0, "glucose", range(6))
    table["RIN"] = 7.5
    table.loc["LOD"], table.loc["Missing Data freq."] = 0.5, "5%"
    found = check(saved(table), warning="Left out 'LOD'", genes_in="columns")
    assert found.glucose.values.tolist() == list(range(6))


@pytest.mark.parametrize("options", [{}, {"duplicates": "mean"}])
def test_a_first_column_of_classes_names_no_genes(options, saved):
    table = COUNTS.reset_index().set_axis(["Endogenous"] * 17 + ["Housekeeping"] * 3)
    check(saved(table.rename_axis("CodeClass")), warning="Named the rows by 'gene'", **options)


def test_a_quoted_cell_may_hold_a_line_break(saved, monkeypatch):
    table = COUNTS.assign(**{"the\nnote": ["one", "two,\nlines"] * 10})
    for chunk in (50, 2**20):
        monkeypatch.setattr("daskgraph.io.formats.text.CHUNK_CHARACTERS", chunk)
        assert check(saved(table))["the note"].values[1] == "two, lines"


def write_10x(folder, prefix, counts, types=("Gene Expression",)):
    folder.mkdir(parents=True, exist_ok=True)
    io.mmwrite(folder / f"{prefix}matrix.mtx", sparse.coo_array(counts.to_numpy(int)))
    features = zip(counts.index, np.resize(types, len(counts)), strict=True)
    (folder / f"{prefix}features.tsv").write_text("".join(f"{a}\t{a}\t{b}\n" for a, b in features))
    (folder / f"{prefix}barcodes.tsv").write_text("\n".join(own[-1] for own in counts))
    (folder / f"._{prefix}matrix.mtx").write_bytes(b"\0\5\26\7")


@pytest.mark.parametrize(
    "place, prefix", [(".", "{}_"), ("{}", ""), ("{}/outs/filtered_feature_bc_matrix", "")]
)
def test_several_libraries(place, prefix, tmp_path):
    for name in ("ctl", "trt"):
        counts = COUNTS.filter(like=name)[:: -1 if name == "trt" else 1]
        write_10x(tmp_path / place.format(name), prefix.format(name), counts)
    assert check(tmp_path).library.values.tolist() == ["ctl"] * 3 + ["trt"] * 3


def test_antibodies_are_no_genes(tmp_path):
    write_10x(tmp_path, "", COUNTS.iloc[:, :3], ["Gene Expression", "Antibody Capture"])
    check(tmp_path, COUNTS.iloc[::2, :3], "10 of 'Antibody Capture'", list("123"))
    check(tmp_path, COUNTS.iloc[1::2, :3], "", list("123"), layer="Antibody Capture")


@pytest.mark.parametrize("group, ids", [("matrix", "features/id"), ("GRCh38", "genes")])
def test_10x_hdf5(group, ids, tmp_path):
    counts = sparse.csc_array(COUNTS.to_numpy(int))
    with h5py.File(path := tmp_path / "counts.h5", "w") as file:
        for name in ("data", "indices", "indptr", "shape"):
            file[f"{group}/{name}"] = getattr(counts, name)
        file[f"{group}/barcodes"], file[f"{group}/{ids}"] = np.bytes_(SAMPLES), np.bytes_(GENES)
    check(path)


def test_loom(tmp_path):
    with h5py.File(path := tmp_path / "counts.loom", "w") as file:
        file["matrix"], file["col_attrs/dose"] = COUNTS.to_numpy(), np.arange(6)
        file["col_attrs/CellID"], file["row_attrs/Gene"] = np.bytes_(SAMPLES), np.bytes_(GENES)
    assert check(path).dose.values.tolist() == list(range(6))


def test_a_folder_from_htseq(tmp_path):
    for name in SAMPLES:
        COUNTS[name].astype(int).to_csv(tmp_path / f"{name}_counts.txt", sep="\t", header=False)
    (tmp_path / "README.txt").write_text("Counted on Monday.")
    check(tmp_path, warning="README.txt")


def test_files_of_the_gdc(tmp_path):
    measures = "unstranded stranded_first stranded_second tpm_unstranded fpkm_unstranded"
    for number, name in enumerate(SAMPLES):
        table = pd.DataFrame(dict.fromkeys(measures.split(), COUNTS[name]))
        table = table.assign(tpm_unstranded=COUNTS[name] / 7)
        table.insert(0, "gene_name", GENES)
        header, rows = table.to_csv(sep="\t").split("\n", 1)
        (folder := tmp_path / f"uuid{number}").mkdir()
        path = folder / f"{name}.rna_seq.augmented_star_gene_counts.tsv"
        path.write_text(f"# gene-model: v36\n{header}\nN_unmapped\t\t5\t5\t5\t\t\n{rows}")
    assert read(None, path)[0].shape == (1, 20)
    check(tmp_path, COUNTS / 7, "N_unmapped")
    check(tmp_path, COUNTS, "N_unmapped", layer="unstranded")


def test_parquet_as_pandas_and_dask_write_it(tmp_path):
    table, path = COUNTS.reset_index(), tmp_path / "table.parquet"
    table.iloc[[0, 2, 3, 7]].to_parquet(path)
    check(path, COUNTS.iloc[[0, 2, 3, 7]])
    table.assign(ctl_1=table.ctl_1.map(decimal.Decimal)).to_parquet(path)
    check(path)
    dd.from_pandas(table, npartitions=12).to_parquet(tmp_path / "parts")
    check(tmp_path / "parts")
    long = table.melt("gene", var_name="sample")
    long.to_parquet(path)
    check(path)
    long.to_parquet(tmp_path / "by sample", partition_cols=["sample"])
    check(tmp_path / "by sample")


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_zarr_as_xarray_writes_it(zarr_format, tmp_path):
    square = COUNTS[:6] / 4
    square.iloc[0, 1] = np.nan
    data = xr.Dataset(
        {"expression": (("gene", "sample"), square), "dose": ("sample", np.arange(6))},
        {"gene": square.index.tolist(), "sample": SAMPLES},
    )
    packed = {"expression": {"dtype": "int32", "scale_factor": 0.25, "_FillValue": -1}}
    data.to_zarr(path := tmp_path / "x.zarr", encoding=packed, zarr_format=zarr_format)
    for source in (path, shutil.make_archive(path, "zip", path)):
        assert check(source, square).dose.values.tolist() == list(range(6))


def test_zarr_as_dask_writes_it(tmp_path):
    da.from_array(COUNTS.T.to_numpy(), chunks=4).to_zarr(tmp_path / "x.zarr")
    np.testing.assert_array_equal(read(None, tmp_path / "x.zarr")[0].T, COUNTS)


def test_the_forms_of_anndata(tmp_path, quick):
    whole = anndata.AnnData(COUNTS.T, pd.DataFrame({"dose": range(6)}, SAMPLES))
    whole.X = sparse.csr_matrix(whole.X)
    whole.raw = whole
    whole.write_zarr(tmp_path / "x.zarr")
    chunked = whole.copy()
    chunked.X = da.from_array(whole.X, chunks=(3, 20), asarray=False)
    lazy = anndata.experimental.read_lazy(tmp_path / "x.zarr")
    for source in (chunked, lazy, whole.raw):
        check(source)
        assert dg.check(source, **quick).summary["n_genes"] == 20
    assert check(whole[:, :3], layer="raw").dose.values.tolist() == list(range(6))


def test_cmappys_code_is_missing(tmp_path):
    rows = COUNTS.to_csv(sep="\t").splitlines()
    rows.insert(1, "dose\t1\t-666\t3\t4\t5\t6")
    (path := tmp_path / "x.gct").write_text("\n".join(["#1.3", "20\t6\t0\t1", *rows]))
    np.testing.assert_array_equal(check(path, warning="-666").dose, [1, np.nan, 3, 4, 5, 6])


@pytest.mark.parametrize("name, advice", [("x.rds", "readRDS"), ("x.RData", "load")])
def test_a_format_that_is_not_read_is_named(name, advice, tmp_path):
    (tmp_path / name).write_bytes(b"X\n\0\0")
    with pytest.raises(dg.InputError, match=f"does not read.*{advice}"):
        dg.read_expression(tmp_path / name)
