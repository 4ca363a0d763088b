"""The search of `modules`: round after round, among the genes that no module has taken."""

import math
from dataclasses import replace
from itertools import count, islice, product
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.modules.experiments import FEWEST_GENES
from daskgraph.analyses.modules.growth import Growth, Module
from daskgraph.analyses.modules.kernels.coherence import coherence
from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.analyses.modules.permuting import PermutationTest
from daskgraph.analyses.modules.subsampling import Subsampler
from daskgraph.analyses.modules.voting import Round, vote
from daskgraph.errors import InputError
from daskgraph.jobs.run import Run

WEAKENING = 0.85


class Search(NamedTuple):
    """`exhausted` says that the search ran out by itself."""

    modules: list[Module]
    rounds: list[Round]
    rejected: int
    exhausted: bool

    def stability(self, module: Module) -> np.ndarray:
        """Of each of its genes, at its highest in the rounds that found the module."""
        ballots = [self.rounds[number - 1] for number in module.rounds]
        return np.max([ballot.stability(module.genes) for ballot in ballots], axis=0)


def search(run: Run, whole: Subsampler, options: ModulesOptions) -> Search:
    rows, evened = whole.experiments.profiles(), whole.experiments.evened_profiles()
    growth = Growth(whole.experiments.unit_profiles(), options.size_limit or math.inf)
    test = PermutationTest(run.engine, whole.experiments, options.permutations)
    found = Search([], [], 0, False)
    free, subsampler, penalties = np.ones(len(rows), bool), whole, np.unique(options.penalties)
    for number in islice(count(1), options.most_rounds):
        label = "" if options.search == "once" else f", round {number}"
        subsampler = replace(subsampler, genes=whole.genes[free], shares=whole.shares[free])
        if not options.penalties and (number == 1 or options.search != "staged"):
            subsampler, tuned = subsampler.tuned(run.engine, f"Finding penalties{label}")
            if tuned is None and number > 1:
                found = found._replace(exhausted=True)
                break
            if tuned is None:
                raise InputError(
                    f"No penalty leaves --solver {options.solver} a few genes: fits go from dense "
                    "to empty. Use --solver auto, or give --penalties."
                )
            penalties = tuned
        grid = _grid(penalties, subsampler.solver, number - 1 if options.search == "staged" else 0)
        this = vote(run.engine, subsampler, options, grid, free, label)

        elected = growth.cores(this.elected) if options.complete else this.elected
        elected.sort(key=lambda genes: -coherence(rows[genes]) * len(genes))
        tested = elected
        if options.complete:  # a p-value allows for the best of all sets, however this was chosen
            tested = [growth.to_test(genes, free, this.factor) for genes in elected]
        p_values = test.p_values(evened, tested, label)
        new = [
            Module(genes, p, (number,))
            for genes, p in zip(elected, p_values, strict=True)
            if np.isnan(p) or p <= options.alpha
        ]
        rejected = found.rejected + len(elected) - len(new)
        if options.complete:
            new = growth.grown(growth.joined(new), free, this.factor)
        if options.search == "peel":
            new = new[:1]
        for module in new:
            free[module.genes] = False
        modules = found.modules + new
        if options.complete:
            modules = growth.merged(growth.joined(modules))
        exhausted = free.sum() < FEWEST_GENES or (not new and options.search != "staged")
        found = Search(modules, [*found.rounds, this], rejected, bool(exhausted))
        if exhausted:
            break
    return found._replace(modules=growth.settled(found.modules)) if options.complete else found


def _grid(penalties: np.ndarray, solver: str, weakenings: int) -> np.ndarray:
    """Every pair of the penalties. Those of `capped` are counts of genes, so weaker is larger."""
    scale = WEAKENING ** (-weakenings if solver == "capped" else weakenings)
    return np.array(list(product(scale * penalties, repeat=2)))
