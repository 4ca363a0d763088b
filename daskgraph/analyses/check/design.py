"""The sample sheet, read as a statistician would: its subjects, batches, design and survival."""

import re
from dataclasses import dataclass

import numpy as np

from daskgraph.io.stream import Sheet
from daskgraph.io.texts import UNKNOWN
from daskgraph.jobs.run import Run
from daskgraph.prepare.checks.factors import explained_by_columns
from daskgraph.prepare.checks.samples import squared_distances
from daskgraph.prepare.checks.survey import MOST_SAMPLES_COMPARED
from daskgraph.statistics.correlation import centred_rows
from daskgraph.statistics.linear import Hypothesis, fit
from daskgraph.study.sheets import structure
from daskgraph.study.sheets.survival import times_with_a_status
from daskgraph.study.sheets.traits import Column, read_column, why_no_trait

FEWEST_IN_A_LEVEL = 3
RARE = f"Rare levels, with under {FEWEST_IN_A_LEVEL} samples"
ALIKE = 2  # the typical gene's F for a column, where unrelated samples would give about 1
MOST_FACTORS = 3

# Samples that share one of these are biological replicates, however alike they are.
_CONDITION = re.compile(
    r"(?i).*(condition|group|treat|time|hour|day|week|minute|dose|stage|tissue|genotype|strain|"
    r"diet|disease|status|class|subtype|region|stimul|drug|media|medium).*"
)


@dataclass(frozen=True)
class Reading:
    """What the columns seem to be. A part that was not found is empty.

    Attributes
    ----------
    subject : str
        The column that names patients or animals.
    repeats : str
        One whose samples are much alike, and differ in no trait.
    factors : list of str
        The traits that were crossed by design; with `interaction`, every pairing has replicates.
    batches : dict
        For each technical column that matters, the share of the variance that it explains.
    confounded : dict
        For each technical column, the traits that go with it, and how much of each it explains.
    survival : dict
        For each column of times, its status.
    """

    subject: str
    repeats: str
    factors: list[str]
    interaction: bool
    batches: dict[str, float]
    confounded: dict[str, dict[str, float]]
    survival: dict[str, str]

    @classmethod
    def of(cls, run: Run) -> "Reading":
        sheet = run.matrix.sheet
        traits = _with_levels(structure.biological_traits(sheet))
        named = structure.columns_named_like_subjects(sheet)
        subject = run.study.subject or next(iter(named), "")
        if not (subject or run.cells):
            subject = _unnamed_subject(run, traits)
        traits.pop(subject, None)
        repeats = "" if subject or run.cells else _column_of_repeats(run, traits)
        traits.pop(repeats, None)
        factors = _crossed_factors(traits)
        technical = list(filter(structure.is_technical, sheet))
        confounded = {name: structure.confounded_with(name, sheet) for name in technical}
        return cls(
            subject=subject,
            repeats=repeats,
            factors=factors,
            interaction=len(factors) == 2 and _cell_sizes(factors, traits).min() > 1,
            batches=_batches(run, technical),
            confounded={name: own for name, own in confounded.items() if own},
            survival=times_with_a_status(sheet),
        )

    def table(self, run: Run) -> list[tuple[str, str, str]]:
        """Each column's name, its role, and what to watch for."""
        rows = []
        for name, cells in run.matrix.sheet.items():
            role = self._role(name, cells)
            notes = [
                f"{'Cannot be told from' if share >= 1 else 'Goes with'} {trait}."
                for trait, share in self.confounded.get(name, {}).items()
            ]
            if role in ("trait", "batch") and (rare := _rare_levels(name, cells)):
                notes.append(f"{RARE}: {', '.join(rare)}.")
            rows.append((name, role, " ".join(notes)))
        return rows

    def _role(self, name: str, cells: list[str]) -> str:
        roles = dict.fromkeys(self.survival.values(), "status of an event")
        roles |= dict.fromkeys(self.survival, "time to an event")
        roles |= {self.subject: "subject", self.repeats: "repeated measurements"}
        if name in roles:
            return roles[name]
        if structure.is_replicate_label(name):
            return "label of replicates"
        return why_no_trait(name, cells) or ("batch" if structure.is_technical(name) else "trait")


def _rare_levels(name: str, cells: list[str]) -> list[str]:
    column = read_column(name, cells, fewest_in_a_level=1)
    sizes = np.nansum(column.rows, axis=1)
    return [
        level for level, size in zip(column.levels, sizes, strict=False) if size < FEWEST_IN_A_LEVEL
    ]


def _with_levels(traits: dict[str, Column]) -> dict[str, Column]:
    """Those that have levels or steps, and a value for every sample."""
    stepped = {name: column.steps or column for name, column in traits.items()}
    return {name: own for name, own in stepped.items() if own.levels and own.known.all()}


def _cell_sizes(names: list[str], traits: dict[str, Column]) -> np.ndarray:
    """The number of samples with each combination of levels."""
    shape = [len(traits[name].levels) for name in names]
    cells = np.ravel_multi_index([traits[name].rows.argmax(axis=0) for name in names], shape)
    return np.bincount(cells, minlength=int(np.prod(shape)))


def _crossed_factors(traits: dict[str, Column]) -> list[str]:
    """The coarsest traits, if each combination of their levels has about as many samples."""
    names = structure.coarsest(traits)
    if not 0 < len(names) <= MOST_FACTORS:
        return []
    sizes = _cell_sizes(names, traits)
    return names if sizes.min() > 0 and sizes.max() <= 2 * sizes.min() else []


def _unnamed_subject(run: Run, traits: dict[str, Column]) -> str:
    """A column whose levels each get every treatment once, and whose samples are alike."""
    found, values = [], _levelled(run.quality.survey.values)
    for name, column in traits.items():
        others = structure.coarsest({other: traits[other] for other in traits if other != name})
        is_a_number = not read_column(name, run.matrix.sheet[name]).levels
        if len(column.levels) < 3 or is_a_number or _CONDITION.fullmatch(name):
            continue
        if not 0 < len(others) <= MOST_FACTORS or _cell_sizes([name, *others], traits).max() > 1:
            continue
        covariates = np.vstack([traits[other].rows for other in others])
        evidence = fit(values, Hypothesis(covariates, column.rows, covariates[:0]))
        if (varies := evidence.variance > 0).any():
            ratio = np.median(evidence.explained[varies] / evidence.variance[varies])
            if ratio >= ALIKE:
                found.append(name)
    return max(found, key=lambda name: len(traits[name].levels), default="")


def _levelled(values: np.ndarray) -> np.ndarray:
    """The higher half of the genes, free of each sample's own level, such as its library size."""
    means = np.nan_to_num(values).mean(axis=1)
    higher = centred_rows(values[means >= np.median(means)]) if len(values) else values
    return higher - higher.sum(axis=0) / max(len(higher), 1)


def _column_of_repeats(run: Run, traits: dict[str, Column]) -> str:
    """That of the smallest groups in which most samples have their nearest neighbour.

    It is none if those groups are the study's conditions.
    """
    sheet = run.matrix.sheet
    if not 8 <= len(run.matrix.samples) <= MOST_SAMPLES_COMPARED:
        return ""
    distances = squared_distances(run.quality.survey.scores)
    np.fill_diagonal(distances, np.inf)
    nearest, fitting = distances.argmin(axis=1), []
    for name, cells in sheet.items():
        levels = np.array(cells)
        small_groups = len(set(cells)) >= len(cells) / 5 and set(cells).isdisjoint(UNKNOWN)
        if small_groups and (levels == levels[nearest]).mean() > 0.7:
            fitting.append(name)
    best = max(fitting, key=lambda name: len(set(sheet[name])), default="")
    if not best or _CONDITION.fullmatch(best) or structure.is_technical(best):
        return ""
    coarser = [
        name
        for name in traits
        if name != best and _cells_of(sheet, [name, best]) == _cells_of(sheet, [best])
    ]
    is_their_combination = coarser and _cells_of(sheet, coarser) == _cells_of(sheet, [best])
    return (
        ""
        if is_their_combination and _crossed_factors({name: traits[name] for name in coarser})
        else best
    )


def _cells_of(sheet: Sheet, names: list[str]) -> int:
    """How many combinations of these columns' values there are."""
    return len(set(zip(*(sheet[name] for name in names), strict=True)))


def _batches(run: Run, technical: list[str]) -> dict[str, float]:
    components, sheet = run.quality.components, run.matrix.sheet
    explained = explained_by_columns(components.scores, {name: sheet[name] for name in technical})
    shares = {
        name: float(own @ components.shares)
        for name, own in explained.items()
        if own.max(initial=0) > 0.4
    }
    return {name: share for name, share in shares.items() if share > 0.03}
