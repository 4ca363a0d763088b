"""The path that every analysis takes: read, claim the folder, compute, write, publish."""

import platform
import shutil
import sys
import tempfile
import time
import uuid
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import fields, replace
from functools import partial, wraps
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from dask.system import CPU_COUNT

from daskgraph.engine.blas import serial_blas
from daskgraph.engine.connecting import connect
from daskgraph.engine.fanout import Engine
from daskgraph.engine.progress import Progress
from daskgraph.engine.scratch import DamagedFileError, Scratch
from daskgraph.engine.workers import Workers, require_memory
from daskgraph.errors import RunError
from daskgraph.io.tables.textfile import Warn
from daskgraph.jobs.claim import STATUS, ResultFolder, claim, require_spared
from daskgraph.jobs.interface import docstring, positional, signature
from daskgraph.jobs.jobfile import files_named, files_read, job_text
from daskgraph.jobs.lists import with_lists_read
from daskgraph.jobs.run import Run, check_samples, warn_of_carried_hubs
from daskgraph.jobs.status import heartbeat
from daskgraph.jobs.study_warnings import warn_of_the_study
from daskgraph.limits import plainly_out_of_room
from daskgraph.options.shared import AnalysisOptions, DataOptions, RunOptions
from daskgraph.prepare.layers import Prepare, first_lines, matrix_of, prepared_layers
from daskgraph.prepare.matrix import Matrix
from daskgraph.prepare.reading import preparing, read_input
from daskgraph.prepare.steps import prepare
from daskgraph.registry import Analysis
from daskgraph.results.edges import count_edges, join_parts
from daskgraph.results.factors import with_factors, with_factors_of
from daskgraph.results.findings import FILES, FORMAT_VERSION, Findings, write_findings
from daskgraph.results.folder import EDGES
from daskgraph.results.layers import with_layers
from daskgraph.results.result import Result, Staged, load
from daskgraph.results.samples import carried_over, sample_variables
from daskgraph.storage import children, is_remote, locate, remove, s3
from daskgraph.study.summary import described_columns
from daskgraph.version import __version__

Chosen = TypeVar("Chosen", bound=AnalysisOptions)

_RECORDED_LIBRARIES = ("numpy", "scipy", "numba", "dask", "zarr", "pyarrow")


Compute = Callable[[Run, Chosen], Findings]


def analysis(
    declared: Analysis[Chosen], prepare: Prepare[Chosen] = prepare
) -> Callable[[Compute[Chosen]], Callable[..., Result]]:
    """Turn `compute(run, options)` into the public `function(data, **options)`.

    The signature and the docstring's parameters come from the class that declares the options.
    """
    options_class = declared.options

    def decorate(compute: Compute[Chosen]) -> Any:
        @wraps(compute, assigned=("__module__", "__name__", "__qualname__"))
        def function(*given: Any, **keywords: Any) -> Result:
            names = [*positional(options_class), "data"]
            if len(given) > len(names) or keywords.keys() & names[: len(given)]:
                raise TypeError(f"{compute.__name__} takes {' and '.join(names)}, then keywords.")
            keywords |= zip(names, given, strict=False)
            if "data" not in keywords:
                raise TypeError(f"{compute.__name__} needs {' and '.join(names)}.")
            data = keywords.pop("data")
            options = options_class.from_keywords(keywords)
            surprises = options.surprises(keywords)
            if options.output is not None:
                require_spared(locate(options.output), files_read(vars(options) | {"input": data}))
            return _in_folder(
                options, partial(_run_in, prepare, compute, declared, data, options, surprises)
            )

        function.__signature__ = signature(options_class)  # type: ignore[attr-defined]
        function.__doc__ = docstring(compute, options_class)
        return function

    return decorate


def revise(earlier: Result, options: AnalysisOptions, find: Callable[[Path], Findings]) -> Result:
    """Write a result that `find(edge_folder)` draws from an earlier one, with no cluster."""

    def write(folder: ResultFolder, _: Progress) -> None:
        folder.check({})
        folder.require_free(FILES)
        folder.begin({"revision": uuid.uuid4().hex})
        facts = earlier.summary | {"parameters": options.parameters()}
        findings = with_factors_of(find(folder.staging / EDGES), earlier)
        findings = replace(findings, variables=carried_over(earlier.dataset) | findings.variables)
        notes = earlier.genes.drop(columns=["gene", *findings.gene_columns]).to_dict("list")
        _publish(folder, findings, [], notes, facts, options)

    if options.output is not None:
        require_spared(locate(options.output), files_read({"result": earlier}))
    return _in_folder(options, write)


def _in_folder(options: RunOptions, write: Callable[[ResultFolder, Progress], None]) -> Result:
    temporary = options.output is None
    path = locate(tempfile.mkdtemp(prefix="daskgraph-") if temporary else options.output).absolute()
    progress = Progress(options.quiet)
    try:
        with (
            plainly_out_of_room(path),
            claim(path, options.overwrite) as folder,
            heartbeat(folder, progress),
            plainly_out_of_room(path),  # again, so that the recorded status is plain too
            serial_blas(),
        ):
            write(folder, progress)
    except BaseException as error:
        if temporary:
            shutil.rmtree(path, ignore_errors=True)
        if s3.is_failure(error):
            raise RunError(f"S3 failed: {error}. Repeat the command to resume.") from error
        raise
    result = load(path)
    if temporary:
        weakref.finalize(result, shutil.rmtree, path, ignore_errors=True)
    return result


def _run_in(
    prepare: Prepare[Chosen],
    compute: Compute[Chosen],
    declared: Analysis[Chosen],
    data: Any,
    options: Chosen,
    surprises: list[str],
    folder: ResultFolder,
    progress: Progress,
) -> None:
    started = time.monotonic()
    warnings: list[str] = []
    about_samples: list[str] = []
    warn = partial(_warn, warnings)

    # The data options count through the matrix that they select, so a moved file still resumes.
    warnings += surprises
    given = options
    with ExitStack() as opened:
        with _after_the_first_line(warnings):
            options = with_lists_read(options, warnings.append)
            identity = {"analysis": compute.__name__, "daskgraph version": __version__}
            recorded, of_data = options.parameters(), {field.name for field in fields(DataOptions)}
            identity |= {name: value for name, value in recorded.items() if name not in of_data}
            folder.check(identity)
            folder.require_free(FILES)
            workers = opened.enter_context(connect(options))
            workers.check([folder.work / STATUS])
            matrix, settled = _prepared(
                prepare, data, options, workers, folder, progress, warnings.append
            )
        folder.begin(identity | {"input": matrix.digest})
        shape = len(matrix.genes), len(matrix.samples)
        if folder.resumed:
            progress.note("Resuming an unfinished run.")
        engine = Engine(workers, Scratch(folder.checkpoints), progress)
        require_memory(
            declared.cost(*shape, settled).task_bytes,
            workers.memory_for_a_thread(),
        )
        with _computing(folder, engine):
            study = matrix.study
            quality = check_samples(
                matrix, engine, partial(_warn, about_samples), options.tested_inside
            )
            edges = (folder.checkpoints if is_remote(folder.path) else folder.staging) / EDGES
            run = Run(matrix, study, engine, edges, warn, quality)
            assumed = warn_of_the_study(run, options)
            findings = compute(run, settled)
            if is_remote(folder.path):
                join_parts(engine, edges, folder.staging / EDGES)
        spikes = quality.survey.spikes
        variables = sample_variables(matrix, spikes) | findings.variables
        findings = with_factors(replace(findings, variables=variables), matrix)
        findings = with_layers(findings, matrix)
        if matrix.store.was_replaced():
            folder.discard_checkpoints()
            raise RunError(f"{matrix.store.path} was replaced while the run read it. Run it again.")
        carried_by = spikes.of_genes(len(findings.nodes or matrix.genes), matrix.samples)
        warn_of_carried_hubs(matrix, findings, carried_by, partial(_warn, about_samples))

    progress.check()
    progress.state = {"stage": "Writing the result"}
    files = files_named(vars(given) | {"input": data, "output": None}, Path.cwd())
    source = files.pop("input", f"<{type(data).__name__}>")
    parameters = recorded | files
    # Whatever option names a column, its name is in this text.
    naming = repr([parameters, study.declared, findings.statistics.get("traits")])
    facts = {
        "analysis": compute.__name__,
        "n_genes": len(matrix.genes),
        "n_samples": len(matrix.samples),
        "warnings": warnings + about_samples,
        "input": source,
        "parameters": parameters,
        "read_as": matrix.read_as,
        "values": matrix.values,
        "preparation": list(matrix.preparation),
        "study": matrix.study.declared.as_json(),
        "assumed": assumed,
        "sheet": described_columns(study, used=naming),
        "input_hash": matrix.digest,
        "seconds": round(time.monotonic() - started, 3),
    }
    if declared.directed:
        facts["directed"] = True
    _publish(
        folder,
        findings,
        matrix.genes,
        matrix.annotation | {"carried_by": carried_by},
        facts,
        options,
    )


def _prepared(
    prepare: Prepare[Chosen],
    data: Any,
    options: Chosen,
    workers: Workers,
    folder: ResultFolder,
    progress: Progress,
    warn: Warn,
) -> tuple[Matrix, Chosen]:
    """The matrix to analyse, and the options as its values settle them."""
    for earlier in children(folder.work):
        if ".zarr" in earlier.name:
            remove(earlier)
    # Under a new name, so that a late task of an earlier attempt cannot read other values.
    work = folder.work / f"{uuid.uuid4().hex}.zarr"
    with preparing(workers, progress, work) as engine:
        read = read_input(engine, data, options, work, warn)
        layers = prepared_layers(prepare, read, options, warn)
        matrix = matrix_of(read, layers, work, options.min_samples)
    in_use = {matrix.store.path, *(layer.matrix.store.path for layer in matrix.layers)}
    for path in set(children(work)) - in_use:
        remove(path)
    for line in first_lines(read, layers):
        progress.note(line)
    return matrix, options if matrix.layers else layers[0].settled(options)


@contextmanager
def _after_the_first_line(warnings: list[str]) -> Iterator[None]:
    """Print the warnings of this time once the run has said what it read, or has failed."""
    try:
        yield
    finally:
        for text in warnings:
            _show(text)


def _warn(recorded: list[str], text: str) -> None:
    recorded.append(text)
    _show(text)


def _show(warning: str) -> None:
    print(f"Warning: {warning}", file=sys.stderr, flush=True)


def _publish(
    folder: ResultFolder,
    findings: Findings,
    genes: Sequence[str],
    annotation: dict[str, list[str]],
    facts: dict[str, Any],
    options: RunOptions,
) -> None:
    n_edges = count_edges(folder.staging / EDGES)
    threads = options.workers or CPU_COUNT
    write_findings(findings, findings.nodes or genes, annotation, folder.staging, n_edges, threads)
    summary: dict[str, Any] = facts | {
        "format_version": FORMAT_VERSION,
        "headline": findings.headline,
        "n_edges": n_edges,
        **findings.statistics,
        "ranked_by": findings.ranked_by,
        "tables": list(findings.tables),
        "versions": _versions(),
    }
    job = job_text(summary["analysis"], summary["input"], summary["parameters"])
    (folder.staging / "job.toml").write_text(job, encoding="utf-8")
    if options.report:
        from daskgraph.report.page import write_report

        write_report(Staged(folder.staging, summary), folder.staging / "report.html")
    folder.publish(summary)


@contextmanager
def _computing(folder: ResultFolder, engine: Engine) -> Iterator[None]:
    try:
        yield
    except RunError as error:
        if not isinstance(error.__cause__, DamagedFileError):
            raise
        # The unit that wrote the file counts as done, so resuming would fail the same way.
        folder.discard_checkpoints()
        raise RunError(f"{error.__cause__}. Run it again; it will start afresh.") from error
    finally:
        engine.release()


def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _RECORDED_LIBRARIES}
    return {"daskgraph": __version__, "python": platform.python_version(), **libraries}
