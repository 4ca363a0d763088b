"""The stages that test every gene, and the known sets against the genes' ranking.

A batch of tests shares its values. The first stage learns the noise from a share of the genes, the
second fits each block of genes, and the third judges all genes of a test together.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.engine.batches import spans
from daskgraph.engine.scratch import Scratch
from daskgraph.jobs.run import Run
from daskgraph.sets.expression import Expression, Test, by_units
from daskgraph.statistics.evidence import LinearTest, joined
from daskgraph.statistics.linear import VALUES_AT_ONCE, squares
from daskgraph.statistics.ranking import RankedSets, correlations, ranked_sets, z_scores
from daskgraph.statistics.traits import NO_NOISE, Association, Noise, Rows, judged

TESTS_IN_A_BATCH = 64
MOST_UNITS = 256
VALUES_FOR_THE_NOISE = 2**22
VALUES_IN_THE_CACHE = 2**18


class GeneResults(NamedTuple):
    """Of one effect, or of a joint test. `genes` are positions in the matrix."""

    genes: np.ndarray
    found: Association
    sets: RankedSets | None


class _Batch(NamedTuple):
    """`units` are lists of blocks of genes, and `share` are the genes that tell the noise."""

    tests: list[Test]
    expression: Expression
    units: list[list[np.ndarray]]
    share: np.ndarray


def gene_results(
    run: Run,
    tests: Iterable[Test],
    expression: Mapping[bytes, Expression],
    members: sparse.csr_array | None,
    label: str = "",
) -> dict[Test, list[GeneResults]]:
    """`members` are the known sets, of shape (sets, all genes of the matrix).

    The `label` ends the names of the stages.
    """
    engine, batches = run.engine, _batches(run, tests, expression)
    folder, numbers = engine.scratch.folder(f"genes{label}"), range(len(batches))
    noises = [NO_NOISE] * len(batches)
    if run.cells or run.matrix.libraries or (run.matrix.present < len(run.matrix.samples)).any():
        noises = engine.map(f"Learning the noise{label}", batches, _noise)
    stages = _Stages(batches, noises, members, folder)
    units = [(number, unit) for number in numbers for unit in range(len(batches[number].units))]
    engine.map(f"Testing genes{label}", units, stages.fit)
    engine.map(f"Judging genes{label}", numbers, stages.judge)
    return {
        test: folder.load(f"judged-{number}", place)
        for number, batch in enumerate(batches)
        for place, test in enumerate(batch.tests)
    }


def _batches(
    run: Run, tests: Iterable[Test], expression: Mapping[bytes, Expression]
) -> list[_Batch]:
    alike = by_units(tests)
    runs = [
        (expression[key], some[span.start : span.stop])
        for key, some in alike.items()
        for span in spans(range(len(some)), TESTS_IN_A_BATCH)
        if len(expression[key].genes)
    ]
    batches = []
    for values, some in runs:
        share, most = values.genes, VALUES_FOR_THE_NOISE // len(some[0].full.groups)
        if len(share) > most:
            share = np.sort(run.matrix.spread_of(share, most))
        units = [[values.genes]]
        if values.is_in_the_store:
            units = run.matrix.units(values.genes, max(MOST_UNITS // len(runs), 1))
        batches.append(_Batch(some, values, units, share))
    return batches


def _noise(batch: _Batch) -> Noise:
    models = {test.full for test in batch.tests}
    return Noise.of(batch.expression.read(batch.share), batch.expression.offsets, models)


@dataclass(frozen=True)
class _Stages:
    """Each writes a file with a piece for each test of its batch."""

    batches: Sequence[_Batch]
    noises: Sequence[Noise]
    members: sparse.csr_array | None
    folder: Scratch

    def fit(self, task: tuple[int, int]) -> None:
        number, unit = task
        tests = self.batches[number].tests
        shown: list[list[Any]] = [[] for _ in tests]
        residuals: list[list[np.ndarray]] = [[] for _ in tests]
        for rows in self._rows(number, unit):
            for place, test in enumerate(tests):
                if isinstance(test, LinearTest):
                    shown[place].append(rows.shown(test))
                else:
                    shown[place].append(test.association(rows))
                if self._is_ranked(test):
                    residuals[place].append(rows.unit_residuals(test.full).astype(np.float32))
        self.folder.save(f"shown-{number}-{unit}", *shown)
        if self.members is not None:
            self.folder.save(f"residuals-{number}-{unit}", *residuals)

    def judge(self, number: int) -> None:
        batch = self.batches[number]
        files = [f"shown-{number}-{unit}" for unit in range(len(batch.units))]
        genes, results = batch.expression.genes, []
        for place, test in enumerate(batch.tests):
            blocks = [block for unit in self.folder.gather(files, place) for block in unit]
            if isinstance(test, LinearTest):
                are_counts = batch.expression.offsets is not None
                effects = judged(test, blocks, "counts" if are_counts else "logarithms")
            else:
                effects = [joined(blocks)]
            sets = self._ranked(number, place, effects)
            results.append([GeneResults(genes, *pair) for pair in zip(effects, sets, strict=True)])
        self.folder.save(f"judged-{number}", *results)

    def _rows(self, number: int, unit: int) -> Iterator[Rows]:
        """Where each gene has weights of its own, its fit takes room for each predictor."""
        batch, noise = self.batches[number], self.noises[number]
        predictors = 1 + max(len(test.full.basis) for test in batch.tests)
        for genes in batch.units[unit]:
            values = batch.expression.read(genes)
            at_once = VALUES_IN_THE_CACHE
            if noise.offsets is not None or np.isnan(values).any():
                at_once = min(at_once, VALUES_AT_ONCE // predictors)
            for span in spans(range(len(genes)), max(at_once // values.shape[1], 1)):
                yield Rows(values[span.start : span.stop], noise)

    def _is_ranked(self, test: Test) -> bool:
        """A joint test has no sign to rank the genes by."""
        return self.members is not None and not (isinstance(test, LinearTest) and test.joint)

    def _ranked(
        self, number: int, place: int, effects: Sequence[Association]
    ) -> Sequence[RankedSets | None]:
        batch = self.batches[number]
        if self.members is None or not self._is_ranked(test := batch.tests[place]):
            return [None] * len(effects)
        sums = np.zeros((self.members.shape[0], len(test.full.groups)), np.float32)
        varies = []
        for unit, blocks in enumerate(batch.units):
            residuals = np.vstack(self.folder.load(f"residuals-{number}-{unit}", place))
            sums += self.members[:, np.concatenate(blocks)] @ residuals
            varies.append(residuals.any(axis=1))
        members = self.members[:, batch.expression.genes]
        within = correlations(members, squares(sums).astype(float), np.concatenate(varies))
        return [
            ranked_sets(members, z_scores(found), found.effect, within, test.degrees)
            for found in effects
        ]
