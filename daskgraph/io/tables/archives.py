"""Refusing archives that unpack to far more than any table could."""

import zipfile
from pathlib import Path
from typing import Any

from daskgraph.errors import InputError

MOST_EXPANSION = 500
SMALL = 2**24  # what unpacks to less is harmless, however well it is packed
LONGEST_DULL_STRETCH = 2**27
MOST_LINES_IN_A_BYTE = 4  # rows need names that differ, and those do not pack into nothing


class Expansion:
    """Watches the text that comes out of a file, against the bytes that went in."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._characters = self._lines = self._start = 0

    def add(self, text: str, position: int) -> None:
        """`position` is how far the file itself has been read."""
        self._characters += len(text)
        self._lines += text.count("\n")
        if self._characters < SMALL:
            return
        packed = position - self._start
        if self._lines > MOST_LINES_IN_A_BYTE * packed or self._characters > max(
            LONGEST_DULL_STRETCH, MOST_EXPANSION * packed
        ):
            raise too_well_packed(self.path, MOST_EXPANSION)
        if self._characters < MOST_EXPANSION * packed:  # a sound start must not excuse what follows
            self._characters, self._lines, self._start = 0, 0, position


def require_sane_zip(path: Path, file: Any, most: int = MOST_EXPANSION) -> int:
    """Returns the size unpacked."""
    members = zipfile.ZipFile(file).infolist()
    unpacked = sum(member.file_size for member in members)
    if unpacked > max(SMALL, most * file.seek(0, 2)):
        raise too_well_packed(path, most)
    return unpacked


def too_well_packed(path: Path, most: int) -> InputError:
    return InputError(
        f"{path} unpacks to over {most} times its size, or to rows that all repeat. If it really "
        "is a table, unpack it first."
    )
