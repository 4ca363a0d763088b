"""From the candidates' aggregated weights to their members, among all features of both layers.

A feature is judged by its correlation with the score of the other layer, to which it adds nothing.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.modules.joint.layers import Layers, Samples
from daskgraph.analyses.modules.joint.search import Aggregate
from daskgraph.jobs.run import Run
from daskgraph.statistics.correlation import explained_p_value, of_length_one
from daskgraph.statistics.fdr import q_values

MEMBERS_FDR = 0.05
SHARE_OF_THE_BEST = 0.5  # of the correlation of the layer's best member


class Members(NamedTuple):
    """Of one layer: positions in the matrix, and their correlations with the other's score."""

    features: np.ndarray
    correlations: np.ndarray


class JointModule(NamedTuple):
    """`members` are in the order of the sides."""

    aggregate: Aggregate
    members: tuple[Members, ...]


def with_members(run: Run, layers: Layers, aggregates: list[Aggregate]) -> list[JointModule]:
    """A feature joins the one module that it follows best."""
    if not aggregates:
        return []
    scores, correlations = _scores(layers, aggregates), []
    for index, side in enumerate(layers.sides):
        stage, units = f"Finding members, side {index + 1}", run.matrix.units(side.features)
        work = partial(_correlations, layers.samples, scores[index])
        correlations.append(np.hstack(run.engine.map(stage, units, work)))
    kept = _distinct(correlations)
    by_side = [
        _members(side.features, of_side[kept], layers.samples.degrees)
        for side, of_side in zip(layers.sides, correlations, strict=True)
    ]
    return [
        JointModule(aggregates[index], tuple(members))
        for index, *members in zip(kept, *by_side, strict=True)
    ]


def _scores(layers: Layers, aggregates: list[Aggregate]) -> np.ndarray:
    """What each side's features are to follow, of shape (2, candidates, samples) and length 1.

    As in the search, a candidate's scores are free of those before it.
    """
    rows, scores = layers.rows(), np.zeros((2, len(aggregates), len(layers.samples)))
    for number, aggregate in enumerate(aggregates):
        u, v = (
            weights.sum(axis=0).astype(np.float32) @ layer
            for weights, layer in zip(aggregate.weights, rows, strict=True)
        )
        crossed, earlier = np.array([v, u], float), scores[0, :number]
        scores[:, number] = of_length_one(crossed - crossed @ earlier.T @ earlier)
    return scores


def _correlations(samples: Samples, scores: np.ndarray, blocks: list[np.ndarray]) -> np.ndarray:
    products = np.hstack([scores @ samples.read(block).T for block in blocks])
    return (products / np.sqrt(len(samples) - 1)).astype(np.float32)


def _distinct(correlations: list[np.ndarray]) -> list[int]:
    """The candidates that are more than what was left of an earlier one.

    In each layer, their best feature is no earlier one's best, and follows none of those better.
    """
    kept: list[int] = []
    best = [np.abs(of_side).argmax(axis=1) for of_side in correlations]
    for number in range(len(best[0])):
        repeats = False
        for of_side, features in zip(correlations, best, strict=True):
            sizes = np.abs(of_side[:, features[number]])
            repeats |= features[number] in features[kept] or any(sizes[kept] > sizes[number])
        if not repeats:
            kept.append(number)
    return kept


def _members(features: np.ndarray, correlations: np.ndarray, degrees: int) -> list[Members]:
    """A module's best feature is a member in any case, as the module has passed its test."""
    claims = np.abs(correlations)
    for sizes in claims:
        by_chance = q_values(explained_p_value(sizes.astype(float) ** 2, degrees)) > MEMBERS_FDR
        best = sizes == sizes.max()
        sizes[by_chance | (sizes < SHARE_OF_THE_BEST * sizes.max())] = 0
        sizes[best] = np.inf
    module_of = np.where(claims.any(axis=0), claims.argmax(axis=0), -1)
    return [
        Members(features[module_of == number], of_module[module_of == number].astype(float))
        for number, of_module in enumerate(correlations)
    ]
