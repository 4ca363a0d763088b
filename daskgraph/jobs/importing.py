"""`daskgraph import`: a store is prepared in a hidden folder of its own, and moved up when whole.

The folder is claimed as a run's is. So two imports cannot meet, and what a killed one leaves is
removed by the next.
"""

from pathlib import Path
from typing import Any

from daskgraph.engine.blas import serial_blas
from daskgraph.engine.connecting import connect
from daskgraph.engine.progress import Progress
from daskgraph.errors import InputError
from daskgraph.io.store import is_store
from daskgraph.io.store_writing import arrays_of, replace_store
from daskgraph.io.tables.textfile import Warn
from daskgraph.jobs.claim import STATUS, claim
from daskgraph.jobs.jobfile import files_read
from daskgraph.jobs.status import heartbeat
from daskgraph.options.shared import DataOptions, RunOptions
from daskgraph.prepare.reading import preparing, read_input
from daskgraph.prepare.steps import Prepared, prepare
from daskgraph.prepare.storing import write_store
from daskgraph.results.folder import WORK
from daskgraph.results.ownership import is_same, lies_in
from daskgraph.storage import children, locate, remove

IMPORT = "import"  # in WORK


def import_store(source: Any, options: DataOptions, where: RunOptions, warn: Warn) -> Prepared:
    """Of the result's draft, only the names can still be read."""
    path, progress = locate(where.output).resolve(), Progress(where.quiet)
    _require_room(path, where.overwrite)
    for read in files_read(vars(options) | {"input": source}):
        if is_same(read, path) or lies_in(read, path, {*arrays_of(path), WORK}):
            raise InputError(
                f"Writing to {path} would replace the input {read}. Choose another path."
            )
    with (
        claim(path, where.overwrite) as folder,
        heartbeat(folder, progress),
        connect(where) as workers,
        serial_blas(),
    ):
        workers.check([folder.work / STATUS])
        work = folder.work / IMPORT
        remove(work)
        with preparing(workers, progress, work) as engine:
            prepared = prepare(read_input(engine, source, options, work, warn), options, warn, True)
            store = write_store(prepared, work)
        folder.require_held()
        replace_store(store, path)
    return prepared


def _require_room(path: Path, overwrite: bool) -> None:
    if is_store(path):
        if not overwrite:
            raise InputError(f"{path} holds a store. Choose another path, or add --overwrite.")
        return
    was_interrupted = (path / WORK / IMPORT).exists() or [*children(path)] == [path / WORK]
    if path.exists() and (not path.is_dir() or children(path)) and not was_interrupted:
        raise InputError(f"{path} exists and is not a store of daskgraph's. Choose another path.")
    if (path / WORK / "run").exists():
        raise InputError(f"{path} holds an unfinished run. Choose another path.")
