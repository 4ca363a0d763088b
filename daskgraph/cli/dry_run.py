"""`--dry-run`: what a run would take."""

import time
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

import daskgraph
from daskgraph.cli.messages import warn
from daskgraph.engine.connecting import connect
from daskgraph.engine.cost import WORKER_BYTES, usable_threads
from daskgraph.engine.local import LocalThreads
from daskgraph.engine.progress import duration
from daskgraph.engine.rehearsal import LONGEST_SECONDS, SHORTEST_SECONDS, Rehearsal, rehearse
from daskgraph.engine.workers import require_memory
from daskgraph.errors import counted, in_bytes
from daskgraph.options.shared import AnalysisOptions, DataOptions, RunOptions
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.reading import read_here
from daskgraph.prepare.steps import prepare
from daskgraph.prepare.storing import write_store
from daskgraph.registry import analysis_named

TRIAL_SAMPLES = 4000
REPORT_OVER_START = 2.5  # drawing a report takes about so many times as long as starting


def dry_run_of(name: str, source: str | list[str], keywords: dict[str, Any]) -> None:
    options = analysis_named(name).options.from_keywords(keywords)
    estimate = analysis_named(name).cost
    starting = time.process_time() * (1 + REPORT_OVER_START * options.report)
    with connect(options) as workers:
        threads, room = workers.threads(), workers.memory_for_a_thread()
    here = LocalThreads(options.workers)
    start = time.perf_counter()
    with read_here(source, options, warn) as read:
        samples = len(read.draft.samples)
        if samples > 2 * TRIAL_SAMPLES:
            read = replace(read, draft=read.draft.with_samples(_trial_samples(samples)))
        prepared = prepare(read, options, warn)
        draft, store = prepared.draft, write_store(prepared, read.folder)
        reading = time.perf_counter() - start
        genes, tried, options = len(draft.genes), len(draft.samples), prepared.settled(options)
        cost = estimate(genes, samples, options)
        dense_bytes = 0 if draft.values.is_sparse else 8 * genes * samples
        _say("Input", f"{genes:,} genes and {samples:,} samples")
        _say("Tasks", f"about {cost.tasks:,.0f}")
        _say("Memory", f"about {in_bytes(WORKER_BYTES + max(threads) * cost.task_bytes)} a worker")
        _say(
            "Disk",
            f"about {in_bytes(cost.disk_bytes + dense_bytes)}",
        )
        require_memory(cost.task_bytes, room)
        rehearsal = _rehearsed(name, store, draft, options, here, samples)
        pace = rehearsal.seconds / estimate(genes, tried, options).seconds_on(here.cores)

    def seconds_on(count: int) -> float:
        return starting + reading + pace * cost.seconds_on(count)

    _say(
        "Time",
        f"about {duration(seconds_on(sum(threads)))} on {counted(sum(threads), 'thread')}, from a "
        f"trial of {rehearsal.genes:,} genes and {tried:,} samples on this machine",
    )
    usable = usable_threads(seconds_on)
    _say(
        "Workers",
        f"it can use about {counted(usable, 'thread')}, or "
        f"{counted(-(-usable // max(threads)), 'worker')} like these, and would then take "
        f"{duration(seconds_on(usable))}",
    )


def _trial_samples(samples: int) -> np.ndarray:
    """At random, since every tenth could all be of one group."""
    return np.random.default_rng(0).permutation(samples) < TRIAL_SAMPLES


def _rehearsed(
    name: str, store: Path, draft: Draft, options: AnalysisOptions, here: LocalThreads, samples: int
) -> Rehearsal:
    """Where the matrix has only some of the `samples`, short trials tell enough."""
    settled = {declared.name for group in (DataOptions, RunOptions) for declared in fields(group)}
    settled.add("versus")  # the store holds both inputs
    own = {key: value for key, value in vars(options).items() if key not in settled}
    own |= {"client": here, "report": False, "quiet": True}
    own["transform"] = "umi" if draft.values.is_sparse else "none"

    def analyse(genes: np.ndarray) -> None:
        chosen = [draft.genes[gene] for gene in genes]
        getattr(daskgraph, name)(data=store, genes=chosen, **own)

    def work(genes: int) -> float:
        cost = analysis_named(name).cost(genes, len(draft.samples), options)
        return cost.seconds_on(here.cores)

    return rehearse(
        analyse,
        len(draft.genes),
        work,
        LONGEST_SECONDS if samples == len(draft.samples) else SHORTEST_SECONDS,
    )


def _say(label: str, fact: str) -> None:
    click.echo(f"{label + ':':<9}{fact}")
