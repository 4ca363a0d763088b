"""Try deploy/slurm.py on a real SLURM with one node.

    apt-get install iproute2 munge slurm-client slurmctld slurmd
    pip install . cryptography dask-jobqueue
    python deploy/trials/on_slurm.py /tmp/slurm-trial

It needs Linux and root. It runs in namespaces of its own, with no network but loopback, and uses
none of the services that those packages install. docs/deploying.md says what is real.
"""

import argparse
import os
import secrets
import sys
from pathlib import Path

from isolation import HOST, call, isolate, require, start, succeeds, wait_for
from outcomes import run_steps, same_edges, simulate

PROGRAMS = ["munged", "slurmctld", "slurmd", "sbatch", "scancel", "sinfo", "squeue"]
SCRIPT = Path(__file__).resolve().parents[1] / "slurm.py"

# The node claims room for two of the script's jobs, whatever the machine has.
CONFIG = """\
ClusterName=trial
SlurmctldHost={host}
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=/run/munge.socket
StateSaveLocation={work}/state
SlurmdSpoolDir={work}/spool
JobCompType=jobcomp/filetxt
JobCompLoc={work}/logs/jobs.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
NodeName={host} CPUs=16 RealMemory=32768
PartitionName=trial Nodes={host} Default=YES State=UP
"""


class Trial:
    """Each step starts where the one before it ended, and returns what it showed."""

    def __init__(self, work: Path) -> None:
        self.work = work
        self.matrix = simulate(work / "input")

    def start(self) -> str:
        # The daemons' sockets and process ids go here, and they see none of the machine's cgroups.
        for folder in ("/run", "/sys/fs/cgroup"):
            call("mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", folder)
        # SLURM's look-ups find no IPv4 address while 127.0.0.1 is the only one.
        call("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
        self._start_munge()
        for name in ("state", "spool"):
            (self.work / name).mkdir()
        (self.work / "slurm.conf").write_text(CONFIG.format(host=HOST, work=self.work))
        (self.work / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")  # v2 needs systemd
        os.environ["SLURM_CONF"] = str(self.work / "slurm.conf")
        for daemon in ("slurmctld", "slurmd"):
            start(self.work, daemon, daemon, "-D")
        wait_for("slurmctld", lambda: succeeds("sinfo"), 60)
        wait_for("the node", lambda: call("sinfo", "--noheader", "--format=%T") == "idle\n", 60)
        return call("sinfo", "--version").strip()

    def run_locally(self) -> str:
        call("daskgraph", "network", self.matrix, "--workers=1", "--output", self.work / "local")
        return "network, on one core"

    def run_script(self) -> str:
        script = start(self.work, "script", sys.executable, SCRIPT, self.matrix, "run")
        require(script.wait(600) == 0, f"{SCRIPT.name} failed.")
        wait_for("the queue to empty", lambda: not call("squeue", "--noheader"), 120)
        jobs = len(list(self.work.glob("slurm-*.out")))
        require(jobs, "SLURM ran no job.")
        edges = same_edges(self.work / "run", self.work / "local")
        return f"batch jobs: {jobs} ran, none is left; {edges}"

    def _start_munge(self) -> None:
        key, socket = Path("/run/munge.key"), Path("/run/munge.socket")
        key.touch(0o600)
        key.write_bytes(secrets.token_bytes(128))
        files = [f"--key-file={key}", f"--socket={socket}"]
        files += ["--pid-file=/run/munge.pid", "--seed-file=/run/munge.seed"]
        start(self.work, "munged", "munged", "--foreground", *files)
        wait_for("munged", socket.exists, 30)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("work", type=Path, help="a new folder for state, results and logs")
    work = parser.parse_args().work.resolve()
    isolate(work, PROGRAMS)
    trial = Trial(work)
    steps = {
        "Start SLURM": trial.start,
        "Run locally": trial.run_locally,
        "Run slurm.py": trial.run_script,
    }
    return run_steps(steps, work)


if __name__ == "__main__":
    sys.exit(main())
