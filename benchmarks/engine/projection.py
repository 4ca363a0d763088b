"""From the records of two small jobs, to a job of an hour on a hundred workers."""

import re
from collections import Counter

from scipy.optimize import brentq

from daskgraph.engine.batches import MOST_UNITS
from daskgraph.engine.reduction import FAN_IN

WORKERS, HOUR = 100, 3600
CLIENT = "The client"
MOST_TASKS = 2 * MOST_UNITS * FAN_IN / (FAN_IN - 1)  # of a stage, with those that combine


def parts_of(record):
    """Seconds by stage and kind: its `work`, the scheduler's `handling`, and its longest `chain`.

    A chain is of tasks that wait for each other. `reading` is what it gains by what their workers
    must first read and prepare, each for itself.
    """
    parts, held = Counter({(CLIENT, "chain"): record.client_seconds}), set()
    for name, tasks in record.stages:
        stage = re.split(r",| \(", name)[0]
        to_build = {need: seconds for need, seconds in record.builds.items() if need not in held}
        held.update(need for task in tasks.values() for need in task.needs)
        parts[stage, "work"] += sum(task.seconds for task in tasks.values())
        parts[stage, "handling"] += record.handling * len(tasks)
        parts[stage, "chain"] += _longest_chain(tasks, {})
        parts[stage, "reading"] += _longest_chain(tasks, to_build) - _longest_chain(tasks, {})
        parts[stage, "most handling"] += record.handling * max(len(tasks), MOST_TASKS)
    return parts


def _longest_chain(tasks, to_build):
    ends = {}
    for node, task in sorted(tasks.items(), key=lambda own: own[0].stop - own[0].start):
        start = max((ends.get(child, 0) for child in node.children()), default=0)
        ends[node] = start + task.seconds + sum(to_build.get(need, 0) for need in task.needs)
    return max(ends.values())


def on_one(parts):
    return parts[CLIENT, "chain"] + sum(parts[own] for own in parts if own[1] == "work")


def on_many(parts):
    """Each stage's seconds: an even share of its work, and then its longest chain besides."""
    return Counter(
        {
            stage: max(parts[stage, "work"] / WORKERS, parts[stage, "handling"])
            + parts[stage, "chain"]
            + parts[stage, "reading"]
            for stage, _ in list(parts)
        }
    )


def of_an_hour(small, large, step, by_pairs):
    """How many times the large job's size takes an hour, and its parts. Sizes differ by `step`.

    Each part is a constant, and a share that goes with the size. One that grew faster than that has
    instead a share that goes with its square, if the job grows `by_pairs`. Reading never does, as
    it is of genes and not of pairs. Once a stage has its most tasks, those grow longer.
    """

    def grown(times):
        parts = Counter()
        for own in large:
            may_square = by_pairs and own[1] != "reading"
            parts[own] = _at(times, small[own], large[own], step, may_square)
        for stage, _ in large:
            if parts[stage, "handling"] > parts[stage, "most handling"]:
                parts[stage, "handling"] = parts[stage, "most handling"]
                parts[stage, "chain"] = max(
                    parts[stage, "chain"], parts[stage, "work"] / MOST_UNITS
                )
        return parts

    times = brentq(lambda times: on_one(grown(times)) - HOUR, 0.01, 1e9)
    return times, grown(times)


def _at(times, small, large, step, by_pairs):
    if small * step >= large:
        return large + max(large - small, 0) * (times - 1) * step / (step - 1)
    excess = (large - small * step) * step / (step - 1)
    squared = min(excess, large) if by_pairs and small else 0
    return (large - squared) * times + squared * times**2
