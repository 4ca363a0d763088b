"""Turning the many ways in which libraries report a damaged file into one error."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from daskgraph.data.stream import Block, Stream
from daskgraph.errors import InputError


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
    def blocks() -> Iterator[Block]:
        while True:
            with reading(path, form, quiet=False):
                block = next(stream.blocks, None)
            if block is None:
                return
            yield block

    return replace(stream, blocks=blocks())
