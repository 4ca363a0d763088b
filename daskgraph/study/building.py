"""From the samples of a matrix, a sheet and the options to the study of the chosen samples."""

from dataclasses import replace
from typing import Any

import numpy as np

from daskgraph.errors import InputError
from daskgraph.io.names.lists import read_names
from daskgraph.io.stream import Sheet
from daskgraph.io.tables.cells import is_number
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.shared import DataOptions
from daskgraph.storage import is_path, locate
from daskgraph.study.sheets.choosing import samples_named, samples_where
from daskgraph.study.sheets.levels import named_controls
from daskgraph.study.sheets.matching import KeyedSheet
from daskgraph.study.sheets.reading import SheetSource
from daskgraph.study.sheets.reused_ids import with_people_told_apart
from daskgraph.study.sheets.structure import columns_named_like_subjects
from daskgraph.study.sheets.tidying import tidied
from daskgraph.study.study import Study


def chosen_study(
    study: Study, among: np.ndarray, sheet: SheetSource | None, options: DataOptions, warn: Warn
) -> tuple[Study, np.ndarray]:
    """`study` is what the input itself holds. Also returns which were chosen, `among` its samples.

    Samples are chosen by name first, so that the sheet need not have the rest.
    """
    samples = study.samples
    keyed = KeyedSheet.of(sheet.rows(samples), samples) if sheet else None
    kept = np.ones(len(samples), bool)
    if isinstance(options.keep_samples, str) and options.keep_samples == "sheet":
        kept = np.isin(samples, list(keyed.names if keyed else ()))
    elif options.keep_samples is not None:
        kept = _named(samples, options.keep_samples, "--keep-samples", warn)
    if options.drop_samples is not None:
        kept &= ~_named(samples, options.drop_samples, "--drop-samples", warn)
    kept &= among
    if not kept.any():
        raise InputError("No sample is left. Check --keep-samples and --drop-samples.")
    if not kept.all():
        study = study.with_samples(kept)
    if sheet and keyed:
        study = _with_sheet(study, keyed.of_samples(study.samples, warn), sheet.levels)
    words = [word for word in options.missing if not is_number(word)]
    study = replace(study, sheet=tidied(study.sheet, words, warn))
    controls = study.declared.control | named_controls(study.sheet, options.control)
    study = study.declaring(control=controls)
    if options.where:
        key = keyed.title if keyed and keyed.title else "sample"
        with_names = dict.fromkeys(["sample", key], study.samples) | study.sheet
        meeting = samples_where(with_names, options.where)
        study = study.with_samples(meeting)
        kept[kept] = meeting
    return _with_people_told_apart(study, options, warn), kept


def _with_sheet(study: Study, columns: Sheet, levels: dict[str, list[str]]) -> Study:
    """A column replaces the input's own of that name, and so do its levels."""
    orders = {name: order for name, order in study.declared.levels.items() if name not in columns}
    orders |= {name: order for name, order in levels.items() if name in columns}
    return study.with_columns(columns).declaring(levels=orders)


def _with_people_told_apart(study: Study, options: DataOptions, warn: Warn) -> Study:
    """In the sheet itself, so that every later use of those ids follows."""
    sheet = study.sheet
    named = [options.subject or study.subject, options.experiment or study.experiment]
    for name in dict.fromkeys([*named, *columns_named_like_subjects(sheet)]):
        if name in sheet:
            sheet = with_people_told_apart(sheet, name, warn)
    return replace(study, sheet=sheet)


def _named(samples: list[str], source: Any, flag: str, warn: Warn) -> np.ndarray:
    """Each entry of `source` is a sample, several with commas between them, or a file of names."""
    known, names = set(samples), []
    for entry in map(str, [source] if is_path(source) else source):
        listed = [entry] if entry in known else [name.strip() for name in entry.split(",")]
        is_file = not known.issuperset(listed) and len(entry) < 250 and locate(entry).is_file()
        names += read_names(entry, flag, warn) if is_file else list(filter(None, listed))
    return samples_named(samples, names, flag)
