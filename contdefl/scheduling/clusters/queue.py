"""Keeping up the jobs of a Dask `SpecCluster`, such as SLURM's.

Dask replaces no job that has several workers, since it does not match their names to the job's. And it gives
a new job the name of an old one, which it may then close for the old one's sake.
"""

import time
from itertools import count
from queue import SimpleQueue
from typing import Any

from distributed import Scheduler, SchedulerPlugin

LOST_SECONDS = 5.0  # a nanny restarts a worker within this time


class _Arrivals(SchedulerPlugin):
    """A worker may come and go between two looks at the scheduler."""

    def __init__(self) -> None:
        self._names: SimpleQueue[str] = SimpleQueue()

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self._names.put(str(scheduler.workers[worker].name))

    def take(self) -> set[str]:
        return {self._names.get() for _ in range(self._names.qsize())}


class Jobs:
    def __init__(self, cluster: Any, workers: int) -> None:
        """Raises what the queue says if it refuses a job. `scale` alone would only log that."""

        async def submit() -> None:
            if hasattr(cluster.scheduler, "add_plugin"):  # it runs in this process
                cluster.scheduler.add_plugin(self._arrivals)
            cluster.scale(workers)
            await cluster

        self._cluster, self._numbers = cluster, count(1)
        self._seen_at: dict[Any, float] = {}  # for each job that has started, when it last had a worker
        self._arrivals = _Arrivals()
        cluster.sync(submit)

    def replace_lost(self, present: set[str]) -> None:
        now, present = time.monotonic(), present | self._arrivals.take()
        for job, spec in list(self._cluster.worker_spec.items()):
            if any(f"{job}{suffix}" in present for suffix in spec.get("group", [""])):
                self._seen_at[job] = now
            elif now - self._seen_at.get(job, now) > LOST_SECONDS:
                del self._seen_at[job]
                self._cluster.loop.add_callback(self._replace, job)

    async def _replace(self, job: Any) -> None:
        specs = self._cluster.worker_spec
        specs[f"replacement-{next(self._numbers)}"] = specs.pop(job)
        await self._cluster
