"""Which cluster the options ask for."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING

from contdefl.errors import InputError
from contdefl.problem.names import quoted
from contdefl.scheduling.clusters.base import CallersClient, Cluster, to_stderr
from contdefl.scheduling.clusters.described import DescribedCluster
from contdefl.scheduling.clusters.local import LocalWorkers
from contdefl.scheduling.clusters.running import RunningScheduler, address_in

if TYPE_CHECKING:
    from distributed import Client

MAX_LOCAL_WORKERS = 512


@dataclass(frozen=True)
class ClusterOptions:
    """They are checked when they are given. With none, a sweep runs on local workers."""

    workers: int | None = None
    scheduler: str | None = None
    scheduler_file: Path | None = None
    cluster_file: Path | None = None
    worker_timeout: float | None = None
    client: Client | None = None

    def __post_init__(self) -> None:
        workers, timeout = self.workers, self.worker_timeout
        if len(self._given) > 1:
            raise InputError(f"Give only one of {' and '.join(self._given)}: each says where the work runs.")
        if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= MAX_LOCAL_WORKERS):
            raise InputError(
                f"workers must be a whole number from 1 to {MAX_LOCAL_WORKERS}, not {quoted(workers)}."
            )
        if timeout is not None and not (isinstance(timeout, Real) and timeout > 0):
            raise InputError(f"The worker timeout must be some seconds above 0, not {quoted(timeout)}.")

    @property
    def names_a_cluster(self) -> bool:
        return bool(self._given)

    def cluster(self) -> Cluster:
        """Nothing is started until it is entered."""
        cluster: Cluster
        if self.client is not None:
            cluster = CallersClient(self.client)
        elif self.scheduler_file is not None:
            cluster = RunningScheduler(address_in(self.scheduler_file, to_stderr))
        elif self.scheduler is not None:
            cluster = RunningScheduler(self.scheduler)
        elif self.cluster_file is not None:
            cluster = DescribedCluster(self.cluster_file)
        else:
            cluster = LocalWorkers(self.workers)
        cluster.patience = self.worker_timeout or cluster.patience
        return cluster

    @property
    def _given(self) -> list[str]:
        ways = {
            "a client": self.client,
            "workers" if self.client else "--workers": self.workers,
            "--scheduler": self.scheduler,
            "--scheduler-file": self.scheduler_file,
            "--cluster": self.cluster_file,
        }
        return [name for name, value in ways.items() if value is not None]
