"""Jobs that carry on in a cluster. The run is a task, so Dask restarts it if its worker dies."""

import time
import uuid
from importlib import import_module
from pathlib import Path
from typing import Any

from distributed import Client, fire_and_forget, worker_client

from daskgraph.engine.cluster import check_cluster
from daskgraph.errors import InputError
from daskgraph.jobfile import Job, files_named, keywords
from daskgraph.results.folder import CANCEL, STATUS, TICKET, WORK, claim
from daskgraph.results.lock import LEASE_SECONDS, BusyError
from daskgraph.results.status import UNFINISHED, read_status, record, record_failure
from daskgraph.storage import locate, make_folder, read_json, remove, write_json

# A worker that was cut off holds the folder until it notices, which Dask gives five minutes.
TAKEOVER_SECONDS = 300 + 4 * LEASE_SECONDS


def submit(job: Job, client: Client) -> None:
    path, ticket = locate(job["output"]), uuid.uuid4().hex
    inputs = list(map(locate, files_named(job | {"output": None}, Path.cwd()).values()))
    for one in inputs:
        if not one.exists():
            raise InputError(f"There is no file {one}. Check the path.")
    with claim(path, bool(job.get("overwrite"))) as folder:
        folder.check({})
        write_json(folder.work / "probe", {})
        check_cluster(client, [*inputs, folder.work / "probe"])
        write_json(folder.work / TICKET, {"ticket": ticket})
        record(path, "queued")
        folder.keep = True
    fire_and_forget(client.submit(_drive, job, ticket, key=f"daskgraph-job-{ticket}"))
    client.set_metadata(["daskgraph", str(path)], job["analysis"])
    # A client that closed before its task had arrived would take the job with it.
    while not client.run_on_scheduler(_has_arrived, ticket) and _holds(path, ticket):
        time.sleep(0.02)


def jobs(client: Client) -> dict[str, str]:
    """The analysis of each result folder that was submitted to this scheduler."""
    return client.get_metadata(["daskgraph"], {})


def cancel(path: Path) -> dict[str, Any]:
    """Ask the run to stop. Returns its status before."""
    status = read_status(path)
    if status["state"] in UNFINISHED:
        remove(path / WORK / TICKET)
        write_json(path / WORK / CANCEL, {})
        if status["state"] != "running":
            record(path, **status | {"state": "cancelled"})
    return status


def _has_arrived(ticket: str, dask_scheduler: Any) -> bool:
    return f"daskgraph-job-{ticket}" in dask_scheduler.tasks


def _holds(path: Path, ticket: str) -> bool:
    """False once the job has finished, been cancelled or been submitted anew."""
    return read_json(path / WORK / TICKET).get("ticket") == ticket


def _drive(job: Job, ticket: str) -> None:
    path, deadline = locate(job["output"]), time.monotonic() + TAKEOVER_SECONDS
    # This leaves the worker's thread pool, so a waiting job takes no thread from any task.
    with worker_client() as client:
        analysis = getattr(import_module("daskgraph"), job["analysis"])
        while _holds(path, ticket):
            try:
                analysis(data=job["input"], **keywords(job) | {"client": client, "quiet": True})
            except BusyError:
                if time.monotonic() < deadline:
                    time.sleep(1)
                    continue
            except Exception as error:
                # Bad input clears the folder, but nobody is there to read the message elsewhere.
                if read_json(path / WORK / STATUS).get("state", "queued") == "queued":
                    make_folder(path / WORK)
                    record_failure(path, error)
            return
