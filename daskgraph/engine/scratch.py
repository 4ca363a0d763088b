"""Files that the tasks of one run pass to each other, and that outlive a killed run.

A file is a list of pieces, each readable alone, so that one task can address a piece to each
task of the next stage. Layout: an (offset, size, checksum) record for each piece, then the
pieces. A piece is a count of segments, their sizes, and the segments: a pickle, then the memory
of its arrays, which is written and read without a copy.
"""

import os
import pickle
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import cloudpickle
import numpy as np
from xxhash import xxh3_64

from daskgraph.storage import make_folder, open_pieces, remove_file, write_atomically

_RECORD = struct.Struct("<QQQ")
_ALIGNMENT = 8


class DamagedFileError(OSError):
    """A scratch file is missing, cut short or fails its checksum."""


@dataclass(frozen=True)
class Scratch:
    """A folder of checksummed files, on storage that the client and all workers share."""

    path: Path

    def folder(self, name: str) -> "Scratch":
        make_folder(self.path / name)
        return Scratch(self.path / name)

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
        return _decode(self._read(name, piece))

    def holds(self, name: object) -> bool:
        """Whether a one-piece file is there and sound."""
        try:
            self._read(name, 0)
        except DamagedFileError:
            return False
        return True

    def remove(self, name: object) -> None:
        remove_file(self.path / str(name))

    def size(self) -> int:
        """The bytes held here and below."""
        return sum(file.stat().st_size for file in self.path.rglob("*") if file.is_file())

    def _read(self, name: object, piece: int) -> memoryview:
        path = self.path / str(name)
        try:
            with open_pieces(path) as file:
                return _read_piece(file, piece)
        except (FileNotFoundError, struct.error, ValueError) as error:
            raise DamagedFileError(f"{path} is missing or damaged") from error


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


def _read_piece(file: BinaryIO, piece: int) -> memoryview:
    file.seek(_RECORD.size * piece)
    offset, size, checksum = _RECORD.unpack(file.read(_RECORD.size))
    if size == 0 or offset + size > file.seek(0, os.SEEK_END):
        raise ValueError("the piece lies outside the file")
    file.seek(offset)
    blob = np.empty(size, np.uint8).data
    file.readinto(blob)  # type: ignore[attr-defined]
    if xxh3_64(blob).intdigest() != checksum:
        raise ValueError("wrong checksum")
    return blob
