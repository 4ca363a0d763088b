"""The edges that draw a program: each member is linked to the hubs that it follows best."""

from functools import partial
from operator import add

import numpy as np

from daskgraph.analyses.programs.factoring import Summary
from daskgraph.analyses.programs.rows import Rows
from daskgraph.jobs.run import Run

HUBS_LINKED_TO = 20
LINKS_OF_A_MEMBER = 3
VALUES_OF_HUBS = 2**22  # that a task holds


def write_links(run: Run, rows: Rows, summary: Summary, programs: list[np.ndarray]) -> None:
    """Each program is its rows of the factors, hubs first. A shared pair goes to the first."""
    sets = [rows.genes[genes] for genes in programs]
    if summary.correlation is None:
        to_hubs = _correlations(run, rows, sets)
    else:
        to_hubs = [summary.correlation[np.ix_(genes, genes[:HUBS_LINKED_TO])] for genes in programs]
    pieces = [(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0, int))]
    for number, (genes, correlation) in enumerate(zip(sets, to_hubs, strict=True), 1):
        sources, targets = _links(correlation)
        strengths = correlation[sources, targets].clip(-1, 1)
        pieces.append((genes[sources], genes[targets], strengths, np.full(len(sources), number)))
    source, target, correlation, program = map(np.concatenate, zip(*pieces, strict=True))
    pair = np.minimum(source, target) * len(run.matrix.genes) + np.maximum(source, target)
    first = np.sort(np.unique(pair, return_index=True)[1])
    columns = {"correlation": correlation[first], "program": program[first]}
    run.edge_writer().write(0, source[first], target[first], columns)


def _links(to_hubs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`to_hubs` has shape (members, hubs), and the hubs are the first members."""
    strength = np.abs(to_hubs)
    np.fill_diagonal(strength, -1)
    each = min(LINKS_OF_A_MEMBER, to_hubs.shape[1] - 1)
    targets = np.argsort(-strength, axis=1, kind="stable")[:, :each].ravel()
    return np.repeat(np.arange(len(to_hubs)), each), targets


def _correlations(run: Run, rows: Rows, sets: list[np.ndarray]) -> list[np.ndarray]:
    step = max(VALUES_OF_HUBS // (HUBS_LINKED_TO * len(rows.subjects)), 1)
    batches = [sets[start : start + step] for start in range(0, len(sets), step)]
    units = [(batch, run.matrix.units(np.concatenate(batch), 1)[0]) for batch in batches]
    return run.engine.reduce("Linking members", units, partial(_to_hubs, rows), add) if sets else []


def _to_hubs(rows: Rows, unit: tuple[list[np.ndarray], list[np.ndarray]]) -> list[np.ndarray]:
    """Members are read a block at a time, since a program may hold most of the matrix."""
    sets, blocks = unit
    hubs = [genes[:HUBS_LINKED_TO] for genes in sets]
    of_hubs = np.split(rows.read(np.concatenate(hubs)), np.cumsum(list(map(len, hubs)))[:-1])
    found = [np.zeros((len(genes), len(first))) for genes, first in zip(sets, hubs, strict=True)]
    for block in blocks:
        values = rows.read(block)
        for genes, hub_values, correlation in zip(sets, of_hubs, found, strict=True):
            here = np.isin(genes, block)
            correlation[here] = values[np.searchsorted(block, genes[here])] @ hub_values.T
    return found
