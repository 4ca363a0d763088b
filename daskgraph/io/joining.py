"""Several matrices as one, each a group or a cohort of samples."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.errors import InputError, counted, listing
from daskgraph.io.stream import Block, Stream, require_unique
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import GROUP_OF_THE_FILE
from daskgraph.storage import is_path, locate

_ORDINALS = ("first", "second", "third", "fourth", "fifth")


def input_names(sources: Sequence[Any]) -> list[str]:
    """The files' names without their endings, or their folders' names if those are the same."""
    if all(map(is_path, sources)):
        paths = [locate(source).absolute() for source in sources]
        for names in ([path.name.split(".")[0] for path in paths], [p.parent.name for p in paths]):
            if all(names) and len(set(names)) == len(names):
                return names
    later = (f"input {number + 1}" for number in range(len(_ORDINALS), len(sources)))
    return [*_ORDINALS[: len(sources)], *later]


def require_same_preparation(streams: Sequence[Stream]) -> None:
    first = streams[0]
    for other in streams[1:]:
        if other.preparation != first.preparation:
            raise InputError(
                f"The inputs were prepared differently: {listing(first.preparation)} against "
                f"{listing(other.preparation)}. Give the original files."
            )


def joined(streams: Sequence[Stream], names: Sequence[str], warn: Warn) -> Stream:
    """The genes that all have. Sample names get their input's name if some are in several."""
    inputs = [name for name, stream in zip(names, streams, strict=True) for _ in stream.samples]
    samples = [sample for stream in streams for sample in stream.samples]
    counts = Counter(sample for stream in streams for sample in set(stream.samples))
    if shared := sorted(sample for sample, count in counts.items() if count > 1):
        warn(
            f"{'Both' if len(streams) == 2 else 'Several'} inputs have the sample names "
            f"{listing(shared)}. They are taken as independent samples, which those of one patient "
            "or animal are not."
        )
        samples = [f"{name} {sample}" for name, sample in zip(inputs, samples, strict=True)]
    sheet = {
        column: [
            cell
            for stream in streams
            for cell in stream.sheet.get(column, [""] * len(stream.samples))
        ]
        for column in dict.fromkeys(column for stream in streams for column in stream.sheet)
    }
    first, *others = streams
    blocks = first.blocks
    for other in others:
        blocks = _side_by_side(blocks, other.blocks, warn)
    return replace(
        first,
        samples=samples,
        blocks=blocks,
        layout=", beside ".join(stream.layout for stream in streams),
        sheet=sheet | {GROUP_OF_THE_FILE: inputs},
        genes_in=None,
        bands=None,
        preparation=tuple(dict.fromkeys(step for own in streams for step in own.preparation)),
        lost_degrees=sum(stream.lost_degrees for stream in streams),
        rare=set().union(*(stream.rare for stream in streams)),
    )


def _side_by_side(first: Iterator[Block], second: Iterator[Block], warn: Warn) -> Iterator[Block]:
    rows = [pair for block in second for pair in zip(*block, strict=True)]
    require_unique((name for name, _ in rows), "gene")
    waiting, alone = dict(rows), []
    unmatched = set(waiting)
    for names, values in first:
        kept = [index for index, name in enumerate(names) if name in waiting]
        alone += [name for name in names if name not in waiting]
        unmatched -= set(names)
        if kept:
            others = np.array([waiting[names[index]] for index in kept])
            yield Block([names[index] for index in kept], np.hstack([values[kept], others]))
    if len(unmatched) == len(waiting):
        raise InputError(
            f"The inputs share no gene: one has {listing(alone)}, and another "
            f"{listing(waiting)}. Check that all use the same kind of identifier."
        )
    if alone := alone + sorted(unmatched):
        warn(f"Left out {counted(len(alone), 'gene')} that an input lacks: {listing(alone)}.")
