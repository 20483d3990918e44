"""Clusters other than our own local one, by way of the recipes in cluster/."""

import json
import re
import shutil
from importlib.util import find_spec

import dask.config
import pytest

from contdefl import InputError
from contdefl.scheduling.clusters.choice import choose_cluster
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
from tests.scheduling.slurm import running_slurm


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
        "dask", "worker", "--no-nanny", "--nthreads", 1, "--scheduler-file", file, *common
    )
    wait_for(lambda: "Registered to" in worker.err())
    sweep = processes.sweep(store, "--scheduler-file", file, "--worker-timeout", 1)
    processes.hanging_worker().kill()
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


def test_on_slurm_with_its_job_cancelled_midway(processes, clean):
    recipe = (RECIPES / "slurm.toml").read_text()
    recipe = re.sub(r"(?m)^(size|cores|processes) = \d+", r"\1 = 1", recipe).replace("16GB", "2GB")
    recipe = recipe.replace("args = [", 'args = ["--host", "127.0.0.1", ')
    recipe += 'scheduler_options = { host = "127.0.0.1", dashboard = false }\n'
    (processes.folder / "slurm.toml").write_text(recipe)
    (processes.folder / "wrong.toml").write_text(recipe.replace('"normal"', '"nowhere"'))
    store = processes.folder / "s.zarr"
    with running_slurm(processes) as slurm:
        assert "invalid partition" in ends_with(1, processes.sweep(store, "--cluster", "wrong.toml"))
        processes.order(hang=LAST_TILE)
        sweep = processes.sweep(store, "--cluster", "slurm.toml")
        worker = processes.hanging_worker()
        assert listening_hosts(sweep, worker) == {"127.0.0.1"}
        (job,) = slurm("squeue", "-h", "-o", "%i")
        slurm("scancel", job)
        assert processes.hanging_worker() != worker
        processes.order()
        assert "No workers are left. Asking the cluster for more." in ends_with(0, sweep)
        assert not slurm("squeue", "-h", "--states=pending,running")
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
        choose_cluster(cluster_file=tmp_path / "cluster.toml")


def test_a_bad_address_or_scheduler_file_is_explained(tmp_path):
    (tmp_path / "other.json").write_text("[]")
    with pytest.raises(InputError, match="holds no address"):
        choose_cluster(scheduler_file=tmp_path / "other.json")
    with dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        with pytest.raises(InputError, match="missing or empty"):
            choose_cluster(scheduler_file=tmp_path / "none.json")
        with pytest.raises(InputError, match="tcp://host:8786"):
            choose_cluster(scheduler="carrier-pigeon://127.0.0.1:1")
