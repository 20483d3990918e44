"""Processes that stop answering without dying."""

import os
import signal
import sys
import time

import pytest
from distributed import Client

from tests.scheduling.processes import (
    LAST_TILE,
    contents,
    ends_with,
    is_gone,
    points_done,
    sweep_bratu,
    wait_for,
)

IMPATIENT = ("--worker-timeout", 6)


def test_a_frozen_local_worker_is_given_up_and_replaced(processes, clean):
    processes.order(hang=LAST_TILE)
    sweep = processes.sweep("s.zarr", "--workers", 2, *IMPATIENT)
    worker = processes.hanging_worker()
    worker.suspend()
    processes.order()
    assert "has been silent for 6 s. It is given up" in ends_with(0, sweep)
    assert is_gone(worker)
    assert contents(processes.folder / "s.zarr") == clean


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["silent", "paused"])
def test_a_standing_worker_that_is_frozen_or_paused_is_given_up(processes, clean, fault):
    def pause(dask_worker):
        from distributed.core import Status

        dask_worker.memory_manager.memory_pause_fraction = 1e-9
        dask_worker.status = Status.paused

    address = processes.cluster(workers=2)
    processes.order(hang=LAST_TILE)
    sweep = processes.sweep("s.zarr", "--scheduler", address, *IMPATIENT)
    worker = processes.hanging_worker()
    if fault == "silent":
        worker.suspend()
    else:
        with Client(address, set_as_default=False) as client:
            client.run(pause, workers=[at for at, pid in client.run(os.getpid).items() if pid == worker.pid])
    wait_for(lambda: f"has been {fault}" in sweep.err())
    processes.order()
    ends_with(0, sweep)
    assert contents(processes.folder / "s.zarr") == clean


@pytest.mark.slow
def test_a_frozen_scheduler_ends_the_sweep_with_nothing_lost(processes, client, clean):
    address, store = processes.cluster(workers=2), processes.folder / "s.zarr"
    processes.order(hang=LAST_TILE)
    sweep = processes.sweep(store, "--scheduler", address, *IMPATIENT)
    done = wait_for(lambda: points_done(store))
    processes.scheduler.send_signal(signal.SIGSTOP)
    assert "scheduler has not answered for 6 s" in ends_with(1, sweep)
    assert done <= points_done(store) < 64
    sweep_bratu(store, client)
    assert contents(store) == clean


@pytest.mark.slow
@pytest.mark.parametrize("is_local", [True, False])
def test_a_driver_that_was_suspended_blames_nobody_and_goes_on(processes, clean, is_local):
    processes.environment["DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL"] = "6s"
    where = ("--workers", 1) if is_local else ("--scheduler", processes.cluster(workers=1))
    processes.order(hang=LAST_TILE)
    sweep = processes.sweep("s.zarr", *where, *IMPATIENT)
    processes.hanging_worker()
    sweep.send_signal(signal.SIGSTOP)
    processes.order()
    time.sleep(12)
    sweep.send_signal(signal.SIGCONT)
    assert "given up" not in ends_with(0, sweep)
    assert contents(processes.folder / "s.zarr") == clean


def test_a_local_worker_reads_its_input_only_after_its_imports(processes):
    """On Windows an import can hang while another thread reads it."""
    script = (
        "import sys\n"
        "from contdefl.scheduling.clusters import worker\n"
        "class Input:\n"
        "    def readline(self):\n"
        "        print(*{'numpy', 'scipy', 'distributed'} - set(sys.modules), 'read', flush=True)\n"
        "        return ''\n"
        "sys.stdin = Input()\n"
        "worker.main()\n"
    )
    ends_with(1, run := processes.start(sys.executable, "-c", script))
    assert run.out() == "read\n"
