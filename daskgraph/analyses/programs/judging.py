"""Which candidates become programs, and why the others do not."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from daskgraph.analyses.programs.kernels import overlaps
from daskgraph.analyses.programs.kernels.components import Factors
from daskgraph.analyses.programs.kernels.members import FEWEST_MEMBERS, Candidate, Members
from daskgraph.analyses.programs.kernels.significance import Census, Chance
from daskgraph.analyses.programs.rows import Rows
from daskgraph.analyses.programs.search import Search
from daskgraph.jobs.run import Run
from daskgraph.statistics.correlation import group_means, unit_rows
from daskgraph.statistics.evening import Evening
from daskgraph.statistics.restored_ranks import basis_of

VALUES_IN_A_UNIT, TESTS_IN_A_UNIT = 2**23, 10
# With few samples, only a large set can outweigh the search. With many, a few members can.
VALUES_IN_A_TEST, FEWEST_TESTED, MOST_TESTED = 2**19, 6, 1000
MOST_OF_ONE_CELL = 0.5  # of the members' agreement

TOO_FEW = f"under {FEWEST_MEMBERS} genes"
BY_CHANCE = "unrelated genes could agree as well"
ONE_CELL = "one cell makes most of it"
A_COPY = "a near copy of a more stable set"
EXPLAINED = "other programs explain it"


class Rejected(NamedTuple):
    """`rival` is the set that was preferred to it, if any."""

    candidate: Candidate
    reason: str
    rival: Members | None = None


@dataclass
class Verdicts:
    """The `programs` so far, and the `rejected` sets. Each method takes sets and gives the rest."""

    run: Run
    rows: Rows
    chance: Chance
    alpha: float
    programs: list[Candidate] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)

    def large_enough(self, found: Iterable[Candidate]) -> list[Candidate]:
        """Several probes of one gene count once."""
        labels, kept = self.run.matrix.labels[self.rows.genes], []
        for candidate in found:
            if len(set(labels[candidate.members.genes])) >= FEWEST_MEMBERS:
                kept.append(candidate)
            else:
                self.rejected.append(Rejected(candidate, TOO_FEW))
        return kept

    def distinct(self, found: list[Candidate]) -> list[Candidate]:
        found, kept = sorted(found, key=lambda candidate: -candidate.stability), []
        sets = [candidate.members for candidate in found]
        for index, original in enumerate(overlaps.originals(sets, len(self.rows.genes))):
            if original == index:
                kept.append(found[index])
            else:
                self.rejected.append(Rejected(found[index], A_COPY, sets[original]))
        return kept

    def unexplained(self, found: list[Candidate]) -> list[Candidate]:
        programs, kept = [program.members for program in self.programs], []
        for candidate in found:
            rival = overlaps.explained_by(candidate, programs, self.rows.degrees)
            if rival is None:
                kept.append(candidate)
            else:
                self.rejected.append(Rejected(candidate, EXPLAINED, programs[rival]))
        return kept

    def significant(self, stage: str, found: list[Candidate]) -> list[Candidate]:
        """A gene counts only for the set that it agrees with best.

        Otherwise noise could pass by borrowing genes from a true program.
        """
        sets = [candidate.members for candidate in found + self.programs]
        homes, cases = overlaps.best_homes(sets, len(self.rows.genes)), []
        most = int(np.clip(VALUES_IN_A_TEST // len(self.rows.subjects), FEWEST_TESTED, MOST_TESTED))
        for index, members in enumerate(sets[: len(found)]):
            tested = np.flatnonzero(homes[members.genes] == index)[:most]
            cases.append((self.rows.genes[members.genes[tested]], members.agreement[tested]))
        work = partial(_p_values, self.rows, self.chance)
        p_values = self.run.engine.map(stage, _batches_to_read(self.rows, cases), work)
        kept = []
        for candidate, p_value in zip(found, chain.from_iterable(p_values), strict=True):
            if p_value <= self.alpha:
                kept.append(candidate._replace(p_value=p_value))
            else:
                reason = ONE_CELL if np.isnan(p_value) else BY_CHANCE
                self.rejected.append(Rejected(candidate._replace(p_value=p_value), reason))
        return kept


def judge(
    run: Run, rows: Rows, factors: Factors, found: Search, alpha: float
) -> tuple[list[Candidate], list[Rejected]]:
    """The programs, and the sets that were turned down."""
    chance = _chance(run, rows)
    verdicts = Verdicts(run, rows, chance, alpha)
    candidates = verdicts.distinct(verdicts.large_enough(found.candidates))
    verdicts.programs = verdicts.significant("Testing programs", candidates)
    extras = verdicts.distinct(verdicts.unexplained(verdicts.large_enough(found.extras)))
    programs = verdicts.programs + verdicts.significant("Testing small programs", extras)
    sets = [program.members for program in programs]
    trimmed = zip(programs, overlaps.without_guests(factors, sets, chance.degrees), strict=True)
    programs = verdicts.large_enough(program._replace(members=left) for program, left in trimmed)
    return programs, verdicts.rejected


def _chance(run: Run, rows: Rows) -> Chance:
    panel = run.quality.survey.values
    panel = panel[:: -(-panel.size // VALUES_IN_A_TEST) or 1]
    evening, census = Evening.of(group_means(unit_rows(panel), rows.experiments)), None
    if not rows.are_cells:
        work = partial(_census, rows, evening)
        census = Census.joined(
            run.engine.map("Counting spikes", run.matrix.units(rows.genes), work)
        )
    return Chance(
        len(rows.genes), rows.degrees, census, evening, rows.nesting, basis_of(rows.removed)
    )


def _census(rows: Rows, evening: Evening, unit: list[np.ndarray]) -> Census:
    blocks = (group_means(rows.read(genes), rows.experiments) for genes in unit)
    return Census.joined([Census.of(evening.evened(block)) for block in blocks])


Case = tuple[np.ndarray, np.ndarray]
"""The positions of the genes to test, and their weights."""


def _batches_to_read(rows: Rows, cases: list[Case]) -> list[list[Case]]:
    """Members lie all over the store, so a unit reads as many at once as fit its memory."""
    units: list[list[Case]] = []
    room = -1
    for genes, weights in cases:
        if (size := int(rows.sizes(genes).sum())) > room or len(units[-1]) == TESTS_IN_A_UNIT:
            units.append([])
            room = VALUES_IN_A_UNIT
        units[-1].append((genes, weights))
        room -= size
    return units


def _p_values(rows: Rows, chance: Chance, batch: list[Case]) -> list[float]:
    """Missing for a set that one cell makes."""
    wanted = np.unique(np.concatenate([genes for genes, _ in batch]))
    if not len(wanted):
        return [1.0] * len(batch)
    fetched, p_values = rows.fetch(wanted), []
    for genes, weights in batch:
        if len(genes) < FEWEST_MEMBERS:
            p_values.append(1.0)
            continue
        values = rows.values(fetched[np.searchsorted(wanted, genes)])
        if rows.are_cells and _largest_part(rows.prepared(values), weights) > MOST_OF_ONE_CELL:
            p_values.append(np.nan)
            continue
        values = group_means(unit_rows(values), rows.experiments)
        p_values.append(chance.p_value(values, rows.before_removal(values), np.sign(weights)))
    return p_values


def _largest_part(rows: np.ndarray, weights: np.ndarray) -> float:
    """That of any one sample, in the weighted sum of the rows' correlations."""
    parts = (weights @ rows) ** 2 - weights**2 @ rows**2
    return float(parts.max() / max(parts.sum(), 1e-300))
