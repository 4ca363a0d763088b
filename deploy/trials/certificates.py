"""Certificates that last a day, made with openssl, and a check of who accepts them."""

import socket
import ssl
from pathlib import Path

from isolation import call


def make_certificates(folder: Path) -> Path:
    """Write a new authority's ca.crt, and a tls.crt and tls.key that it signed, to `folder`."""
    folder.mkdir()
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-noenc", "-days", "1"]
    call(
        *request,
        *("-subj", f"/CN={folder.name} authority"),
        *("-addext", "keyUsage=critical,keyCertSign"),
        *("-keyout", folder / "ca.key", "-out", folder / "ca.crt"),
    )
    call(
        *request,
        *("-subj", f"/CN={folder.name}"),
        *("-addext", "basicConstraints=CA:FALSE"),
        *("-addext", "subjectAltName=IP:127.0.0.1"),
        *("-CA", folder / "ca.crt", "-CAkey", folder / "ca.key"),
        *("-keyout", folder / "tls.key", "-out", folder / "tls.crt"),
    )
    return folder


def is_greeted(address: str, folder: Path, with_key: bool) -> bool:
    """Whether a Dask scheduler speaks to a client that trusts the authority in `folder`."""
    context = ssl.create_default_context(cafile=folder / "ca.crt")
    context.check_hostname = False  # as in Dask
    if with_key:
        context.load_cert_chain(folder / "tls.crt", folder / "tls.key")
    host, port = address.split(":")
    with socket.create_connection((host, int(port)), timeout=30) as connection:
        try:
            with context.wrap_socket(connection) as encrypted:
                return bool(encrypted.recv(1))
        except (ssl.SSLError, ConnectionError):
            return False
