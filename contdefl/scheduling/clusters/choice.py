"""Which cluster the options ask for."""

from __future__ import annotations

import sys
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING

from contdefl.errors import InputError
from contdefl.problem.names import printable, quoted
from contdefl.scheduling.clusters.base import CallersClient, Cluster
from contdefl.scheduling.clusters.described import DescribedCluster
from contdefl.scheduling.clusters.local import LocalWorkers
from contdefl.scheduling.clusters.running import RunningScheduler, address_in

if TYPE_CHECKING:
    from distributed import Client

MAX_LOCAL_WORKERS = 512


def choose_cluster(
    *,
    client: Client | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: Path | None = None,
    cluster_file: Path | None = None,
    worker_timeout: float | None = None,
) -> Cluster:
    """Check the options. Nothing is started until the cluster is entered."""
    ways = {
        "a client": client,
        "workers" if client else "--workers": workers,
        "--scheduler": scheduler,
        "--scheduler-file": scheduler_file,
        "--cluster": cluster_file,
    }
    if len(given := [name for name, value in ways.items() if value is not None]) > 1:
        raise InputError(f"Give only one of {' and '.join(given)}: each says where the sweep runs.")
    if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= MAX_LOCAL_WORKERS):
        raise InputError(
            f"workers must be a whole number from 1 to {MAX_LOCAL_WORKERS}, not {quoted(workers)}."
        )
    if worker_timeout is not None and not (isinstance(worker_timeout, Real) and worker_timeout > 0):
        raise InputError(f"The worker timeout must be some seconds above 0, not {quoted(worker_timeout)}.")
    if scheduler_file is not None:
        scheduler = address_in(scheduler_file, lambda text: print(printable(text), file=sys.stderr))
    cluster: Cluster
    if client is not None:
        cluster = CallersClient(client)
    elif scheduler is not None:
        cluster = RunningScheduler(scheduler)
    elif cluster_file is not None:
        cluster = DescribedCluster(cluster_file)
    else:
        cluster = LocalWorkers(workers)
    cluster.patience = worker_timeout or cluster.patience
    return cluster
