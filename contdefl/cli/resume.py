"""`contdefl resume`."""

from typing import TYPE_CHECKING

from contdefl.cli import arguments
from contdefl.cli.launch import launch

if TYPE_CHECKING:
    from contdefl.scheduling.order import Order


def resume(
    store: arguments.StoreArgument,
    seed_from: arguments.SeedFrom = None,
    detach: arguments.Detach = False,
    workers: arguments.Workers = None,
    scheduler: arguments.Scheduler = None,
    scheduler_file: arguments.SchedulerFile = None,
    cluster_file: arguments.ClusterFile = None,
    worker_timeout: arguments.WorkerTimeout = None,
) -> None:
    """Go on with the sweep that a store records."""
    from contdefl.scheduling.clusters.choice import ClusterOptions

    def order() -> "Order":
        from contdefl.scheduling.order import recorded

        return recorded(store, seed_from)

    where = ClusterOptions(workers, scheduler, scheduler_file, cluster_file, worker_timeout)
    launch(order, where, detach)
