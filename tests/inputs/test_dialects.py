import bz2
import gzip
import io
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from test_formats import FORMS

import daskgraph as dg
from daskgraph.io.formats.gene_sets import read_gene_sets

pytestmark = pytest.mark.filterwarnings("ignore")
GENES = [
    "01005",
    "1e5",
    "NA",
    "nan",
    "TNF-é",
    "a/b",
    "x, y",
    'say "hi"',
    "=1+1",
    "two words",
    "a;b",
]
SAMPLES = ["007", "s-1", "12", "é t", "ctl", "B/2"]


def zipped(content):
    with zipfile.ZipFile(held := io.BytesIO(), "w") as archive:
        archive.writestr("table", content)
    return held.getvalue()


def in_a_dialect(rows, rng, path, separators="\t,; "):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    separator, always, trailing = pick(*separators), pick(0, 0, 1), pick(0, 0, 1)
    decimal, gap = (
        pick(".", ",") if separator in ";\t" else ".",
        pick("NA", "NaN", "null", "" if separator != " " else "NA"),
    )

    def spell(cell):
        if isinstance(cell, float):
            return gap if np.isnan(cell) else repr(cell).replace(".", decimal)
        quoted = always or separator in cell or '"' in cell or (separator == " " and not cell)
        return '"' + cell.replace('"', '""') + '"' if quoted else cell

    lines = [separator.join(map(spell, row)) + separator * trailing for row in rows]
    lines.insert(rng.integers(len(lines) + 1), pick("", separator * 3))
    lines = pick([], [], ["# made today"], ["Study", ""]) + lines
    text = pick("\n", "\r\n", "\r").join([*lines, *pick([], [""])])
    content = text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"))
    path.write_bytes(pick(bytes, bytes, gzip.compress, bz2.compress, zipped)(content))
    return path


@pytest.mark.parametrize("batch", range(4))
def test_a_random_matrix_in_a_random_dialect_is_read_back(batch, tmp_path):
    for seed in range(100 * batch, 100 * batch + 100):
        rng = np.random.default_rng(seed)
        genes = rng.permutation(GENES)[: rng.integers(4, 12)].tolist()
        samples = rng.permutation(SAMPLES)[: rng.integers(3, 7)].tolist()
        values = rng.normal(size=(len(genes), len(samples))) * 10.0 ** rng.integers(-6, 6)
        values[rng.random(values.shape) < 0.05] = np.nan
        corner = [["gene"], [""], []][seed % 3]
        rows = [corner + samples, *([a, *b] for a, b in zip(genes, values.tolist(), strict=True))]
        sheet = [
            ["sample", "arm", "site"],
            *([sample, f"é{sample}", "x"] for sample in samples[::-1]),
        ]
        files = {
            name: in_a_dialect(table, rng, tmp_path / name)
            for name, table in (("source", rows), ("samples", sheet))
        }
        data = dg.read_expression(**files)
        assert (data.gene.values.tolist(), data["sample"].values.tolist()) == (genes, samples), seed
        np.testing.assert_array_equal(data.T, values, str(seed))
        assert data.arm.values.tolist() == [f"é{sample}" for sample in samples], seed
        listed = in_a_dialect([[gene] for gene in genes[:3]], rng, tmp_path / "genes", "\t,;")
        assert (
            dg.read_expression(files["source"], genes=listed).gene.values.tolist() == genes[:3]
        ), seed
        sets = in_a_dialect(
            [["a", "about", *genes], ["b", "", genes[0]]], rng, tmp_path / "sets", "\t"
        )
        assert read_gene_sets(sets, print) == {"a": genes, "b": genes[:1]}, seed


@pytest.mark.parametrize("form", FORMS)
def test_a_mutated_file_is_read_or_refused_plainly(form, tmp_path):
    rng, read = np.random.default_rng(0), 0
    for trial in range(120):
        content = bytearray(
            [bytes, bytes, gzip.compress, zipped][trial % 4](
                FORMS[form].replace("|", "\t").encode()
            )
        )
        for _ in range(rng.integers(1, 4)):
            index = rng.integers(len(content) + 1)
            content[index : index + rng.choice([0, 1, 5, 999], p=[0.3, 0.4, 0.2, 0.1])] = (
                rng.choice(list(b'\t\n",#!x9\xff\0'), rng.integers(2)).tolist()
            )
        (tmp_path / "m").write_bytes(content)
        with suppress(dg.InputError):
            read += dg.read_expression(tmp_path / "m").ndim == 2
    assert 0 < read < 120
