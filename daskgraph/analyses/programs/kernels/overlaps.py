"""Where candidates share genes: which are copies, and which of them a gene speaks for."""

import numpy as np

from daskgraph.analyses.programs.kernels.components import Factors
from daskgraph.analyses.programs.kernels.members import Candidate, Members
from daskgraph.statistics.correlation import critical_correlation
from daskgraph.statistics.enrichment import membership
from daskgraph.statistics.residuals import orthonormal

SAME_GENES = 0.35  # of the two sets' genes together
NESTED = 0.5  # of the smaller one's
HUBS = 5
SAME_ACTIVITY = 0.9
EXPLAINED, EXPLAINED_BY_ALL = 0.5, 0.75  # of an activity's variance, beyond chance
MOSTLY = 0.5  # of a set's genes
MUCH_BETTER = 0.25  # what one program leaves of a gene's variance, over what another leaves
PARTIAL_LEVEL = 0.01


def originals(sets: list[Members], n_genes: int) -> np.ndarray:
    """For each set, the earlier one that it is a near copy of, or else itself.

    A near copy has much the same genes or the same hubs, or is nested and has much its activity.
    """
    found = np.arange(len(sets))
    if not sets:
        return found
    inside = membership([members.genes for members in sets], n_genes)
    shared, sizes = (inside @ inside.T).toarray(), inside.sum(axis=1)
    activities = np.array([members.activity for members in sets])
    alike = shared > SAME_GENES * (sizes[:, None] + sizes - shared)
    nested = shared > NESTED * np.minimum.outer(sizes, sizes)
    alike |= nested & (np.abs(activities @ activities.T) > SAME_ACTIVITY)
    hubs = membership([members.genes[:HUBS] for members in sets], n_genes)
    alike |= (hubs @ hubs.T).toarray() == HUBS
    kept = np.zeros(len(sets), bool)
    for index in range(len(sets)):
        kept[index] = not alike[index, kept].any()
        found[index] = (alike[index] & kept).argmax() if not kept[index] else index
    return found


def explained_by(candidate: Candidate, programs: list[Members], degrees: int) -> int | None:
    """If the programs say most of what this set would, the closest of them.

    All of them may explain a core, as the regulons of a bacterium explain an operon. Another set
    must also have most of its genes in them, since any type of cell is what the other types leave.
    """
    if not programs:
        return None
    members, activities = candidate.members, np.array([program.activity for program in programs])
    held = np.array([np.isin(members.genes, program.genes) for program in programs])
    if candidate.is_core and len(programs) < degrees:
        rivals, share = activities, EXPLAINED_BY_ALL * _reliability(members)
    elif held.any(axis=0).mean() >= MOSTLY:
        rivals, share = activities[held.any(axis=1)], EXPLAINED
    else:
        return None
    if len(rivals) >= degrees:
        return None
    left = 1 - ((orthonormal(rivals) @ members.activity) ** 2).sum()
    if 1 - left * degrees / (degrees - len(rivals)) < share:
        return None
    return int(np.abs(activities @ members.activity).argmax())


def _reliability(members: Members) -> float:
    """The share of the activity's variance that is not the noise of single genes."""
    squares = (members.agreement**2).clip(max=1 - 1e-9)
    signal = (squares / (1 - squares)).sum()
    return float(signal / (1 + signal))


def best_homes(sets: list[Members], n_genes: int) -> np.ndarray:
    """For each gene, the set that it agrees with best, or −1."""
    best, homes = np.zeros(n_genes), np.full(n_genes, -1)
    for index, members in enumerate(sets):
        better = np.abs(members.agreement) > best[members.genes]
        best[members.genes[better]] = np.abs(members.agreement[better])
        homes[members.genes[better]] = index
    return homes


def without_guests(factors: Factors, programs: list[Members], degrees: int) -> list[Members]:
    """A gene leaves a program that it follows only through another, which explains it far better.

    Xist would otherwise join any program that is a little higher in the females.
    """
    homes, found = best_homes(programs, len(factors.genes)), []
    activities = np.array([members.activity for members in programs])
    for members in programs:
        rows, at_home = factors.unit_rows(members.genes), activities[homes[members.genes]]
        here, there = rows @ members.activity, np.vecdot(rows, at_home)
        between = at_home @ members.activity
        spread = np.sqrt(((1 - there**2) * (1 - between**2)).clip(1e-12))
        partial = np.sign(here) * (here - there * between) / spread
        is_guest = 1 - there**2 < MUCH_BETTER * (1 - here**2)
        is_guest &= partial < critical_correlation(PARTIAL_LEVEL, degrees - 1)
        found.append(members.only(factors, ~is_guest) if is_guest.any() else members)
    return found
