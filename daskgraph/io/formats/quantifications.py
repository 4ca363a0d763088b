"""A folder with a file for each sample: from Salmon, kallisto, RSEM, STAR, HTSeq and the like."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from daskgraph.errors import InputError, listing
from daskgraph.io.formats.text import stream_text
from daskgraph.io.stream import Annotation, Block, Stream
from daskgraph.io.tables.cells import is_number
from daskgraph.io.tables.request import Request
from daskgraph.io.tables.textfile import Warn, open_text

_IN_A_FOLDER_EACH = ("quant.sf", "abundance.tsv", "ReadsPerGene.out.tab")
_ENDINGS = (".genes.results", "ReadsPerGene.out.tab")
_TABLE = re.compile(
    r"(?i)[^.].*\.(txt|tsv|csv|tab|out|counts?|htseq|sf|results|\w*tracking)(\.gz)?"
)
_NO_SAMPLE = re.compile(
    r"(?i)(readme|manifest|annotations?|filelist|md5\w*|log)\W.*|"
    r".*(samples|sample.?sheet|metadata|design|coldata|pheno\w*|summary)\W.*"
)


def files_by_sample(folder: Path, warn: Warn) -> dict[str, Path]:
    """Nothing if the folder holds no such files."""
    for name in _IN_A_FOLDER_EACH:
        if files := sorted(folder.glob(f"*/{name}*")):
            return {file.parent.name: file for file in files}
    for ending in _ENDINGS:
        if files := sorted(folder.glob(f"[!.]*{ending}*")):
            return {file.name.partition(ending)[0].rstrip("._"): file for file in files}
    for place in ("*", "*/*"):  # the GDC puts each file in a folder
        tables = [path for path in sorted(folder.glob(place)) if _TABLE.fullmatch(path.name)]
        if len(files := _of_one_kind(tables)) > 1:
            if unread := [path.name for path in tables if path not in files]:
                warn(f"Read each file in {folder.name} as a sample, but for {listing(unread)}.")
            return dict(zip(_sample_names(files), files, strict=True))
    return {}


def _of_one_kind(tables: list[Path]) -> list[Path]:
    files = [path for path in tables if not _NO_SAMPLE.fullmatch(path.name)]
    endings = [Path(path.name.removesuffix(".gz")).suffix for path in files]
    usual = max(endings, key=endings.count, default="")
    return [path for path, ending in zip(files, endings, strict=True) if ending == usual]


def _sample_names(files: list[Path]) -> list[str]:
    """The files' names without the words with which they all end, or else their folders' names."""
    names = [path.name.removesuffix(".gz") for path in files]
    if max(Counter(names).values()) > 1:
        return [path.parent.name for path in files]
    shared = names[0]
    while not all(name.endswith(shared) for name in names):
        shared = shared[1:]
    ending = re.search(r"(\.|[_-](?=(?i:htseq|count|gene|raw|read))).*", shared)
    return [name.removesuffix(ending[0] if ending else "") for name in names]


def stream_quantifications(files: dict[str, Path], request: Request) -> Stream:
    said: set[str] = set()

    def warn_once(text: str) -> None:
        if not said:
            request.warn(text)
        said.add(text)

    options = request.options
    if options.header is None and _starts_with_a_count(
        next(iter(files.values())), options.encoding
    ):
        options = replace(options, header="no")
    genes: list[str] = []
    annotation: Annotation = {}
    columns = []
    for path in files.values():
        stream = stream_text(path, replace(request, options=options, warn=warn_once))
        blocks = list(stream.blocks)
        names = [name for block in blocks for name in block.names]
        if len(stream.samples) != 1:
            raise InputError(
                f"{path} has {len(stream.samples)} columns of values. Give a folder with one file "
                "for each sample, or give one table."
            )
        if sorted(names) != sorted(genes := genes or names):
            raise InputError(
                f"{path} lists other rows than the first sample. Use one index for all."
            )
        annotation = annotation or _of_genes(stream.annotation)
        values = np.vstack([block.values for block in blocks])
        if names != genes:
            values = values[
                np.argsort(names, stable=True)[np.argsort(genes, stable=True).argsort()]
            ]
        columns.append(values)
    layout = f"a file for each sample, each {stream.layout}"
    return Stream(list(files), iter([Block(genes, np.hstack(columns))]), layout, {}, annotation)


def _starts_with_a_count(path: Path, encoding: str | None) -> bool:
    """As HTSeq's files do, which have no header."""
    with open_text(path, encoding) as text:
        cells = next(text.lines(), "").split("\t")
    return len(cells) > 1 and is_number(cells[-1])


def _of_genes(annotation: Annotation) -> Annotation:
    """Columns of numbers, such as effective lengths, differ from sample to sample."""
    return {
        name: cells
        for name, cells in annotation.items()
        if not any(map(is_number, list(cells.values())[-20:]))
    }
