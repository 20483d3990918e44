"""Keeping the workers fed until the sweep ends or has to stop."""

from contextlib import closing, suppress

from distributed import Client, KilledWorker

from contdefl.errors import ContdeflError, InputError, RunError, StoreError
from contdefl.scheduling.clusters.base import Cluster
from contdefl.scheduling.coordinator import Coordinator, Ticket
from contdefl.scheduling.interrupts import Interrupts
from contdefl.scheduling.progress import Progress
from contdefl.scheduling.tasks import Result, Tasks
from contdefl.scheduling.watch import Watch

_TASKS_PER_THREAD = 2  # one that runs and one that waits, so that no worker waits for us
_TICK_SECONDS = 0.1  # how soon we notice a signal
_FAULTS_SHOWN = 5
_RESUMABLE = "The store keeps its last commit: run the same sweep again to resume."


class Loop:
    def __init__(
        self, coordinator: Coordinator, cluster: Cluster, client: Client, progress: Progress
    ) -> None:
        self._coordinator, self._progress = coordinator, progress
        self._tasks = Tasks(client)
        self._watch = Watch(cluster, self._tasks, progress.note)
        self._faults: set[str] = set()

    def run(self, interrupts: Interrupts) -> None:
        """Whatever stops the sweep early, the results that have arrived are committed."""
        coordinator = self._coordinator
        with closing(self._tasks):
            self._tasks.check_workers()
            try:
                while coordinator.planner.tiles_due or not self._wrap_up():
                    with interrupts.deferred():
                        self._step()
            except (KeyboardInterrupt, ContdeflError) as reason:
                with suppress(StoreError):  # the first reason is the one to report
                    coordinator.commit()
                if isinstance(reason, RunError | StoreError):
                    raise type(reason)(f"{reason} {_RESUMABLE}") from None
                raise
        self._show("finished", last=True)

    def _step(self) -> None:
        coordinator, tasks = self._coordinator, self._tasks
        self._watch.look()
        while len(tasks) < _TASKS_PER_THREAD * max(self._watch.threads, 1) and (
            job := coordinator.next_job()
        ):
            tasks.submit(*job)
        coordinator.commit(only_if_due=True)
        self._show()
        if arrival := tasks.collect(_TICK_SECONDS):
            self._take_in(*arrival)

    def _take_in(self, ticket: Ticket, result: Result) -> None:
        if isinstance(result, InputError):
            raise result
        if not isinstance(result, BaseException):
            self._coordinator.record(ticket, result)
            return
        self._coordinator.record_failure(ticket)
        killed = isinstance(result, KilledWorker)
        fault = "its workers died" if killed else f"{type(result).__name__}: {result}"
        if fault not in self._faults and len(self._faults) < _FAULTS_SHOWN:
            self._faults.add(fault)
            self._progress.note(f"A tile failed ({fault}). It is tried again, and then split.")

    def _wrap_up(self) -> bool:
        self._show("checking the counts", last=self._progress.is_live)
        return self._coordinator.wrap_up()

    def _show(self, stage: str | None = None, last: bool = False) -> None:
        if not self._progress.wants_update(last):
            return
        planner = self._coordinator.planner
        visited = planner.points_visited
        if stage is None and not self._watch.threads:
            stage = "waiting for workers"
        elif stage is None and planner.audits:
            stage = f"audit {planner.audits}, tiles to search harder: {planner.tiles_due}"
        elif stage is None and visited == self._progress.points:
            stage = f"tiles with branches to follow: {planner.tiles_due}"
        self._progress.update(visited, self._coordinator.solutions, stage, last)
