"""A real etcd, API server, controller manager and Dask operator, all on loopback."""

import json
import os
import secrets
import ssl
import sys
from importlib.metadata import files, version
from pathlib import Path
from typing import Any
from urllib.request import Request, urlopen

from certificates import make_certificates
from isolation import call, start, succeeds, wait_for

SERVER = "https://127.0.0.1:6443"
ETCD = "http://127.0.0.1:2379"
NAMESPACE = "default"
CONTROLLERS = "deployment,replicaset,garbagecollector,serviceaccount,pvc-protection"

Resource = dict[str, Any]


class ControlPlane:
    """Everyone who talks to it has the same token, an administrator's."""

    def __init__(self, work: Path) -> None:
        self.work = work
        self.config = work / "kubeconfig"
        self._token = secrets.token_hex()
        self._keys = make_certificates(work / "apiserver")
        self._trust = ssl.create_default_context(cafile=self._keys / "ca.crt")

    def start(self) -> str:
        """Start everything, and return the versions."""
        self._write_config()
        start(self.work, "etcd", "etcd", "--data-dir=etcd")
        self._start_api_server()
        start(
            self.work,
            "controller-manager",
            "kube-controller-manager",
            f"--kubeconfig={self.config}",
            f"--controllers={CONTROLLERS}",
            "--leader-elect=false",
            "--secure-port=0",
        )
        wait_for("the service account", lambda: self.list("serviceaccounts"))
        self.kubectl(
            "label", "namespace", NAMESPACE, "pod-security.kubernetes.io/enforce=restricted"
        )
        self._start_operator()
        release = json.loads(self.kubectl("version", "--output=json"))["serverVersion"]
        return f"Kubernetes {release['gitVersion']}, operator {version('dask-kubernetes')}"

    def kubectl(self, *arguments: str | Path, stdin: str = "") -> str:
        return call("kubectl", f"--kubeconfig={self.config}", *arguments, stdin=stdin)

    def request(self, method: str, path: str, body: Resource | None = None) -> Resource:
        """Call the core API in the namespace. Unlike kubectl, this is cheap enough to poll."""
        content = "merge-patch+json" if method == "PATCH" else "json"
        request = Request(
            f"{SERVER}/api/v1/namespaces/{NAMESPACE}/{path}",
            data=json.dumps(body).encode() if body else None,
            headers={
                "Authorization": f"Bearer {self._token}",
                "Content-Type": f"application/{content}",
            },
            method=method,
        )
        with urlopen(request, context=self._trust, timeout=60) as response:
            return json.load(response)

    def list(self, plural: str, labels: str = "") -> list[Resource]:
        return self.request("GET", f"{plural}?labelSelector={labels}")["items"]

    def _write_config(self) -> None:
        cluster = {"server": SERVER, "certificate-authority": str(self._keys / "ca.crt")}
        context = {"cluster": "trial", "user": "admin", "namespace": NAMESPACE}
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "clusters": [{"name": "trial", "cluster": cluster}],
            "users": [{"name": "admin", "user": {"token": self._token}}],
            "contexts": [{"name": "trial", "context": context}],
            "current-context": "trial",
        }
        self.config.write_text(json.dumps(config))
        os.environ["KUBECONFIG"] = str(self.config)  # for the operator

    def _start_api_server(self) -> None:
        (self._keys / "tokens.csv").write_text(f"{self._token},admin,admin,system:masters\n")
        start(
            self.work,
            "apiserver",
            "kube-apiserver",
            f"--etcd-servers={ETCD}",
            "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1",
            "--endpoint-reconciler-type=none",  # it would refuse a loopback address
            "--service-cluster-ip-range=10.96.0.0/24",
            "--authorization-mode=RBAC",
            f"--token-auth-file={self._keys / 'tokens.csv'}",
            f"--tls-cert-file={self._keys / 'tls.crt'}",
            f"--tls-private-key-file={self._keys / 'tls.key'}",
            f"--service-account-issuer={SERVER}",
            f"--service-account-key-file={self._keys / 'tls.key'}",
            f"--service-account-signing-key-file={self._keys / 'tls.key'}",
        )
        ready = ["kubectl", f"--kubeconfig={self.config}", "get", "--raw=/readyz"]
        wait_for("the API server", lambda: succeeds(*ready), 120)

    def _start_operator(self) -> None:
        for file in files("dask-kubernetes"):
            if file.match("crds/*.yaml"):
                self.kubectl("create", "--filename", file.locate())
        self.kubectl("wait", "--for=condition=Established", "crd", "--all")
        kopf = [sys.executable, "-m", "kopf", "run", "--all-namespaces", "--standalone"]
        start(self.work, "operator", *kopf, "-m", "dask_kubernetes.operator.controller")
