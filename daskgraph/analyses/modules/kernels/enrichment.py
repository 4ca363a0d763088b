"""Over-representation of gene sets in modules."""

from collections.abc import Mapping

import numpy as np
from scipy import stats


def enrichment(module: np.ndarray, sets: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Fisher's one-sided test of each module in each set, and BH over all those tests.

    `module` labels the background genes, and sets hold positions among them. Only the pairs
    that overlap are listed, best first.
    """
    sizes = np.bincount(module)
    overlap = np.array([np.bincount(module[one], minlength=len(sizes)) for one in sets.values()])
    set_sizes = overlap.sum(axis=1)
    p = stats.hypergeom.sf(overlap - 1, len(module), set_sizes[:, None], sizes)[:, 1:].clip(0, 1)
    q = stats.false_discovery_control(p, axis=None).reshape(p.shape) if p.size else p
    rows, columns = np.nonzero(overlap[:, 1:])
    order = np.argsort(p[rows, columns], kind="stable")
    rows, columns = rows[order], columns[order]
    return {
        "module": columns + 1,
        "gene_set": np.array(list(sets), object)[rows],
        "overlap": overlap[rows, columns + 1],
        "module_size": sizes[columns + 1],
        "set_size": set_sizes[rows],
        "p_value": p[rows, columns],
        "q_value": q[rows, columns],
    }
