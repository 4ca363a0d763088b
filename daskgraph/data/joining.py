"""Two matrices as one, each a group of samples."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.data.stream import Block, Stream, require_unique
from daskgraph.data.tables.textfile import Warn
from daskgraph.errors import InputError, counted, listing
from daskgraph.options import GROUP_OF_THE_FILE
from daskgraph.storage import is_path, locate


def group_names(first: Any, second: Any) -> tuple[str, str]:
    """The files' names without their endings, or their folders' names if those are the same."""
    if is_path(first) and is_path(second):
        paths = locate(first).absolute(), locate(second).absolute()
        for x, y in ([path.name.split(".")[0] for path in paths], [p.parent.name for p in paths]):
            if x and y and x != y:
                return x, y
    return "first", "second"


def joined(first: Stream, second: Stream, names: tuple[str, str], warn: Warn) -> Stream:
    """The genes that both have. Sample names get their group's name if some are in both."""
    if first.preparation != second.preparation:
        raise InputError(
            f"The two inputs were prepared differently: {listing(first.preparation)} against "
            f"{listing(second.preparation)}. Give the two original files."
        )
    groups = [names[0]] * len(first.samples) + [names[1]] * len(second.samples)
    samples = first.samples + second.samples
    if shared := sorted(set(first.samples) & set(second.samples)):
        warn(
            f"Both inputs have the sample names {listing(shared)}. They are taken as independent "
            "samples, which those of one patient or animal are not."
        )
        samples = [f"{group} {sample}" for group, sample in zip(groups, samples, strict=True)]
    sheet = {
        column: cells + second.sheet[column]
        for column, cells in first.sheet.items()
        if column in second.sheet
    }
    return replace(
        first,
        samples=samples,
        blocks=_side_by_side(first, second, warn),
        layout=f"{first.layout}, beside {second.layout}",
        sheet=sheet | {GROUP_OF_THE_FILE: groups},
        genes_in=None,
        lost_degrees=first.lost_degrees + second.lost_degrees,
    )


def _side_by_side(first: Stream, second: Stream, warn: Warn) -> Iterator[Block]:
    rows = [pair for block in second.blocks for pair in zip(*block, strict=True)]
    require_unique((name for name, _ in rows), "gene")
    waiting, alone = dict(rows), []
    unmatched = set(waiting)
    for names, values in first.blocks:
        kept = [index for index, name in enumerate(names) if name in waiting]
        alone += [name for name in names if name not in waiting]
        unmatched -= set(names)
        if kept:
            others = np.array([waiting[names[index]] for index in kept])
            yield Block([names[index] for index in kept], np.hstack([values[kept], others]))
    if len(unmatched) == len(waiting):
        raise InputError(
            f"The two inputs share no gene: one has {listing(alone)}, and the other "
            f"{listing(waiting)}. Check that both use the same kind of identifier."
        )
    if alone := alone + sorted(unmatched):
        warn(f"Left out {counted(len(alone), 'gene')} of only one input: {listing(alone)}.")
