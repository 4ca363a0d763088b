"""Preparing the new samples as the result's own were."""

from dataclasses import replace

from daskgraph.analyses.replicate.options import ReplicateOptions
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import are_gene_sets
from daskgraph.prepare.reading import Input
from daskgraph.prepare.steps import Prepared, prepare
from daskgraph.results.model import model_of
from daskgraph.results.result import as_result
from daskgraph.study.study import Declared

FEWEST_SAMPLES = 6  # to test anything


def prepare_like_the_result(read: Input, options: ReplicateOptions, warn: Warn) -> Prepared:
    """A result with no model leaves the new samples their own preparation."""
    model = None if are_gene_sets(options.result) else model_of(as_result(options.result))
    if model:
        read = replace(read, draft=replace(read.draft, reference=model.reference))
    elif len(read.draft.samples) == 1:  # its kind cannot be told, and it will get no activity
        options = replace(options, transform="none", size_factors=None, depth=None)
    if len(read.draft.samples) < FEWEST_SAMPLES:
        read, options = _only_to_score(read, options)
    return prepare(read, options, warn)


def _only_to_score(read: Input, options: ReplicateOptions) -> tuple[Input, ReplicateOptions]:
    """Without all that compares samples, so that the first run's command works on one sample."""
    study = replace(read.draft.study, declared=Declared())
    read = replace(read, draft=replace(read.draft, study=study), are_cohorts=False)
    options = replace(options, design=None, subject=None, cohort=None, survival=())
    options = replace(options, regress_out=(), hidden_factors=0, impute=None, max_missing=1.0)
    options = replace(options, min_samples=None, min_count=None, min_expression=None)
    return read, replace(options, top_variable=None, min_variance=None)
