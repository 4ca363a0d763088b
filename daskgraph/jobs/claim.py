"""Who may write in a result folder, and what is removed from it.

A run works in a hidden subfolder and moves its files up only when all are whole, so a run that
fails never costs the result that it was meant to replace.
"""

import hashlib
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from daskgraph.errors import CancelledError, InputError, listing
from daskgraph.jobs import tickets
from daskgraph.jobs.lock import LOCK, BusyError, lock_of
from daskgraph.results.folder import ARRAYS, EDGES, SUMMARY, WORK, read_summary
from daskgraph.results.ownership import (
    EDGE_PART,
    LITTER,
    REPLACING,
    added_files,
    is_same,
    lies_in,
    written_arrays,
    written_names,
)
from daskgraph.storage import (
    children,
    is_remote,
    make_folder,
    move,
    read_json,
    remove,
    remove_file,
    write_json,
)

STATUS, CANCEL = "status.json", "cancel"  # in WORK


class ResultFolder:
    """A folder held by one run.

    Attributes
    ----------
    work : Path
        For files that every attempt writes anew.
    checkpoints, staging : Path
        For the engine's files and the result's, kept from one attempt to the next.
    keep : bool
        Whether `work` outlasts the claim.
    """

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path = path
        self.overwrite = overwrite
        self.work = path / WORK
        self._state = self.work / "run"
        self.checkpoints = self._state / "checkpoints"
        self.staging = self._state / "result"
        self.lock = lock_of(self.work)
        self.resumed = self.keep = False
        self._begun = False

    def check(self, identity: dict[str, Any]) -> None:
        """Refuse the folder unless a run with these facts may start or resume in it."""
        if self.overwrite:
            return
        if read_summary(self.path):
            raise InputError(
                f"{self.path} holds a finished result. Choose another folder, or add --overwrite."
            )
        if foreign := _foreign(self.path):
            raise InputError(
                f"{self.path} holds files that daskgraph did not write: {listing(foreign)}. "
                "Choose another folder, or add --overwrite to write beside them."
            )
        earlier = read_json(self._state / "identity.json")
        if changed := [
            name for name in identity if earlier and earlier.get(name) != identity[name]
        ]:
            raise InputError(
                f"{self.path} holds an unfinished run that differs in {listing(changed)}. Repeat "
                "its command to resume it, choose another folder, or add --overwrite."
            )

    def require_free(self, names: list[str], arrays: Iterable[str] = ()) -> None:
        """Refuse, even with --overwrite, to replace a file that is the user's."""
        taken = sorted(set(_foreign(self.path)) & {*names, SUMMARY})
        if ARRAYS not in taken:
            taken += _in_the_way_of_arrays(self.path, set(arrays))
        if taken:
            raise InputError(
                f"The result would replace {listing(taken)} in {self.path}, which daskgraph did "
                "not write. Move that away, or choose another folder."
            )

    def begin(self, identity: dict[str, Any]) -> None:
        """Keep the checkpoints if they are of this very run, else start afresh."""
        self.check(identity)
        self.resumed = read_json(self._state / "identity.json") == identity
        if not self.resumed:
            self.discard_checkpoints()
        # A late task of some other run then finds no folder to write in.
        digest = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:12]
        self.checkpoints = self._state / f"checkpoints-{digest}"
        self.staging = self._state / digest
        make_folder(self.checkpoints)
        make_folder(self.staging / EDGES)
        write_json(self._state / "identity.json", identity)
        self._begun = True

    def require_held(self) -> None:
        """Before anything is removed, since a lease ends while its run is cut off."""
        if not self.lock.renew():
            raise CancelledError(f"Another run took over {self.path}.")

    def discard_checkpoints(self) -> None:
        self.require_held()
        remove(self._state)

    def publish(self, summary: dict[str, Any]) -> None:
        """Replace the earlier result by the staged one, whose summary goes last."""
        names = [path.name for path in children(self.staging) if not path.name.startswith(".")]
        arrays = [path.name for path in children(self.staging / ARRAYS) if path.name != "zarr.json"]
        self.require_free(names, arrays)
        json.dumps(summary, allow_nan=False)  # fail before anything is replaced
        self.require_held()
        earlier_arrays = written_arrays(self.path)
        ours = sorted({*written_names(self.path), *names} - {SUMMARY})
        write_json(
            self.work / REPLACING, {"files": ours, "arrays": sorted({*earlier_arrays, *arrays})}
        )
        # From here the staged files are moving, so an interrupted run must start afresh.
        remove_file(self._state / "identity.json")
        for name in [SUMMARY, *ours]:
            _remove(self.path / name, added_files(self.path / name, earlier_arrays))
        for name in names:
            _move(self.staging / name, self.path / name)
        write_json(self.path / SUMMARY, summary | {"files": names, "arrays": arrays})

    def worth_keeping(self, bad_input: bool) -> bool:
        """Whether a failed attempt leaves anything that a later one could use."""
        if (self.work / REPLACING).exists():
            return True
        if not bad_input and tickets.job_in(self.path) != "none":  # an evicted job starts again
            return True
        return self._state.exists() and (self.resumed or not self._begun or not bad_input)


def require_spared(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a result folder in which the run would replace something that it reads."""
    names = written_names(path)
    if not names and not (path / WORK).exists():
        return
    for source in inputs:
        # A folder with other files too may be one of 10x or Salmon, with a result beside them.
        is_the_result = names and is_same(source, path) and not _foreign(path)
        if is_the_result or lies_in(source, path, {*names, WORK}):
            raise InputError(
                f"This run reads {source}, and writing to {path} would replace it. Choose another "
                "folder."
            )


def _foreign(path: Path) -> list[str]:
    names = {child.name for child in children(path) if not LITTER.fullmatch(child.name)}
    return sorted(names - written_names(path) - {WORK})


def _in_the_way_of_arrays(path: Path, new_arrays: set[str]) -> list[str]:
    """What was added to result.zarr under a name that is needed, or as an array.

    Such an array would seem to belong to the new result, whose genes may be others.
    """
    arrays, found = written_arrays(path), []
    for file in added_files(path / ARRAYS, arrays):
        name, _, rest = file.partition("/")
        metadata = read_json(path / ARRAYS / file) if rest == "zarr.json" else {}
        if name in new_arrays - arrays or metadata.get("node_type") == "array":
            found.append(f"{ARRAYS}/{name}")
    return list(dict.fromkeys(found))


@contextmanager
def claim(path: Path, overwrite: bool) -> Iterator[ResultFolder]:
    """Hold a folder against other runs, and leave nothing in it that no later run could use."""
    folder = ResultFolder(path, overwrite)
    created = not path.exists()
    try:
        make_folder(folder.work)
        acquired = folder.lock.acquire()
    except OSError as error:
        raise InputError(f"{path} cannot be used as a result folder: {error}.") from error
    if not acquired:
        raise BusyError(
            f"Another run is writing to {path}. Wait for it, stop it with `daskgraph cancel`, or "
            "choose another folder."
        )
    try:
        folder.keep = True
        remove_file(folder.work / CANCEL)
        if not tickets.admits(path):
            raise BusyError(
                f"A submitted job is waiting to write to {path}. Stop it with `daskgraph cancel`, "
                "or choose another folder."
            )
        folder.keep = False
        yield folder
    except BaseException as error:
        was_refused, folder.keep = folder.keep, True
        with suppress(Exception):  # if the storage is what failed, everything is kept
            folder.keep = was_refused or folder.worth_keeping(isinstance(error, InputError))
        with suppress(Exception):
            _leave(folder, created)
        raise
    _leave(folder, created)


def _leave(folder: ResultFolder, created: bool) -> None:
    """The lock goes last, so that nothing of the next run's is removed."""
    try:
        if not folder.keep and folder.lock.renew():
            for path in children(folder.work):
                if path.name != LOCK:
                    remove(path)
            with suppress(PermissionError):  # Windows deletes no file that is open
                remove_file(folder.work / LOCK)
    finally:
        folder.lock.release()
    if not folder.keep and not is_remote(folder.path):
        with suppress(OSError):
            if sys.platform == "win32":  # where it fails again if the next run has the lock
                remove_file(folder.work / LOCK)
            folder.work.rmdir()
            if created:
                folder.path.rmdir()


def _remove(path: Path, spared: list[str]) -> None:
    """`spared` are files inside it."""
    if not spared:
        remove(path)
        return
    for child in children(path):
        if child.name not in spared:
            start = f"{child.name}/"
            _remove(child, [file.removeprefix(start) for file in spared if file.startswith(start)])


def _move(source: Path, target: Path) -> None:
    """A folder that is there already keeps what it holds."""
    if source.name == EDGES:
        make_folder(target)
        for part in children(source):
            if EDGE_PART.fullmatch(part.name):
                move(part, target / part.name)
    elif not is_remote(target) and target.is_dir():
        for child in children(source):
            _move(child, target / child.name)
    else:
        move(source, target)
