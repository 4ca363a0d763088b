"""What `network` takes."""

from daskgraph.analyses.network.options import NetworkOptions
from daskgraph.engine.cost import Cost, Stage

RANDOM_PAIRS = 20_000  # which give the inflation of the tests to within 2%


def neighbour_seconds(genes: int, samples: int) -> float:
    return genes**2 * min(2 + samples / 40, 10) * (samples + 100) * 2.5e-11


def fit_seconds(genes: int, samples: int) -> float:
    """For one resample at one penalty, under the rules that fit whole graphs."""
    return genes * samples**0.5 * 7e-7 + genes**2 * samples * 2.5e-11


def cost(genes: int, samples: int, options: NetworkOptions) -> Cost:
    if options.rule == "test":
        stages = [
            Stage(neighbour_seconds(genes, samples), genes / 64, repeats=4),
            Stage(min(genes**2 / 2, RANDOM_PAIRS) * (samples + 300) * 2e-8, 1, repeats=4),
            Stage(genes * options.resamples * 8e-6, genes / 64),
            Stage(genes * samples * 1e-7, 1, repeats=4),  # each worker prepares the genes
        ]
        return Cost(stages, genes * (56 * samples + 4000), 2000 * genes)
    fits = options.resamples * (len(options.penalties) or 6)
    stage = Stage(fits * fit_seconds(genes, samples), fits, 1 + (options.weakness == "auto"))
    memory = 64 * genes * samples + 32 * min(genes, 1500) ** 2
    return Cost([stage], memory, 100 * fits * stage.repeats * genes)
