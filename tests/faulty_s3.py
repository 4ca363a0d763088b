"""An S3 server on loopback with the bucket `lab`, which fails when it is told to."""

import logging
import socket
import threading
from contextlib import AbstractContextManager

import boto3
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

SECRET = "dummy-secret-key"


class FaultyS3(AbstractContextManager):
    """`fault(request)` gives a status such as "503", "outage" for no answer at all, or None."""

    def __init__(self):
        logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
        self.fault, self.requests = None, 0
        self._moto, self._one_at_a_time = (
            DomainDispatcherApplication(create_backend_app),
            threading.Lock(),
        )
        self._server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{self._server.port}"
        self.environment = {
            "AWS_ENDPOINT_URL": address,
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_DEFAULT_REGION": "us-east-1",
        }
        boto3.client(
            "s3",
            "us-east-1",
            endpoint_url=address,
            aws_access_key_id="dummy",
            aws_secret_access_key=SECRET,
        ).create_bucket(Bucket="lab")

    def _answer(self, request, start_response):
        self.requests += 1
        if fault := self.fault and self.fault(request):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            if fault == "outage":
                request["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
            start_response(
                f"{'503' if fault == 'outage' else fault} Fault", [("Content-Length", "0")]
            )
            return [b""]
        with self._one_at_a_time:  # moto's conditional writes are not atomic, and S3's are
            return list(self._moto(request, start_response))

    def __exit__(self, *_):
        self._server.shutdown()
