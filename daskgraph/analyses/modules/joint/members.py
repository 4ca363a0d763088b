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
    """A candidate is dropped if its best feature in a layer follows another better.

    It is then what was left of that one. A feature joins the module that it follows best.
    """
    if not aggregates:
        return []
    correlations = []
    for number, (side, scores) in enumerate(
        zip(layers.sides, _scores(layers, aggregates), strict=True)
    ):
        work = partial(_correlations, layers.samples, scores)
        parts = run.engine.map(
            f"Finding members, layer {number + 1}", run.matrix.units(side.features), work
        )
        correlations.append(np.hstack(parts))
    kept = np.flatnonzero(np.all([_lead(np.abs(of_side)) for of_side in correlations], axis=0))
    if not len(kept):
        return []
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


def _lead(sizes: np.ndarray) -> np.ndarray:
    """Whether each candidate is the best of its own best feature."""
    return sizes[:, sizes.argmax(axis=1)].argmax(axis=0) == np.arange(len(sizes))


def _members(features: np.ndarray, correlations: np.ndarray, degrees: int) -> list[Members]:
    """A module's best feature is a member in any case, as the module has passed its test."""
    claims = np.abs(correlations)
    for sizes in claims:
        by_chance = q_values(explained_p_value(sizes.astype(float) ** 2, degrees)) > MEMBERS_FDR
        best = sizes.max()
        sizes[(by_chance & (sizes < best)) | (sizes < SHARE_OF_THE_BEST * best)] = 0
    module_of = np.where(claims.any(axis=0), claims.argmax(axis=0), -1)
    return [
        Members(features[module_of == number], of_module[module_of == number].astype(float))
        for number, of_module in enumerate(correlations)
    ]
