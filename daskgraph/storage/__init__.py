"""Paths on a file system or, through fsspec, in an object store, and where the two differ."""

import json
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from daskgraph.errors import InputError, require
from daskgraph.storage import s3

_TRIES_ON_WINDOWS = 40
_WRITTEN_AT_ONCE = 2**20  # a file system takes many small writes at half the speed

_reached: set[str] = set()  # buckets, in which a later failure is an outage and no bad input


def locate(given: Any) -> Path:
    """A URL gives a `UPath`, which behaves as a `Path` does."""
    text = os.fspath(given) if isinstance(given, os.PathLike) else str(given)
    if text.startswith("file://") or "://" not in text:
        return Path(text.removeprefix("file://")).expanduser()
    if not text.startswith("s3://"):
        scheme = text.partition(":")[0]
        raise InputError(f"Paths and s3:// are read, but not {scheme}://. Download the file first.")
    if re.match(r"s3://[^/]*[@:]|.*\?.*=", text):
        raise InputError(
            "An s3:// address must hold no credential, as it is recorded in results. Set "
            "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY instead."
        )
    require("s3fs", "s3")
    path = require("upath", "s3").UPath(text.rstrip("/"), **s3.options())
    if path.drive in _reached:
        return path
    try:
        hasty = type(path.fs)(**s3.options(patient=False))  # a wrong address should fail soon
        hasty.call_s3("head_bucket", Bucket=path.drive)
    except PermissionError:
        pass  # a policy may grant a prefix and not the bucket
    except Exception as error:  # botocore's errors share no base with OSError
        raise InputError(
            f"The bucket {path.drive!r} cannot be reached ({type(error).__name__}). Check its "
            "name, AWS_ENDPOINT_URL and the credentials."
        ) from None
    _reached.add(path.drive)
    return path


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "protocol")


def is_remote(path: Path) -> bool:
    return not isinstance(path, Path)


def for_zarr(path: Path) -> Any:
    if not is_remote(path):
        return path
    from zarr.storage import FsspecStore

    return FsspecStore.from_url(str(path), s3.options())


def make_folder(path: Path) -> None:
    """An object store has no folders, and its bucket must exist already."""
    if not is_remote(path):
        path.mkdir(parents=True, exist_ok=True)


def children(path: Path) -> list[Path]:
    try:
        return sorted(path.iterdir())
    except (FileNotFoundError, NotADirectoryError):
        return []


def files_in(folder: Any) -> list[str]:
    """Every file below a folder, relative to it. A link counts as a file, and is not followed."""
    if is_remote(folder):
        start = f"{folder.path}/"
        return [name[len(start) :] for name in folder.fs.find(start) if name.startswith(start)]
    files = []
    for path in children(folder):
        if path.is_dir() and not path.is_symlink():
            files += [f"{path.name}/{file}" for file in files_in(path)]
        else:
            files.append(path.name)
    return files


def write_atomically(path: Any, chunks: Iterable[Any]) -> None:
    """Write a file that appears whole or not at all, even if its task runs twice at once."""
    if is_remote(path):
        path.fs.pipe_file(path.path, b"".join(chunks))
        return
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb", buffering=_WRITTEN_AT_ONCE) as file:
            file.writelines(chunks)
        move(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def read_json(path: Any) -> dict[str, Any]:
    """Empty if the file is missing or damaged. Storage that fails is an error, and no absence."""
    try:
        # One request, since an object that is replaced between two would read as an error.
        text = path.fs.cat_file(path.path) if is_remote(path) else _patiently(path.read_bytes)
        content = json.loads(text)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, [(json.dumps(content, indent=2, allow_nan=False) + "\n").encode()])


def remove_file(path: Any) -> None:
    """If it is there. In an object store it takes one request, where `remove` takes three."""
    if is_remote(path):
        path.fs.rm_file(path.path)
    else:
        path.unlink(missing_ok=True)


def open_pieces(path: Any) -> Any:
    """Open a file of which only parts are read."""
    return path.open("rb", cache_type="none") if is_remote(path) else path.open("rb")


def sizes(folder: Any) -> dict[str, int]:
    """The bytes of each file in a folder. An object store tells a thousand in one request."""
    if not is_remote(folder):
        return {file.name: file.stat().st_size for file in children(folder)}
    files = folder.fs.ls(folder.path, detail=True)
    return {file["name"].rpartition("/")[2]: file["size"] for file in files}


def remove(path: Any) -> None:
    """A file or a whole folder, if it is there."""
    with suppress(FileNotFoundError):
        if is_remote(path):
            s3.remove(path)
        elif path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()


def move(source: Any, target: Any) -> None:
    if is_remote(source):
        s3.move(source, target)
    else:
        _patiently(lambda: source.replace(target))


def _patiently(act: Callable[[], Any]) -> Any:
    """Windows refuses a file while another process reads or replaces it, or a scanner holds it."""
    for _ in range(_TRIES_ON_WINDOWS if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            return act()
        time.sleep(0.05)
    return act()


def free_bytes(path: Path) -> float:
    return float("inf") if is_remote(path) else shutil.disk_usage(path).free
