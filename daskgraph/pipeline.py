"""The path that every analysis takes: read, claim the folder, compute, write, publish."""

import inspect
import os
import platform
import shutil
import sys
import tempfile
import time
import uuid
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
from dask.system import CPU_COUNT

from daskgraph.data.reading import check_found, import_matrix, with_lists_read
from daskgraph.data.store import Matrix
from daskgraph.data.textfile import Warn
from daskgraph.engine.blas import serial_blas
from daskgraph.engine.cluster import connect
from daskgraph.engine.fanout import Engine
from daskgraph.engine.progress import Progress
from daskgraph.engine.scratch import DamagedFileError, Scratch
from daskgraph.errors import InputError, RunError, counted, in_bytes, listing
from daskgraph.options import (
    AnalysisOptions,
    DataOptions,
    RunOptions,
    declared_options,
    describe_type,
)
from daskgraph.results.edges import EdgeWriter, count_edges
from daskgraph.results.findings import FILES, FORMAT_VERSION, Findings, write_findings
from daskgraph.results.folder import EDGES, ResultFolder, claim
from daskgraph.results.result import Result, load
from daskgraph.version import __version__

Keywords = ParamSpec("Keywords")
Chosen = TypeVar("Chosen", bound=AnalysisOptions)

_RECORDED_LIBRARIES = ("numpy", "scipy", "numba", "dask", "zarr", "pyarrow")


@dataclass(frozen=True)
class Run:
    """What an analysis is given to work with. `edges` is the folder for an `EdgeWriter`."""

    matrix: Matrix
    engine: Engine
    edges: Path
    warn: Warn

    def edge_writer(self) -> EdgeWriter:
        return EdgeWriter.for_genes(self.edges, self.matrix.genes, self.matrix.symbols)

    def varying_genes(self, fewest_samples: int) -> np.ndarray:
        """The positions of the genes that can be analysed. The others are named in a warning."""
        matrix = self.matrix
        if len(matrix.samples) < fewest_samples:
            raise InputError(
                f"This analysis needs at least {fewest_samples} samples; got "
                f"{len(matrix.samples)}. If the matrix is the other way round, set --genes-in."
            )
        scarce = matrix.present < fewest_samples
        constant = (matrix.variance == 0) & ~scarce
        for found, why in ((constant, "constant"), (scarce, f"with under {fewest_samples} values")):
            if names := [matrix.genes[at] for at in np.flatnonzero(found)]:
                self.warn(f"Left out {counted(len(names), 'gene')}, {why}: {listing(names)}.")
        genes = np.flatnonzero(~scarce & ~constant)
        if len(genes) < 2:
            raise InputError(f"This analysis needs at least two genes that vary; got {len(genes)}.")
        return genes

    def require_complete(self, what: str) -> None:
        matrix = self.matrix
        if gapped := [
            matrix.genes[at] for at in np.flatnonzero(matrix.present < len(matrix.samples))
        ]:
            raise InputError(
                f"{what} cannot use missing values, which are in {counted(len(gapped), 'gene')}: "
                f"{listing(gapped)}. Fill them with --impute mean, or drop those genes with "
                "--max-missing 0."
            )

    def require_memory(self, size: float, remedy: str = "--top-variable") -> None:
        """Refuse to start if a task of this many bytes cannot fit a worker's thread."""
        if size > (room := self.engine.memory_for_a_thread()):
            raise InputError(
                f"A task needs about {in_bytes(size)}, and a worker has {in_bytes(room)} for each "
                f"thread. Give workers more memory or fewer threads, or use {remedy}."
            )

    def find_genes(self, names: Sequence[str], flag: str) -> np.ndarray:
        """The positions of the named genes. Those that the matrix lacks are named in a warning."""
        index = self._index(np.arange(len(self.matrix.genes)))
        check_found(names, index.keys() & set(names), flag, self.warn)
        return np.unique([at for name in names for at in index.get(name, [])])

    def _index(self, among: np.ndarray) -> dict[str, list[int]]:
        """The indices into `among` of each id and symbol."""
        index: dict[str, list[int]] = {}
        for names in filter(None, (self.matrix.genes, self.matrix.symbols)):
            for at, gene in enumerate(among):
                index.setdefault(names[gene], []).append(at)
        return index

    def find_gene_sets(
        self, sets: Mapping[str, Sequence[str]], among: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The sets that have genes `among` these positions, as indices into `among`."""
        index = self._index(among)
        found = {
            name: np.unique([at for gene in genes for at in index.get(gene, [])])
            for name, genes in sets.items()
        }
        if not any(map(len, found.values())):
            check_found(next(iter(sets.values())), set(), "--gene-sets", self.warn)
        return {name: genes for name, genes in found.items() if len(genes)}


Compute = Callable[[Run, Chosen], Findings]


def analysis(
    declaration: Callable[Keywords, Chosen],
) -> Callable[[Compute[Chosen]], Callable[Concatenate[Any, Keywords], Result]]:
    """Turn `compute(run, options)` into the public `function(data, **options)`.

    The signature and the docstring's parameters come from the class that declares the options.
    """
    options_class: Any = declaration

    def decorate(compute: Compute[Chosen]) -> Any:
        @wraps(compute, assigned=("__module__", "__name__", "__qualname__"))
        def function(data: Any, **keywords: Any) -> Result:
            options = options_class.from_keywords(keywords)
            return _in_folder(options, lambda folder: _run_in(folder, compute, data, options))

        _document(function, inspect.getdoc(compute) or "", options_class)
        return function

    return decorate


def revise(earlier: Result, options: AnalysisOptions, find: Callable[[Path], Findings]) -> Result:
    """Write a result that `find(edge_folder)` draws from an earlier one, with no cluster."""

    def write(folder: ResultFolder) -> None:
        folder.check({})
        folder.require_free(FILES)
        folder.begin({"revision": uuid.uuid4().hex})
        facts = earlier.summary | {"parameters": options.parameters()}
        findings = find(folder.staging / EDGES)
        notes = earlier.genes.drop(columns=["gene", *findings.gene_columns]).to_dict("list")
        _publish(folder, findings, [], notes, facts, options)

    return _in_folder(options, write)


def _in_folder(options: RunOptions, write: Callable[[ResultFolder], None]) -> Result:
    temporary = options.output is None
    path = Path(tempfile.mkdtemp(prefix="daskgraph-") if temporary else options.output)
    path = path.expanduser().absolute()
    try:
        with claim(path, options.overwrite) as folder, serial_blas():
            write(folder)
    except BaseException:
        if temporary:
            shutil.rmtree(path, ignore_errors=True)
        raise
    result = load(path)
    if temporary:
        weakref.finalize(result, shutil.rmtree, path, ignore_errors=True)
    return result


def _run_in(folder: ResultFolder, compute: Compute[Chosen], data: Any, options: Chosen) -> None:
    started = time.monotonic()
    progress = Progress(options.quiet)
    warnings: list[str] = []

    def warn(text: str) -> None:
        warnings.append(text)
        print(f"Warning: {text}", file=sys.stderr, flush=True)

    # The data options count through the matrix that they select, so a moved file still resumes.
    given, options = options, with_lists_read(options)
    identity = {"analysis": compute.__name__, "daskgraph version": __version__}
    identity |= options.parameters(without=(RunOptions, DataOptions))
    folder.check(identity)
    folder.require_free(FILES)
    matrix = import_matrix(data, options, folder.work / "expression.zarr", warn)
    folder.begin(identity | {"input": matrix.digest})
    size = f"{counted(len(matrix.genes), 'gene')} and {counted(len(matrix.samples), 'sample')}"
    progress.note(
        f"Read {size} from {matrix.read_as}."
        + (" Resuming an unfinished run." if folder.resumed else "")
    )

    findings = _compute(folder, compute, matrix, options, progress, warn)

    facts = {
        "analysis": compute.__name__,
        "n_genes": len(matrix.genes),
        "n_samples": len(matrix.samples),
        "warnings": warnings,
        "parameters": given.parameters(),
        "input": str(data) if isinstance(data, str | os.PathLike) else f"<{type(data).__name__}>",
        "read_as": matrix.read_as,
        "preparation": list(matrix.preparation),
        "input_hash": matrix.digest,
        "seconds": round(time.monotonic() - started, 3),
    }
    _publish(folder, findings, matrix.genes, matrix.annotation, facts, options)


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
    summary = facts | {
        "format_version": FORMAT_VERSION,
        "headline": findings.headline,
        "n_edges": n_edges,
        **findings.figures,
        "ranked_by": findings.ranked_by,
        "tables": list(findings.tables),
        "versions": _versions(),
    }
    if options.report:
        from daskgraph.report.page import write_report

        write_report(folder.staging, summary)
    folder.publish(summary)


def _compute(
    folder: ResultFolder,
    compute: Compute[Chosen],
    matrix: Matrix,
    options: Chosen,
    progress: Progress,
    warn: Warn,
) -> Findings:
    with connect(options) as client:
        engine = Engine(client, Scratch(folder.checkpoints), progress)
        try:
            return compute(Run(matrix, engine, folder.staging / EDGES, warn), options)
        except RunError as error:
            if not isinstance(error.__cause__, DamagedFileError):
                raise
            # The unit that wrote the file counts as done, so resuming would fail the same way.
            folder.discard_checkpoints()
            raise RunError(f"{error}. Run it again; it will start afresh.") from error
        finally:
            engine.release()


def _versions() -> dict[str, str]:
    libraries = {name: import_module(name).__version__ for name in _RECORDED_LIBRARIES}
    return {"daskgraph": __version__, "python": platform.python_version(), **libraries}


def _document(function: Any, text: str, options: type[AnalysisOptions]) -> None:
    parameter = inspect.Parameter
    parameters = [parameter("data", parameter.POSITIONAL_OR_KEYWORD)]
    lines = [
        "Parameters\n----------",
        "data : path, DataArray, DataFrame, AnnData or ndarray",
        "    The expression matrix. In memory, its shape is (samples, genes).",
    ]
    for declared in declared_options(options):
        parameters.append(
            parameter(declared.name, parameter.KEYWORD_ONLY, default=declared.default)
        )
        lines.append(f"{declared.name} : {describe_type(declared.type)}")
        lines.append(f"    {declared.metadata['help']}")
    function.__signature__ = inspect.Signature(parameters, return_annotation=Result)
    function.__doc__ = "\n".join([text, "", *lines, "", "Returns\n-------\nResult"])
