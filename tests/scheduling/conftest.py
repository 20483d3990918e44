import json
from contextlib import closing

import pytest

from tests.scheduling.processes import (
    Processes,
    assert_bratu_is_right,
    contents,
    sweep_bratu,
    wait_for,
)
from tests.store.s3 import bucket, real_bucket, s3_server  # noqa: F401


@pytest.fixture
def processes(tmp_path):
    with closing(Processes(tmp_path)) as processes:
        yield processes


@pytest.fixture(scope="session")
def standing(tmp_path_factory):
    """A `dask scheduler` that has no contdefl, and two workers. They outlive the sweeps that use them."""
    with closing(Processes(tmp_path_factory.mktemp("standing"))) as cluster:
        cluster.file = cluster.folder / "scheduler.json"
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        common += ["--scheduler-file", cluster.file]
        (cluster.folder / "bare.py").write_text("import sys\nsys.modules['contdefl'] = None\n")
        cluster.start("dask", "scheduler", "--port", 0, "--preload", "bare.py", *common)
        for _ in range(2):
            cluster.start("dask", "worker", "--nthreads", 1, *common)
        wait_for(lambda: cluster.file.exists() and cluster.file.read_text().endswith("}"))
        cluster.address = json.loads(cluster.file.read_text())["address"]
        yield cluster


@pytest.fixture
def client(standing):
    from distributed import Client

    with Client(standing.address, set_as_default=False) as client:
        client.wait_for_workers(2)
        yield client
        standing.order()


@pytest.fixture(scope="session")
def clean(standing):
    """The contents of the sweep, when nothing disturbs it."""
    from distributed import Client

    store = standing.folder / "clean.zarr"
    with Client(standing.address, set_as_default=False) as client:
        client.wait_for_workers(2)
        sweep_bratu(store, client)
    assert_bratu_is_right(store)
    return contents(store)
