"""The task graph of `network`: resamples × penalties, reduced to sparse selection counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.network.binco.kernels.problem import Perturbation, Problem
from daskgraph.analyses.network.binco.kernels.selectors import Selector
from daskgraph.analyses.network.binco.kernels.tally import Tally
from daskgraph.analyses.network.cost import fit_seconds
from daskgraph.analyses.network.nodes import Nodes
from daskgraph.engine.batches import batches, pieces_for
from daskgraph.engine.fanout import Engine, add_by_key
from daskgraph.engine.streams import random_stream, resample_counts


class Setting(NamedTuple):
    weakness: float
    penalty: float


Tallies = dict[Setting, Tally]


@dataclass(frozen=True)
class Resampler:
    """Fits resamples of the `nodes`."""

    nodes: Nodes
    selector: Selector
    sampling: str
    seed: int
    count_unions: bool

    @property
    def n_nodes(self) -> int:
        return len(self.nodes)

    @property
    def resample_size(self) -> int:
        return self.nodes.n_samples // (2 if self.sampling == "half" else 1)

    def tally(
        self, engine: Engine, stage: str, settings: Sequence[Setting], resamples: int
    ) -> Tallies:
        falling = sorted(set(settings), reverse=True)
        seconds = resamples * len(falling) * fit_seconds(self.n_nodes, self.nodes.n_samples)
        runs = batches(resamples, seconds)
        # Each piece of a path starts cold, so its units may be ten times as long as others.
        pieces = 1 if self.count_unions else pieces_for(runs, seconds / 10)
        length = -(-len(falling) // pieces)
        paths = [falling[start : start + length] for start in range(0, len(falling), length)]
        units = [(batch, path) for path in paths for batch in runs]
        return engine.reduce(stage, units, self._fit, add_by_key)

    def sizes(self, penalties: Sequence[float]) -> Iterator[int]:
        """The number of edges at each penalty, in the first resample."""
        problem, _ = self._problem(0)
        return (len(fit.keys) for fit in self.selector.path(problem, penalties, Perturbation()))

    def _problem(self, resample: int) -> tuple[Problem, int]:
        """The resample, and the salt of its randomised lasso."""
        values = self.nodes.values()
        rng = random_stream(self.seed, "resample", resample)
        times = resample_counts(rng, values.shape[1], self.sampling)
        return Problem(values, times), int(rng.integers(2**62))

    def _fit(self, unit: tuple[range, list[Setting]]) -> Tallies:
        tallies: Tallies = {}
        for resample in unit[0]:
            problem, salt = self._problem(resample)
            for weakness, group in groupby(unit[1], lambda setting: setting.weakness):
                path, union = list(group), np.empty(0, np.int64)
                penalties = [setting.penalty for setting in path]
                fits = self.selector.path(problem, penalties, Perturbation(weakness, salt))
                for setting, fit in zip(path, fits, strict=True):
                    tally = Tally.of(fit, self.n_nodes)
                    if self.count_unions:
                        union = np.union1d(union, fit.keys)
                        tally.so_far = len(union)
                    add_by_key(tallies, {setting: tally})
        return tallies
