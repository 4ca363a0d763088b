"""Turning a table whose rows are samples, in bounded memory, through a temporary file."""

import tempfile
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from daskgraph.io.stream import Block, Stream, genes_per_block


class _Spill:
    """Blocks of rows that can be read back by columns."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as this object)
        weakref.finalize(self, self._file.close)
        self._slabs: list[tuple[int, range]] = []
        self.names: list[str] = []
        self.width = 0
        for block in blocks:
            rows = range(len(self.names), len(self.names) + len(block.names))
            self._slabs.append((self._file.tell(), rows))
            self._file.write(block.values.T.tobytes())
            self.names.extend(block.names)
            self.width = block.values.shape[1]

    def columns(self) -> Iterator[tuple[range, np.ndarray]]:
        """Some columns at a time, with shape (columns, rows)."""
        step = genes_per_block(len(self.names))
        for start in range(0, self.width, step):
            span = range(start, min(start + step, self.width))
            yield (
                span,
                np.hstack([self._read(offset, len(rows), span) for offset, rows in self._slabs]),
            )

    def _read(self, offset: int, height: int, span: range) -> np.ndarray:
        values = np.empty((len(span), height))
        self._file.seek(offset + 8 * height * span.start)
        self._file.readinto(values.reshape(-1).data)
        return values


def transposed(stream: Stream) -> Stream:
    """The other way round: what annotated the rows describes the samples, and the reverse."""
    spill, genes = _Spill(stream.blocks), stream.samples
    return replace(
        stream,
        samples=spill.names,
        blocks=(Block(genes[span.start : span.stop], values) for span, values in spill.columns()),
        sheet={
            name: [cells.get(row, "") for row in spill.names]
            for name, cells in stream.annotation.items()
        },
        annotation={
            name: dict(zip(genes, cells, strict=True)) for name, cells in stream.sheet.items()
        },
    )
