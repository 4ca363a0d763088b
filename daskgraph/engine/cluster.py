"""Finding or starting the Dask cluster of a run."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from daskgraph.errors import InputError
from daskgraph.options import RunOptions

CONNECT_SECONDS = 15
WORKER_WAIT_SECONDS = 300

# The profilers wake a hundred times a second to take the GIL, and nobody reads them here.
_LOCAL_SETTINGS = {"distributed.worker.profile.enabled": False}


@contextmanager
def connect(options: RunOptions) -> Iterator[Client]:
    """Yield a client with at least one worker, and close only what was opened here.

    The first of these is used: `client`, `scheduler`, an active client, Dask's configured
    scheduler address, a new threaded cluster on loopback.
    """
    with ExitStack() as opened:
        client = options.client or (None if options.scheduler else _active_client())
        if client is None:
            address = options.scheduler or _configured_address()
            client = opened.enter_context(_remote(address) if address else _local(options.workers))
        elif not isinstance(client, Client):
            raise InputError(f"client must be a distributed.Client; got {client!r}.")
        if not client.nthreads():
            _wait_for_a_worker(client)
        yield client


def _active_client() -> Client | None:
    try:
        return Client.current()
    except ValueError:
        return None


def _configured_address() -> str | None:
    return os.environ.get("DASK_SCHEDULER_ADDRESS") or dask.config.get("scheduler-address", None)


def _remote(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, or leave out "
            "--scheduler and DASK_SCHEDULER_ADDRESS to run on this machine."
        ) from error


@contextmanager
def _local(cores: int | None) -> Iterator[Client]:
    with (
        dask.config.set(_LOCAL_SETTINGS),
        LocalCluster(
            n_workers=1,
            threads_per_worker=cores or CPU_COUNT,
            processes=False,
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            # Each of these three is needed to keep every listener on loopback.
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _wait_for_a_worker(client: Client) -> None:
    logging.getLogger("daskgraph").warning("The cluster has no workers yet; waiting for one.")
    # An adaptive cluster starts workers only when a task is waiting.
    try:
        client.submit(int, pure=False).result(timeout=WORKER_WAIT_SECONDS)
    except TimeoutError:
        raise InputError(
            f"No worker joined the cluster in {WORKER_WAIT_SECONDS} s. Start one with "
            "`dask worker ADDRESS`, then run this again."
        ) from None
