"""Several matrices as one, each a group or a cohort of samples."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.errors import InputError, counted, listing
from daskgraph.io.formats.mudata import Modality
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import GROUP_OF_THE_FILE
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.values import Values
from daskgraph.storage import is_path, locate
from daskgraph.study.study import Study

_ORDINALS = ("first", "second", "third", "fourth", "fifth")


def input_names(sources: Sequence[Any]) -> list[str]:
    """Those of the modalities or files, less any endings, or else those of what holds them."""
    if all(isinstance(source, Modality) or is_path(source) for source in sources):
        for names in zip(*map(_own_and_outer_name, sources), strict=True):
            if all(names) and len(set(names)) == len(names):
                return list(names)
    later = (f"input {number + 1}" for number in range(len(_ORDINALS), len(sources)))
    return [*_ORDINALS[: len(sources)], *later]


def _own_and_outer_name(source: Any) -> tuple[str, str]:
    if isinstance(source, Modality):
        return source.name, source.whole.stem if is_path(source.whole) else ""
    path = locate(source).absolute()
    return path.name.split(".")[0], path.parent.name


def require_same_preparation(drafts: Sequence[Draft]) -> None:
    first = drafts[0]
    for other in drafts[1:]:
        if other.steps != first.steps:
            raise InputError(
                f"The inputs were prepared differently: {listing(first.steps)} against "
                f"{listing(other.steps)}. Give the original files."
            )


def joined_study(studies: Sequence[Study], names: Sequence[str], warn: Warn) -> Study:
    """Samples get their input's name if some names are in several inputs."""
    inputs = [name for name, study in zip(names, studies, strict=True) for _ in study.samples]
    samples = [sample for study in studies for sample in study.samples]
    if shared := sorted(sample for sample, count in Counter(samples).items() if count > 1):
        warn(
            f"{'Both' if len(studies) == 2 else 'Several'} inputs have the sample names "
            f"{listing(shared)}. They are taken as independent samples, which those of one patient "
            "or animal are not."
        )
        samples = [f"{name} {sample}" for name, sample in zip(inputs, samples, strict=True)]
    sheet = {
        column: [
            cell for study in studies for cell in study.sheet.get(column, [""] * len(study.samples))
        ]
        for column in dict.fromkeys(column for study in studies for column in study.sheet)
    }
    lost_degrees = sum(study.lost_degrees for study in studies)
    return Study(samples, sheet | {GROUP_OF_THE_FILE: inputs}, studies[0].declared, lost_degrees)


def joined(drafts: Sequence[Draft], study: Study, warn: Warn) -> Draft:
    """The genes that all have, in the order of the first. `study` is of all their samples."""
    genes = _shared_genes(drafts, warn)
    all_sparse = all(draft.values.is_sparse for draft in drafts)
    parts = [_in_order(draft, genes, all_sparse) for draft in drafts]
    values = Values.side_by_side(parts)
    libraries = [draft.libraries.get(sample) for draft in drafts for sample in draft.samples]
    return replace(
        drafts[0].with_other_samples(values if all_sparse else values.in_blocks(), study),
        genes=genes,
        layout=", beside ".join(draft.layout for draft in drafts),
        steps=tuple(dict.fromkeys(step for draft in drafts for step in draft.steps)),
        rare=set().union(*(draft.rare for draft in drafts)),
        libraries={
            name: sizes for name, sizes in zip(study.samples, libraries, strict=True) if sizes
        },
    )


def _shared_genes(drafts: Sequence[Draft], warn: Warn) -> list[str]:
    first, *others = drafts
    in_all = set(first.genes).intersection(*(other.genes for other in others))
    if not in_all:
        raise InputError(
            f"The inputs share no gene: one has {listing(first.genes)}, and another "
            f"{listing(others[-1].genes)}. Check that all use the same kind of identifier."
        )
    if alone := dict.fromkeys(
        gene for draft in drafts for gene in draft.genes if gene not in in_all
    ):
        warn(f"Left out {counted(len(alone), 'gene')} that an input lacks: {listing(alone)}.")
    return [gene for gene in first.genes if gene in in_all]


def _in_order(draft: Draft, genes: list[str], as_sparse: bool) -> Values:
    row_of = {gene: row for row, gene in enumerate(draft.genes)}
    rows = np.array([row_of[gene] for gene in genes])
    values = (draft.values if as_sparse else draft.values.in_blocks()).by_samples()
    return values.reshaped((len(rows), values.shape[1]), lambda array: array[rows])
