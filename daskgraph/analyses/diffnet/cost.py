"""What `diffnet` takes for one comparison."""

from daskgraph.analyses.diffnet.options import DiffnetOptions
from daskgraph.engine.batches import UNIT_SECONDS
from daskgraph.engine.cost import Cost, Stage


def scan_seconds(genes: int, samples: int) -> float:
    """To look once at every pair."""
    return genes**2 * (min(samples, 2 * genes) + 50) * 2.5e-11


def worth_sharing(genes: int, samples: int) -> bool:
    """Whether the first path's scans are long enough to be cut into units."""
    return scan_seconds(genes, samples) >= UNIT_SECONDS


def permutation_seconds(genes: int, samples: int) -> float:
    return genes * samples * 4e-8 + scan_seconds(genes, samples)


def path_seconds(genes: int, samples: int) -> float:
    return 0.05 + 20 * scan_seconds(genes, samples)


def cost(genes: int, samples: int, options: DiffnetOptions) -> Cost:
    path, scan = path_seconds(genes, samples), scan_seconds(genes, samples)
    paths, tests = options.resamples + options.permutations, 10 * options.permutations
    shared = worth_sharing(genes, samples)
    first_path = Stage(2 * scan, 90, 100) if shared else Stage(2 + 150 * scan, 1)
    stages = [
        first_path,
        Stage(tests * permutation_seconds(genes, samples), tests),
        Stage(paths * path, paths),
    ]
    return Cost(stages, 96 * genes * samples + 9e7, 1e6)
