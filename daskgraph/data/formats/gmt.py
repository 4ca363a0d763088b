"""Gene sets, from a GMT file or a mapping."""

from collections.abc import Mapping
from typing import Any

from daskgraph.data.stream import require_unique
from daskgraph.data.tables.textfile import is_remark, read_rows
from daskgraph.errors import InputError
from daskgraph.storage import is_path, locate


def read_gene_sets(source: Any) -> dict[str, list[str]]:
    """Each line of a GMT file holds a name, a description and the set's genes."""
    if isinstance(source, Mapping):
        sets = {str(name): list(map(str, genes)) for name, genes in source.items()}
    elif is_path(source):
        rows = [row for row in read_rows(locate(source)) if any(row[2:]) and not is_remark(row)]
        require_unique((row[0] for row in rows), "gene set")
        sets = {row[0]: [gene for gene in row[2:] if gene] for row in rows}
    else:
        raise InputError(f"--gene-sets must be a GMT file or a dict; got {type(source).__name__}.")
    if not sets:
        raise InputError(
            "--gene-sets holds no set. Each line needs a name, a description and the genes, "
            "with tabs between them."
        )
    return sets
