"""Which features of the first layer have any partner in the second, at an FDR.

Partners that repeat each other, as neighbouring markers do, give a feature fewer chances than their
number. So its best pair is compared with the best pairs of features whose samples are shuffled.
Every pair's test has about the same null, so the same shuffled features serve for all.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from daskgraph.analyses.screen.kernels import partners
from daskgraph.analyses.screen.kernels.partners import Best
from daskgraph.analyses.screen.pairs import Screen
from daskgraph.analyses.screen.scan import Scanned, scan
from daskgraph.engine.batches import FEWEST_UNITS
from daskgraph.engine.cache import cached
from daskgraph.engine.streams import random_stream
from daskgraph.io.store import Store
from daskgraph.jobs.run import Run
from daskgraph.pairs.kernels.samples import panel_of
from daskgraph.pairs.kernels.tiles import Tile
from daskgraph.statistics.correlation import unit_rows
from daskgraph.statistics.fdr import q_values
from daskgraph.statistics.residuals import residuals

# With the fewest, chance moves the FDR by a seventh of itself. More are taken if they are cheap.
FEWEST_SHUFFLED, MOST_SHUFFLED, SHUFFLED_PAIRS = 2000, 10_000, 2**25


@dataclass(frozen=True, kw_only=True)
class Shuffled(Store):
    """Its genes are the unit rows of a `panel`, over and over, each in an order of its own.

    Noisy samples stay noisy, since a test treats them apart. Where `subjects` gave several samples,
    those must stay alike, so each subject gets a random sign instead. The `model` is taken out
    again, as it was taken out of the partners.
    """

    count: int
    panel: np.ndarray
    model: np.ndarray
    subjects: np.ndarray | None

    def read(self, genes: np.ndarray | slice = slice(None)) -> np.ndarray:
        noise = np.sqrt(np.mean(np.nan_to_num(self.panel) ** 2, axis=0)).clip(1e-9)
        numbers = np.arange(self.count)[genes]
        rows = self.panel[numbers % len(self.panel)]
        for number, row in zip(numbers, rows, strict=True):
            rng = random_stream(0, "shuffled feature", number)
            if self.subjects is None:
                row[:] = noise * rng.permutation(row / noise)
            else:
                row *= rng.choice([-1, 1], self.subjects.max() + 1)[self.subjects]
        if len(self.model) == 1:
            return rows
        present = ~np.isnan(rows)
        return np.where(present, residuals(np.nan_to_num(rows), present, self.model), np.nan)


def partner_columns(run: Run, screen: Screen, scanned: Scanned) -> dict[str, np.ndarray]:
    """For the table of genes. They are empty for the second layer, and where there is no pair."""
    assert screen.ranks is not None
    pairs, shuffled = screen.pairs, _shuffled(run, screen)
    best = Best.of_parts(pairs.n_rows, scanned.survey.partners, screen.ranks)
    if screen.measure.name == "partial":  # which has no error rate, and no meaning once shuffled
        p_values = np.full(pairs.n_rows, np.nan)
    elif pairs.near:
        p_values = _among_the_near(run, screen, shuffled, best.scores)
    else:
        p_values = _among_all(run, shuffled, scanned, best.scores)
    found, n_genes = best.scores > 0, len(run.matrix.genes)
    names = np.full(n_genes, "", object)
    features, partner = pairs.genes[: pairs.n_rows], pairs.genes[best.columns[found]]
    names[features[found]] = np.array(run.matrix.genes, object)[partner]
    figures = np.full((3, n_genes), np.nan)
    figures[:, features] = best.correlations, p_values, q_values(p_values)
    titles = "best_correlation", "partner_p_value", "partner_q_value"
    return {"best_partner": names} | dict(zip(titles, figures, strict=True))


def _shuffled(run: Run, screen: Screen) -> Screen:
    """The screen of the shuffled features against the second layer."""
    assert screen.ranks is not None
    pairs = screen.pairs
    affordable = 0 if pairs.near else SHUFFLED_PAIRS // len(pairs.whole.columns)
    count = min(max(affordable, FEWEST_SHUFFLED), MOST_SHUFFLED)
    features = panel_of(run.matrix.by_name(pairs.genes[: pairs.n_rows]), len(run.matrix.samples))
    (values,) = run.engine.map("Choosing features to shuffle", [features], screen.store.read)
    panel = np.where(np.isnan(values), np.nan, unit_rows(values))
    model = np.vstack([np.ones(len(run.matrix.samples)), run.study.removed_predictors])
    subjects = run.study.units.subjects if run.study.units.nested else None
    store = Shuffled(screen.store.path, count=count, panel=panel, model=model, subjects=subjects)
    genes = np.concatenate([np.arange(count), pairs.genes[pairs.n_rows :]])
    ranks = np.concatenate([np.zeros(count, int), screen.ranks[pairs.n_rows :]])
    n_units = max(pairs.n_units * count // pairs.n_rows, FEWEST_UNITS // 2)
    pairs = replace(
        pairs, genes=genes, n_rows=count, first_column=count, n_units=n_units, near=None
    )
    return replace(screen, pairs=pairs, ranks=ranks, other_rows=store, saved=None)


def _among_all(run: Run, shuffled: Screen, scanned: Scanned, scores: np.ndarray) -> np.ndarray:
    assert shuffled.ranks is not None
    plan, pairs = replace(scanned.made_by, bands=[]), shuffled.pairs
    survey = scan(run.engine, "Shuffling features", shuffled, plan, pairs.units()).survey
    best = Best.of_parts(pairs.n_rows, survey.partners, shuffled.ranks)
    return partners.p_values(
        scores, best.scores[None], len(pairs.whole.columns), shuffled.measure.null
    )


def _among_the_near(run: Run, screen: Screen, shuffled: Screen, scores: np.ndarray) -> np.ndarray:
    """Each feature has partners of its own, and so a null of its own."""
    work = partial(_of_unit, screen, shuffled, scores)
    p_values = np.full(len(scores), np.nan)
    for found in run.engine.map("Shuffling features", screen.pairs.units(), work):
        for rows, of_rows in found.items():
            p_values[rows.start : rows.stop] = of_rows
    return p_values


def _of_unit(
    screen: Screen, shuffled: Screen, scores: np.ndarray, unit: Tile
) -> dict[range, np.ndarray]:
    near, found = screen.pairs.near, {}
    assert near
    for rows, tiles in groupby(screen.pairs.tiles(unit), lambda tile: tile.rows):
        best = np.full((len(rows), shuffled.pairs.n_rows), -1, np.float32)
        n_partners = np.zeros(len(rows), int)
        for tile in tiles:
            start = tile.columns.start - screen.pairs.first_column + shuffled.pairs.n_rows
            columns = range(start, start + len(tile.columns))
            null = cached(screen.token, ("null", columns), partial(_all_scores, shuffled, columns))
            partners.raise_to_the_near(best, are_near := near.among(tile), null)
            n_partners += are_near.sum(axis=1)
        observed = scores[rows.start : rows.stop]
        found[rows] = partners.p_values(observed, best, n_partners, screen.measure.null)
    return found


def _all_scores(shuffled: Screen, columns: range) -> np.ndarray:
    """Of shape (columns, shuffled features)."""
    measure, first = shuffled.measure, columns.start
    scores = np.empty((len(columns), shuffled.pairs.n_rows), np.float32)
    for tile, a, b in shuffled.blocks(Tile(range(shuffled.pairs.n_rows), columns)):
        compared = measure.compare_above(a, b, tile.diagonal)
        tested = np.flatnonzero(~np.isnan(compared.scores))
        settled = np.full(compared.scores.shape, np.nan)
        settled.flat[tested] = measure.settled(a, b, tested, compared.take(tested)).scores
        place = slice(tile.columns.start - first, tile.columns.stop - first)
        scores[place, tile.rows.start : tile.rows.stop] = np.abs(settled.T)
    return scores
