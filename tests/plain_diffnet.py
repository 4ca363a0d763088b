"""Program (3) written out in full, with its Kronecker product."""

import numpy as np
from scipy.optimize import linprog


def full_program(x, y, penalty):
    """The least l1 norm for groups of shape (samples, genes), or None if there is no solution."""
    sx, sy = np.cov(x.T, bias=True), np.cov(y.T, bias=True)
    j, k = np.triu_indices(len(sx))
    upper, lower = j * len(sx) + k, k * len(sx) + j
    both = (np.kron(sx, sy) + np.kron(sy, sx))[upper]
    a, b = both[:, upper] + both[:, lower] * (j != k), 2 * (sx - sy)[j, k]
    found = linprog(np.ones(2 * len(b)), np.block([[a, -a], [-a, a]]), penalty + np.append(b, -b))
    return found.fun if found.status == 0 else None
