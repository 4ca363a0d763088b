"""Turning the many ways in which libraries report a damaged file into one error."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from daskgraph.errors import InputError
from daskgraph.io.stream import Stream

Part = TypeVar("Part")


@contextmanager
def reading(path: Path, form: str, quiet: bool = True) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore" if quiet else None):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} cannot be read as {form} ({type(error).__name__}: {error}). If it is damaged, "
            "copy it again."
        ) from None


def guarded(stream: Stream, path: Path, form: str) -> Stream:
    """For damage that shows only as the values are read."""

    def each(parts: Iterator[Part]) -> Iterator[Part]:
        while True:
            with reading(path, form, quiet=False):
                part = next(parts, None)
            if part is None:
                return
            yield part

    return replace(stream, blocks=each(stream.blocks))
