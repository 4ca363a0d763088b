"""The programs, modules or clusters of a result."""

from typing import Any

KINDS = ("program", "module", "cluster")


def set_column(genes: Any) -> str | None:
    """The column of a gene table that numbers each gene's set, with 0 for none."""
    return next((kind for kind in KINDS if kind in genes and genes[kind].dtype.kind == "i"), None)
