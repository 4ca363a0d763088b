"""Job files: an analysis, its input and its options, in TOML."""

import tomllib
from collections.abc import Iterator
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from daskgraph.errors import InputError, listing
from daskgraph.io.formats.mudata import modality_at
from daskgraph.io.names.lists import LISTS_OF_GENES, are_typed_names
from daskgraph.options.shared import AnalysisOptions, is_result
from daskgraph.prepare.modalities import names_a_modality
from daskgraph.prepare.opening import inputs_of
from daskgraph.registry import ANALYSES, analysis_named
from daskgraph.results.folder import SUMMARY
from daskgraph.storage import is_path, locate

_PATHS = (
    "input",
    "output",
    "samples",
    "genes",
    "medoids",
    "regulators",
    "known",
    "gene_sets",
    "versus",
    "against",
    "positions",
    "result",
    "gene_annotation",
)

Job = dict[str, Any]


def read_job(source: str, **changes: Any) -> Job:
    """The checked job, with `changes` from the command line. Its paths start at its own folder."""
    path = locate(source)
    try:
        job = tomllib.loads(path.read_bytes().decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"The job file {source} cannot be read: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"The job file {source} is not valid TOML: {error}.") from None
    job |= files_named(job, path.absolute().parent) | changes | files_named(changes, Path.cwd())
    if (analysis := job.get("analysis")) not in ANALYSES:
        choices = listing(ANALYSES, len(ANALYSES))
        raise InputError(f"{source} needs analysis = one of {choices}; got {analysis!r}.")
    declared = [
        field
        for field in fields(analysis_named(analysis).options)
        if not field.metadata["python_only"]
    ]
    known = ["analysis", "input", *(field.name for field in declared)]
    if "seed" not in known:  # up to version 0.5, the job.toml of every result had one
        job.pop("seed", None)
    for key in job.keys() - known:
        nearest = get_close_matches(key, known, n=1, cutoff=0)[0]
        raise InputError(f"{source} has an unknown key, {key!r}. Did you mean {nearest!r}?")
    for key in ("input", "output"):
        if not (isinstance(job.get(key), str) or (key == "input" and _are_paths(job.get(key)))):
            raise InputError(
                f'{source} needs {key} = "a path"' + (", or -o." if key == "output" else ".")
            )
    checked_options(job)
    return job


def keywords(job: Job) -> dict[str, Any]:
    return {key: value for key, value in job.items() if key not in ("analysis", "input")}


def checked_options(job: Job) -> AnalysisOptions:
    return analysis_named(job["analysis"]).options.from_keywords(keywords(job))


def files_named(job: Job, folder: Path) -> dict[str, Any]:
    """The entries that are paths, made absolute from this folder."""
    paths = {
        key: locate(value)
        for key, value in job.items()
        if (key in _PATHS or key.endswith("_genes"))
        and is_path(value)
        and not (key.endswith(LISTS_OF_GENES) and are_typed_names(value, folder))
    }
    for key in ("keep_samples", "drop_samples"):  # these take names too
        value = job.get(key)
        value = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
        if is_path(value) and len(str(value)) < 250 and (folder / str(value)).is_file():
            paths[key] = locate(str(value))
    named: dict[str, Any] = {key: _from(folder, path) for key, path in paths.items()}
    for key in ("input", "positions"):
        if _are_paths(job.get(key)):
            named[key] = [_from(folder, locate(path)) for path in job[key]]
    if _is_against_a_modality(job | {"input": named.get("input", job.get("input"))}):
        del named["against"]
    return named


def files_given(job: Job) -> Iterator[tuple[str, Path]]:
    """Each file or folder to read, after its key. That of a modality is its MuData."""
    left_out = ["output", "against"] if _is_against_a_modality(job) else ["output"]
    for key, value in (job | dict.fromkeys(left_out)).items():
        entries: list[Any] = [value]
        if key in ("input", "positions", "drop_samples") and isinstance(value, list | tuple):
            entries = list(value)
        for entry in entries:
            source = entry.path if is_result(entry) else entry
            for name in files_named({key: source}, Path.cwd()).values():
                modality = modality_at(name)
                yield key, modality.whole if modality else locate(name)


def files_read(job: Job) -> Iterator[Path]:
    """All that a run of the job reads. A result is read through its summary."""
    for key, path in files_given(job):
        yield path
        if key in ("result", "gene_sets"):
            yield path / SUMMARY


def _is_against_a_modality(job: Job) -> bool:
    return names_a_modality(inputs_of(job.get("input"))[0], job.get("against"))


def _from(folder: Path, path: Path) -> str:
    return str(path if path.is_absolute() else folder / path)


def _are_paths(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(map(is_path, value))


def job_text(analysis: str, source: str | list[str], parameters: dict[str, Any]) -> str:
    """What was given as a Python object stands as a name in angle brackets."""
    import tomli_w

    job = {"analysis": analysis, "input": source, **parameters}
    given = {key: value for key, value in job.items() if value not in (None, [])}
    return "# daskgraph run job.toml -o DIR\n" + tomli_w.dumps(given)
