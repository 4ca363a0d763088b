"""What `modules` takes."""

from daskgraph.analyses.modules.options import ModulesOptions
from daskgraph.engine.cost import Cost, Stage


def fit_seconds(genes: float, samples: int, solver: str) -> float:
    """For one halving at one pair of penalties."""
    return (2.5e-4 + genes * (samples + 50) * 3e-10) * (10 if solver == "reweighted" else 1)


def cost(genes: int, samples: int, options: ModulesOptions) -> Cost:
    rounds, grid = options.most_rounds or 2 + genes**0.5 // 4, (len(options.penalties) or 4) ** 2
    fits = options.subsamples * options.partitions * grid
    seconds = fits * fit_seconds(0.8 * genes, samples, options.solver)  # rounds take genes away
    stages = [
        Stage(seconds, options.subsamples * options.partitions, rounds),
        Stage(0.3, 1, rounds),
    ]
    return Cost(stages, genes * (32 * samples + 2000), 400 * fits * rounds)
