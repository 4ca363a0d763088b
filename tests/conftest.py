import gc
import os
import socket
from pathlib import Path
from unittest.mock import patch

import dask
import pytest
from distributed import Client, LocalCluster
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"

# Idle workers watch themselves many times a second, and would take much of the processor.
os.environ |= {
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
    "DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL": "10s",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}
dask.config.refresh()
gc.set_threshold(100_000)  # every library is loaded here, so a collection is slow


def _cluster(**shape):
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(**shape, **loopback, scheduler_kwargs={"dashboard": False}) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="session")
def threads():
    yield from _cluster(n_workers=1, threads_per_worker=2, processes=False)


@pytest.fixture(scope="session")
def processes():
    yield from _cluster(n_workers=3, threads_per_worker=1, processes=True)


@pytest.fixture(scope="session", autouse=True)
def without_layout():
    """Fitting panels to their labels is half of drawing. Other processes still do it."""
    with patch("daskgraph.report.style.Figure.get_layout_engine", return_value=None):
        yield


@pytest.fixture
def quick():
    """Options for a run on one thread, since other tests run beside it."""
    return {"workers": 1, "quiet": True, "report": False}


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs the reference data in ../shared")
    return SHARED


@pytest.fixture
def closed_address():
    """A loopback port that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"
