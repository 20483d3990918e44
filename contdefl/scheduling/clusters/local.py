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
from typing import TYPE_CHECKING, Any, Self

from contdefl.scheduling.clusters.base import LOOPBACK, Cluster, Notify

if TYPE_CHECKING:
    from distributed import Client

_HEAD_START = 2  # workers that are started before we know that there is work for them
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_APART_ON_WINDOWS = ("CREATE_NEW_PROCESS_GROUP", "CREATE_NO_WINDOW")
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

    def connect(self, notify: Notify, watched: bool, most_useful: int | None = None) -> Client:
        import dask.config
        from dask.system import cpu_count
        from distributed import LocalCluster

        count = self._wanted or min(cpu_count(), most_useful or cpu_count())
        self._processes += [_start_worker() for _ in range(count - len(self._processes))]
        # The dashboard takes a second to start, which is wasted on a batch job.
        dashboard = watched and find_spec("bokeh") is not None
        self._mute_dask()
        # Dask would blame the workers for the time that this process was suspended.
        with dask.config.set({**NO_PROFILING, "distributed.scheduler.worker-ttl": None}):
            scheduler = LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": dashboard},
                silence_logs=False,
            )
        self._cleanup.callback(self._close, scheduler)
        self._cleanup.callback(self._stop_workers)  # first, since the scheduler would wait for their tasks
        self._address = scheduler.scheduler_address
        client = self._open_client(self._address, direct_to_workers=True)
        for process in self._processes:
            self._introduce(process)
        if dashboard:
            notify(f"Dashboard: {scheduler.dashboard_link}")
        return client

    def threads_to_feed(self, present: int) -> int:
        return len(self._processes)

    def dismiss(self, name: str) -> None:
        for process in self._processes:
            if str(process.pid) == name:
                process.kill()

    def replenish(self, present: set[str]) -> None:
        for number, process in enumerate(self._processes):
            if process.poll() is not None:
                _stop(process)
                self._processes[number] = _start_worker()
                self._introduce(self._processes[number])

    def _introduce(self, process: subprocess.Popen[bytes]) -> None:
        """Its name is its number here, which a launcher may not pass on."""
        assert process.stdin
        with suppress(OSError):  # it has died, and will be replaced
            process.stdin.write(f"{self._address} {process.pid}\n".encode())

    def _stop_workers(self) -> None:
        while self._processes:
            _stop(self._processes.pop())


def python_command(module: str, **streams: Any) -> subprocess.Popen[bytes]:
    """Runs a module of ours, with a pipe to its input. Ctrl-C and a closed terminal do not reach it."""
    path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        start_new_session=True,
        creationflags=sum(getattr(subprocess, name, 0) for name in _APART_ON_WINDOWS),
        env={**os.environ, **dict.fromkeys(_THREAD_COUNTS, "1"), "PYTHONPATH": path},
        **streams,
    )


def _start_worker() -> subprocess.Popen[bytes]:
    return python_command("contdefl.scheduling.clusters.worker", stdout=subprocess.DEVNULL, bufsize=0)


def _stop(process: subprocess.Popen[bytes]) -> None:
    """A worker holds nothing that a sweep still needs, so there is nothing to wait for."""
    process.kill()
    process.wait()
    assert process.stdin
    process.stdin.close()
