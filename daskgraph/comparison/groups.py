"""The groups that a run compares, as its headline and its figures show them."""

import numpy as np

from daskgraph.comparison.options import GroupOptions
from daskgraph.errors import counted, in_words
from daskgraph.jobs.run import Run
from daskgraph.results.findings import Variable
from daskgraph.study.groups import Groups, compared_groups


def choose_groups(run: Run, options: GroupOptions, fewest: int) -> Groups:
    """Each has at least `fewest` samples, beside those that covariates use up."""
    needed = int(np.ceil(fewest / (1 - run.matrix.lost_share)))
    return compared_groups(run.study, options.group, options.contrast, needed, run.warn)


def with_sizes(groups: Groups) -> str:
    """As in "B (95 samples) and T (33)"."""
    (first, members), *others = groups.items()
    parts = [f"{first} ({counted(len(members), 'sample')})"]
    parts += [f"{level} ({len(samples):,})" for level, samples in others]
    return in_words(parts)


def plotted_values(run: Run, groups: Groups, genes: np.ndarray) -> dict[str, Variable]:
    """What a report needs to draw pairs of these genes, group by group."""
    genes, levels = np.unique(genes), np.full(len(run.matrix.samples), "", object)
    for level, samples in groups.items():
        levels[samples] = level
    return {
        "sample_group": Variable(("sample",), levels.tolist(), "Empty if it was not compared."),
        "plotted_gene": Variable(
            ("plotted_gene",), [run.matrix.genes[gene] for gene in genes], "Of a leading pair."
        ),
        "plotted_value": Variable(
            ("plotted_gene", "sample"), run.matrix.store.read(genes), "Its expression."
        ),
    }
