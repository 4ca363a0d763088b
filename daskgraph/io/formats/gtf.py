"""The symbols and the places of genes and transcripts in a GTF or GFF3 file.

Such a file has millions of lines, nearly all of them exons that repeat their transcript's names.
Arrow reads it in blocks, and only the first line of each transcript is looked at closely.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from daskgraph.errors import InputError
from daskgraph.io.tables.archives import opening, unpacked
from daskgraph.io.tables.damage import reading
from daskgraph.io.tables.layout import Rows
from daskgraph.io.tables.workbook import EXCEL_SUFFIXES

BLOCK_BYTES = 2**22

# The sequence, source, type, start, end, score, strand and frame come before the attributes.
_FEATURE = re.compile(rb"(?m)^(?:[^\t\n]*\t){3}\d+\t\d+\t[^\t\n]*\t[-+.?]\t[0-2.]\t\w+[ =]")
_COLUMNS = ["sequence", "source", "type", "start", "end", "score", "strand", "frame", "attributes"]
_PLACE = "sequence", "start", "end"


def _attribute(names: str) -> str:
    """A pattern for the value in `name "value";` as GTF has it, or in GFF3's `name=value;`."""
    return rf'(?:^|;) *(?:{names})[ =]"?(?P<value>[^";]*)'


_TRANSCRIPT = _attribute("transcript_id")
_SYMBOL = _attribute("gene_name|gene_symbol|ref_gene_name|gene")
_GENE_TYPE = _attribute("gene_type|gene_biotype|biotype")
_ENTREZ_ID = r"GeneID:(?P<value>\d+)"


def is_gtf(path: Path) -> bool:
    """By its lines, whatever it is called."""
    if path.suffix.lower() in EXCEL_SUFFIXES:
        return False
    with opening(path), unpacked(path) as content:
        return bool(_FEATURE.search(content.read(2**20)))


def gtf_rows(path: Path) -> Rows:
    """A header, then each name of a gene or a transcript with its gene's symbol and type."""
    genes: dict[str, tuple[str, str]] = {}
    with opening(path), reading(path, "GTF"):
        for lines in _blocks(path, ["attributes"]):
            _add_genes(genes, _without_repeats(lines["attributes"].combine_chunks()))
    if not genes:
        raise InputError(
            f"--gene-annotation: {path} has no gene_name on any line, so it holds no symbols. "
            "Take the GTF of Ensembl, GENCODE or RefSeq, or give a table of ids and symbols."
        )
    return [["id", "symbol", "gene_type"], *([name, *about] for name, about in genes.items())]


def gtf_places(path: Path) -> Rows:
    """Rows of a name, a chromosome, a start and an end. A symbol is that of its first gene."""
    rows, gene_of = [], dict[str, str]()
    with opening(path), reading(path, "GTF"):
        for lines in _blocks(path, ["sequence", "type", "start", "end", "attributes"]):
            is_whole = pc.match_substring_regex(lines["type"], "gene|transcript|RNA")
            if pc.any(is_whole).as_py():  # some files have only exons
                lines = lines.filter(is_whole)
            attributes = lines["attributes"].combine_chunks()
            patterns = _attribute("gene_id|ID"), _TRANSCRIPT, _SYMBOL, _attribute("Name")
            names = zip(*(_values(attributes, pattern) for pattern in patterns), strict=True)
            cells = (map(bytes.decode, lines[name].to_pylist()) for name in _PLACE)
            for (gene, transcript, *symbols), *place in zip(names, *cells, strict=True):
                gene = gene.removeprefix("gene:")
                symbols = [name for name in symbols if gene_of.setdefault(name, gene) == gene]
                rows += [[name, *place] for name in (gene, transcript, *symbols) if name]
    return rows


def _blocks(path: Path, columns: list[str]) -> Iterator[pa.Table]:
    """The `columns` of some lines at a time, as bytes."""
    with unpacked(path) as content:
        while lines := content.read(BLOCK_BYTES) + content.readline():
            yield csv.read_csv(
                pa.BufferReader(lines),
                csv.ReadOptions(
                    column_names=_COLUMNS, block_size=len(lines) + 1, use_threads=False
                ),
                csv.ParseOptions(
                    delimiter="\t", quote_char=False, invalid_row_handler=_skip_comment
                ),
                csv.ConvertOptions(
                    include_columns=columns, column_types=dict.fromkeys(columns, pa.binary())
                ),
            )


def _without_repeats(attributes: pa.Array) -> pa.Array:
    """Those of the lines that do not go on with the transcript of the line before."""
    transcripts = pc.struct_field(pc.extract_regex(attributes, _TRANSCRIPT), "value")
    later, earlier = transcripts[1:], transcripts[:-1]
    goes_on = pc.and_(pc.equal(later, earlier), pc.not_equal(later, b"")).fill_null(False)
    return pa.concat_arrays([attributes[:1], attributes[1:].filter(pc.invert(goes_on))])


def _skip_comment(row: csv.InvalidRow) -> str:
    """Comments, a browser's `track` line, and the sequences that may end a GFF3 have no tabs."""
    return "skip" if row.actual_columns == 1 or row.text.startswith("#") else "error"


def _add_genes(genes: dict[str, tuple[str, str]], attributes: pa.Array) -> None:
    """In GFF3 a gene's symbol may be its `Name`, which its transcripts have from their `Parent`."""
    names = [_attribute("gene_id"), _TRANSCRIPT, _attribute("ID"), _ENTREZ_ID]
    patterns = [_SYMBOL, _GENE_TYPE, _attribute("Name"), _attribute("Parent"), *names]
    columns = [_values(attributes, pattern) for pattern in patterns]
    for symbol, gene_type, title, parent, *ids in zip(*columns, strict=True):
        about = genes.get(parent) or (symbol or ("" if parent else title), gene_type)
        if about[0] and (not parent or ids[0] or ids[1]):
            for name in filter(None, [*ids, about[0]]):
                genes.setdefault(name, about)


def _values(attributes: pa.Array, pattern: str) -> list[str]:
    found = pc.struct_field(pc.extract_regex(attributes, pattern), "value")
    return [value.decode(errors="replace") if value else "" for value in found.to_pylist()]
