"""A stand-in for the kubelet, and for what places Pods, provides volumes and names Services."""

import _thread
import shutil
import signal
import threading
import time
import traceback
from contextlib import suppress
from http import HTTPStatus
from urllib.error import HTTPError
from urllib.request import urlopen

import psutil
from container import claim_folder, command_of
from control_plane import NAMESPACE, ControlPlane, Resource
from isolation import HOST, start, write_hosts

RESTART_SECONDS = 10  # a kubelet's first back-off


class PodProcess:
    """Runs a Pod's container, restarts and stops it as a kubelet would, and reports on it."""

    def __init__(self, pod: Resource, plane: ControlPlane) -> None:
        self.plane = plane
        self.name = pod["metadata"]["name"]
        self.spec = pod["spec"]
        self.command = command_of(pod, plane)
        self.process = start(plane.work, self.name, *self.command)
        self.ready = False
        self.reported: Resource = {}
        self.restart_time: float | None = None
        self.kill_time: float | None = None

    def tend(self) -> None:
        if self.process.poll() is None:
            self.ready = self.ready or self._answers_probe()
            self._report("Running")
            return
        self.ready = False
        if self.spec["restartPolicy"] == "Never":
            self._report("Failed" if self.process.returncode else "Succeeded")
            return
        self._report("Running")
        self.restart_time = self.restart_time or time.monotonic() + RESTART_SECONDS
        if time.monotonic() > self.restart_time:
            self.process, self.restart_time = start(self.plane.work, self.name, *self.command), None

    def stop(self, grace_seconds: float) -> bool:
        """Send SIGTERM, and on a call after the grace period SIGKILL. Returns whether it ended."""
        if self.process.poll() is not None:
            return True
        if self.kill_time is None:
            self.kill_time = time.monotonic() + grace_seconds
            self._signal(signal.SIGTERM)
        elif time.monotonic() > self.kill_time:
            self._signal(signal.SIGKILL)
        return False

    def _signal(self, number: int) -> None:
        with suppress(psutil.NoSuchProcess):
            for process in psutil.Process(self.process.pid).children():  # bubblewrap has one
                process.send_signal(number)

    def _answers_probe(self) -> bool:
        (container,) = self.spec["containers"]
        if "readinessProbe" not in container:
            return True
        probe = container["readinessProbe"]["httpGet"]
        ports = {port["name"]: port["containerPort"] for port in container["ports"]}
        try:
            with urlopen(f"http://127.0.0.1:{ports[probe['port']]}{probe['path']}", timeout=1):
                return True
        except OSError:
            return False

    def _report(self, phase: str) -> None:
        kinds = ("ContainersReady", "Ready")
        conditions = [{"type": kind, "status": str(self.ready)} for kind in kinds]
        status = {"phase": phase, "conditions": conditions}
        if status != self.reported:
            self.plane.request("PATCH", f"pods/{self.name}/status", {"status": status})
            self.reported = status


class Kubelet(threading.Thread):
    """Keeps processes, folders and host names in step with the API server."""

    def __init__(self, plane: ControlPlane) -> None:
        super().__init__(daemon=True)
        self.plane = plane
        self.processes: dict[str, PodProcess] = {}

    def run(self) -> None:
        try:
            while True:
                pods = self.plane.list("pods")
                self._provide_volumes()
                self._name_services(pods)
                self._run_pods(pods)
                time.sleep(0.5)
        except Exception:  # the trial cannot go on without it
            traceback.print_exc()
            _thread.interrupt_main()

    def _provide_volumes(self) -> None:
        """A claim's data goes when the claim does, as with the reclaim policy Delete."""
        claims = self.plane.list("persistentvolumeclaims")
        folders = {claim_folder(self.plane.work, claim["metadata"]["name"]) for claim in claims}
        for folder in folders:
            folder.mkdir(parents=True, exist_ok=True)
        for folder in set(self.plane.work.glob("claims/*")) - folders:
            shutil.rmtree(folder)

    def _name_services(self, pods: list[Resource]) -> None:
        """A Service's names resolve while its selector matches a Pod."""
        names = []
        for service in self.plane.list("services"):
            name, selector = service["metadata"]["name"], service["spec"].get("selector")
            labels = [pod["metadata"].get("labels", {}) for pod in pods]
            if selector and any(selector.items() <= held.items() for held in labels):
                names += [name, f"{name}.{NAMESPACE}", f"{name}.{NAMESPACE}.svc.cluster.local"]
        write_hosts(self.plane.work, names)

    def _run_pods(self, pods: list[Resource]) -> None:
        for pod in pods:
            try:
                self._run_pod(pod)
            except HTTPError as error:  # it may have been deleted since it was listed
                if error.code not in (HTTPStatus.NOT_FOUND, HTTPStatus.CONFLICT):
                    raise
        for uid in self.processes.keys() - {pod["metadata"]["uid"] for pod in pods}:
            if self.processes[uid].stop(0):
                del self.processes[uid]

    def _run_pod(self, pod: Resource) -> None:
        metadata = pod["metadata"]
        name, process = metadata["name"], self.processes.get(metadata["uid"])
        if "deletionTimestamp" in metadata:
            if process is None or process.stop(metadata["deletionGracePeriodSeconds"]):
                self.plane.request("DELETE", f"pods/{name}?gracePeriodSeconds=0")
        elif "nodeName" not in pod["spec"]:  # a Pod on no node would get no grace period
            binding = {"metadata": {"name": name}, "target": {"kind": "Node", "name": HOST}}
            self.plane.request("POST", f"pods/{name}/binding", binding)
        elif process is None:
            self.processes[metadata["uid"]] = PodProcess(pod, self.plane)
        else:
            process.tend()
