"""`simulate_data`: the generators, with names."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from daskgraph.engine.streams import random_stream
from daskgraph.errors import InputError, listing
from daskgraph.simulate.experiment import SAMPLES_OF_A_DONOR, designed_counts
from daskgraph.simulate.graphs import graphical_model
from daskgraph.simulate.options import SimulateOptions
from daskgraph.simulate.pathways import GROUP, latent_factors, pathways
from daskgraph.simulate.rewiring import draw_group, rewired_precisions

REPLICATE_SD = 0.01


class Simulation(NamedTuple):
    """`data` (samples, genes), its sample sheet, and the true edges or modules."""

    data: pd.DataFrame
    samples: pd.DataFrame
    truth: pd.DataFrame


def simulate_data(analysis: str, **options: Any) -> Simulation:
    """Data with a known answer for "network", "modules", "diffnet" or "programs".

    Parameters
    ----------
    analysis : str
    **options
        Those of `daskgraph simulate`, such as `n_genes`, `n_samples` and `seed`.

    Returns
    -------
    Simulation
        `data` of shape (samples, genes), the sheet `samples`, and the `truth` to give to `score`.

    Examples
    --------
    >>> import daskgraph as dg
    >>> dg.simulate_data("network", n_genes=50).truth.columns.tolist()
    ['source', 'target', 'partial_correlation']
    """
    models = {"network": _network, "modules": _modules, "diffnet": _diffnet, "programs": _programs}
    if analysis not in models:
        raise InputError(f"simulate takes one of {listing(models)}; got {analysis!r}.")
    chosen = SimulateOptions.from_keywords(options)
    values, sheet, truth = models[analysis](chosen, random_stream(chosen.seed, "simulate"))
    samples, genes = _names("s", len(values)), _names("g", values.shape[1])
    for column in truth.columns.intersection(["gene", "source", "target"]):
        truth[column] = genes[truth[column].to_numpy(int)]
    index = pd.Index(samples, name="sample")
    return Simulation(pd.DataFrame(values, index, genes), pd.DataFrame(sheet, index), truth)


def _names(prefix: str, count: int) -> np.ndarray:
    return np.array(
        [f"{prefix}{number:0{len(str(count))}d}" for number in range(1, count + 1)], object
    )


def _network(options: SimulateOptions, rng: np.random.Generator) -> Simulation:
    size = options.n_genes or 500, options.n_samples or 200
    values, edges = graphical_model(options.topology, options.signal, *size, rng)
    truth = pd.DataFrame(edges, columns=["source", "target", "partial_correlation"])
    return Simulation(values, {}, truth)


def _modules(options: SimulateOptions, rng: np.random.Generator) -> Simulation:
    genes, experiments = options.n_genes or 500, options.n_samples or 30
    if (needed := options.n_modules * GROUP) > genes:
        raise InputError(f"--n-genes must be at least {needed} to hold the modules; got {genes}.")
    generator = pathways if options.generator == "pathways" else latent_factors
    values, labels = generator(genes, experiments, options.n_modules, options.dependency, rng)
    order = rng.permutation(genes)
    values = values[:, order].repeat(options.replicates, axis=0)
    values += rng.normal(0, REPLICATE_SD, values.shape)
    sheet = {"experiment": _names("e", experiments).repeat(options.replicates)}
    return Simulation(values, sheet, pd.DataFrame({"gene": range(genes), "module": labels[order]}))


def _diffnet(options: SimulateOptions, rng: np.random.Generator) -> Simulation:
    n = options.n_samples or 100
    x, y = rewired_precisions(options.n_genes or 60, rng)
    ends = np.nonzero(np.triu(y - x))
    truth = pd.DataFrame({"source": ends[0], "target": ends[1], "difference": (y - x)[ends]})
    values = np.vstack([draw_group(x, n, rng), draw_group(y, n, rng)])
    return Simulation(values, {"group": np.repeat(["x", "y"], n)}, truth)


def _programs(options: SimulateOptions, rng: np.random.Generator) -> Simulation:
    genes, samples = options.n_genes or 2000, options.n_samples or 3 * SAMPLES_OF_A_DONOR
    if samples % SAMPLES_OF_A_DONOR:
        raise InputError(
            f"--n-samples must be a multiple of {SAMPLES_OF_A_DONOR}, the samples of one donor; "
            f"got {samples}."
        )
    counts, sheet, labels = designed_counts(genes, samples // SAMPLES_OF_A_DONOR, rng)
    return Simulation(counts, sheet, pd.DataFrame({"gene": range(genes), "module": labels}))
