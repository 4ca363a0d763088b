import gzip
import shutil
import zipfile

import anndata
import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from scipy import io, sparse

import daskgraph as dg
from daskgraph.cli.main import run
from daskgraph.io.formats.gene_sets import read_gene_sets

pytestmark = pytest.mark.filterwarnings("ignore")
VALUES = [[1.5, 2], [3, 4.25], [0, 6]]
FRAME = pd.DataFrame(VALUES, ["g1", "g2", "g3"], ["a", "b"])
BODY = "g1|1.5|2\ng2|3|4.25\ng3|0|6\n"


def noted(notes, before=""):
    return "".join(f"{before}g{index}|{notes}|{a}|{b}\n" for index, (a, b) in enumerate(VALUES, 1))


GEO = (
    '!Series_title|"t"\n\n!Sample_title|"x"|"y"\n!Sample_characteristics_ch1|"age: 7"|"age: 9"\n'
    f'!series_matrix_table_begin\n"ID_REF"|"a"|"b"\n{BODY}!series_matrix_table_end\n'
)
FORMS = {
    "geo": GEO,
    "gct 1.2": "#1.2||\n3|2|\nName|Description|a|b\n" + noted("na"),
    "gct 1.3": "#1.3\n3|2|2|1\nid|n|symbol|a|b\nage|||7|9\n" + noted("12|S"),
    "res": "Description|Accession|a||b|\n||x||y\n3\n"
    "d|g1|1.5|P|2|A\nd|g2|3|P|4.25|M\nd|g3|0|A|6|P\n",
    "pcl": "UID|NAME|GWEIGHT|a|b\nEWEIGHT|||1|1\n" + noted("|1"),
    "cdt": "GID|YORF|NAME|GWEIGHT|a|b\nAID||||A1X|A2X\n" + noted("n|1", "GENE1X|"),
    "featureCounts": '# Program:x; "a" "b"\nGeneid|Chr|Start|End|Strand|Length|a|b\n'
    + noted("1|5|9|-|4"),
    "cbioportal": "Hugo_Symbol|Entrez_Gene_Id|a|b\n" + noted("77"),
    "xena": "sample|a|b\n" + BODY,
    "hashed header": "# made by x\n#gene|a|b\n" + BODY,
    "two headers": "Hybridization REF|a|b\nComposite Element REF|log2|log2\n" + BODY,
    "htseq": f"gene|a|b\n{BODY}__no_feature|9|9\n",
    "pandas index": "|gene|a|b\n0|g1|1.5|2\n1|g2|3|4.25\n2|g3|0|6\n",
}


def write(path, text):
    path.write_text(text.replace("|", "\t"))
    return path


def assert_read(source, **options):
    data = dg.read_expression(source, **options)
    assert (data.gene.values.tolist(), data["sample"].values.tolist()) == (
        list(FRAME.index),
        ["a", "b"],
    )
    assert data.T.values.tolist() == VALUES
    return data


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_matrix(form, tmp_path):
    data = assert_read(write(tmp_path / "m.txt", FORMS[form]))
    if form in ("geo", "gct 1.3"):
        assert data.age.values.tolist() == [7, 9]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GEO.replace(BODY, ""), "supplementary files"),
        (GEO.replace("!series_matrix_table_end\n", ""), "cut short"),
        (FORMS["gct 1.2"].replace("3|2", "4|2"), "declares 4 rows but has 3"),
        ("id|a|b\ng1|1,234|5\n", "--decimal"),
    ],
)
def test_a_doubtful_file_is_refused(text, message, tmp_path):
    with pytest.raises(dg.InputError, match=message):
        dg.read_expression(write(tmp_path / "m.txt", text))


def test_the_choice_of_annotation_is_shown_and_can_be_overridden(tmp_path, capsys):
    path = write(tmp_path / "m.txt", "id|Length|a|b\n" + noted("77"))
    assert run(["info", str(path)]) == 0 and "Set aside:      'Length'" in capsys.readouterr().out
    assert dg.read_expression(path, annotation_columns="none").shape == (3, 3)
    assert_read(write(path, "id|score|a|b\n" + noted("77")), annotation_columns="score")


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("{}/quant.sf", "Name|Length|EffectiveLength|NumReads|TPM"),
        ("{}.genes.results", "gene_id|length|FPKM|expected_count|TPM"),
    ],
)
def test_a_file_for_each_sample(name, header, tmp_path):
    for sample, column in FRAME.items():
        (path := tmp_path / name.format(sample)).parent.mkdir(exist_ok=True)
        write(path, header + "".join(f"\n{gene}|9|8|7|{value}" for gene, value in column.items()))
    assert_read(tmp_path)
    assert dg.read_expression(path).shape == (1, 3)


def test_excel_and_parquet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "m.xlsx") as book:
        book.add_worksheet("notes").write(0, 0, "Read me")
        sheet = book.add_worksheet("values")
        for index, row in enumerate([["My study"], [], ["", "a", "b"], *FRAME.itertuples()]):
            sheet.write_row(index, 1, row)
    assert_read(tmp_path / "m.xlsx", layer="values")
    FRAME.assign(Length=5).to_parquet(tmp_path / "m.parquet")
    assert_read(tmp_path / "m.parquet")


@pytest.mark.parametrize("kind", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_anndata_on_disk(kind, tmp_path):
    tables = {"obs": pd.DataFrame({"age": [7, 9]}, ["a", "b"]), "var": FRAME[[]].assign(symbol="S")}
    data = anndata.AnnData(np.zeros((2, 3)), layers={"n": kind(FRAME.values.T)}, **tables)
    data.write_h5ad(tmp_path / "m.h5ad")
    data.write_zarr(tmp_path / "m.zarr")
    zipped = shutil.make_archive(tmp_path / "z", "zip", tmp_path, "m.zarr")
    for source in (data, tmp_path / "m.h5ad", tmp_path / "m.zarr", zipped):
        found = assert_read(source, layer="n")
        assert found.age.values.tolist() == [7, 9] and found.symbol.values[0] == "S"
    with pytest.raises(dg.InputError, match="one of 'X', 'n'"):
        dg.read_expression(tmp_path / "m.h5ad", layer="counts")


def test_10x(tmp_path):
    io.mmwrite(tmp_path / "matrix.mtx", sparse.coo_matrix(VALUES))
    write(tmp_path / "barcodes.tsv", "a\nb\n")
    (tmp_path / "features.tsv.gz").write_bytes(gzip.compress(b"g1\tA\ng2\tB\ng3\tC\n"))
    assert assert_read(tmp_path).symbol.values.tolist() == ["A", "B", "C"]


def test_limits_give_a_quick_refusal(tmp_path):
    with zipfile.ZipFile(tmp_path / "long.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("m.txt", b"x" * (2**26 + 9))
    write(tmp_path / "wide.txt", "|" * 2_000_001 + "x\ng|1\n")
    rows = gzip.compress((b"g" * 2**16 + b"\t1\t2\n") * 256)
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"id\ta\tb\n") + rows * 40)
    for name, message in {
        "long.zip": "a line of over",
        "wide.txt": "columns",
        "bomb.gz": "500 times",
    }.items():
        with pytest.raises(dg.InputError, match=message):
            dg.read_expression(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "shape", "gene", "sample", "value"),
    [
        ("GSE285754_series_matrix.txt.gz", (757, 18), "1", "GSM8708195", 25.99),
        ("all_aml_train.gct", (7129, 38), "AFFX-BioB-5_at", "ALL_19769_B-cell", -214),
        ("test_p100.gct", (96, 96), "10011_DYRK", "PM7-27493-001A01-3", 0.918),
        ("featureCounts.txt", (1378, 6), "U2", "project/RNASeq/mapping/HBR_1", 0),
        ("salmon.merged.gene_counts.tsv", (200, 19), "ENSMUSG00000000001", "d15_Tcm_REP1", 3874),
        ("counts.rpkm", (200, 12), "ENSMUSG00000000001", "sample2", 19.265),
        ("data_expression_median.txt", (6, 526), "CREB3L1", "TCGA-A1-A0SD-01", 1.4345),
        ("spellman.cdt", (97, 60), "YKR091W", "y744n103", 0.10),
        ("10x_pbmc68k_reduced.h5ad", (765, 700), "HES4", "AAAGCCTGGCTAAC-1", -0.326),
        ("filtered_feature_bc_matrix", (507, 1107), "ENSG00000279493", "AAACCCAAGGAGAGTA-1", 0),
    ],
)
def test_real_files(name, shape, gene, sample, value, shared):
    data = dg.read_expression(shared / "inputs" / name)
    assert data.T.shape == shape and data.values[0, 0] == pytest.approx(value, abs=1e-3)
    assert data.gene.values[0].startswith(gene) and data["sample"].values[0].startswith(sample)


def test_real_companions(shared):
    folder = shared / "inputs"
    data = dg.read_expression(folder / "all_aml_train.gct", samples=folder / "all_aml_train.cls")
    assert data["class"].values.tolist() == ["ALL"] * 27 + ["AML"] * 11
    sets = read_gene_sets(folder / "h.all.v7.0.symbols.gmt", print)
    assert len(sets) == 50 and next(iter(sets.values()))[0] == "JUNB"
    with pytest.raises(dg.InputError, match="supplementary"):
        dg.read_expression(folder / "GSE201926_series_matrix.txt.gz")


def test_a_folder_from_cufflinks_whose_files_list_the_genes_in_any_order(tmp_path):
    header = "tracking_id class_code gene_short_name length coverage FPKM FPKM_conf_lo FPKM_conf_hi"
    for sample, order in {"a": ["g1", "g2", "g3"], "b": ["g3", "g1", "g2"]}.items():
        rows = [f"{gene} - - - - {FRAME[sample][gene]} 0.1 9.5" for gene in order]
        text = "\n".join([header, *rows]).replace(" ", "\t")
        (tmp_path / f"{sample}_genes.fpkm_tracking").write_text(text)
    found = dg.read_expression(tmp_path)
    assert found.sample.values.tolist() == ["a", "b"] and found.values.T.tolist() == VALUES
