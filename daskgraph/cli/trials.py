"""For `--dry-run`: smaller inputs like the real one, to time.

A trial's `size` is the number of features that it has of the larger layer, or of the only one.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from daskgraph.engine.rehearsal import FIRST_GENES
from daskgraph.options.layers import PositionOptions
from daskgraph.options.shared import AnalysisOptions
from daskgraph.pairs.kernels.positions import Near
from daskgraph.pairs.kernels.tiles import Tile
from daskgraph.prepare.layers import joined_positions
from daskgraph.prepare.steps import Prepared
from daskgraph.prepare.storing import stored, write_store
from daskgraph.prepare.values import Values
from daskgraph.storage import remove

PAIRS_FOR_A_FEATURE = 1000  # that take as long to test as it takes to read and prepare


class TrialGenes:
    """One layer, from whose store a trial chooses some genes."""

    pairs = None

    def __init__(self, layer: Prepared, folder: Path) -> None:
        self._genes, self._store = layer.draft.genes, write_store(layer, folder)
        self.sizes = [len(self._genes)]

    def like_one_layer(self, size: int) -> int:
        return size

    def in_words(self, size: int) -> str:
        return f"{size:,} genes"

    def inputs(self, genes: np.ndarray) -> dict[str, Any]:
        return {"data": self._store, "genes": [self._genes[gene] for gene in np.sort(genes)]}


class TrialLayers:
    """Two layers, or one with positions. A trial takes the same share of each."""

    def __init__(self, layers: Sequence[Prepared], options: AnalysisOptions, folder: Path) -> None:
        self._layers = [
            _as_stored(layer, folder / f"layer-{number}") for number, layer in enumerate(layers)
        ]
        self._options, self._folder = options, folder / "trial"
        self.sizes = [len(layer.draft.genes) for layer in layers]
        self.pairs = self._count_pairs() if isinstance(options, PositionOptions) else None

    def like_one_layer(self, size: int) -> int:
        """The genes of a plain run that takes as long, since costs are declared for those."""
        sizes = self._sizes_at(size)
        if self.pairs is None:
            return sum(sizes)
        pairs = self.pairs * sizes[0] / self.sizes[0] * sizes[-1] / self.sizes[-1]
        return math.ceil(math.sqrt(2 * (pairs + PAIRS_FOR_A_FEATURE * sum(sizes))))

    def in_words(self, size: int) -> str:
        return " against ".join(f"{count:,}" for count in self._sizes_at(size)) + " features"

    def inputs(self, features: np.ndarray) -> dict[str, Any]:
        """Keywords for a trial of as many features. Its stores last until the next call."""
        import pandas as pd  # slow to import

        remove(self._folder)
        size, stores, positions = len(features), [], []
        for number, (layer, count) in enumerate(
            zip(self._layers, self._sizes_at(size), strict=True)
        ):
            kept = np.random.default_rng(number).permutation(len(layer.draft.genes)) < count
            part = replace(layer, draft=layer.draft.with_genes(kept))
            stores.append(write_store(part, self._folder / str(number)))
            if layer.positions:
                found = layer.positions.take(kept)
                columns = {
                    "chromosome": found.chromosome + 1,
                    "start": found.start,
                    "end": found.end,
                }
                positions.append(pd.DataFrame(columns, part.draft.genes)[found.known])
        keywords: dict[str, Any] = dict(zip(("data", "against"), stores, strict=False))
        return keywords | {"positions": positions} if positions else keywords

    def _sizes_at(self, size: int) -> list[int]:
        share = size / max(self.sizes)
        return [min(max(round(share * whole), FIRST_GENES), whole) for whole in self.sizes]

    def _count_pairs(self) -> int:
        total = sum(self.sizes)
        whole = Tile(range(self.sizes[0]), range(total - self.sizes[-1], total))
        if (window := getattr(self._options, "window", None)) is None:
            return whole.n_pairs
        positions = [layer.positions for layer in self._layers if layer.positions]
        return Near.of(joined_positions(*positions), window).count(whole)


Trials = TrialGenes | TrialLayers


def _as_stored(layer: Prepared, path: Path) -> Prepared:
    draft = layer.draft
    values = Values.of(draft.values.stages, stored(layer, path).tiles())
    return replace(layer, draft=replace(draft, values=values))
