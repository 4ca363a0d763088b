"""What a reader is given beside its file."""

from dataclasses import dataclass

from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import DataOptions


@dataclass(frozen=True)
class Request:
    """`sheet_cells` are all cells of the sample sheet's rows: its samples are among them."""

    options: DataOptions
    warn: Warn
    sheet_cells: frozenset[str] = frozenset()
