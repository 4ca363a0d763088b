import tomllib

import pytest
from deployed import JOBS, Cluster, assert_same_result
from distributed import Client
from support import wait_until

from daskgraph.cli.main import run
from daskgraph.engine import cluster as engine
from daskgraph.errors import InputError
from daskgraph.jobs.status import read_status
from daskgraph.registry import ANALYSES


def test_jobs_of_every_analysis_share_one_thread_and_equal_local_runs(cluster, job, local, capsys):
    jobs = {name: job(name) for name in ANALYSES}
    for file, _ in jobs.values():
        assert run(["submit", file, "--scheduler", cluster.address]) == 0
    for name, (_, folder) in jobs.items():
        wait_until(lambda path=folder: read_status(path)["state"] not in ("queued", "running"), 300)
        assert_same_result(folder, local(name))
    assert run(["status", "--scheduler", cluster.address]) == 0
    assert capsys.readouterr().out.count("\tfinished: ") == len(ANALYSES)


def test_a_submitted_job_leaves_its_error(cluster, job, capsys):
    file, folder = job("diffnet", group="absent")
    assert run(["submit", file, "--scheduler", cluster.address, "--wait", "60"]) == 0
    wait_until(
        lambda: (
            run(["status", str(folder)]) == 0 and "no column 'absent'" in capsys.readouterr().out
        )
    )


@pytest.mark.parametrize("name", ANALYSES)
def test_a_result_records_the_job_that_repeats_it(name, local, study, threads, tmp_path):
    recorded = local(name).path / "job.toml"
    expected = JOBS[name] | ({"result": str(study / "earlier")} if name == "replicate" else {})
    assert tomllib.loads(recorded.read_text()).items() >= expected.items()
    with threads.as_current():
        assert run(["run", str(recorded), "-o", str(tmp_path), "--no-report"]) == 0
    assert_same_result(tmp_path, local(name))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"min-strenght": 1}, "Did you mean 'min_strength'"),
        ({"fdr": 2}, "--fdr"),
        ({"analysis": "x"}, "one of"),
    ],
)
def test_a_bad_job_is_refused(change, message, job, capsys):
    assert run(["run", job("screen", **change)[0]]) == 2 and message in capsys.readouterr().err


@pytest.mark.parametrize("name", ANALYSES)
def test_a_dry_run_writes_nothing(name, job, capsys):
    file, folder = job(name)
    assert run(["run", file, "--dry-run"]) == 0 and not folder.exists()
    assert {"Tasks:", "Memory:", "Disk:", "Time:", "Workers:"} <= set(
        capsys.readouterr().out.split()
    )


def test_a_cluster_that_cannot_serve_is_refused(job, closed_address, capsys):
    file, folder = job("screen")

    def refusal(*line):
        assert run(["run", file, *line]) == 2 and not folder.exists()
        return capsys.readouterr().err

    assert "No Dask scheduler" in refusal("--scheduler", closed_address, "--wait", "1")
    assert "hunter2" not in refusal("--scheduler", closed_address.replace("//", "//me:hunter2@"))
    with Cluster() as empty, Client(empty.address, set_as_default=False):
        assert "No worker joined" in refusal("--scheduler", empty.address, "--wait", "1")
        empty.add_worker("--memory-limit=20GiB", "--nthreads=1000")
        assert "A task needs about" in refusal("--scheduler", empty.address)


def test_workers_are_checked_at_the_start(cluster, tmp_path, monkeypatch):
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1)
        with pytest.raises(InputError, match="cannot see"):
            engine.Cluster(client).check([tmp_path / "elsewhere"])
        monkeypatch.setattr(engine, "__version__", "0.0")
        with pytest.raises(InputError, match="Install the same"):
            engine.Cluster(client).check([])
