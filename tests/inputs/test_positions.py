"""Positions, from files as their usual sources write them."""

import gzip

import numpy as np
import pandas as pd
import pytest
from layered import matrix_of_layers
from support import frame

import daskgraph as dg
from daskgraph.io.formats.positions import Place, read_places

GENES = {"ENSG00000000003": Place("1", 101, 900), "ENSG00000000005": Place("X", 5001, 70000)}
MARKERS = {"rs11": Place("1", 100000, 100000), "rs22": Place("X", 7, 7)}
PROBES = {
    "cg00000029": Place("16", 53468112, 53468112),
    "cg00000108": Place("3", 37459206, 37459206),
}
A, B = GENES
FILES = {
    "geneloc.txt": (f"geneid\tchr\ts1\ts2\n{A}\tchr1\t101\t900\n{B}\tchrX\t5001\t70000\n", GENES),
    "geneloc_left.txt": (f"geneid chr left right\n{A} chr1 101 900\n{B} chrX 5001 70000\n", GENES),
    "snpsloc.txt": ("snp\tchr\tpos\nrs11\tchr1\t1e+05\nrs22\tchrX\t7\n", MARKERS),
    "from_r.csv": ('"","chr","pos"\n"rs11","1",1e+05\n"rs22","X",7\n"rs33",NA,NA\n', MARKERS),
    "row_names.txt": ("chr pos\nrs11 1 100000\nrs22 X 7\n", MARKERS),
    "gwas.txt": ("CHR SNP BP A1 P\n1 rs11 100000 A 0.1\nX rs22 7 C 0.5\n", MARKERS),
    "mart_export.txt": (
        "Gene stable ID\tTranscript start (bp)\tGene start (bp)\tGene end (bp)\t"
        "Chromosome/scaffold name\tStrand\tGene name\n"
        f"{A}\t300\t101\t900\t1\t-1\tTSPAN6\n{A}\t400\t101\t900\t1\t-1\tTSPAN6\n"
        f"{B}\t6000\t5001\t70000\tX\t1\t\n",
        GENES,
    ),
    "biomaRt.csv": (
        "ensembl_gene_id,hgnc_symbol,chromosome_name,start_position,end_position,band\n"
        f"{A},TSPAN6,1,101,900,q22.1\n{B},TNMD,X,5001,70000,q22.1\n",
        GENES,
    ),
    "manifest.csv": (
        "Illumina, Inc.,,,,,,,,\n[Heading],,,,,,,,,\nDescriptor File Name,BS0010894.bpm,,,,,,,,\n"
        "Assay Format,Infinium 2,,,,,,,,\nLoci Count ,485553,,,,,,,,\n[Assay],,,,,,,,,\n"
        "IlmnID,Name,AddressA_ID,Genome_Build,CHR,MAPINFO,Chromosome_36,Coordinate_36,"
        "UCSC_RefGene_Name,End_hg38\n"
        "cg00000029,cg00000029,14782418,37,16,53468112,16,52025613,RBL2,53434199\n"
        "cg00000108,cg00000108,12709357,37,3,37459206,3,37434210,C3orf35;C3orf35,37417714\n"
        "rs10796216,rs10796216,14622465,,,,,,,\n"
        "[Controls],,,,,,,,,\n21630339,STAINING,-99,DNP(20K),,,,,,\n"
        "27630314,STAINING,Red,DNP (High),Red,Green,,,,\n",
        PROBES,
    ),
    "sesame.tsv": (
        "CpG_chrm\tCpG_beg\tCpG_end\tprobe_strand\tprobeID\n"
        "chr16\t53468112\t53468112\t+\tcg00000029\nchr3\t37459206\t37459206\t-\tcg00000108\n"
        "*\tNA\tNA\t*\tcg00000109\n",
        PROBES,
    ),
    "plink.bim": (
        "1\trs11\t0\t100000\tA\tG\nX\trs22\t0.5\t7\tC\tT\n0\trs33\t0\t0\tC\tT\n",
        MARKERS,
    ),
    "plink.map": ("1 rs11 0 100000\nX rs22 0 7\n", MARKERS),
    "plink.pvar": (
        "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\n1\t100000\trs11\tA\tG\nX\t7\trs22\tC\tT\n",
        MARKERS,
    ),
    "expression.bed.gz": (
        f"#chr\tstart\tend\tphenotype_id\ts1\ts2\nchr1\t100\t900\t{A}.14\t0.1\t2\n"
        f"chrX\t5000\t70000\t{B}.5\t-1\t3\n",
        GENES,
    ),
    "genes.bed": (
        f'browser position chr1:1-1000\ntrack name=genes description="Some genes"\n'
        f"chr1\t100\t900\t{A}\t0\t-\nchrX\t5000\t70000\t{B}\t0\t+\n",
        GENES,
    ),
    "plain.txt": (f"{A}\t1\t101\t900\n{B}\tX\t70000\t5001\n", GENES),
    "genes.gtf.gz": (
        "#!genome-build GRCh38\n"
        f'chr1\tHAVANA\tgene\t101\t900\t.\t-\t.\tgene_id "{A}.14"; gene_name "TSPAN6";\n'
        f'chr1\tHAVANA\texon\t300\t400\t.\t-\t.\tgene_id "{A}.14"; transcript_id "T1";\n'
        f'chrX\tHAVANA\tgene\t5001\t70000\t.\t+\t.\tgene_id "{B}.5"; gene_name "TNMD";\n',
        GENES,
    ),
    "exons.gtf": (
        f'1\tx\texon\t101\t200\t.\t-\t.\tgene_id "{A}"; transcript_id "T1";\n'
        f'1\tx\texon\t800\t900\t.\t-\t.\tgene_id "{A}"; transcript_id "T1";\n'
        f'X\tx\texon\t5001\t70000\t.\t+\t.\tgene_id "{B}"; transcript_id "T2";\n',
        GENES,
    ),
    "genes.gff3": (
        "##gff-version 3\n1\tGRCh38\tchromosome\t1\t248956422\t.\t.\t.\tID=chromosome:1\n"
        f"1\tensembl\tgene\t101\t900\t.\t-\t.\tID=gene:{A};Name=TSPAN6;gene_id={A}\n"
        f"1\tensembl\tmRNA\t300\t900\t.\t-\t.\tID=transcript:T1;Parent=gene:{A}\n"
        f"X\tensembl\tncRNA_gene\t5001\t70000\t.\t+\t.\tID=gene:{B};Name=TNMD;gene_id={B}\n",
        GENES,
    ),
}


def places_in(source, names):
    found = read_places(source, set(names), pytest.fail)
    return {name: found[name] for name in (*names, "rs33") if name in found}


@pytest.mark.parametrize("name", FILES)
def test_a_usual_file_is_read(name, tmp_path):
    text, expected = FILES[name]
    path = tmp_path / name
    path.write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    assert places_in(path, expected) == expected


@pytest.mark.parametrize("index", [None, "snp"])
def test_a_dataframe_is_read(index):
    table = pd.DataFrame({"snp": ["rs11", "rs22", "rs33"], "chrom": ["chr1", "chrX", None]})
    table["pos"] = [100000, 7, np.nan]
    assert places_in(table.set_index(index) if index else table, MARKERS) == MARKERS


@pytest.mark.parametrize(
    "text, message",
    [
        ("snp\tchr\tpos\nrs11\t1\t10.5\nrs22\t2\t71.2\n", "not megabases or centimorgans"),
        ("snp\tchr\tpos\nrs11\t1\t100\nrs22\t2\tfar\n", "'far' in the place of a position"),
        ("snp\tchr\tpos\nrs1\t1\t100\nrs2\t2\t200\n", "names none of the features"),
        ("snp\tallele\tgene\nrs11\tA\tMYC\nrs22\tC\tMYC\n", "columns called chromosome and start"),
        ("", "names none of the features|empty"),
    ],
)
def test_a_file_that_gives_no_positions_is_refused(text, message, tmp_path):
    (tmp_path / "positions.tsv").write_text(text)
    with pytest.raises(dg.InputError, match=message):
        places_in(tmp_path / "positions.tsv", MARKERS)


def table(**places):
    return pd.DataFrame(places, ["chromosome", "start", "end"]).T


def layer(*names):
    return frame(np.random.default_rng(0).normal(size=(20, len(names)))).set_axis(names, axis=1)


def places_of(matrix):
    found = matrix.positions
    chromosomes = np.array([*found.names, ""])[found.chromosome].tolist()
    return list(zip(matrix.genes, chromosomes, found.start.tolist(), strict=True))


@pytest.mark.parametrize("order", [1, -1])
def test_each_layer_takes_a_repeated_name_from_its_own_file(order, tmp_path):
    files = [
        table(MYC=("8", 100, 200), a=("10", 5, 6)),
        table(MYC=("2", 300, 400), b=("2", 7, 8), c=("chr10", 1, 2)),
    ]
    second = layer("MYC", "b", "c", "lost")
    matrix, warnings = matrix_of_layers(
        tmp_path, layer("MYC", "a"), against=second, positions=files[::order]
    )
    assert matrix.positions.names == ["2", "8", "10"]
    assert places_of(matrix)[:3] == [("MYC", "8", 100), ("a", "10", 5), ("MYC", "2", 300)]
    assert places_of(matrix)[-1] == ("lost", "", 0) and "lacks 1 feature: 'lost'" in warnings[-1]


def test_a_window_takes_the_placed_features_along_the_genome(tmp_path):
    data = layer("a", "b", "c", "d")
    positions = table(a=("10", 5, 6), b=("2", 70, 80), d=("2", 1, 2))
    matrix, _ = matrix_of_layers(tmp_path, data, positions=positions, window=10)
    assert matrix.genes == ["d", "b", "a"]
    np.testing.assert_array_equal(matrix.store.read().T, data[matrix.genes])


def test_features_are_placed_by_symbol_too(tmp_path):
    symbols = tmp_path / "symbols.tsv"
    symbols.write_text(f"id\tsymbol\n{A}\tTSPAN6\n{B}\tTNMD\n")
    positions = table(TSPAN6=("1", 101, 900), TNMD=("X", 5001, 70000))
    matrix, _ = matrix_of_layers(
        tmp_path, layer(A, B), positions=positions, gene_annotation=symbols
    )
    assert places_of(matrix) == [(A, "1", 101), (B, "X", 5001)]


def test_traits_need_no_position_unless_there_is_a_window(tmp_path):
    rng = np.random.default_rng(0)
    traits, markers = (
        pd.DataFrame(rng.normal(size=(30, 2)), columns=[*names]) for names in ("xy", "ab")
    )
    markers["a"] += 9 * traits.x
    options = {
        "against": markers,
        "positions": table(a=("1", 5, 6), b=("1", 50, 60)),
        "quiet": True,
    }
    result = dg.screen(traits, workers=1, **options)
    assert result.genes.chromosome.tolist() == ["", "", "1", "1"]
    assert result.edges.distance.isna().tolist() == [True]
    with pytest.raises(dg.InputError, match=r"no position for 'x', 'y'.*Repeat the option"):
        dg.screen(traits, window=100, **options)


def test_layers_on_different_chromosomes_get_a_warning(tmp_path):
    files = [
        table(a=("NC_000001.11", 5, 6), b=("NC_000002.12", 5, 6)),
        table(x=("1", 5, 6), y=("2", 5, 6)),
    ]
    _, warnings = matrix_of_layers(
        tmp_path, layer("a", "b"), against=layer("x", "y"), positions=files
    )
    assert "share no chromosome" in warnings[-1]


def test_plinks_numbers_are_the_human_x_and_y(tmp_path):
    markers = table(x=("1", 5, 6), y=("23", 5, 6))
    for name, other, expected in (("human", "22", "X"), ("cattle", "23", "23")):
        files = [table(a=(other, 5, 6), b=("X", 5, 6)), markers]
        matrix, _ = matrix_of_layers(
            tmp_path / name, layer("a", "b"), against=layer("x", "y"), positions=files
        )
        assert places_of(matrix)[-1] == ("y", expected, 5)


def test_a_long_manifest_is_read_by_its_probes(tmp_path):
    lines = (f"cg{probe:08},1,{probe},GENE{probe // 10}\n" for probe in range(1, 60_000))
    (tmp_path / "manifest.csv").write_text("IlmnID,CHR,MAPINFO,Gene\n" + "".join(lines))
    late = {"cg00059000": Place("1", 59000, 59000)}
    assert places_in(tmp_path / "manifest.csv", late) == late
    names = ["cg00000007", *(f"GENE{gene}" for gene in range(50))]
    assert list(places_in(tmp_path / "manifest.csv", names)) == ["cg00000007"]
