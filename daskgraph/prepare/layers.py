"""From what was read to the matrix of an analysis, for one layer or for two.

Each layer is prepared on its own, in the samples that both have. The analysis then gets one matrix,
with the features of the first layer before those of the second. Their names may repeat.
"""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from daskgraph.errors import counted
from daskgraph.io.stacked_store import StackedStore
from daskgraph.io.stream import symbol_column
from daskgraph.io.tables.textfile import Warn
from daskgraph.options.layers import LayerOptions, PositionOptions
from daskgraph.options.shared import DataOptions
from daskgraph.pairs.kernels.positions import Positions
from daskgraph.prepare.covariates import removal_of, removed
from daskgraph.prepare.matrix import Layer, Matrix
from daskgraph.prepare.positions import along_the_genome, positions_of
from daskgraph.prepare.reading import Input
from daskgraph.prepare.reference import Reference
from daskgraph.prepare.second_layer import errors_of, warning_of
from daskgraph.prepare.steps import Prepared
from daskgraph.prepare.storing import stored
from daskgraph.study.study import Study

Chosen = TypeVar("Chosen", bound=DataOptions)
Prepare = Callable[[Input, Chosen, Warn], Prepared]


def prepared_layers(
    prepare: Prepare[Chosen], read: Input, options: Chosen, warn: Warn
) -> list[Prepared]:
    layers = [prepare(read, options, warn)]
    if read.second:
        assert isinstance(options, LayerOptions)
        own_warn = warning_of(read.second.name, warn)
        with errors_of(read.second.name):
            second = prepare(read.second, options.of_the_second_layer(), own_warn)
        layers.append(_without_factors_of(layers[0].draft.study, second))
    if isinstance(options, PositionOptions) and options.positions:
        found = positions_of([layer.draft for layer in layers], options.positions, warn)
        for number, (layer, positions) in enumerate(zip(layers, found, strict=True)):
            draft = layer.draft
            if options.in_order_of_positions:
                draft, positions = along_the_genome(draft, positions)
            layers[number] = replace(layer, draft=draft, positions=positions)
    return layers


def matrix_of(read: Input, layers: list[Prepared], folder: Path, min_samples: int | None) -> Matrix:
    """Prepared values that no store holds yet are written in the `folder`."""
    first = Matrix.of(layers[0], stored(layers[0], folder / "prepared"), min_samples)
    if not read.second:
        return first
    second = Matrix.of(layers[1], stored(layers[1], folder / "prepared-second"), None)
    n_first, n_both = len(first.genes), len(first.genes) + len(second.genes)
    return _stacked(
        Layer(read.name, range(n_first), first),
        Layer(read.second.name, range(n_first, n_both), second),
    )


def first_lines(read: Input, layers: list[Prepared]) -> list[str]:
    """What was read and done."""
    inputs, noun = ([read, read.second], "feature") if read.second else ([read], "gene")
    lines = []
    for given, layer in zip(inputs, layers, strict=True):
        n_samples = given.n_samples if read.second else len(given.draft.samples)
        size = f"{counted(len(given.draft.genes), noun)} and {counted(n_samples, 'sample')}"
        of_layer = f" of {given.name}" if read.second else ""
        lines.append(f"Read {size}{of_layer} from {layer.draft.read_as}. {layer.in_a_sentence()}")
    if read.second:
        lines.append(f"Matched {counted(len(read.draft.samples), 'sample')} between the layers.")
    return lines


def _without_factors_of(study: Study, layer: Prepared) -> Prepared:
    """The first layer's hidden factors are covariates of both."""
    names = [name for name in study.declared.hidden_factors if name in study.sheet]
    if not names:
        return layer
    scores = np.vstack([study.to_remove(name).columns[name].rows for name in names])
    step = f"the first layer's {counted(len(names), 'hidden factor')} removed"
    draft = removed(layer.draft, removal_of(study, scores), step)
    return replace(layer, draft=draft, done=(*layer.done, step))


def _stacked(*layers: Layer) -> Matrix:
    """What describes the values, and not the features, stays that of the first layer."""
    first, second = (layer.matrix for layer in layers)
    lost_degrees = max(first.lost_degrees, second.lost_degrees)
    return replace(
        first,
        store=StackedStore.of(first.store, second.store),
        genes=first.genes + second.genes,
        study=replace(first.study, lost_degrees=lost_degrees),
        present=np.concatenate([first.present, second.present]),
        variance=np.concatenate([first.variance, second.variance]),
        digest=hashlib.sha256(f"{first.digest}{second.digest}".encode()).hexdigest(),
        annotation=_stacked_annotation(first, second),
        rare=np.concatenate([first.rare, second.rare]),
        libraries=None,
        reference=Reference(frozen=first.reference.frozen and second.reference.frozen),
        positions=first.positions
        and second.positions
        and joined_positions(first.positions, second.positions),
        layers=layers,
    )


def _stacked_annotation(*matrices: Matrix) -> dict[str, list[str]]:
    """The layers' columns of symbols become one, whatever they are called."""
    tables = []
    for matrix in matrices:
        symbol = symbol_column(matrix.annotation)
        titles = ["symbol" if title == symbol else title for title in matrix.annotation]
        tables.append(dict(zip(titles, matrix.annotation.values(), strict=True)))
    titles = sorted({*tables[0], *tables[1]}, key=lambda title: (title != "symbol", title))
    return {
        title: [
            cell
            for matrix, table in zip(matrices, tables, strict=True)
            for cell in table.get(title, [""] * len(matrix.genes))
        ]
        for title in titles
    }


def joined_positions(*layers: Positions) -> Positions:
    return Positions(
        layers[0].names,
        np.concatenate([layer.chromosome for layer in layers]),
        np.concatenate([layer.start for layer in layers]),
        np.concatenate([layer.end for layer in layers]),
    )
