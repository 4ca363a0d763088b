"""Telling a long table, which has a row for each value.

gene  sample  tpm
TP53  ctl_1   8.35
TP53  ctl_2   8.82
"""

import re

from daskgraph.errors import InputError, listing
from daskgraph.io.tables.cells import Column
from daskgraph.io.tables.layout import Layout, positions
from daskgraph.io.tables.measures import preference
from daskgraph.options.shared import DataOptions

MOST_NUMERIC_COLUMNS = 8

_SAMPLE = re.compile(
    r"(?i)\.?(sample|cell|cell.?line|library|run|patient|subject|donor|barcode|variable|var2|key)"
    r"[ _.]?(id|name)?"
)
_GENE = re.compile(r"(?i)\.?((\w+[ _.])?(gene|feature|probe|transcript|protein|symbol).*|var1|id)")
_VALUE = re.compile(r"(?i)(\w+[ _.])?(value|expr(ession)?|level|freq)s?")


def long_layout(columns: list[Column], start: int, options: DataOptions) -> Layout | None:
    header = [column.name for column in columns]
    keys = _keys(columns, options) if len(columns[0].cells) > 1 else None
    if keys is None:
        return None
    gene, sample = keys
    numeric = [
        index
        for index, column in enumerate(columns)
        if index not in keys and column.name and not column.is_wordy
    ]
    pairs = list(zip(columns[gene].cells, columns[sample].cells, strict=True))
    n_genes, n_samples = (len(set(column)) for column in zip(*pairs, strict=True))
    # A wide table may have a column that says where each gene was measured, but it varies little.
    named = sorted(
        (index for index in numeric if _rank(header[index]) is not None),
        key=lambda index: (_describes(columns, index, keys), _rank(header[index])),
    )
    measured = [index for index in numeric if not _describes(columns, index, keys)]
    if len(measured) == 1 and (not named or _describes(columns, named[0], keys)):
        named = measured if named or len(set(pairs)) == len(pairs) > max(n_genes, n_samples) else []
    if not numeric or len(numeric) > MOST_NUMERIC_COLUMNS or min(n_genes, n_samples) == len(pairs):
        return None
    if options.layer in header:
        value = header.index(options.layer)
    elif named or len(numeric) == 1:
        value = (named or numeric)[0]
    elif n_genes < len(pairs) and len(set(pairs)) == len(pairs):
        raise InputError(
            f"The table has a row for each gene and sample. Say which of "
            f"{listing(header[index] for index in numeric)} holds the values, with --layer."
        )
    else:
        return None
    others = {i: name for i, name in enumerate(header) if name and i not in (gene, value)}
    form = f"the {header[value]!r} of a long table"
    if unread := [header[index] for index in measured if index != value]:
        form += f", beside {listing(unread)}"
    return Layout(form, start, gene, {value: header[value]}, others, len(header), sample=sample)


def _rank(name: str) -> int | None:
    """Lowest for the likeliest name of the values. `dose_level` only ends like one."""
    if (rank := preference(name)) is not None and not _VALUE.fullmatch(name):
        return rank
    if found := _VALUE.fullmatch(name):
        return 100 if found[1] and found[2].lower() in ("level", "freq") else -1
    return None


def _describes(columns: list[Column], index: int, keys: tuple[int, int]) -> bool:
    """Whether the column has one value for each gene, or one for each sample."""
    return any(
        len(set(zip(own.cells, columns[index].cells, strict=True)))
        == len(set(own.cells))
        < len(own.cells)
        for own in (columns[key] for key in keys)
    )


def _keys(columns: list[Column], options: DataOptions) -> tuple[int, int] | None:
    """The columns of genes and of samples: by their names, or as the only two beside the values."""
    header = [column.name for column in columns]
    wordy = [index for index, column in enumerate(columns) if column.is_wordy]
    samples = [index for index, name in enumerate(header) if _SAMPLE.fullmatch(name)]
    genes = [index for index, name in enumerate(header) if _GENE.fullmatch(name)]
    if options.id_column:
        genes = positions(header, [options.id_column], "--id-column")
    if len(wordy) == 2 and 3 in (len(header), sum(map(bool, header))):
        first, second = (columns[index].cells for index in wordy)
        crossed = len(set(zip(first, second, strict=True))) > max(len(set(first)), len(set(second)))
        if crossed or samples:
            genes += [index for index in wordy if index not in samples]
            samples += [index for index in wordy if index != genes[0]] if genes else []
    samples = [index for index in samples if index not in genes[:1]]
    return (genes[0], samples[0]) if genes and samples else None
