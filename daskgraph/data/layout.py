"""Where the names, annotations and values of a table lie, judged from its first rows."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import compress, pairwise

from daskgraph.data.cells import is_number, is_word
from daskgraph.data.stream import Sheet
from daskgraph.data.textfile import commonest, width
from daskgraph.errors import InputError, listing
from daskgraph.options import DataOptions

Rows = list[list[str]]

GEO_BEGIN, GEO_END = "!series_matrix_table_begin", "!series_matrix_table_end"
ID_HEADER = re.compile(
    r"(?i)#? ?(|u?id|id_ref|name|symbol|"
    r"(gene|probe|probe.?set|feature|sample|transcript)s?.?(id|name|symbol)?)"
)

_ANNOTATION = re.compile(
    r"(?i)(gene|transcript|tx|probe|ncbi|hgnc|mgi|hugo|ensembl|entrez)[ _.]?(gene)?[ _.]?"
    r"(id|ids|name|symbol|type|biotype|length|description)|entrez(gene)?|symbol|description|"
    r"(eff|effective|exon)?[ _.]?length|width|chr|chrom|chromosome|seqnames|strand|"
    r"gc([ _.]?content)?|gweight|gorder|basemean|logfc|log2foldchange|lfcse|aveexpr|logcpm|"
    r"p[ _.]?val(ue)?|padj|adj[ _.]p[ _.]val|fdr|total|sum|mean|average|median|stdev"
)
_POSITION = re.compile(r"(?i)(chrom|gene|tx)?[ _.]?(start|end|stop)([ _.]?position)?")
_ONE_SAMPLE = {"Salmon": ("TPM", "NumReads"), "RSEM": ("TPM", "expected_count", "FPKM")}


@dataclass
class Layout:
    """`values` and `annotation` map a column's position to its name; `start` is the first data row.

    Attributes
    ----------
    n_rows : int, optional
        The number of rows that the file declares.
    """

    form: str
    start: int
    name: int
    values: dict[int, str]
    annotation: dict[int, str]
    width: int
    sheet: Sheet = field(default_factory=dict)
    n_rows: int | None = None


def find_layout(rows: Rows, source: str, options: DataOptions) -> Layout:
    filled = [at for at, row in enumerate(rows) if any(row)]
    if len(filled) < 2:
        raise InputError(f"{source} holds no matrix: it needs a header and rows of values.")
    first, firsts = rows[filled[0]], [row[0] if row else "" for row in rows]
    try:
        if GEO_BEGIN in firsts:
            layout = _geo(rows, firsts.index(GEO_BEGIN), source, options)
        elif first[0] in ("#1.2", "#1.3"):
            layout = _gct(rows, filled[1:])
        elif first[:2] == ["Description", "Accession"]:
            layout = _res(rows, filled)
        else:
            layout = _plain(rows, filled, source, options)
    except InputError:
        raise
    except (ValueError, IndexError):
        raise InputError(f"The header of {source} is incomplete. Copy the file again.") from None
    if not layout.values:
        raise InputError(
            f"{source} holds no matrix: no column has numbers under a name. Separate columns with "
            "tabs or commas, and check --annotation-columns."
        )
    if unnamed := [at for at, name in layout.values.items() if not name]:
        raise InputError(f"Column {unnamed[0] + 1} of {source} has no name. Name or remove it.")
    return layout


def _geo(rows: Rows, begin: int, source: str, options: DataOptions) -> Layout:
    filled = [at for at in range(begin + 1, len(rows)) if any(rows[at]) and rows[at][0] != GEO_END]
    if len(filled) < 2:
        raise InputError(
            f"{source} describes its samples but has no table of values. As is usual for "
            "sequencing, they are in the series' supplementary files at GEO."
        )
    layout = _plain(rows, filled, source, options)
    for key, *cells in (row for row in rows[:begin] if row and row[0].startswith("!Sample_")):
        for at, cell in enumerate(cells[: len(layout.values)]):
            column, colon, value = cell.partition(": ")
            if not (colon and key.startswith("!Sample_characteristics")):
                column, value = key.removeprefix("!Sample_"), cell
            if value:
                held = layout.sheet.setdefault(column, [""] * len(layout.values))
                held[at] = f"{held[at]}; {value}" if held[at] else value
    layout.form = "a GEO series matrix"
    return layout


def _gct(rows: Rows, filled: list[int]) -> Layout:
    sizes = [int(cell) for cell in rows[filled[0]] if cell]
    genes, samples, notes, sheet_rows = sizes if len(sizes) == 4 else (*sizes, 1, 0)
    header = rows[filled[1]]
    values = range(1 + notes, 1 + notes + samples)
    if width(header) != values.stop:
        raise ValueError
    layout = _layout("GCT", header, filled[1 + sheet_rows] + 1, 0, list(range(1, 1 + notes)))
    _add_sheet(layout, [rows[at] for at in filled[2 : 2 + sheet_rows]])
    layout.n_rows = genes
    return layout


def _res(rows: Rows, filled: list[int]) -> Layout:
    header = rows[filled[0]]
    count = min(at for at in filled[1:3] if width(rows[at]) == 1 and rows[at][0].isdigit())
    values = {at: header[at] for at in range(2, width(header), 2)}
    size = 2 + 2 * len(values)
    return Layout("RES", count + 1, 1, values, {0: header[0]}, size, n_rows=int(rows[count][0]))


def _plain(rows: Rows, filled: list[int], source: str, options: DataOptions) -> Layout:
    at = _header_row(rows, filled)
    header, below = rows[at], [one for one in filled if one > at and not is_comment(rows[one])]
    if not below:
        raise InputError(f"{source} holds no matrix: it needs a header and rows of values.")
    body = [rows[one] for one in below]
    if _lacks_corner(header, body):
        header = ["", *header]
    header = header[: width(header)]
    labelled = 0  # rows of words or weights under the header describe the samples
    while labelled < len(body) - 1 and _describes_samples(body[labelled], body[-1]):
        labelled += 1
    columns = [
        [row[k] if k < len(row) else "" for row in body[labelled:]] for k in range(len(header))
    ]
    wordy = [sum(map(is_word, one)) > 4 * sum(map(is_number, one)) for one in columns]
    name = _name_column(header, columns, wordy, options)
    named = set(annotation_names(header, list(compress(header, wordy)), options))
    aside = [k for k, one in enumerate(header) if not k or one in named]
    form = "PCL or CDT" if "GWEIGHT" in header else "a table"
    if "GWEIGHT" in header and not options.annotation_columns:
        aside = sorted({*aside, *range(header.index("GWEIGHT"))})
    layout = _layout(form, header, below[labelled], name, [k for k in aside if k != name])
    _add_sheet(layout, body[:labelled])
    _choose_measure(layout, source, options.layer)
    names = list(layout.values.values())
    like_values = any("." in one or "," in one for one in names) or len(set(names)) < len(names)
    if like_values and not any(map(is_word, names)) and not ID_HEADER.fullmatch(header[name]):
        raise InputError(f"{source} has no header: it starts with {listing(header, 3)}. Add one.")
    return layout


def _lacks_corner(header: list[str], body: Rows) -> bool:
    """R's header is one cell short. Rows that end in a missing value look short too."""
    extra = Counter(width(row) - width(header) for row in body)
    return bool(header[0]) and extra[1] > 0 and 2 * extra[1] >= extra[0]


def is_comment(row: list[str]) -> bool:
    """A gene may be called `#1` or `#NAME?`, so a comment also has no numbers after it."""
    return row[0].startswith(("#", "!")) and not is_number(row[width(row) - 1])


def _header_row(rows: Rows, filled: list[int]) -> int:
    usual = commonest(len(rows[at]) for at in filled[-20:])
    usual = min(usual, max(width(rows[at]) for at in filled[-20:]))
    for at, following in pairwise(filled):
        row, cells = rows[at], sum(map(bool, rows[at]))
        if row[0].startswith(("#", "!")):
            after = rows[following]
            if (
                width(row) == usual
                and not after[0].startswith(("#", "!"))
                and is_number(after[width(after) - 1])
                and not ID_HEADER.fullmatch(after[0])
            ):
                return at
        elif (
            cells >= max(usual - 1, 2)
            or 2 * cells > usual + 1
            or (cells == usual - 1 and is_number(rows[following][-1]))
        ):
            return at
    return filled[0]


def _describes_samples(row: list[str], last: list[str]) -> bool:
    under_numbers = [
        cell for cell, value in zip(row[1:], last[1:], strict=False) if is_number(value)
    ]
    words = sum(map(is_word, under_numbers))
    return row[0] in ("AID", "EWEIGHT", "EORDER") or (
        words > 1 and not any(map(is_number, under_numbers))
    )


def _name_column(header: list[str], columns: Rows, wordy: list[bool], options: DataOptions) -> int:
    if options.id_column:
        return _positions(header, [options.id_column], "--id-column")[0]
    if len(header) < 3:
        return 0
    counting = any(
        columns[0] == list(map(str, range(one, one + len(columns[0])))) for one in (0, 1)
    )
    return int(header[0] == "GID" or (not header[0] and counting and wordy[1]))


def annotation_names(header: list[str], wordy: list[str], options: DataOptions) -> list[str]:
    """The columns that are no samples: those of words, and those named like a gene's facts."""
    if options.annotation_columns:
        named = [one for one in options.annotation_columns if one != "none" or one in header]
        return [header[at] for at in _positions(header, named, "--annotation-columns")]
    if options.genes_in == "columns":
        return wordy
    located = any(re.fullmatch(r"(?i)chr(om.*)?|seqnames|strand", one) for one in header)
    known = [
        one
        for one in header
        if _ANNOTATION.fullmatch(one) or (located and _POSITION.fullmatch(one))
    ]
    return list(dict.fromkeys([*wordy, *known]))


def _positions(header: list[str], names: list[str], flag: str) -> list[int]:
    if absent := [one for one in names if one not in header]:
        raise InputError(
            f"{flag}: there is no column {listing(absent)}. It has {listing(header, 12)}."
        )
    return [header.index(one) for one in names]


def _layout(form: str, header: list[str], start: int, name: int, aside: list[int]) -> Layout:
    size, taken = width(header), {name, *aside}
    values = {at: header[at] for at in range(size) if at not in taken}
    return Layout(form, start, name, values, {at: header[at] for at in aside if header[at]}, size)


def _add_sheet(layout: Layout, rows: Rows) -> None:
    for number, row in enumerate(rows, 1):
        cells = [row[at] if at < len(row) else "" for at in layout.values]
        layout.sheet[row[0] or f"header_{number}"] = cells


def _choose_measure(layout: Layout, source: str, layer: str | None) -> None:
    """The columns of Salmon and RSEM are measures of one sample, not samples."""
    positions = {name: at for at, name in layout.values.items()}
    for form, measures in _ONE_SAMPLE.items():
        if set(measures) <= positions.keys():
            if (layer := layer or measures[0]) not in positions:
                raise InputError(f"--layer: {source} has {listing(positions)}; got {layer!r}.")
            layout.form, layout.values = (
                f"the {layer} of one sample from {form}",
                {positions[layer]: source},
            )
