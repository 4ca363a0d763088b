"""The groups of samples that a run compares."""

import numpy as np

from daskgraph.comparison.options import GroupOptions
from daskgraph.errors import InputError, counted, in_words, listing
from daskgraph.jobs.run import Run
from daskgraph.options.shared import GROUP_OF_THE_FILE
from daskgraph.results.findings import Variable
from daskgraph.study.sheets.columns import level_named

Groups = dict[str, np.ndarray]
"""Each level's samples. Of two levels, X is first."""


def choose_groups(run: Run, options: GroupOptions, fewest: int) -> Groups:
    """Each has at least `fewest` samples, beside those that covariates use up."""
    sheet = run.matrix.sheet
    if options.group is None:
        columns = f"one of {listing(sheet, 20)}" if sheet else "a column of the --samples sheet"
        raise InputError(
            f"This analysis needs --group: {columns}. Or give the second group as a matrix of its "
            "own, with --versus."
        )
    levels = run.groups(options.group, all_wanted=not options.contrast)
    contrast = [level_named(levels, typed) for typed in options.contrast]
    if absent := [level for level in contrast if level not in levels]:
        raise InputError(
            f"--contrast: column {options.group!r} has no {listing(absent)}. "
            f"Its groups are {listing(levels, 20)}."
        )
    if len(levels) < 2:
        raise InputError(f"--group needs two groups; {options.group!r} has only {listing(levels)}.")
    order = dict.fromkeys(sheet[options.group]) if options.group == GROUP_OF_THE_FILE else levels
    groups = {level: levels[level] for level in contrast or order if level in levels}
    needed = int(np.ceil(fewest / (1 - run.matrix.lost_share)))
    for level, samples in groups.items():
        if len(samples) < needed:
            raise InputError(
                f"Group {level!r} has {counted(len(samples), 'sample')}, and needs at least "
                f"{needed}. Choose other groups with --contrast or --where."
            )
    return groups


def with_sizes(groups: Groups) -> str:
    """As in "B (95 samples) and T (33)"."""
    (first, own), *others = groups.items()
    parts = [f"{first} ({counted(len(own), 'sample')})"]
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
