"""Samples in groups, by a column of the sample sheet."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.patches import Patch

from daskgraph.report.style import COLOURS, GREY, Figure, plain
from daskgraph.study.sheets.levels import in_order

OTHERS = "others"


class Groups(NamedTuple):
    """Each sample's position among the `levels`. The last level may stand for all the rest."""

    name: str
    levels: list[str]
    colours: list[str]
    level_of: np.ndarray

    @classmethod
    def of(cls, name: str, cells: Any) -> "Groups":
        """The largest levels get a colour each. An empty cell is among the others."""
        cells = np.array(list(map(str, cells)))
        known, sizes = np.unique(cells[cells != ""], return_counts=True)
        levels = in_order(known[np.argsort(-sizes, kind="stable")[: len(COLOURS) - 1]].tolist())
        place = {level: index for index, level in enumerate(levels)}
        level_of = np.array([place.get(cell, len(levels)) for cell in cells])
        colours = list(COLOURS[: len(levels)])
        if level_of.max() == len(levels):
            levels, colours = [*levels, OTHERS], [*colours, GREY]
        return cls(name, levels, colours, level_of)

    def sample_colours(self) -> np.ndarray:
        return np.array(self.colours)[self.level_of]

    def add_key(self, figure: Figure) -> None:
        patches = [Patch(color=colour) for colour in self.colours]
        figure.legend(
            patches,
            plain(self.levels, 16),
            title=plain([self.name])[0],
            loc="outside upper center",
            ncols=min(len(patches), 4),
            frameon=False,
            fontsize=8,
            title_fontsize=9,
        )
