"""Encodings, compression and quotes."""

import bz2
import gzip
import lzma

import pyarrow as pa
import pytest
from test_dialects import zipped

import daskgraph as dg
from daskgraph.io.tables.textfile import read_rows

TABLE = "gene\ta\tb\n" + "".join(f"g{row}\t{row}.5\t2\n" for row in range(9))


def genes_of(path, content, **options):
    path.write_bytes(content)
    return dg.read_expression(path, transform="none", **options).gene.values.tolist()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["Müller", "5 µM ± 2°", "5’ UTR – “x”", "×÷§¶©®", "é"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le", "cp1252"]
)
def test_names_survive_each_encoding(name, encoding, tmp_path):
    assert genes_of(tmp_path / "m", f"{TABLE}{name}\t1\t2\n".encode(encoding))[-1] == name


def test_the_first_accent_may_come_late(tmp_path):
    rows = "".join(f"h{row}\t1.5\t2\n" for row in range(40_000))
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert genes_of(tmp_path / "m", f"{TABLE}{rows}é\t1\t2\n".encode("cp1252"))[-1] == "é"


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8-sig", "utf-16"])
def test_a_stated_encoding_holds_unless_the_file_is_marked(encoding, tmp_path):
    content = f"{TABLE}ген\t1\t2\n".encode(encoding)
    assert genes_of(tmp_path / "m", content, encoding="cp1251")[-1] == "ген"


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress, zipped])
def test_the_content_shows_the_compression(pack, tmp_path):
    assert len(genes_of(tmp_path / "m.tsv.gz", pack(TABLE.encode()))) == 9


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_truncated_archive_is_refused(pack, tmp_path):
    with pytest.raises(dg.InputError, match="cut short"):
        genes_of(tmp_path / "m", pack(TABLE.encode())[:-9])


@pytest.mark.parametrize("note", ['"', '"cut off', '5" end', '"a" b'])
def test_stray_quotes_swallow_no_row(note, tmp_path):
    rows = "".join(f"g{row}\t{note if row in (2, 3) else 'x'}\t{row}.5\t2\n" for row in range(9))
    assert len(genes_of(tmp_path / "m", f"gene\tnote\ta\tb\n{rows}".encode())) == 9


def test_a_fault_below_a_quoted_line_break_has_its_line(tmp_path):
    with pytest.raises(dg.InputError, match="Line 5"):
        genes_of(tmp_path / "m", b'id,note,a,b\nx,"one\ntwo",1,2\ny,u,1,2\nz,v,1\nw,t,3,4\n')


def test_a_cell_may_be_long(tmp_path):
    (tmp_path / "m").write_text(f'a,"{"x," * 100_000}"\nb,c\n')
    assert [len(row[1]) for row in read_rows(tmp_path / "m")] == [200_000, 1]


def test_arrows_threads_hold_none_of_pythons_memory(tmp_path, monkeypatch):
    """Freeing it while the interpreter exits would abort the process."""
    reader, borrowed = pa.BufferReader, []

    def spy(source):
        borrowed.append(not isinstance(source, pa.Buffer) or not source.is_mutable)
        return reader(source)

    monkeypatch.setattr(pa, "BufferReader", spy)
    genes_of(tmp_path / "m", TABLE.encode())
    assert borrowed and not any(borrowed)
