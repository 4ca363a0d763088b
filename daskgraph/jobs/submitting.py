"""Submitting and cancelling. The run is a task, so Dask restarts it if its worker dies."""

import time
import uuid
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from distributed import Client, Reschedule, Status, fire_and_forget, get_worker, worker_client

from daskgraph.engine.cluster import Cluster
from daskgraph.errors import InputError, RunError
from daskgraph.jobs import tickets
from daskgraph.jobs.claim import CANCEL, STATUS, claim, require_spared
from daskgraph.jobs.jobfile import Job, checked_options, files_given, files_read, keywords
from daskgraph.jobs.lock import LEASE_SECONDS, BusyError
from daskgraph.jobs.queue import JOB, JobQueue, Key, is_admitted, is_kept
from daskgraph.jobs.status import UNFINISHED, read_status, record, record_failure
from daskgraph.results.folder import WORK
from daskgraph.storage import locate, make_folder, read_json, write_json

# A worker that was cut off holds the folder until it notices, which Dask gives five minutes.
TAKEOVER_SECONDS = 300 + 4 * LEASE_SECONDS
ARRIVAL_SECONDS = 60


def submit(job: Job, client: Client) -> None:
    path, ticket = locate(job["output"]), uuid.uuid4().hex
    inputs = [source for _, source in files_given(job)]
    for source in inputs:
        if not source.exists():
            raise InputError(f"There is no file {source}. Check the path.")
    require_spared(path, files_read(job))
    with claim(path, bool(job.get("overwrite"))) as folder:
        folder.check({})
        write_json(folder.work / "probe", {})
        Cluster(client, checked_options(job).wait).check([*inputs, folder.work / "probe"])
        client.register_plugin(JobQueue())
        tickets.issue(path, ticket)
        record(path, "queued")
        folder.keep = True
    key, deadline = (JOB, ticket, str(path)), time.monotonic() + ARRIVAL_SECONDS
    future = client.submit(_drive, job, ticket, key=key)  # held, so that a quick end shows too
    fire_and_forget(future)
    client.set_metadata(["daskgraph", str(path)], job["analysis"])
    # A client that closed before its task had arrived would take the job with it.
    while not client.run_on_scheduler(is_kept, key):
        if time.monotonic() > deadline:
            cancel(path)
            raise RunError("The scheduler did not take the job. Submit it again.")
        time.sleep(0.02)


def jobs(client: Client) -> dict[str, str]:
    """The analysis of each result folder that was submitted to this scheduler."""
    return client.get_metadata(["daskgraph"], {})


def cancel(path: Path) -> dict[str, Any]:
    """Ask the run to stop. Returns its status before."""
    status = read_status(path)
    if status["state"] in UNFINISHED:
        tickets.withdraw(path)
        write_json(path / WORK / CANCEL, {})
        if status["state"] != "running":
            record(path, **status | {"state": "cancelled"})
    return status


def _drive(job: Job, ticket: str) -> None:
    path = locate(job["output"])
    # This leaves the worker's thread pool, so a waiting job takes no thread from any task.
    with worker_client() as client, tickets.presenting(ticket):
        try:
            if _had_to_wait(client, (JOB, ticket, str(path)), path):
                raise Reschedule  # so that it starts on the best of the workers there are now
            _run(job, ticket, client, path)
        except Reschedule:
            raise
        except Exception as error:
            if get_worker().status not in (Status.running, Status.paused):
                raise Reschedule from error  # the worker was evicted, and closed the run's client
            with suppress(Exception):
                _end_in_failure(path, ticket, error)


def _had_to_wait(client: Client, key: Key, path: Path) -> bool:
    waited = False
    while not client.run_on_scheduler(is_admitted, key):
        if not tickets.holds(path, key[1]):
            return False
        time.sleep(0.5)
        waited = True
    return waited


def _run(job: Job, ticket: str, client: Client, path: Path) -> None:
    analysis = getattr(import_module("daskgraph"), job["analysis"])
    deadline = time.monotonic() + TAKEOVER_SECONDS
    while tickets.holds(path, ticket):
        try:
            analysis(data=job["input"], **keywords(job) | {"client": client, "quiet": True})
        except BusyError:
            if time.monotonic() > deadline:
                raise
            time.sleep(1)


def _end_in_failure(path: Path, ticket: str, error: Exception) -> None:
    """Bad input clears the folder, but nobody is there to read the message elsewhere."""
    if read_json(path / WORK / STATUS).get("state") is None or tickets.holds(path, ticket):
        make_folder(path / WORK)
        record_failure(path, error)
        tickets.withdraw(path)
