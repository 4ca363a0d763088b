"""How long an analysis will take, from timing it on more and more of the real genes."""

import io
import time
from collections.abc import Callable
from contextlib import redirect_stderr
from typing import Any, NamedTuple

import numpy as np

from daskgraph.errors import InputError

FIRST_GENES = 40
SHORTEST_SECONDS = 1.5
LONGEST_SECONDS = 45
SHARE_OF_THE_WHOLE = 0.3  # real data vary so much that less can be off by a factor of three


class Rehearsal(NamedTuple):
    """The `seconds` expected for all genes, from runs on up to `genes` of them."""

    seconds: float
    genes: int


def rehearse(
    analyse: Callable[[Any], object],
    n_genes: int,
    work: Callable[[int], float],
    longest: float = LONGEST_SECONDS,
    input_of: Callable[[np.ndarray], Any] = np.sort,
) -> Rehearsal:
    """Time `analyse` on doubling random subsets, until the whole can be told from them.

    It is given the `input_of` those genes, which is not timed. `work(genes)` is how the time grows
    with the genes, in any unit. A trial of `longest` seconds is the last.
    """
    order = np.random.default_rng(0).permutation(n_genes)
    sizes = [n_genes]
    while sizes[0] >= 2 * FIRST_GENES:
        sizes.insert(0, sizes[0] // 2)
    timed: list[Rehearsal] = []
    for size in [sizes[0], *sizes]:  # the first run loads the kernels, and is not counted
        try:
            timed.append(Rehearsal(_seconds(analyse, input_of(order[:size])), size))
        except InputError:  # these genes may lack one that an option names
            if size == n_genes:
                raise
        if len(timed) < 3 or timed[-1].seconds < SHORTEST_SECONDS:
            continue
        whole = _extrapolated(timed[-2], timed[-1], n_genes, work)
        if timed[-1].seconds >= min(SHARE_OF_THE_WHOLE * whole, longest):
            return Rehearsal(whole, timed[-1].genes)
    return timed[-1]


def _seconds(analyse: Callable[[Any], object], given: Any) -> float:
    start = time.perf_counter()
    with redirect_stderr(io.StringIO()):
        analyse(given)
    return time.perf_counter() - start


def _extrapolated(
    smaller: Rehearsal, larger: Rehearsal, n_genes: int, work: Callable[[int], float]
) -> float:
    """Part of a run's time is fixed. The rest, taken as half at least, grows as the work."""
    if work(larger.genes) == work(smaller.genes):
        return larger.seconds * work(n_genes) / work(larger.genes)
    rate = (larger.seconds - smaller.seconds) / (work(larger.genes) - work(smaller.genes))
    growing = np.clip(rate * work(larger.genes), larger.seconds / 2, larger.seconds)
    return float(larger.seconds + growing * (work(n_genes) / work(larger.genes) - 1))
