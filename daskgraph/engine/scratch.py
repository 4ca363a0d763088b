"""Files that the tasks of one run pass to each other, and that outlive a killed run.

A file is a list of pieces, each readable alone, so that one task can address a piece to each
task of the next stage. Layout: an (offset, size, checksum) record for each piece, then the
pieces. A piece is a count of segments, their sizes, and the segments: a pickle, then the memory
of its arrays, which is written and read without a copy.
"""

import os
import pickle
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from xxhash import xxh3_64

from daskgraph.storage import is_remote, make_folder, remove_file, s3, write_atomically

_RECORD = struct.Struct("<QQQ")
_ALIGNMENT = 8


class DamagedFileError(OSError):
    """A scratch file is missing, cut short or fails its checksum."""

    @classmethod
    def at(cls, path: Path) -> "DamagedFileError":
        return cls(f"{path} is missing or damaged")


@dataclass(frozen=True)
class Scratch:
    """A folder of checksummed files, on storage that the client and all workers share."""

    path: Path

    def folder(self, name: str) -> "Scratch":
        """A `name` may be a phrase, such as a stage's."""
        make_folder(path := self.path / re.sub(r"[^\w.]+", "-", name))
        return Scratch(path)

    def save(self, name: object, *pieces: Any) -> None:
        head, body = [], []
        offset = _RECORD.size * len(pieces)
        for chunks in map(_encode, pieces):
            checksum = xxh3_64()
            for chunk in chunks:
                checksum.update(chunk)
            size = sum(map(len, chunks))
            head.append(_RECORD.pack(offset, size, checksum.intdigest()))
            body.extend(chunks)
            offset += size
        write_atomically(self.path / str(name), head + body)

    def load(self, name: object, piece: int = 0) -> Any:
        return self.gather([name], piece)[0]

    def gather(self, names: Sequence[object], piece: int) -> list[Any]:
        """The same piece of many files. From an object store they are fetched together."""
        return list(map(_decode, self._read(names, piece)))

    def holds(self, name: object) -> bool:
        """Whether a one-piece file is there and sound."""
        try:
            self._read([name], 0)
        except DamagedFileError:
            return False
        return True

    def remove(self, name: object) -> None:
        remove_file(self.path / str(name))

    def size(self) -> int:
        """The bytes held here and below."""
        return sum(file.stat().st_size for file in self.path.rglob("*") if file.is_file())

    def _read(self, names: Sequence[object], piece: int) -> list[memoryview]:
        paths = [self.path / str(name) for name in names]
        if paths and is_remote(self.path):
            return _fetch_pieces(paths, piece)
        return [_read_piece(path, piece) for path in paths]


def _encode(piece: Any) -> list[Any]:
    buffers: list[pickle.PickleBuffer] = []
    pickled = cloudpickle.dumps(piece, protocol=5, buffer_callback=buffers.append)
    segments = [pickled, *(buffer.raw() for buffer in buffers)]
    chunks: list[Any] = [struct.pack(f"<{len(segments) + 1}Q", len(segments), *map(len, segments))]
    for segment in segments:
        chunks += [segment, bytes(-len(segment) % _ALIGNMENT)]
    return chunks


def _decode(blob: memoryview) -> Any:
    (count,) = struct.unpack_from("<Q", blob)
    offset = 8 * (count + 1)
    segments = []
    for size in struct.unpack_from(f"<{count}Q", blob, 8):
        segments.append(blob[offset : offset + size])
        offset += size + -size % _ALIGNMENT
    return pickle.loads(segments[0], buffers=segments[1:])


def _read_piece(path: Path, piece: int) -> memoryview:
    try:
        with path.open("rb") as file:
            file.seek(_RECORD.size * piece)
            offset, size, checksum = _record(path, file.read(_RECORD.size))
            if offset + size > file.seek(0, os.SEEK_END):
                raise DamagedFileError.at(path)
            file.seek(offset)
            blob = np.empty(size, np.uint8).data
            file.readinto(blob)
    except FileNotFoundError:
        raise DamagedFileError.at(path) from None
    return _checked(path, blob, checksum)


def _fetch_pieces(paths: list[Path], piece: int) -> list[memoryview]:
    place = range(_RECORD.size * piece, _RECORD.size * (piece + 1))
    records = list(map(_record, paths, s3.read_ranges(paths, [place] * len(paths))))
    fetched = s3.read_ranges(paths, [range(start, start + size) for start, size, _ in records])
    pieces = []
    for path, (_, _, checksum) in zip(paths, records, strict=True):
        blob = np.frombuffer(fetched.pop(0), np.uint8).copy().data  # arrays must be writable
        pieces.append(_checked(path, blob, checksum))
    return pieces


def _record(path: Path, raw: bytes) -> tuple[int, int, int]:
    offset, size, checksum = _RECORD.unpack(raw) if len(raw) == _RECORD.size else (0, 0, 0)
    if size == 0:
        raise DamagedFileError.at(path)
    return offset, size, checksum


def _checked(path: Path, blob: memoryview, checksum: int) -> memoryview:
    if xxh3_64(blob).intdigest() != checksum:
        raise DamagedFileError.at(path)
    return blob
