"""A stand-in for a container: this Python, in a root that bubblewrap builds from the Pod's spec."""

import base64
import os
import re
import sys
from pathlib import Path

from control_plane import ControlPlane, Resource
from isolation import require

import daskgraph

DOCKERFILE = Path(__file__).resolve().parents[1] / "Dockerfile"
SYSTEM = ["/usr", "/bin", "/sbin", "/lib", "/lib64", "/etc"]


def image_setting(instruction: str) -> str:
    """What follows an instruction of the Dockerfile, such as USER."""
    (setting,) = re.findall(rf"^{instruction} (.*)$", DOCKERFILE.read_text(), re.MULTILINE)
    return setting


def claim_folder(work: Path, claim: str) -> Path:
    """The folder that stands in for a claim's volume."""
    return work / "claims" / claim


def command_of(pod: Resource, plane: ControlPlane) -> list[str]:
    """The command that runs the Pod's only container as its process 1, and as the image's user."""
    (container,) = pod["spec"]["containers"]
    user, group = image_setting("USER").split(":")
    environment = _environment(container, plane)
    command = ["bwrap", "--unshare-pid", "--as-pid-1", "--proc", "/proc", "--dev", "/dev"]
    command += ["--perms", "1777", "--tmpfs", "/dev/shm"]

    volumes = {volume["name"]: volume for volume in pod["spec"]["volumes"]}
    for mount in container["volumeMounts"]:
        folder = _volume(volumes[mount["name"]], pod, plane)
        os.chown(folder, int(user), int(group))
        bind = "--ro-bind" if mount.get("readOnly") else "--bind"
        command += [bind, str(folder), mount["mountPath"]]
    # These come after the volumes, as Python may be installed under a path that one covers.
    for path in [*SYSTEM, sys.base_prefix, sys.prefix, *daskgraph.__path__]:
        command += ["--dir", str(Path(path).parent), "--ro-bind-try", path, path]
    if container["securityContext"].get("readOnlyRootFilesystem"):
        command += ["--remount-ro", "/"]

    command += ["--chdir", image_setting("WORKDIR"), "--clearenv"]
    for name, value in environment.items():
        command += ["--setenv", name, value]
    command += ["setpriv", f"--reuid={user}", f"--regid={group}", "--clear-groups"]
    for argument in [*container.get("command", []), *container["args"]]:
        command.append(
            re.sub(r"\$\((\w+)\)", lambda name: environment.get(name[1], name[0]), argument)
        )
    return command


def _environment(container: Resource, plane: ControlPlane) -> dict[str, str]:
    environment = {"PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin", "LANG": "C.UTF-8"}
    environment.update(pair.split("=", 1) for pair in image_setting("ENV").split())
    for source in container.get("envFrom", []):
        environment |= plane.request("GET", f"configmaps/{source['configMapRef']['name']}")["data"]
    return environment | {entry["name"]: entry["value"] for entry in container.get("env", [])}


def _volume(volume: Resource, pod: Resource, plane: ControlPlane) -> Path:
    if claim := volume.get("persistentVolumeClaim"):
        folder = claim_folder(plane.work, claim["claimName"])
        require(folder.is_dir(), f"There is no claim {claim['claimName']}.")
        return folder
    require({"emptyDir", "secret"} & volume.keys(), f"Nothing stands in for the volume {volume}.")
    folder = plane.work / "pods" / pod["metadata"]["uid"] / volume["name"]
    folder.mkdir(parents=True, exist_ok=True)
    if secret := volume.get("secret"):
        for name, text in plane.request("GET", f"secrets/{secret['secretName']}")["data"].items():
            (folder / name).write_bytes(base64.b64decode(text))
    return folder
