"""What `diffnet` takes for one comparison."""

from daskgraph.analyses.diffnet.options import DiffnetOptions
from daskgraph.engine.cost import Cost, Stage


def scan_seconds(genes: int, samples: int) -> float:
    """To look once at every pair."""
    return genes**2 * (min(samples, 2 * genes) + 50) * 2.5e-11


def path_seconds(genes: int, samples: int) -> float:
    return 0.05 + 60 * scan_seconds(genes, samples)


def cost(genes: int, samples: int, options: DiffnetOptions) -> Cost:
    path, scan = path_seconds(genes, samples), scan_seconds(genes, samples)
    paths, tests = options.resamples + options.permutations, 10 * options.permutations
    stages = [
        Stage(2 * scan, genes / 256, 200),
        Stage(tests * scan, tests),
        Stage(paths * path, paths),
    ]
    return Cost(stages, 96 * genes * samples + 9e7, 1e6)
