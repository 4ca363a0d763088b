"""Which samples a result was made from, so that a later run can tell whether it has them too."""

from typing import Any

import numpy as np

from daskgraph.prepare.checks.spikes import Spikes
from daskgraph.prepare.matrix import Matrix
from daskgraph.results.findings import Variable

MARKER_GENES = 24
FEWEST_MARKERS = 6
SAME_SAMPLE = 0.8
PAIRS_PLOTTED = 6  # a result keeps the values of so many changed pairs, for its report

_SPIKES = "spike_gene", "spike_sample", "spike_value"


def sample_variables(matrix: Matrix, spikes: Spikes) -> dict[str, Variable]:
    """The samples' names, their values in a few genes that vary much, and the far ones."""
    matrix = _first_layer(matrix)
    by_name = matrix.by_name(np.arange(len(matrix.genes)))
    varying = by_name[np.argsort(-matrix.variance[by_name], kind="stable")][: 10 * MARKER_GENES]
    genes = matrix.spread_of(varying, MARKER_GENES)
    values = matrix.store.read(genes).clip(-1e38, 1e38).astype(np.float32)
    return {
        "sample": Variable(("sample",), matrix.samples, "Its name."),
        "marker_gene": Variable(
            ("marker_gene",), [matrix.genes[gene] for gene in genes], "It tells samples apart."
        ),
        "marker_value": Variable(("marker_gene", "sample"), values, "Its expression."),
        "spike_gene": Variable(("spike",), spikes.genes, "A gene with far samples, from 0."),
        "spike_sample": Variable(("spike", "far"), spikes.samples, "A far sample, from 0."),
        "spike_value": Variable(("spike", "far"), spikes.values, "Its scaled value, or 0."),
    }


def carried_over(earlier: Any) -> dict[str, Variable]:
    """The same variables from an earlier result's dataset, if it has them."""
    arrays = {
        name: earlier[name]
        for name in ("sample", "marker_gene", "marker_value", *_SPIKES)
        if name in earlier.variables
    }
    return {
        name: Variable(array.dims, array.values, array.description)
        for name, array in arrays.items()
    }


def kept_spikes(earlier: Any) -> tuple[Spikes, list[str]]:
    """The spikes in an earlier result's dataset, if it has them, and its samples."""
    if _SPIKES[0] not in earlier.variables:
        return Spikes.none(), []
    return Spikes(*(earlier[name].values for name in _SPIKES)), earlier["sample"].values.tolist()


def shared_samples(earlier: Any, matrix: Matrix) -> list[str]:
    """The matrix's samples that an `earlier` result's dataset has too.

    Such a sample has the same values, or the same name and values that agree with it.
    """
    if "sample" not in earlier.coords:
        return []
    matrix = _first_layer(matrix)
    names = {name: index for index, name in enumerate(earlier["sample"].values.tolist())}
    named = [index for index, name in enumerate(matrix.samples) if name in names]
    position = {gene: index for index, gene in enumerate(matrix.genes)}
    markers = earlier["marker_gene"].values.tolist() if "marker_gene" in earlier.coords else []
    known = [index for index, gene in enumerate(markers) if gene in position]
    if len(known) < FEWEST_MARKERS:
        return [matrix.samples[index] for index in named]
    then = np.nan_to_num(earlier["marker_value"].values[known])
    now = matrix.store.read(np.array([position[markers[index]] for index in known]))
    now = np.nan_to_num(now.clip(-1e38, 1e38).astype(np.float32))
    seen = {column.tobytes() for column in then.T if len(set(column)) >= FEWEST_MARKERS}
    shared = {index for index, column in enumerate(now.T) if column.tobytes() in seen}
    if len(named) > 2:  # another preparation changes the values, but hardly their order
        before = then[:, [names[matrix.samples[index]] for index in named]]
        if np.median(_rank_correlations(before, now[:, named])) > SAME_SAMPLE:
            shared.update(named)
    return [matrix.samples[index] for index in sorted(shared)]


def _first_layer(matrix: Matrix) -> Matrix:
    """Within one layer, names do not repeat."""
    return matrix.layers[0].matrix if matrix.layers else matrix


def _rank_correlations(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of each row of `a` with the same row of `b`."""
    a, b = (rows.argsort(axis=1).argsort(axis=1) - (rows.shape[1] - 1) / 2 for rows in (a, b))
    return (a * b).sum(axis=1) / (a * a).sum(axis=1)
