"""Namespaces that keep a trial away from the machine, and the processes that run in them."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

INSIDE = "DASKGRAPH_TRIAL"
HOST = "trial"

Value = TypeVar("Value")


class TrialError(Exception):
    """Something that a trial set out to show does not hold."""


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise TrialError(complaint)


def isolate(work: Path, programs: Sequence[str], folder: Path | None = None) -> None:
    """Start this script again in namespaces of its own, and return there.

    The network has only loopback, and every process ends with the script. The environment is
    new, so it names no proxy, cluster or credential. `folder` is searched first for programs.
    """
    if INSIDE in os.environ and os.getpid() == 1:
        _furnish(work)
        return
    folders = [folder and folder.resolve(), Path(sys.executable).parent, os.environ["PATH"]]
    path = os.pathsep.join(map(str, filter(None, folders)))
    needed = ["unshare", "ip", "mount", "daskgraph", *programs]
    if missing := [name for name in needed if not shutil.which(name, path=path)]:
        sys.exit(f"Not found: {', '.join(missing)}. --help says what to install.")
    if os.geteuid() != 0:
        sys.exit("Run this as root, which may make namespaces and change users.")
    if work.exists():
        sys.exit(f"{work} exists. Name a new folder.")
    environment = {INSIDE: "1", "PATH": path, "HOME": str(work), "LANG": "C.UTF-8"}
    namespaces = ["--net", "--mount", "--uts", "--ipc", "--pid", "--mount-proc", "--kill-child"]
    os.execvpe("unshare", ["unshare", *namespaces, sys.executable, *sys.argv], environment)


def _furnish(work: Path) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # process 1 would ignore it
    os.umask(0o022)
    for name in ("logs", "tmp"):
        (work / name).mkdir(parents=True)
    os.environ["TMPDIR"] = str(work / "tmp")
    socket.sethostname(HOST)
    call("ip", "link", "set", "lo", "up")
    write_hosts(work, [])
    call("mount", "--bind", work / "hosts", "/etc/hosts")


def write_hosts(work: Path, names: Sequence[str]) -> None:
    """Make these names mean loopback. The file is mounted and in use, so it is never emptied."""
    (work / "hosts").touch()
    with (work / "hosts").open("r+") as hosts:
        hosts.write("".join(f"127.0.0.1 {name}\n" for name in ["localhost", HOST, *names]))
        hosts.truncate()


def call(*command: str | Path, stdin: str = "", seconds: float = 600) -> str:
    """Run a command that must succeed, and return its output."""
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=seconds)
    require(done.returncode == 0, f"{' '.join(map(str, command))} failed: {done.stderr}")
    return done.stdout


def start(work: Path, name: str, *command: str | Path) -> subprocess.Popen:
    """Start a command in the background, with its output in logs/`name`.log."""
    with (work / "logs" / f"{name}.log").open("a") as log:
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, cwd=work)


def succeeds(*command: str | Path) -> bool:
    return subprocess.run(command, capture_output=True, timeout=60).returncode == 0


def wait_for(what: str, find: Callable[[], Value | None], seconds: float = 300) -> Value:
    """The first true value that `find` returns."""
    deadline = time.monotonic() + seconds
    while not (found := find()):
        require(time.monotonic() < deadline, f"Waited {seconds:g} s in vain for {what}.")
        time.sleep(0.5)
    return found
