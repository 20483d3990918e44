"""An S3 mock on loopback."""

import logging
import os

import pytest


@pytest.fixture(scope="module")
def bucket():
    """The URL of an empty bucket. The environment points this process and its children at the mock."""
    s3fs = pytest.importorskip("s3fs", reason="S3 tests need s3fs")
    moto = pytest.importorskip("moto.server", reason="S3 tests need moto, flask and flask-cors")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = moto.ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        settings = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "no_proxy": "127.0.0.1",
        }
        for name, value in settings.items():
            patch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        name = f"sweeps-{server.get_host_and_port()[1]}"
        s3fs.S3FileSystem().mkdir(name)
        yield f"s3://{name}"
    server.stop()
