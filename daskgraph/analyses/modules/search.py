"""Rounds of the search: a grid, its weights, a vote, and a test against permuted data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.analyses.modules.experiments import FEWEST_GENES
from daskgraph.analyses.modules.kernels import communities
from daskgraph.analyses.modules.kernels.coherence import best_coherence, coherence
from daskgraph.analyses.modules.kernels.weights import Weights
from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.analyses.modules.subsampling import Subsampler
from daskgraph.engine.streams import random_stream
from daskgraph.engine.tiles import spans
from daskgraph.pipeline import Run

AROUND_THE_CENTRE = (0.8, 0.9, 1.0, 1.1)
VOTERS = 10
WEAKENING = 0.85


class Module(NamedTuple):
    """`genes` are positions in the matrix."""

    genes: np.ndarray
    stability: np.ndarray
    coherence: float
    p_value: float


@dataclass(frozen=True)
class Round:
    """`factor` F has a column for each gene of the matrix; FᵀF is the voters' mean edge weight."""

    grid: np.ndarray
    entropy: np.ndarray
    voters: np.ndarray
    factor: sparse.csr_array
    modules: list[Module]
    rejected: int


def search(run: Run, subsampler: Subsampler, options: ModulesOptions) -> Iterator[Round]:
    for number in range(1 if options.search == "once" else options.rounds):
        label = "" if options.search == "once" else f", round {number + 1}"
        if options.penalties:
            penalties = np.array(sorted(set(options.penalties)))
        elif number == 0 or options.search == "peel":
            centre, reached = subsampler.central_penalty(run.engine, f"Finding penalties{label}")
            penalties = centre * np.array(AROUND_THE_CENTRE)
            if not reached:
                run.warn("No penalty made the fits sparse. Remove genes that repeat others.")
        scale = WEAKENING**number if options.search == "staged" else 1
        grid = np.array(list(product(scale * penalties, repeat=2)))
        found = _round(run, subsampler, options, grid, label)
        if options.search == "peel":
            found = replace(found, modules=found.modules[:1])
        yield found
        left = ~np.isin(subsampler.genes, [gene for one in found.modules for gene in one.genes])
        if left.sum() < FEWEST_GENES or (options.search == "peel" and left.all()):
            break
        subsampler = replace(
            subsampler, genes=subsampler.genes[left], shares=subsampler.shares[left]
        )


def _round(
    run: Run, subsampler: Subsampler, options: ModulesOptions, grid: np.ndarray, label: str
) -> Round:
    engine, genes = run.engine, subsampler.genes
    means = subsampler.mean_weights(
        engine, f"Subsampling{label}", grid, options.subsamples, options.partitions
    )
    entropy, largest = np.transpose(engine.map(f"Measuring entropy{label}", means, _measure))
    voters = np.argsort(entropy, kind="stable")[: min(VOTERS, np.isfinite(entropy).sum())]
    cluster = partial(_candidates, ModulesOptions(**_clustering(options)))
    ballots = engine.map(f"Clustering{label}", [means[at] for at in voters], cluster)
    elected = communities.vote(ballots, len(genes))

    rows = subsampler.experiments.normalised(replace(subsampler.experiments, genes=genes).means())
    alike = np.array([coherence(rows[members]) for members, _ in elected])
    p_values = np.full(len(elected), np.nan)
    if options.permutations and elected:
        sizes, size_at = np.unique([len(members) for members, _ in elected], return_inverse=True)
        batches = spans(range(options.permutations), 3)
        null = np.vstack(
            engine.map(f"Permuting{label}", batches, partial(_null, subsampler, sizes))
        )
        p_values = (1 + (null[:, size_at] >= alike).sum(axis=0)) / (1 + options.permutations)
    modules = [
        Module(genes[members], stability, float(share), float(p_value))
        for (members, stability), share, p_value in zip(elected, alike, p_values, strict=True)
        if not p_value > options.alpha
    ]
    modules.sort(key=lambda module: -module.coherence * len(module.genes))
    scaled = [means[at] / np.sqrt(largest[at] * len(voters)) for at in voters]
    stacked = sparse.vstack(scaled or [means[0][:0]], "coo")
    shape = stacked.shape[0], len(run.matrix.genes)
    factor = sparse.csr_array((stacked.data, (stacked.row, genes[stacked.col])), shape)
    return Round(grid, entropy, voters, factor, modules, len(elected) - len(modules))


def _clustering(options: ModulesOptions) -> dict[str, object]:
    """Without the client and the sample sheet, which need not travel to workers."""
    names = "communities small_clusters size_limit threshold blocks conditional seed"
    return {name: getattr(options, name) for name in names.split()}


def _measure(means: sparse.csr_array) -> tuple[float, float]:
    weights = Weights.of(means)
    return weights.entropy, weights.largest


def _candidates(options: ModulesOptions, means: sparse.csr_array) -> list[np.ndarray]:
    weights = Weights.of(means)
    if options.communities == "ward":
        return communities.ward_candidates(weights, options.small_clusters, options.size_limit)
    rng = random_stream(options.seed, "blocks")
    return communities.block_candidates(
        weights, options.threshold, options.blocks, options.conditional, rng
    )


def _null(subsampler: Subsampler, sizes: np.ndarray, permutations: range) -> np.ndarray:
    """The best coherence at each size, once each gene's experiments are shuffled on their own."""
    experiments = replace(subsampler.experiments, genes=subsampler.genes)
    rows = experiments.normalised(experiments.means())
    streams = (random_stream(experiments.seed, "permutation", one) for one in permutations)
    return np.array([best_coherence(rng.permuted(rows, axis=1), sizes) for rng in streams])
