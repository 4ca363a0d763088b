"""Gene sets, from a GMT file or a mapping."""

import re
from collections.abc import Mapping
from typing import Any

from daskgraph.data.stream import require_unique
from daskgraph.data.tables.textfile import is_remark, read_rows
from daskgraph.errors import InputError
from daskgraph.storage import is_path, locate

# What files put in place of a description: "na", a link, or the program that wrote them.
_NO_DESCRIPTION = re.compile(r"(?i)n/?a|nan|none|null|-?|daskgraph|(https?|ftp)://.*")


class GeneSets(dict[str, list[str]]):
    """Each set's genes by its name, and the `descriptions` of those that have one."""

    descriptions: dict[str, str]


def read_gene_sets(source: Any) -> GeneSets:
    """Each line of a GMT file holds a name, a description and the set's genes."""
    if isinstance(source, Mapping):
        sets = GeneSets({str(name): list(map(str, genes)) for name, genes in source.items()})
        sets.descriptions = {}
    elif is_path(source):
        rows = [row for row in read_rows(locate(source)) if any(row[2:]) and not is_remark(row)]
        require_unique((row[0] for row in rows), "gene set")
        sets = GeneSets({row[0]: [gene for gene in row[2:] if gene] for row in rows})
        sets.descriptions = {
            name: text
            for name, text, *_ in rows
            if text != name and not _NO_DESCRIPTION.fullmatch(text)
        }
        if len(rows) > 1 and len({row[1] for row in rows}) == 1:  # which tells no set apart
            sets.descriptions = {}
    else:
        raise InputError(f"--gene-sets must be a GMT file or a dict; got {type(source).__name__}.")
    if not sets:
        raise InputError(
            "--gene-sets holds no set. Each line needs a name, a description and the genes, "
            "with tabs between them."
        )
    return sets
