"""Who may write in a result folder, and what is removed from it.

A run works in a hidden subfolder and moves its files up only when all are whole, so a run that
fails never costs the result that it was meant to replace.
"""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from daskgraph.engine.scratch import write_atomically
from daskgraph.errors import InputError, listing

SUMMARY = "summary.json"
EDGES = "edges.parquet"
WORK = ".daskgraph"

_PART = re.compile(r"part-[\w-]+\.parquet")
_DESKTOP_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary of a finished run, or None if daskgraph finished none here."""
    summary = _read_json(folder / SUMMARY)
    return summary if {"format_version", "analysis", "files"} <= summary.keys() else None


class ResultFolder:
    """A folder held by one run.

    Attributes
    ----------
    work : Path
        For files that every attempt writes anew.
    checkpoints, staging : Path
        For the engine's files and the result's, kept from one attempt to the next.
    """

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path = path
        self.overwrite = overwrite
        self.work = path / WORK
        self._state = self.work / "run"
        self.checkpoints = self._state / "checkpoints"
        self.staging = self._state / "result"
        self.resumed = False
        self._begun = False

    def check(self, identity: dict[str, Any]) -> None:
        """Refuse the folder unless a run with these facts may start or resume in it."""
        if self.overwrite:
            return
        if read_summary(self.path):
            raise InputError(
                f"{self.path} holds a finished result. Choose another folder, or add --overwrite."
            )
        if foreign := self._foreign():
            raise InputError(
                f"{self.path} holds files that daskgraph did not write: {listing(foreign)}. "
                "Choose another folder, or add --overwrite to write beside them."
            )
        earlier = _read_json(self._state / "identity.json")
        if changed := [
            name for name in identity if earlier and earlier.get(name) != identity[name]
        ]:
            raise InputError(
                f"{self.path} holds an unfinished run that differs in {listing(changed)}. Repeat "
                "its command to resume it, choose another folder, or add --overwrite."
            )

    def require_free(self, names: list[str]) -> None:
        """Refuse, even with --overwrite, to replace a file that is the user's."""
        if taken := sorted(set(self._foreign()) & {*names, SUMMARY}):
            raise InputError(
                f"The result would replace {listing(taken)} in {self.path}, which daskgraph did "
                "not write. Move that away, or choose another folder."
            )

    def begin(self, identity: dict[str, Any]) -> None:
        """Keep the checkpoints if they are of this very run, else start afresh."""
        self.check(identity)
        self.resumed = _read_json(self._state / "identity.json") == identity
        if not self.resumed:
            self.discard_checkpoints()
        self.checkpoints.mkdir(parents=True, exist_ok=True)
        (self.staging / EDGES).mkdir(parents=True, exist_ok=True)
        write_atomically(self._state / "identity.json", [json.dumps(identity).encode()])
        self._begun = True

    def discard_checkpoints(self) -> None:
        shutil.rmtree(self._state, ignore_errors=True)

    def publish(self, summary: dict[str, Any]) -> None:
        """Replace the earlier result by the staged one, whose summary goes last."""
        names = sorted(path.name for path in self.staging.iterdir())
        self.require_free(names)
        text = json.dumps(summary | {"files": names}, indent=2, allow_nan=False) + "\n"
        ours = sorted({*self._ours(), *names} - {SUMMARY})
        write_atomically(self.work / "files.json", [json.dumps({"files": ours}).encode()])
        # From here the staged files are moving, so an interrupted run must start afresh.
        (self._state / "identity.json").unlink()
        for name in [SUMMARY, *ours]:
            _remove(self.path / name)
        for name in names:
            _move(self.staging / name, self.path / name)
        write_atomically(self.path / SUMMARY, [text.encode()])

    def worth_keeping(self, bad_input: bool) -> bool:
        """Whether a failed attempt leaves anything that a later one could use."""
        if (self.work / "files.json").exists():
            return True
        return self._state.exists() and (self.resumed or not self._begun or not bad_input)

    def _ours(self) -> set[str]:
        summary = read_summary(self.path)
        names = {SUMMARY, *summary["files"]} if summary else set()
        names |= set(_read_json(self.work / "files.json").get("files", []))
        return names & {path.name for path in self.path.iterdir()}

    def _foreign(self) -> list[str]:
        names = {path.name for path in self.path.iterdir()}
        return sorted(names - self._ours() - _DESKTOP_LITTER - {WORK})


@contextmanager
def claim(path: Path, overwrite: bool) -> Iterator[ResultFolder]:
    """Hold a folder against other runs, and leave nothing in it that no later run could use."""
    folder = ResultFolder(path, overwrite)
    created = not path.exists()
    try:
        folder.work.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.work / "lock", timeout=0)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another run is writing to {path}. Wait, or choose another.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be used as a result folder: {error.strerror}.") from None
    keep = False
    try:
        yield folder
    except BaseException as error:
        keep = folder.worth_keeping(bad_input=isinstance(error, InputError))
        raise
    finally:
        if not keep:
            shutil.rmtree(folder.work, ignore_errors=True)
        lock.release()
        if created:
            with suppress(OSError):
                path.rmdir()


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _remove(path: Path) -> None:
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
    elif path.name == EDGES:
        for part in path.iterdir():
            if _PART.fullmatch(part.name):
                part.unlink()
    else:
        shutil.rmtree(path)


def _move(source: Path, target: Path) -> None:
    if source.name != EDGES:
        source.replace(target)
        return
    target.mkdir(exist_ok=True)
    for part in source.glob("part-*.parquet"):
        part.replace(target / part.name)
