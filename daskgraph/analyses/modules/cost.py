"""What `modules` takes."""

from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.engine.cost import Cost, Stage

# With two layers:
MOST_FEATURES = 25_000  # of a layer, that are searched
MOST_JOINT_ROUNDS = 50
PATIENCE = 4  # the failures in a row that end the search
SUBSAMPLES = 10


def search_seconds(larger: int, smaller: int, samples: int, rounds: int) -> float:
    """For one search between layers of so many features."""
    fits = rounds * (1e-3 + (larger + smaller) * samples * 4e-9)
    return larger * smaller * (samples + 100) * 2e-11 + fits


def fit_seconds(genes: float, samples: int, solver: str) -> float:
    """For one halving at one pair of penalties."""
    return (2.5e-4 + genes * (samples + 50) * 3e-10) * (10 if solver == "reweighted" else 1)


def cost(genes: int, samples: int, options: ModulesOptions) -> Cost:
    if options.against is not None:
        return _joint_cost(genes, samples, options)
    rounds, grid = options.most_rounds or 2 + genes**0.5 // 4, (len(options.penalties) or 4) ** 2
    fits = options.subsamples * options.partitions * grid
    seconds = fits * fit_seconds(0.8 * genes, samples, options.solver)  # rounds take genes away
    stages = [
        Stage(seconds, options.subsamples * options.partitions, rounds),
        Stage(0.3, 1, rounds),
    ]
    return Cost(stages, genes * (32 * samples + 2000), 400 * fits * rounds)


def _joint_cost(features: int, samples: int, options: ModulesOptions) -> Cost:
    """At most: the `features` are those of both layers, which are taken to be equally large."""
    side, rounds = min(features // 2, MOST_FEATURES), options.most_rounds or MOST_JOINT_ROUNDS
    shuffle, search = (search_seconds(side, side, samples, count) for count in (PATIENCE, rounds))
    stages = [
        Stage(options.permutations * shuffle, options.permutations),
        Stage(search, 1),
        Stage(SUBSAMPLES * search, SUBSAMPLES),
        Stage(features * samples * 5e-8),
    ]
    return Cost(stages, 2 * side * 16 * samples + 12 * features * rounds, 8 * features * rounds)
