"""Preparing the new samples as the result's own were."""

from dataclasses import replace

from daskgraph.analyses.replicate.options import ReplicateOptions
from daskgraph.errors import InputError
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import are_gene_sets
from daskgraph.prepare.reading import Input
from daskgraph.prepare.steps import Prepared, prepare
from daskgraph.results.model import references_of
from daskgraph.results.names import layer_names
from daskgraph.results.result import as_result
from daskgraph.study.study import Declared

FEWEST_SAMPLES = 6  # to test anything


def prepare_like_the_result(read: Input, options: ReplicateOptions, warn: Warn) -> Prepared:
    """A result with no model leaves the new samples their own preparation."""
    earlier = None if are_gene_sets(options.result) else as_result(options.result)
    is_second = options.against is not None and read.second is None
    if not is_second:
        _require_the_same_layers(read, layer_names(earlier.summary) if earlier else [])
    if references := references_of(earlier) if earlier else []:
        read = replace(read, draft=replace(read.draft, reference=references[is_second]))
    elif len(read.draft.samples) == 1:  # its kind cannot be told, and it will get no activity
        options = replace(options, transform="none", size_factors=None, depth=None)
    if len(read.draft.samples) < FEWEST_SAMPLES:
        read, options = _only_to_score(read, options)
    return prepare(read, options, warn)


def _require_the_same_layers(read: Input, layers: list[str]) -> None:
    if read.second and not layers:
        raise InputError("--against is for a result of two layers, and this has one. Leave it out.")
    if layers and not read.second:
        raise InputError(
            f"The result has two layers. Give the new samples' {layers[0]} as the input, and their "
            f"{layers[1]} with --against."
        )
    if read.second and [read.second.name, read.name] == layers:
        raise InputError(
            f"The result's first layer is {layers[0]}, and its second {layers[1]}. Give them in "
            "that order."
        )


def _only_to_score(read: Input, options: ReplicateOptions) -> tuple[Input, ReplicateOptions]:
    """Without all that compares samples, so that the first run's command works on one sample."""
    study = replace(read.draft.study, declared=Declared())
    read = replace(read, draft=replace(read.draft, study=study), are_cohorts=False)
    options = replace(options, design=None, subject=None, cohort=None, survival=())
    options = replace(options, regress_out=(), hidden_factors=0, impute=None, max_missing=1.0)
    options = replace(options, min_samples=None, min_count=None, min_expression=None)
    return read, replace(options, top_variable=None, min_variance=None)
