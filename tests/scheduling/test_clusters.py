"""Clusters other than our own local one, by way of the recipes in cluster/."""

import gc
import json
import re
import shutil
import tracemalloc
from importlib.util import find_spec

import dask.config
import pytest
from distributed import LocalCluster

from contdefl import InputError
from contdefl.scheduling.clusters import queue
from contdefl.scheduling.clusters.choice import ClusterOptions
from tests.scheduling.processes import (
    LAST_TILE,
    RECIPES,
    children,
    contents,
    ends_with,
    free_port,
    listening_hosts,
    points_done,
    sweep_bratu,
    wait_for,
)


def test_over_tls_with_a_worker_killed_midway(processes, clean):
    if not shutil.which("openssl"):
        pytest.skip("the TLS test needs openssl")
    ends_with(0, processes.start(RECIPES / "make-certificates.sh", "tls"))
    processes.environment["DASK_CONFIG"] = str(processes.folder / "tls/dask.yaml")
    address, store = f"tls://127.0.0.1:{free_port()}", processes.folder / "s.zarr"
    processes.order(hang=LAST_TILE)
    scheduler = processes.start(RECIPES / "by-hand.sh", "scheduler", address)
    workers = processes.start(RECIPES / "by-hand.sh", "workers", address, 1, "--host", "127.0.0.1")
    sweep = processes.sweep(store, "--scheduler", address)
    worker = processes.hanging_worker()
    assert listening_hosts(scheduler, workers, *children(workers)) == {"127.0.0.1"}
    worker.kill()
    processes.order()
    assert ("Dashboard: http://127.0.0.1" in ends_with(0, sweep)) == bool(find_spec("bokeh"))
    assert contents(store) == clean
    assert scheduler.poll() is workers.poll() is None


def test_with_no_workers_left_the_sweep_says_so_gives_up_and_resumes(processes, client, clean):
    store, file = processes.folder / "s.zarr", processes.folder / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes.order(hang=LAST_TILE)
    scheduler = processes.start("dask", "scheduler", "--port", 0, "--scheduler-file", file, *common)
    worker = processes.start(
        "dask", "worker", "--no-nanny", "--nthreads", 2, "--scheduler-file", file, *common
    )
    wait_for(lambda: "Registered to" in worker.err())
    sweep = processes.sweep(store, "--scheduler-file", file, "--worker-timeout", 1)
    hanging = processes.hanging_worker()
    wait_for(lambda: points_done(store))
    hanging.kill()
    said = ends_with(1, sweep)
    assert re.search(r"No workers are left\. Waiting up to 1 s.*Gave up.*resume", said, re.DOTALL)
    assert 0 < points_done(store) < 64

    address = json.loads(file.read_text())["address"]
    sweep = processes.sweep(store, "--scheduler", address, DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT="3s")
    wait_for(lambda: scheduler.err().count("Receive client connection") == 2)
    scheduler.kill()
    assert re.search("(?s)Resuming.*(connection to|Cannot reach) the Dask scheduler", ends_with(1, sweep))

    sweep_bratu(store, client)
    assert contents(store) == clean


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "Cannot read"),
        ("class = ", "not valid TOML"),
        ("size = 2", "must name a Dask cluster class"),
        ('class = "distributed.LocalCluster"\nsise = 2', "Did you mean `size`"),
        ('class = "distributed.LocalCluster"\nsize = 0.5', "size must be"),
        ('class = "distributed.LocalCluster"\narguments = 3', "must be a table"),
        ('class = "dask_nowhere.Cluster"', "install dask-nowhere"),
        ('class = "os.getcwd"', "not a Dask cluster class"),
        ('class = "distributed.Client"', "not a Dask cluster class"),
    ],
)
def test_a_bad_cluster_file_is_explained(tmp_path, text, words):
    if text:
        (tmp_path / "cluster.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        ClusterOptions(cluster_file=tmp_path / "cluster.toml").cluster()


def test_a_bad_address_or_scheduler_file_is_explained(tmp_path):
    (tmp_path / "other.json").write_text("[]")
    with pytest.raises(InputError, match="holds no address"):
        ClusterOptions(scheduler_file=tmp_path / "other.json").cluster()
    with dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        with pytest.raises(InputError, match="missing or empty"):
            ClusterOptions(scheduler_file=tmp_path / "none.json").cluster()
        with pytest.raises(InputError, match="tcp://host:8786"):
            ClusterOptions(scheduler="carrier-pigeon://127.0.0.1:1").cluster()


def test_the_driver_keeps_no_job_that_is_done():
    def held():
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    admin, job = dict(dask.config.get("distributed.admin")), bytes(500_000)
    with ClusterOptions(workers=1).cluster() as cluster:
        client = cluster.connect(print, watched=False)
        client.submit(len, b"").result()
        tracemalloc.start()
        try:
            before = held()
            assert all(client.submit(len, job, pure=False).result() == len(job) for _ in range(40))
            assert held() - before < 10 * len(job)
        finally:
            tracemalloc.stop()
    assert dask.config.get("distributed.admin") == admin


def test_a_job_is_replaced_though_its_worker_came_and_went_unseen(monkeypatch):
    monkeypatch.setattr(queue, "LOST_SECONDS", 0)
    with LocalCluster(
        n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        jobs = queue.Jobs(cluster, 1)
        cluster.sync(cluster.workers[0].close)
        wait_for(lambda: jobs.replace_lost(set()) or "replacement-1" in cluster.worker_spec)
        wait_for(lambda: [each.name for each in cluster.scheduler.workers.values()] == ["replacement-1"])
        assert list(cluster.worker_spec) == ["replacement-1"]
