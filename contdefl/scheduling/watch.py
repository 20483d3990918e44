"""Noticing that workers are gone, frozen or paused, or that the scheduler is.

Time counts only while the driver is awake, so that its own suspension is blamed on nobody.
"""

import time
from concurrent.futures import Future as Pending
from typing import Any

from contdefl.errors import RunError
from contdefl.scheduling.clusters.base import Cluster, Notify
from contdefl.scheduling.tasks import Tasks

_ASK_SECONDS = 1.0  # between questions to the scheduler, for each hundred workers
_LONGEST_TICK = 1.0
# How long we go without workers before we say so: the first may be starting, or the last one restarting.
_START_SECONDS = 15.0
_RESTART_SECONDS = 5.0


class Watch:
    def __init__(self, cluster: Cluster, tasks: Tasks, notify: Notify) -> None:
        self.workers = self.threads = 0  # that take tasks
        self._cluster, self._tasks, self._notify = cluster, tasks, notify
        self._had_workers = self._said_so = False
        self._looked_at, self._now = time.monotonic(), 0.0
        self._seen_at = self._asked_at = self._ask_at = 0.0
        self._question: Pending[tuple[dict[str, Any], bool]] | None = None
        # A worker's last heartbeat, and when we saw it.
        self._signs_of_life: dict[str, tuple[float, float]] = {}

    def look(self) -> None:
        """Raises RunError if the scheduler is silent, or there have been no workers for too long."""
        before, self._looked_at = self._looked_at, time.monotonic()
        self._now += min(self._looked_at - before, _LONGEST_TICK)
        if self._question is None and self._now >= self._ask_at:
            self._question, self._asked_at = self._tasks.in_background(self._ask()), self._now
        elif self._question and self._question.done():
            with self._tasks.connected():
                (workers, missed_one), self._question = self._question.result(), None
            self._count(workers, missed_one)
            self._ask_at = self._now + _ASK_SECONDS * max(len(workers) / 100, 1 if self.workers else 0.25)
        elif self._question and self._now - self._asked_at > self._cluster.silence:
            self._cluster.is_frozen = True
            raise RunError(
                f"The Dask scheduler has not answered for {self._cluster.silence:g} s. Restart it."
            )

    async def _ask(self) -> tuple[dict[str, Any], bool]:
        """The workers; and, if we have seen none yet, whether one came and went while we did not look."""
        scheduler: Any = self._tasks.client.scheduler
        workers = (await scheduler.identity())["workers"]
        if workers or self._had_workers:
            return workers, False
        log = await scheduler.events(topic="all")
        actions = [event.get("action") for _, event in log if isinstance(event, dict)]
        return workers, "add-worker" in actions

    def _count(self, workers: dict[str, Any], missed_one: bool) -> None:
        now, cluster = self._now, self._cluster
        self._signs_of_life = {
            address: self._sign_of_life(address, each) for address, each in workers.items()
        }
        for address, (_, seen_at) in self._signs_of_life.items():
            if now - seen_at > cluster.silence:
                self._give_up(address, workers.pop(address))
        threads = [each["nthreads"] for each in workers.values() if each["status"] == "running"]
        self.workers, self.threads = len(threads), sum(threads)
        if workers or missed_one:
            self._had_workers, self._said_so, self._seen_at = True, False, now
        grace = _RESTART_SECONDS if self._had_workers else _START_SECONDS
        if not self._said_so and now - self._seen_at > min(grace, cluster.patience / 2):
            self._said_so = True
            self._notify(f"{self._situation()} Waiting up to {cluster.patience:g} s (--worker-timeout).")
        if now - self._seen_at > cluster.patience:
            raise RunError(f"Gave up after {cluster.patience:g} s with no workers.")
        cluster.replenish({str(each["name"]) for each in workers.values()})

    def _sign_of_life(self, address: str, worker: dict[str, Any]) -> tuple[float, float]:
        earlier = self._signs_of_life.get(address)
        if earlier and (worker["status"] == "paused" or worker["last_seen"] == earlier[0]):
            return earlier
        return worker["last_seen"], self._now

    def _give_up(self, address: str, worker: dict[str, Any]) -> None:
        client: Any = self._tasks.client

        async def remove() -> None:
            await client.scheduler.unregister(address=address, stimulus_id=f"contdefl-{time.time()}")
            client.rpc.remove(address)  # ends a fetch that hangs on it

        state = "paused, short of memory," if worker["status"] == "paused" else "silent"
        self._notify(
            f"The worker at {address} has been {state} for {self._cluster.silence:g} s. It is given up, "
            "and its tasks run elsewhere."
        )
        self._tasks.in_background(remove())
        self._cluster.dismiss(str(worker["name"]))

    def _situation(self) -> str:
        if not self._had_workers:
            return "No workers have connected yet."
        return "No workers are left." + (" Asking the cluster for more." if self._cluster.is_ours else "")
