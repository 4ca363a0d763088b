"""Sheets, lists and gene sets in random dialects give what was meant, or a message."""

import unicodedata
from itertools import zip_longest

import numpy as np
import pandas as pd
import pytest
from support import factor_data
from test_dialects import in_a_dialect
from test_real_sheets import read

import daskgraph as dg
from daskgraph.io.formats.gene_sets import read_gene_sets
from daskgraph.io.names.lists import read_names

DATA = factor_data(16, 3)
GAPS = ["", "NA", "n/a", "[Not Available]", "unknown", "--", "NULL", "#N/A", "not reported"]
STYLES = [("", "."), (",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")]
POOLS = [
    [
        "TP53",
        "MYC",
        "CD4",
        "CD8A",
        "HLA-DRA",
        "FOXM1",
        "ABL1",
        "KRAS",
        "IL2",
        "GATA3",
        "JUN",
        "FOS",
    ],
    ["Actb", "Myc", "Cd4", "Trp53", "Sox2", "Nanog", "Gata3", "Il2", "Jun", "Fos", "Kras", "Abl1"],
    [f"ENSG{number:011}" for number in range(12)],
    [str(number) for number in (7157, 4609, 920, 25, 3845, 3558, 2625, 3725, 2353, 60, 925, 2305)],
]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def test_sheets(tmp_path):
    silent = 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        digits, (thousands, point) = pick(rng, [0, 0, 1, 3]), pick(rng, STYLES)
        numbers = (rng.uniform(0.2, 3, 16) * 10.0 ** rng.integers(1, 7)).round(digits)
        unit, marks = pick(rng, ["", "", " mg", "%", " years"]), {44: thousands, 46: point}
        arms = rng.permutation(["control", "traité A"] * 8).tolist()
        spell = pick(rng, [str, str, str.upper, str.title, lambda own: own.replace(" ", "  ")])
        rows = [
            [name, f"{number:,.{digits}f}".translate(marks) + unit, spell(arm) if row < 3 else arm]
            for row, (name, number, arm) in enumerate(zip(DATA.index, numbers, arms, strict=True))
        ]
        rows[5][1], rows[6][2], numbers[5], arms[6] = pick(rng, GAPS), pick(rng, GAPS), np.nan, ""
        above = pick(rng, [[], [], [["#Sample", "Weight", "Arm"]], [["", "Measures", "Design"]]])
        # A column of 148.379 and the like can be told only by the sheet's other numbers.
        rows = [[*row, f"7{point}5"] for row in rng.permutation(rows).tolist()]
        table = [*([*row, "Lab"] for row in above), ["sample", "weight", "arm", "rin"], *rows]
        found, said = read(in_a_dialect(table, rng, tmp_path / "sheet", "\t,;"), DATA)
        levels = [unicodedata.normalize("NFC", own).removeprefix("NA") for own in found.arm.values]
        assert levels == arms, seed
        if "thousands" not in said:
            np.testing.assert_allclose(found.weight, numbers, err_msg=str(seed))
            silent += 1
    assert silent > 300


def test_lists(tmp_path):
    for seed in range(300):
        rng = np.random.default_rng(seed)
        genes = rng.permutation(pick(rng, POOLS))[: rng.integers(3, 9)].tolist()
        numbered = [[str(number), gene] for number, gene in enumerate(genes, 1)]
        forms = [
            [genes],
            [[gene] for gene in genes],
            [["gene"], *([gene] for gene in genes)],
            [["", "x"], *numbered],
            [["rank", "symbol"], *numbered],
            [["", "gene", "logFC"], *([f"{7 * int(n)}", gene, "1.5"] for n, gene in numbered)],
            [["direction", "gene_id"], *(["up", gene] for gene in genes)],
        ]
        path = in_a_dialect(pick(rng, forms), rng, tmp_path / "list", "\t,;")
        assert [name for name in read_names(path, "", print) if name != "Study"] == genes, seed


def test_gene_sets(tmp_path):
    for seed in range(500):
        rng = np.random.default_rng(seed)
        pool = pick(rng, POOLS)
        sets = {
            f"{pick(rng, ['SET_', 'my set '])}{letter}": rng.permutation(pool)[:size].tolist()
            for letter, size in zip("ABC", rng.integers(5, 10, 3), strict=True)
        }
        about = pick(rng, ["na", "", "https://example.org/x", "Some genes that we like"])
        lines = [[name, about, *genes] for name, genes in sets.items()]
        bare = [[name, *genes] for name, genes in sets.items()]
        pairs = [[name, gene] for name, genes in sets.items() for gene in genes]
        forms = [
            ("x.gmt", lines),
            ("x.txt", lines),
            ("x.gmt", bare),
            ("x.gmx", list(zip_longest(*([a, b or "na", *c] for a, b, *c in lines), fillvalue=""))),
            ("x.csv", list(zip_longest(*bare, fillvalue=""))),
            ("x.txt", pairs),
            ("x.txt", [pair[::-1] for pair in pairs]),
            ("x.txt", [["gene_symbol", "gs_name"], *(pair[::-1] for pair in pairs)]),
            ("x.txt", [[name, ", ".join(genes)] for name, genes in sets.items()]),
        ]
        name, rows = forms[seed % len(forms)]
        assert read_gene_sets(in_a_dialect(rows, rng, tmp_path / name, "\t"), print) == sets, seed


def test_gaf(tmp_path):
    rows = [("TP53", "enables", "GO:1"), ("MYC", "NOT|enables", "GO:1"), ("JUN", "", "GO:2")]
    lines = ("\t".join(["DB", "P1", *row, "REF", "IDA", "", "F", "name"]) for row in rows)
    (path := tmp_path / "x.gaf").write_text("\n".join(["!gaf-version: 2.2", *lines]))
    assert read_gene_sets(path, print) == {"GO:1": ["TP53"], "GO:2": ["JUN"]}


def test_genes_are_found_by_version_case_and_one_of_several_symbols():
    ids = ["ENSG00000000001.4", "b", "c", "d"]
    symbols = {"b": "MIR21 /// VMP1", "c": "Dl", "d": "dl"}
    data = pd.DataFrame(np.eye(4), columns=ids)
    for wanted, expected in (("ENSG00000000001,vmp1", ids[:2]), ("dl", ["d"]), ("DL", ["c", "d"])):
        found, _ = read(None, data, genes=wanted, gene_annotation=symbols)
        assert found.gene.values.tolist() == expected
    with pytest.raises(dg.InputError, match=r"like '7157', and the matrix 'ENSG.*numbers"):
        dg.read_expression(data, genes=["7157"])


def test_a_gene_is_typed_in_place_of_a_file(quick):
    result = dg.screen(factor_data(30, 8), seed_genes="g0001", **quick)
    assert result.summary["parameters"]["seed_genes"] == ["g0001"]
    with pytest.raises(dg.InputError, match=r"no file genes\.txt"):
        dg.screen(DATA, seed_genes="genes.txt", **quick)


def test_a_fenced_list_and_a_small_gmt_of_another_name(tmp_path):
    (path := tmp_path / "pasted.tsv").write_text("```\nTP53\nMYC\nLCK\n```\n")
    assert read_names(path, "", print) == ["TP53", "MYC", "LCK"]
    sets = {"A": ["TP53", "MYC"], "B": ["CD4", "LCK"], "C": ["FOS", "JUN"]}
    path.write_text("\n".join("\t".join([name, "na", *genes]) for name, genes in sets.items()))
    assert read_gene_sets(path, print) == sets
