"""The task graph of the default rule: propose, test, check on left-out samples, and resample."""

from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.network.cost import RANDOM_PAIRS, neighbour_seconds
from daskgraph.analyses.network.kernels import flips
from daskgraph.analyses.network.kernels.pairs import pair_ends, pair_keys
from daskgraph.analyses.network.nodes import Nodes
from daskgraph.analyses.network.options import NetworkOptions
from daskgraph.analyses.network.pairwise.candidates import Candidates
from daskgraph.analyses.network.pairwise.kernels import forward
from daskgraph.analyses.network.pairwise.kernels.forward import Neighbours
from daskgraph.analyses.network.pairwise.kernels.pair_tests import (
    PairTests,
    inflation_of,
    null_scores,
    pair_tests,
    q_values_of_pairs,
)
from daskgraph.analyses.network.self_check import check_signs
from daskgraph.engine.batches import spans, unit_count
from daskgraph.engine.cache import cached
from daskgraph.engine.fanout import Engine
from daskgraph.engine.streams import random_stream
from daskgraph.options import portable
from daskgraph.statistics.pair_tests import Views

FEWEST_IN_A_UNIT, MOST_IN_A_UNIT = 64, 256  # genes; fewer would slow the matrix products
VALUES_IN_A_UNIT = 2**20  # pairs times samples
GIVEN_FDR = 0.05  # of the edges that are given in the check, whatever the run's own FDR


def find_candidates(
    engine: Engine, nodes: Nodes, options: NetworkOptions, positions: np.ndarray
) -> tuple[Candidates, float]:
    """With the tests' inflation. `positions` gives each node's row among the result's genes."""
    found, pairs, tests, inflation = _tested(engine, nodes, "")
    q = tests.q_values(len(nodes))
    pairs, tests, q = pairs[:, q < 1], PairTests(*(column[q < 1] for column in tests)), q[q < 1]
    units = spans(range(len(nodes)), MOST_IN_A_UNIT)
    work = partial(_resample, nodes, portable(options), found.proposed, pair_keys(*pairs))
    selected = np.zeros((len(q), -(-options.resamples // 8)), np.uint8)
    for rows, bits in engine.map("Resampling", units, work):
        np.bitwise_or.at(selected, rows, bits)

    folds = nodes.folds(options.seed)
    trials = [flips.Trials(np.empty(0), np.empty(0), np.empty(0, bool))]
    for number, left_out in enumerate(folds, 1):
        trials.append(_trials(engine, nodes, left_out, f", without part {number} of {len(folds)}"))
    tried = flips.Trials(*map(np.concatenate, zip(*trials, strict=True)))
    candidates = Candidates(
        node_gene=positions,
        pair_source=positions[pairs[0]],
        pair_target=positions[pairs[1]],
        pair_q_value=q,
        pair_p_value=tests.p_value,
        pair_correlation=tests.correlation,
        pair_joint_correlation=tests.joint,
        pair_strength=tests.strength,
        pair_selected=selected,
        trial_q_value=tried.q_value,
        trial_strength=tried.strength,
        trial_flipped=tried.flipped,
    )
    return candidates, inflation


class Tested(NamedTuple):
    """Each node's neighbours, the pairs that they propose, by rising key, and their tests."""

    neighbours: Neighbours
    pairs: np.ndarray
    tests: PairTests
    inflation: float


def _tested(engine: Engine, nodes: Nodes, label: str) -> Tested:
    length = len(nodes) // unit_count(neighbour_seconds(len(nodes), nodes.n_samples))
    units = spans(range(len(nodes)), int(np.clip(length, FEWEST_IN_A_UNIT, MOST_IN_A_UNIT)))
    parts = engine.map(f"Finding neighbours{label}", units, partial(_neighbours, nodes))
    found = Neighbours(*map(np.vstack, zip(*parts, strict=True)))
    random = _in_batches(_random_pairs(len(nodes)), nodes)
    scores = engine.map(f"Testing random pairs{label}", random, partial(_null, nodes, found.sure))
    inflation = inflation_of(np.concatenate(scores))
    genes, steps = np.nonzero(found.proposed >= 0)
    ends = np.sort([genes, found.proposed[genes, steps]], axis=0)
    pairs = np.array(pair_ends(np.unique(pair_keys(*ends))))
    work = partial(_test, nodes, found.sure, inflation)
    tests = engine.map(f"Testing pairs{label}", _in_batches(pairs, nodes), work)
    return Tested(
        found, pairs, PairTests(*map(np.concatenate, zip(*tests, strict=True))), inflation
    )


def _random_pairs(n_nodes: int) -> np.ndarray:
    """Distinct, and the same for every seed, so that a p-value depends on the data alone."""
    ends = np.sort(random_stream(0, "pairs").integers(n_nodes, size=(2, RANDOM_PAIRS)), axis=0)
    return np.array(pair_ends(np.unique(pair_keys(*ends[:, ends[0] != ends[1]]))))


def _in_batches(pairs: np.ndarray, nodes: Nodes) -> list[np.ndarray]:
    return np.array_split(pairs, pairs.shape[1] * nodes.n_samples // VALUES_IN_A_UNIT + 1, axis=1)


def _trials(engine: Engine, nodes: Nodes, left_out: np.ndarray, label: str) -> flips.Trials:
    _, pairs, tests, _ = _tested(engine, nodes.within(~left_out), label)
    q = tests.q_values(len(nodes))
    kept = np.flatnonzero(q < 1)
    strict = q_values_of_pairs(tests.p_rivalled, len(nodes)) <= GIVEN_FDR
    edges = pairs[:, strict][:, np.argsort(tests.p_rivalled[strict], kind="stable")]
    stage, signs = f"Checking signs{label}", tests.correlation[kept]
    agreement = check_signs(engine, stage, nodes.within(left_out), pairs[:, kept], signs, edges)
    told = agreement != 0
    return flips.Trials(q[kept[told]], tests.strength[kept[told]], agreement[told] < 0)


def _filled(nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
    """The rows for forward selection, and their untied shares. The views may not fit the cache."""

    def build() -> tuple[np.ndarray, np.ndarray]:
        views = _views(nodes)
        return views.values.filled(), views.untied

    return cached(nodes.token, ("filled", nodes.used.tobytes()), build)


def _degrees(nodes: Nodes) -> int:
    """Those of a pair of typical genes."""
    if (nesting := nodes.units.nesting) is None:
        return nodes.n_samples - 1 - nodes.lost
    share = np.median(_views(nodes).dependence.shares)
    return max(round(float(nesting.degrees(share, share))), 2)


def _views(nodes: Nodes) -> Views:
    key = "views", nodes.used.tobytes()
    return cached(
        nodes.token, key, lambda: Views.of(nodes.values(), nodes.units.nesting, nodes.covariates)
    )


def _neighbours(nodes: Nodes, genes: range) -> Neighbours:
    rows, untied = _filled(nodes)
    return forward.neighbours(rows, np.array(genes), _degrees(nodes), untied)


def _test(nodes: Nodes, sure: np.ndarray, inflation: float, pairs: np.ndarray) -> PairTests:
    return pair_tests(_views(nodes), pairs, sure, nodes.lost, inflation)


def _null(nodes: Nodes, sure: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return null_scores(_views(nodes), pairs, sure, nodes.lost)


def _resample(
    nodes: Nodes, options: NetworkOptions, proposed: np.ndarray, keys: np.ndarray, genes: range
) -> tuple[np.ndarray, np.ndarray]:
    """Positions in `keys`, and for each a bit for every resample in which these genes select it."""
    units, (rows, _) = nodes.units, _filled(nodes)
    streams = (random_stream(options.seed, "resample", index) for index in range(options.resamples))
    counts = np.array([units.bootstrap(rng) for rng in streams], np.float32)
    least = forward.least_shares(forward.PROPOSING, len(nodes), _degrees(nodes))
    chosen, bits = [], []
    for gene in genes:
        pool, selected = forward.reselected(rows, gene, proposed, counts, least)
        chosen.append(pair_keys(np.minimum(pool, gene), np.maximum(pool, gene)))
        bits.append(np.packbits(selected, axis=0).T)
    among = np.isin(found := np.concatenate(chosen), keys)
    return np.searchsorted(keys, found[among]), np.vstack(bits)[among]
