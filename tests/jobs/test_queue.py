"""Submitted jobs start in order, keep their folders, and report their true state."""

import signal
import time

import pytest
from deployed import Cluster, assert_same_result
from distributed import Client
from support import wait_until

from daskgraph.cli.main import run
from daskgraph.engine import cluster as engine
from daskgraph.engine.progress import Progress
from daskgraph.jobs import status, tickets
from daskgraph.jobs.claim import claim


def state(folder):
    return status.read_status(folder)["state"]


def test_a_queued_job_keeps_its_folder_until_its_scheduler_dies(job, capsys, monkeypatch):
    file, folder = job("screen")
    with Cluster() as empty:
        assert run(["submit", file, "--scheduler", empty.address]) == 0
        wait_until(lambda: tickets.job_in(folder) == "alive")
        for command in ("submit", "run"):
            assert run([command, file, "--scheduler", empty.address, "--overwrite"]) == 2
            assert "A submitted job is waiting" in capsys.readouterr().err
        assert state(folder) == "queued"
    now = time.time
    monkeypatch.setattr(time, "time", lambda: now() + tickets.VOUCHED_SECONDS)
    assert state(folder) == "dead" and tickets.admits(folder)


def test_jobs_wait_their_turn_and_an_evicted_one_is_queued_again(job, local, monkeypatch):
    monkeypatch.setenv("DASKGRAPH_JOBS_AT_ONCE", "1")
    jobs = [job("long"), job("screen"), job("check")]
    first, second, third = (folder for _, folder in jobs)
    with Cluster() as own:
        host = own.add_worker()
        for file, _ in jobs:
            assert run(["submit", file, "--scheduler", own.address]) == 0
        wait_until(lambda: state(first) == "running" and tickets.job_in(first) == "alive")
        host.send_signal(signal.SIGTERM)
        host.wait()
        assert [state(first), state(second), state(third)] == ["queued"] * 3
        assert run(["cancel", str(first)]) == 0
        own.add_worker()
        wait_until(lambda: state(third) != "queued")
        assert [state(first), state(second)] == ["cancelled", "finished"]
    assert_same_result(second, local("screen"))


def test_a_frozen_worker_does_not_hold_up_the_start(cluster, tmp_path):
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1)
        (worker := cluster.processes[1]).suspend()
        try:
            assert engine.Cluster(client, wait=0.5).check([tmp_path / "absent"]) is None
        finally:
            worker.resume()


def test_a_full_disk_leaves_its_reason(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    with (
        pytest.raises(OSError),
        claim(tmp_path, False) as folder,
        status.heartbeat(folder, Progress(quiet=True)),
    ):
        folder.begin({"run": 1})
        monkeypatch.setattr(status, "write_json", full)
        full()
    assert status.describe(status.read_status(tmp_path)).endswith("No space left on device")
