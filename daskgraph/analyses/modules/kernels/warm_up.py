"""Compiles the kernels that a run needs after its fits. See `cli.compiling`."""

import numpy as np
from scipy import sparse

from daskgraph.analyses.modules.kernels.coherence import best_coherence
from daskgraph.analyses.modules.kernels.weights import Weights, ward_merges


def warm_up() -> None:
    rows = np.eye(4)
    Weights.of(sparse.csr_array(rows))
    ward_merges(rows, 0)
    best_coherence(rows, np.array([2]))


if __name__ == "__main__":
    warm_up()
