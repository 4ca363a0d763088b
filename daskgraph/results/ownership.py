"""Which files of a result folder daskgraph wrote. Only those may be replaced."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from daskgraph.results.folder import ARRAYS, EDGES, SUMMARY, WORK, read_summary
from daskgraph.storage import children, files_in, is_remote, read_json

REPLACING = "files.json"  # in WORK: what was written, while one result replaces another
LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini")  # that desktops leave
EDGE_PART = re.compile(r"part-[\w-]+\.parquet")

_OF_AN_ARRAY = re.compile(r"zarr\.json|c(/\d+)*")


def written_names(folder: Path) -> set[str]:
    """The files and subfolders that are there, and that a result lists as its own."""
    summary = read_summary(folder)
    names = {SUMMARY, *summary["files"]} if summary else set()
    names.update(read_json(folder / WORK / REPLACING).get("files", []))
    return {
        path.name
        for path in children(folder)
        if path.name in names and (path.name in (EDGES, ARRAYS) or not _is_local_folder(path))
    }


def written_arrays(folder: Path) -> set[str]:
    """The names of the arrays that daskgraph put in result.zarr."""
    summary: dict[str, Any] = read_summary(folder) or {"arrays": []}
    names = set(read_json(folder / WORK / REPLACING).get("arrays", []))
    if "arrays" in summary:
        return names | set(summary["arrays"])
    # Up to version 0.5 a result did not list them, but described all except the genes' names.
    for array in children(folder / ARRAYS):
        if "description" in read_json(array / "zarr.json").get("attributes", {}):
            names.add(array.name)
    return names | {"gene"}


def added_files(path: Path, arrays: Collection[str]) -> list[str]:
    """What someone else put inside one of the `written_names`, relative to it."""
    if path.name not in (EDGES, ARRAYS) or path.is_symlink():
        return []
    added = []
    for file in files_in(path):
        first, _, rest = file.partition("/")
        if path.name == EDGES:
            is_written = bool(EDGE_PART.fullmatch(file))
        else:
            is_written = file == "zarr.json" or (
                first in arrays and bool(_OF_AN_ARRAY.fullmatch(rest))
            )
        if not is_written and not LITTER.fullmatch(file.rpartition("/")[2]):
            added.append(file)
    return added


def lies_in(path: Path, folder: Path, names: Collection[str]) -> bool:
    """Whether it is one of the folder's `names`, or lies inside one, by whatever links."""
    folded = {name.casefold() for name in names}  # as the disks of macOS and Windows take them
    spellings = [path] if is_remote(path) else [path.resolve(), path.absolute()]
    for spelling in spellings:
        for place in (spelling, *spelling.parents):
            if place.name.casefold() in folded and ".." not in spelling.parts[len(place.parts) :]:
                for name in names:
                    if is_same(place.parent, folder) and is_same(place, folder / name):
                        return True
    return False


def is_same(path: Path, other: Path) -> bool:
    if is_remote(path) or is_remote(other):
        return str(path) == str(other)
    return path.exists() and other.exists() and path.samefile(other)


def _is_local_folder(path: Path) -> bool:
    return not is_remote(path) and path.is_dir() and not path.is_symlink()
