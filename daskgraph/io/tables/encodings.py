"""Text in any encoding as UTF-8. charset-normalizer says which encoding it is."""

import codecs
import io
import math
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

from daskgraph.errors import InputError
from daskgraph.io.tables.archives import BLOCK, blocks_of

# A table has too few words to tell one code page from another, so only the usual one is offered.
_NARROW = ["utf_8", "cp1252"]
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]


def as_utf8(
    path: Path, file: io.BufferedReader, stated: str | None, warn: Callable[[str], None]
) -> Iterator[bytes]:
    """Plain ASCII shows no encoding, so the first block with anything else is the one judged."""
    block = file.read(BLOCK)
    if block.count(0) > len(block) / 8:  # digits and separators are half zeros, or more
        encoding = _best_match(path, block, _WIDE)
    elif stated and not block.startswith(codecs.BOM_UTF8):
        encoding = stated
    else:
        while block and block.isascii():
            yield block
            block = file.read(BLOCK)
        if not block:
            return
        block += file.readline(BLOCK)  # so as not to end within a character
        if (encoding := _best_match(path, block, _NARROW)) != "utf_8":
            warn(
                f"{path.name} is not UTF-8, and was read as Windows-1252. If names look wrong, "
                "set --encoding."
            )
    yield from map(str.encode, codecs.iterdecode(chain([block], blocks_of(file)), encoding))


def _best_match(path: Path, sample: bytes, encodings: list[str]) -> str:
    from charset_normalizer import from_bytes

    # Rows of numbers and ids would fail the library's test for prose.
    matches = from_bytes(
        sample, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False
    )
    if not matches:
        raise InputError(
            f"{path} is damaged or is not text. Save it as TSV or CSV, or set --encoding."
        )
    return max(matches, key=lambda match: match.encoding == "utf_8").encoding
