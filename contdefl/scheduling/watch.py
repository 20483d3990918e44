"""Noticing that the workers are gone."""

import time

from contdefl.errors import RunError
from contdefl.scheduling.clusters.base import Cluster, Notify
from contdefl.scheduling.tasks import Tasks

_COUNT_SECONDS = 1.0  # between counts of the workers
# How long we go without workers before we say so: the first may be starting, or the last one restarting.
_START_SECONDS = 15.0
_RESTART_SECONDS = 5.0


class Watch:
    def __init__(self, cluster: Cluster, tasks: Tasks, notify: Notify) -> None:
        self.threads = 0  # of all workers together
        self._cluster, self._tasks, self._notify = cluster, tasks, notify
        self._had_workers = self._said_so = False
        self._seen_at = time.monotonic()
        self._count_at = 0.0

    def look(self) -> None:
        """Count the workers if it is time to. Raises RunError when there have been none for too long."""
        now, cluster = time.monotonic(), self._cluster
        if self.threads and now < self._count_at:
            return
        self.threads = self._tasks.threads()
        if self.threads:
            self._had_workers, self._said_so, self._seen_at = True, False, now
        if now < self._count_at:
            return
        self._count_at = now + _COUNT_SECONDS
        grace = _RESTART_SECONDS if self._had_workers else _START_SECONDS
        is_news = not self._said_so and now - self._seen_at > min(grace, cluster.patience / 2)
        if is_news:
            self._said_so = True
            self._notify(f"{self._situation()} Waiting up to {cluster.patience:g} s (--worker-timeout).")
        if now - self._seen_at > cluster.patience:
            raise RunError(f"Gave up after {cluster.patience:g} s with no workers.")
        cluster.replenish(none_left=is_news and self._had_workers)

    def _situation(self) -> str:
        if not self._had_workers:
            return "No workers have connected yet."
        return "No workers are left." + (" Asking the cluster for more." if self._cluster.is_ours else "")
