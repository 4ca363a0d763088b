"""Holding a result folder against other runs."""

import time
import uuid
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from daskgraph.errors import InputError
from daskgraph.storage import is_remote, read_json, remove, write_json

LEASE_SECONDS = 30


class BusyError(InputError):
    """A live run holds the folder."""


class Lock:
    """The system's lock, which ends with its process; in an object store, a lease that expires."""

    def __init__(self, work: Path) -> None:
        self.path, self.owner = work / "lock", uuid.uuid4().hex
        self._file: Any = None if is_remote(work) else FileLock(self.path, thread_local=False)

    def acquire(self, patience: float = 0.5) -> None:
        """`patience` outlasts a look by `is_held`."""
        try:
            if self._file:
                self._file.acquire(patience)
                return
            if self.is_held():
                raise FileExistsError
            if self.path.exists():
                remove(self.path)
            write_json(self.path, self._lease(), exclusive=True)
        except (Timeout, FileExistsError):
            raise BusyError(
                f"Another run is writing to {self.path.parent.parent}. Wait for it, stop it with "
                "`daskgraph cancel`, or choose another folder."
            ) from None

    def renew(self) -> bool:
        """Whether it is still ours."""
        if self._file:
            return True
        if ours := read_json(self.path).get("owner") == self.owner:
            write_json(self.path, self._lease())
        return ours

    def release(self) -> None:
        if self._file:
            self._file.release()
        elif read_json(self.path).get("owner") == self.owner:
            remove(self.path)

    def is_held(self) -> bool:
        if not self._file:
            return time.time() < read_json(self.path).get("expires", 0)
        if not self.path.exists():
            return False
        try:
            with self._file.acquire(0):
                return False
        except (Timeout, PermissionError):  # a reader cannot try it, and goes by the heartbeat
            return True

    def _lease(self) -> dict[str, Any]:
        return {"owner": self.owner, "expires": time.time() + LEASE_SECONDS}
