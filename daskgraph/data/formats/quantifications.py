"""A folder with a file for each sample, from Salmon, kallisto, RSEM or STAR."""

from pathlib import Path

import numpy as np

from daskgraph.data.formats.text import stream_text
from daskgraph.data.stream import Block, Stream
from daskgraph.data.tables.request import Request
from daskgraph.errors import InputError

_IN_A_FOLDER_EACH = ("quant.sf", "abundance.tsv", "ReadsPerGene.out.tab")
_ENDINGS = (".genes.results", "ReadsPerGene.out.tab")


def files_by_sample(folder: Path) -> dict[str, Path]:
    """Nothing if the folder holds no such files."""
    for name in _IN_A_FOLDER_EACH:
        if files := sorted(folder.glob(f"*/{name}*")):
            return {file.parent.name: file for file in files}
    for ending in _ENDINGS:
        if files := sorted(folder.glob(f"*{ending}*")):
            return {file.name.partition(ending)[0].rstrip("._"): file for file in files}
    return {}


def stream_quantifications(files: dict[str, Path], request: Request) -> Stream:
    genes: list[str] = []
    columns = []
    for path in files.values():
        stream = stream_text(path, request)
        blocks = list(stream.blocks)
        names = [name for block in blocks for name in block.names]
        if len(stream.samples) != 1 or names != (genes := genes or names):
            raise InputError(
                f"{path} lists other rows than the first sample. Use one index for all."
            )
        columns.append(np.vstack([block.values for block in blocks]))
    layout = f"a file for each sample, each {stream.layout}"
    return Stream(list(files), iter([Block(genes, np.hstack(columns))]), layout)
