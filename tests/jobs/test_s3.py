"""Nothing in S3 is lost to an outage, an odd name or a second run."""

import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import anndata
import numpy as np
import pytest
from deployed import assert_same_result
from support import assert_same_edges, factor_data, wait_until

import daskgraph as dg
from daskgraph.engine.progress import Progress
from daskgraph.engine.scratch import DamagedFileError, Scratch
from daskgraph.errors import CancelledError
from daskgraph.jobs import lock
from daskgraph.jobs.claim import claim
from daskgraph.jobs.status import heartbeat, read_status
from daskgraph.jobs.submitting import cancel
from daskgraph.storage import locate, move, remove, write_json


def unfinished(path):
    """A checkpoint of a run that failed."""
    with pytest.raises(RuntimeError), claim(path, False) as folder:
        folder.begin({"run": 1})
        write_json(checkpoint := folder.checkpoints / "0-1", {})
        raise RuntimeError
    return checkpoint


def test_a_failing_read_is_not_taken_for_an_absent_file(bucket, s3):
    checkpoint = unfinished(path := locate(f"{bucket}/resumed"))
    s3.fault = lambda request: request["PATH_INFO"].endswith("identity.json") and "403"
    with pytest.raises(PermissionError), claim(path, True) as folder:
        folder.begin({"run": 1})
    assert checkpoint.exists()


@pytest.mark.parametrize("name", ["exp[1]", "exp*"])
def test_a_name_is_no_pattern(name, bucket):
    checkpoint = unfinished(locate(f"{bucket}/exp1"))
    with pytest.raises(dg.InputError), claim(locate(f"{bucket}/{name}"), False) as folder:
        folder.begin({"run": 1})
        raise dg.InputError
    write_json(own := locate(f"{bucket}/{name}/file"), {})
    move(own.parent, moved := locate(f"{bucket}/moved{name}"))
    assert [file.name for file in moved.iterdir()] == ["file"]
    remove(own.parent)
    assert checkpoint.exists() and not own.exists()


@pytest.mark.parametrize("expired", [False, True])
def test_one_of_several_close_starts_gets_the_folder(expired, bucket):
    for attempt in range(4):
        work = locate(f"{bucket}/race-{expired}-{attempt}")
        if expired:
            write_json(work / "lock", {"owner": "gone", "expires": 0})
        with ThreadPoolExecutor(4) as pool:
            assert sum(pool.map(lock.Lease.acquire, [lock.lock_of(work) for _ in range(4)])) == 1


def test_a_run_that_lost_its_lease_removes_nothing(bucket):
    path = locate(f"{bucket}/taken")
    with pytest.raises(CancelledError, match="took over"), claim(path, False) as first:
        write_json(first.work / "lock", {"owner": first.lock.owner, "expires": 0})
        checkpoint = unfinished(path)
        first.discard_checkpoints()
    assert checkpoint.exists()


def test_the_heartbeat_outlasts_any_error(bucket, monkeypatch):
    path, progress = locate(f"{bucket}/beating"), Progress(quiet=True)
    with claim(path, False) as folder, heartbeat(folder, progress):
        tries = []
        with monkeypatch.context() as patch:
            patch.setattr(folder.lock, "renew", lambda: tries.append(1) or 1 / 0)
            wait_until(lambda: tries)
        assert cancel(path)["state"] == "running"
        wait_until(lambda: progress._reason_to_stop, 20)


def test_a_run_rides_out_errors_and_an_outage(bucket, s3, study, local):
    first, outage = s3.requests, []

    def fault(_):
        if s3.requests - first > 100 and not outage:
            outage.append(time.monotonic())
        if outage and time.monotonic() < outage[0] + 3:
            return "outage"
        return s3.requests % 50 == 0 and "503"

    path, s3.fault = locate(f"{bucket}/rough[1]"), fault
    files = {"data": study / "data.tsv", "samples": study / "sheet.csv", "output": path}
    dg.screen(**files, min_strength=0.1, quiet=True, report=False)
    assert outage and read_status(path)["state"] == "finished"
    assert_same_result(path, local("screen"))


def test_pieces_are_gathered_in_two_requests_each_and_damage_shows(bucket, s3):
    mail = Scratch(locate(f"{bucket}/mail"))
    for sender in range(5):
        mail.save(sender, "first", np.full(3, sender))
    before = s3.requests
    pieces = mail.gather(range(5), 1)
    assert s3.requests - before == 10
    assert [piece[0] for piece in pieces] == [0, 1, 2, 3, 4] and pieces[0].flags.writeable
    whole = (mail.path / "3").read_bytes()
    for damaged in (b"", whole[:30], whole[:-1], whole[:-1] + b"x"):
        (mail.path / "3").write_bytes(damaged)
        with pytest.raises(DamagedFileError, match="mail/3"):
            mail.gather(range(5), 1)
    assert not mail.holds("absent")


def test_the_client_gets_few_parts_of_edges(bucket, quick, tmp_path, monkeypatch):
    monkeypatch.setattr("daskgraph.engine.batches.FEWEST_UNITS", 4)
    data = factor_data(200, 400)
    local = dg.screen(data, output=tmp_path / "out", **quick)
    remote = dg.screen(data, output=f"{bucket}/joined", **quick)
    assert len(list((local.path / "edges.parquet").iterdir())) > 2
    assert len(list((remote.path / "edges.parquet").iterdir())) == 1
    assert_same_edges(remote.edges, local.edges)


def test_a_zipped_zarr_is_read(bucket, tmp_path):
    data = factor_data(6, 5)
    anndata.AnnData(data).write_zarr(tmp_path / "cells.zarr")
    packed = shutil.make_archive(tmp_path / "cells.zarr", "zip", tmp_path / "cells.zarr")
    locate(f"{bucket}/cells.zarr.zip").write_bytes(Path(packed).read_bytes())
    np.testing.assert_allclose(dg.read_expression(f"{bucket}/cells.zarr.zip"), data)
