"""S3 servers on loopback: moto's mock, which can be made to misbehave, and real ones."""

import logging
import os
import shutil
import threading
from contextlib import closing, contextmanager, suppress

import pytest

from tests.scheduling.processes import Processes, free_port, wait_for

SECRET = "only-for-tests"


class Meddler:
    """Stands before the mock. `meddle(request)` may alter it, or give an error and whether it is made."""

    def __init__(self, application):
        self._application, self.meddle = application, None

    def __call__(self, request, respond):
        if not (verdict := self.meddle and self.meddle(request)):
            return self._application(request, respond)
        status, takes_effect = verdict
        if takes_effect:
            list(self._application(request, lambda *response: None))
        respond(f"{status} Error", [("Content-Type", "application/xml")])
        code = {500: "InternalError", 501: "NotImplemented"}[status]
        return [f"<Error><Code>{code}</Code><Message>As ordered</Message></Error>".encode()]


class Bucket(str):
    """Its URL."""

    server = None


@contextmanager
def bucket_at(port):
    """An empty bucket. The environment points this process and its children at the server."""
    s3fs = pytest.importorskip("s3fs", reason="S3 tests need s3fs")
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        settings = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "no_proxy": "127.0.0.1",
        }
        for name, value in settings.items():
            patch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()

        def is_made():
            with suppress(Exception):  # the server is still starting
                s3fs.S3FileSystem().mkdir(f"sweeps-{port}")
                return True

        wait_for(is_made)
        yield Bucket(f"s3://sweeps-{port}")


@pytest.fixture(scope="module")
def bucket():
    moto = pytest.importorskip("moto.server", reason="S3 tests need moto, flask and flask-cors")
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    meddler = Meddler(moto.DomainDispatcherApplication(moto.create_backend_app))
    server = make_server("127.0.0.1", 0, meddler, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with bucket_at(server.port) as url:
        url.server = meddler
        yield url
    server.shutdown()


@pytest.fixture
def s3_server(bucket, monkeypatch):
    """The mock, with botocore's own retries off, so that every error is seen."""
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    yield bucket.server
    bucket.server.meddle = None


@pytest.fixture
def real_bucket(tmp_path_factory):
    if not shutil.which("minio"):
        pytest.skip("the test of a real S3 server needs conda-forge's minio-server")
    port, settings = free_port(), {"MINIO_BROWSER": "off", "MINIO_UPDATE": "off"}
    with closing(Processes(tmp_path_factory.mktemp("minio"))) as server:
        command = ["minio", "server", "data", "--address", f"127.0.0.1:{port}", "--certs-dir", "none"]
        server.start(*command, MINIO_ROOT_USER="test", MINIO_ROOT_PASSWORD=SECRET, **settings)
        with bucket_at(port) as url:
            yield url
