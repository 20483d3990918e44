"""Workers on this machine.

They are plain subprocesses, not Dask's nannies: those start through `multiprocessing`, which would run the
caller's script again in each worker, and they cannot start before the scheduler does.
"""

from __future__ import annotations

import os
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING, Self

from contdefl.scheduling.clusters.base import LOOPBACK, Cluster, Notify

if TYPE_CHECKING:
    from distributed import Client

_HEAD_START = 2  # workers that are started before we know that there is work for them
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
NO_PROFILING = {"distributed.worker.profile.enabled": False}


class LocalWorkers(Cluster):
    is_ours = True

    def __init__(self, workers: int | None) -> None:
        super().__init__()
        self._wanted = workers
        self._processes: list[subprocess.Popen[bytes]] = []
        self._address = ""

    def __enter__(self) -> Self:
        self._cleanup.callback(self._stop_workers)
        self._processes += [_start_worker() for _ in range(min(self._wanted or 1, _HEAD_START))]
        return self

    def connect(self, tiles: int, notify: Notify, watched: bool) -> Client:
        import dask.config
        from dask.system import cpu_count
        from distributed import LocalCluster

        # Neighbouring tiles take turns, so half of them can work at once.
        count = self._wanted or min(cpu_count(), (tiles + 1) // 2)
        self._processes += [_start_worker() for _ in range(count - len(self._processes))]
        # The dashboard takes a second to start, which is wasted on a batch job.
        dashboard = watched and find_spec("bokeh") is not None
        self._mute_dask()
        with dask.config.set(NO_PROFILING):
            scheduler = LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": dashboard},
                silence_logs=False,
            )
        self._cleanup.callback(scheduler.close)
        self._cleanup.callback(self._stop_workers)  # first, since the scheduler would wait for their tasks
        self._address = scheduler.scheduler_address
        for process in self._processes:
            self._introduce(process)
        if dashboard:
            notify(f"Dashboard: {scheduler.dashboard_link}")
        return self._open_client(self._address, direct_to_workers=True)

    def replenish(self, none_left: bool) -> None:
        for number, process in enumerate(self._processes):
            if process.poll() is not None:
                _stop(process)
                self._processes[number] = _start_worker()
                self._introduce(self._processes[number])

    def _introduce(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin
        with suppress(OSError):  # it has died, and will be replaced
            process.stdin.write(f"{self._address}\n".encode())

    def _stop_workers(self) -> None:
        while self._processes:
            _stop(self._processes.pop())


def _start_worker() -> subprocess.Popen[bytes]:
    path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "contdefl.scheduling.clusters.worker"],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is for the driver, which then stops its workers
        env={**os.environ, **dict.fromkeys(_THREAD_COUNTS, "1"), "PYTHONPATH": path},
    )


def _stop(process: subprocess.Popen[bytes]) -> None:
    """A worker holds nothing that a sweep still needs, so there is nothing to wait for."""
    process.kill()
    process.wait()
    assert process.stdin
    process.stdin.close()
