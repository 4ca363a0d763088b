"""`--dry-run`: what a run would take."""

import time
from dataclasses import fields, replace
from typing import Any

import click
import numpy as np

import daskgraph
from daskgraph.cli.messages import warn
from daskgraph.cli.trials import TrialGenes, TrialLayers, Trials
from daskgraph.engine.connecting import connect
from daskgraph.engine.cost import WORKER_BYTES, usable_threads
from daskgraph.engine.local import LocalThreads
from daskgraph.engine.progress import duration
from daskgraph.engine.rehearsal import LONGEST_SECONDS, SHORTEST_SECONDS, Rehearsal, rehearse
from daskgraph.engine.workers import require_memory
from daskgraph.errors import counted, in_bytes
from daskgraph.options.shared import AnalysisOptions, DataOptions, RunOptions
from daskgraph.prepare.draft import Draft
from daskgraph.prepare.layers import prepared_layers
from daskgraph.prepare.reading import Input, read_here
from daskgraph.prepare.steps import prepare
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
            read = _in_trial_samples(read, samples)
        layers = prepared_layers(prepare, read, options, warn)
        draft = layers[0].draft
        trials: Trials
        if read.second or layers[0].positions:
            trials = TrialLayers(layers, options, read.folder)
        else:
            trials, options = TrialGenes(layers[0], read.folder), layers[0].settled(options)
        reading, tried = time.perf_counter() - start, len(draft.samples)
        genes = trials.like_one_layer(max(trials.sizes))
        cost = estimate(genes, samples, options)
        dense_bytes = 0 if draft.values.is_sparse else 8 * sum(trials.sizes) * samples
        _say("Input", f"{trials.in_words(max(trials.sizes))} and {samples:,} samples")
        if trials.pairs:
            _say("Pairs", f"{trials.pairs:,}")
        _say("Tasks", f"about {cost.tasks:,.0f}")
        _say("Memory", f"about {in_bytes(WORKER_BYTES + max(threads) * cost.task_bytes)} a worker")
        _say("Disk", f"about {in_bytes(cost.disk_bytes + dense_bytes)}")
        require_memory(cost.task_bytes, room)
        rehearsal = _rehearsed(name, trials, draft, options, here, samples)
        pace = rehearsal.seconds / estimate(genes, tried, options).seconds_on(here.cores)

    def seconds_on(count: int) -> float:
        return starting + reading + pace * cost.seconds_on(count)

    _say(
        "Time",
        f"about {duration(seconds_on(sum(threads)))} on {counted(sum(threads), 'thread')}, from a "
        f"trial of {trials.in_words(rehearsal.genes)} and {tried:,} samples on this machine",
    )
    usable = usable_threads(seconds_on)
    _say(
        "Workers",
        f"it can use about {counted(usable, 'thread')}, or "
        f"{counted(-(-usable // max(threads)), 'worker')} like these, and would then take "
        f"{duration(seconds_on(usable))}",
    )


def _in_trial_samples(read: Input, samples: int) -> Input:
    """At random, since every tenth could all be of one group."""
    kept = np.random.default_rng(0).permutation(samples) < TRIAL_SAMPLES
    second = read.second and _in_trial_samples(read.second, samples)
    return replace(read, draft=read.draft.with_samples(kept), second=second)


def _rehearsed(
    name: str,
    trials: Trials,
    draft: Draft,
    options: AnalysisOptions,
    here: LocalThreads,
    samples: int,
) -> Rehearsal:
    """Where the matrix has only some of the `samples`, short trials tell enough."""
    settled = {declared.name for group in (DataOptions, RunOptions) for declared in fields(group)}
    settled.add("versus")  # the store holds both inputs
    own = {key: value for key, value in vars(options).items() if key not in settled}
    own |= {"client": here, "report": False, "quiet": True}
    own["transform"] = "umi" if draft.values.is_sparse else "none"

    def analyse(inputs: dict[str, Any]) -> None:
        getattr(daskgraph, name)(**own | inputs)

    def work(size: int) -> float:
        cost = analysis_named(name).cost(trials.like_one_layer(size), len(draft.samples), options)
        return cost.seconds_on(here.cores)

    longest = LONGEST_SECONDS if samples == len(draft.samples) else SHORTEST_SECONDS
    return rehearse(analyse, max(trials.sizes), work, longest, trials.inputs)


def _say(label: str, fact: str) -> None:
    click.echo(f"{label + ':':<9}{fact}")
