"""STAR's ReadsPerGene.out.tab: one sample, counted in three ways, with no header."""

from daskgraph.errors import InputError, listing
from daskgraph.io.tables.layout import Layout

FIRST_ROW, WIDTH = "N_unmapped", 4

_MEASURES = ("unstranded", "forward", "reverse")


def star_layout(start: int, source: str, layer: str | None) -> Layout:
    if (layer := layer or _MEASURES[0]) not in _MEASURES:
        raise InputError(f"--layer: {source} has {listing(_MEASURES)}; got {layer!r}.")
    form = f"the {layer} counts of one sample from STAR"
    return Layout(form, start, 0, {_MEASURES.index(layer) + 1: source}, {}, WIDTH)
