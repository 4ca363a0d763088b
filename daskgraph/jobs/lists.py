"""The lists and gene sets that options name, read before a run so that a changed file shows."""

from dataclasses import fields, replace
from typing import Any, TypeVar

from daskgraph.io.formats.gene_sets import read_gene_sets
from daskgraph.io.formats.targets import read_targets
from daskgraph.io.names.lists import LISTS_OF_GENES, read_names
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.declaring import flag
from daskgraph.options.shared import DataOptions, are_gene_sets
from daskgraph.results.gene_sets import named_sets
from daskgraph.results.result import Result, as_result
from daskgraph.storage import is_path, locate

Chosen = TypeVar("Chosen", bound=DataOptions)


def with_lists_read(options: Chosen, warn: Warn) -> Chosen:
    """`gene_sets` may name a result, whose programs, modules or clusters are then the sets."""
    lists: dict[str, Any] = {
        declared.name: read_names(source, flag(declared.name), warn)
        for declared in fields(options)
        if declared.name.endswith(LISTS_OF_GENES)
        and (source := getattr(options, declared.name)) is not None
    }
    if (sets := getattr(options, "gene_sets", None)) is not None:
        if isinstance(sets, Result) or (is_path(sets) and locate(sets).is_dir()):
            sets = named_sets(as_result(sets))
        lists["gene_sets"] = read_gene_sets(sets, warn)
    if are_gene_sets(signatures := getattr(options, "result", None)):
        lists["result"] = read_gene_sets(signatures, warn)
    if (known := getattr(options, "known", None)) is not None:
        lists["known"] = read_targets(known, warn)
    return replace(options, **lists)
