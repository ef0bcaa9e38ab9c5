"""An S3 server on loopback, which can be made to refuse, to hang, or to stop and start again with its data."""

import logging
import threading

from moto.server import DomainDispatcherApplication, create_backend_app
from pyarrow import fs
from werkzeug.serving import make_server

ENVIRONMENT = {  # nothing asks a cloud's metadata address
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ACCESS_KEY_ID": "id",
    "AWS_SECRET_ACCESS_KEY": "key",
}


class S3Server:
    """It has the bucket `work`. Set ENVIRONMENT before it is made."""

    def __init__(self):
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.refusal = None  # such as "403 Forbidden"
        self.is_answering = threading.Event()
        self.is_answering.set()
        self.held = 0  # requests that wait for it to answer again
        self._moto = DomainDispatcherApplication(create_backend_app)
        self._port = 0
        self.start()
        self.files = fs.FileSystem.from_uri(f"{self.uri('work')}&allow_bucket_creation=true")[0]
        self.files.create_dir("work")

    def uri(self, path):
        return f"s3://{path}?scheme=http&endpoint_override=127.0.0.1:{self._port}&region=us-east-1"

    def start(self):
        self._server = make_server("127.0.0.1", self._port, self._answer, threaded=True)
        self._port = self._server.port
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def stop(self):
        self.is_answering.set()
        self._server.shutdown()

    def _answer(self, environ, start_response):
        if not self.is_answering.is_set():
            self.held += 1
            self.is_answering.wait()
            self.held -= 1
        if refusal := self.refusal:
            start_response(refusal, [("Content-Length", "0")])
            return []
        return self._moto(environ, start_response)
