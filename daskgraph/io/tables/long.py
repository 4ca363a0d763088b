"""Telling a long table, which has a row for each value.

gene  sample  tpm
TP53  ctl_1   8.35
TP53  ctl_2   8.82
"""

import re
from itertools import product

from daskgraph.errors import InputError, listing
from daskgraph.io.tables.cells import Column
from daskgraph.io.tables.evidence import holds_p_values
from daskgraph.io.tables.header import shape_of
from daskgraph.io.tables.layout import Layout, matching, positions
from daskgraph.io.tables.measures import is_expression, preference
from daskgraph.options.shared import DataOptions

MOST_NUMERIC_COLUMNS = 8

_SAMPLE = re.compile(
    r"(?i)\.?(sample|cell|cell.?line|library|run|patient|subject|donor|barcode|variable|var2|key)"
    r"[ _.]?(id|name)?"
)
_GENE = re.compile(r"(?i)\.?((\w+[ _.])?(gene|feature|probe|transcript|protein|symbol).*|var1|id)")
_PLAIN_VALUE = re.compile(r"(?i)(\w+[ _.])?(value|expr(ession)?)s?|(level|freq)s?")
_LEVEL = re.compile(r"(?i)\w+[ _.](level|freq)s?")
_UNNAMED = 100  # the rank of a name that says nothing of expression

Keys = tuple[int, int]
"""The columns of genes and of samples."""


def long_layout(columns: list[Column], start: int, options: DataOptions) -> Layout | None:
    """Nothing if the table is wide."""
    header = [column.name for column in columns]
    if (keys := _keys(columns, options)) is None:
        return None
    gene, sample = keys
    others = {index: name for index, name in enumerate(header) if name and index not in keys}
    numeric = [index for index in others if not columns[index].is_wordy]
    numeric = [index for index in numeric if not holds_p_values(columns[index])] or numeric
    named = [index for index in numeric if _rank(header[index]) < _UNNAMED]
    if not _is_long(columns, keys, numeric, bool(named)):
        return None
    measured = [index for index in numeric if not _describes(columns[index], columns, keys)]
    if options.layer in header:
        value = header.index(options.layer)
    elif len(measured) == 1:
        value = measured[0]
    elif named or len(numeric) == 1:
        value = min(named or numeric, key=lambda i: (i not in measured, _rank(header[i])))
    else:
        raise InputError(
            f"The table has a row for each gene and sample. Say which of "
            f"{listing(header[index] for index in numeric)} holds the values, with --layer."
        )
    others.pop(value, None)
    form = f"the {header[value]!r} of a long table"
    layout = Layout(form, start, gene, {value: header[value]}, others, len(header), sample=sample)
    layout.annotation[sample] = header[sample]
    if unread := [columns[index] for index in sorted(set(measured) - {value})]:
        names = listing(column.name for column in unread)
        layout.form += f", beside {names}"
        if columns[value].is_within_0_and_1 and not options.layer:
            layout.remarks.append(
                f"Read {header[value]!r} as the values, though it lies between 0 and 1 as p-values "
                f"do. For {names}, set --layer."
            )
    return layout


def _is_long(columns: list[Column], keys: Keys, numeric: list[int], names_values: bool) -> bool:
    """A wide table may have a column that says where each gene was measured."""
    genes, samples = (columns[key] for key in keys)
    n_rows = len(genes.cells)
    crossed = genes.n_distinct < n_rows == _n_pairs(genes, samples)
    has_series = len({shape_of(columns[index].name) for index in numeric}) < len(numeric)
    repeats = min(genes.n_distinct, samples.n_distinct) < n_rows
    if len(numeric) > MOST_NUMERIC_COLUMNS:
        return repeats and names_values and not has_series
    return repeats and bool(numeric) and (names_values or len(numeric) == 1 or crossed)


def _rank(name: str) -> int:
    """Lowest for the likeliest name of the values. `dose_level` only ends like one."""
    if _PLAIN_VALUE.fullmatch(name):
        return -1
    if is_expression(name):
        return preference(name)
    return _UNNAMED - 1 if _LEVEL.fullmatch(name) else _UNNAMED


def _n_pairs(first: Column, second: Column) -> int:
    return len(set(zip(first.cells, second.cells, strict=True)))


def _describes(column: Column, columns: list[Column], keys: Keys) -> bool:
    """Whether the column has one value for each gene, or one for each sample."""
    n_rows = len(column.cells)
    return any(_n_pairs(columns[key], column) == columns[key].n_distinct < n_rows for key in keys)


def _keys(columns: list[Column], options: DataOptions) -> Keys | None:
    """The columns of genes and of samples: by their names, or as the only two beside the values."""
    header = [column.name for column in columns]
    wordy = [index for index, column in enumerate(columns) if column.is_wordy]
    samples, genes = matching(_SAMPLE, header), matching(_GENE, header)
    if options.id_column:
        genes = positions(header, [options.id_column], "--id-column")
    n_spare = header.count("") + sum(map(holds_p_values, columns))
    if len(wordy) == 2 and 3 in (len(header), len(header) - n_spare):
        first, second = (columns[index] for index in wordy)
        if samples or _n_pairs(first, second) > max(first.n_distinct, second.n_distinct):
            genes += sorted(set(wordy) - set(samples))
            samples += wordy
    return next((pair for pair in product(genes[:1], samples) if pair[0] != pair[1]), None)
