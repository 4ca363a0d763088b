"""Rounds of the search: a grid, its weights, a vote, and a test against permuted data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.analyses.modules.experiments import FEWEST_GENES
from daskgraph.analyses.modules.kernels import communities, completion
from daskgraph.analyses.modules.kernels.coherence import best_coherence, coherence
from daskgraph.analyses.modules.kernels.weights import Weights
from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.analyses.modules.subsampling import Subsampler
from daskgraph.engine.streams import random_stream
from daskgraph.engine.tiles import spans
from daskgraph.errors import InputError
from daskgraph.options import portable
from daskgraph.run import Run

VOTERS = 10
WEAKENING = 0.85
COMPLETION_LEVEL = 0.05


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
    solver: str


def search(run: Run, subsampler: Subsampler, options: ModulesOptions) -> Iterator[Round]:
    for number in range(1 if options.search == "once" else options.rounds):
        label = "" if options.search == "once" else f", round {number + 1}"
        if options.penalties:
            penalties = np.array(sorted(set(options.penalties)))
        elif number == 0 or options.search == "peel":
            subsampler, tuned = subsampler.tuned(run.engine, f"Finding penalties{label}")
            if tuned is None:
                raise InputError(
                    f"No penalty leaves --solver {options.solver} a few genes: fits go from dense "
                    "to empty. Use --solver auto, or give --penalties."
                )
            penalties = tuned
        steps = number * (options.search == "staged")
        scale = WEAKENING ** (-steps if subsampler.solver == "capped" else steps)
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
    cluster = partial(_candidates, portable(options))
    ballots = engine.map(f"Clustering{label}", [means[at] for at in voters], cluster)
    member = communities.membership(ballots, len(genes))
    scaled = [means[at] / np.sqrt(largest[at] * len(voters)) for at in voters]
    factor = sparse.vstack(scaled or [means[0][:0]], "csr")

    rows = _rows(subsampler)
    elected = communities.vote(member, len(ballots))
    elected.sort(key=lambda members: -coherence(rows[members]) * len(members))
    p_values = _p_values(run, subsampler, rows, elected, options.permutations, label)
    passed = np.flatnonzero(~(p_values > options.alpha))
    kept = [(elected[at], p_values[at]) for at in passed]
    modules = [
        Module(
            genes[one], communities.stability(member, len(ballots), one), coherence(rows[one]), p
        )
        for one, p in (_completed(rows, kept, factor, options) if options.complete else kept)
    ]
    shape = factor.shape[0], len(run.matrix.genes)
    factor = sparse.csr_array((factor.data, genes[factor.indices], factor.indptr), shape)
    return Round(
        grid, entropy, voters, factor, modules, len(elected) - len(passed), subsampler.solver
    )


def _rows(subsampler: Subsampler) -> np.ndarray:
    experiments = replace(subsampler.experiments, genes=subsampler.genes)
    return experiments.normalised(experiments.means())


def _p_values(
    run: Run,
    subsampler: Subsampler,
    rows: np.ndarray,
    elected: list[np.ndarray],
    permutations: int,
    label: str,
) -> np.ndarray:
    if not (permutations and elected):
        return np.full(len(elected), np.nan)
    sizes, size_at = np.unique(list(map(len, elected)), return_inverse=True)
    batches = spans(range(permutations), 3)
    null = np.vstack(
        run.engine.map(f"Permuting{label}", batches, partial(_null, subsampler, sizes))
    )
    observed = [coherence(rows[members]) for members in elected]
    return (1 + (null[:, size_at] >= observed).sum(axis=0)) / (1 + permutations)


def _completed(
    rows: np.ndarray,
    kept: list[tuple[np.ndarray, float]],
    factor: sparse.csr_array,
    options: ModulesOptions,
) -> Iterator[tuple[np.ndarray, float]]:
    """Each module has the largest p-value of its parts."""
    parts, taken = [one for one, _ in kept], np.zeros(len(rows), bool)
    for part in parts:
        taken[part] = True
    for group in completion.joined(rows, parts, COMPLETION_LEVEL, options.size_limit):
        genes = np.concatenate([parts[at] for at in group])
        more = completion.outsiders(rows, genes, factor, COMPLETION_LEVEL)
        more = more[~taken[more]][: max(options.size_limit - 1 - len(genes), 0)]
        taken[more] = True
        yield np.union1d(genes, more), max(kept[at][1] for at in group)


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
    rows, seed = _rows(subsampler), subsampler.experiments.seed
    streams = (random_stream(seed, "permutation", one) for one in permutations)
    return np.array([best_coherence(rng.permuted(rows, axis=1), sizes) for rng in streams])
