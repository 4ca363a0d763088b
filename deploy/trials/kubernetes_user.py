"""What a user does on Kubernetes: apply overlays, start client Pods, and look at the outcome."""

import json
import os
from pathlib import Path

import yaml
from container import claim_folder
from control_plane import ControlPlane, Resource
from isolation import require, wait_for

MANIFESTS = Path(__file__).resolve().parents[1] / "kubernetes"
CLAIM = "daskgraph-data"


class User:
    """`data` is the folder that Pods see as /data."""

    def __init__(self, plane: ControlPlane) -> None:
        self.plane = plane
        self.data = claim_folder(plane.work, CLAIM)

    def apply(self, overlay: Path) -> None:
        self.plane.kubectl("apply", "-k", overlay)

    def delete(self, overlay: Path) -> None:
        """Delete an overlay, and wait for Kubernetes to collect all that the operator made."""
        self.plane.kubectl("delete", "-k", overlay)
        wait_for("the Pods to go", lambda: not self.plane.list("pods", "dask.org/cluster-name"))

    def get(self, *what: str) -> Resource:
        return json.loads(self.plane.kubectl("get", *what, "--output=json"))

    def workers(self) -> list[Resource]:
        return self.plane.list("pods", "dask.org/component=worker")

    def wait_for_scheduler(self) -> None:
        selector = "dask.org/component=scheduler"
        wait_for("the scheduler's Pod", lambda: self.plane.list("pods", selector))
        self.plane.kubectl("wait", "--for=condition=Ready", "--timeout=120s", "pod", "-l", selector)

    def evict(self, pod: Resource) -> None:
        """Evict a Pod as `kubectl drain` would, and wait until it is gone."""
        name = pod["metadata"]["name"]
        eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": name}}
        self.plane.request("POST", f"pods/{name}/eviction", eviction)
        self.plane.kubectl("wait", "--for=delete", "--timeout=120s", f"pod/{name}")

    def write_overlay_from_zero(self, most_workers: int) -> Path:
        """An overlay of the standing cluster that starts with no worker, and may return to none."""
        folder = self.plane.work / "from-zero"
        folder.mkdir()
        changes = [
            ("DaskCluster", "/spec/worker/replicas", 0),
            ("DaskAutoscaler", "/spec/minimum", 0),
            ("DaskAutoscaler", "/spec/maximum", most_workers),
        ]
        patches = [
            {
                "target": {"kind": kind},
                "patch": json.dumps([{"op": "replace", "path": path, "value": value}]),
            }
            for kind, path, value in changes
        ]
        overlay = {
            "resources": [os.path.relpath(MANIFESTS / "cluster", folder)],
            "patches": patches,
        }
        (folder / "kustomization.yaml").write_text(yaml.safe_dump(overlay))
        return folder

    def start_client(self, name: str, *arguments: str, secret: str | None = None) -> None:
        """Run `daskgraph` in a Pod like the DaskJob's runner, with the TLS keys of `secret`."""
        spec = yaml.safe_load((MANIFESTS / "job" / "job.yaml").read_text())["spec"]["job"]["spec"]
        (container,) = spec["containers"]
        container["args"] = ["daskgraph", *arguments]
        if secret:
            container["envFrom"] = [{"configMapRef": {"name": "daskgraph-tls"}}]
            container["volumeMounts"].append({"name": "tls", "mountPath": "/tls", "readOnly": True})
            spec["volumes"].append({"name": "tls", "secret": {"secretName": secret}})
        metadata = {"name": name, "labels": {"daskgraph/client": "true"}}
        pod = {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": spec}
        self.plane.kubectl("create", "--filename=-", stdin=json.dumps(pod))

    def ending_of(self, name: str) -> str | None:
        """Succeeded or Failed, once the Pod has ended."""
        phase = self.plane.request("GET", f"pods/{name}")["status"]["phase"]
        return phase if phase in ("Succeeded", "Failed") else None

    def output_of(self, name: str) -> str:
        return (self.plane.work / "logs" / f"{name}.log").read_text()

    def expect(self, name: str, expected: str = "Succeeded") -> str:
        """Wait for a Pod to end in this phase, and return its output."""
        phase = wait_for(f"the Pod {name} to end", lambda: self.ending_of(name))
        output = self.output_of(name)
        require(phase == expected, f"The Pod {name} ended as {phase}: {output[-500:]}")
        return output

    def create_secret(self, name: str, authority: Path, keys: Path) -> None:
        files = [authority / "ca.crt", keys / "tls.crt", keys / "tls.key"]
        sources = [f"--from-file={file}" for file in files]
        self.plane.kubectl("create", "secret", "generic", name, *sources)
