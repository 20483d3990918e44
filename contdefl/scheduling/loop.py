"""Keeping the workers fed until the sweep ends or has to stop."""

from contextlib import suppress
from itertools import groupby, islice

from contdefl.errands import call_of
from contdefl.errors import ContdeflError, InputError, RunError, StoreError
from contdefl.scheduling.coordinator import Coordinator, Ticket
from contdefl.scheduling.farm import Farm, in_words
from contdefl.scheduling.interrupts import Interrupts
from contdefl.scheduling.jobs import visit
from contdefl.scheduling.progress import Progress
from contdefl.store.parcels import Parcel

_MOST_JOBS = 4096  # under way at once, which bounds the scheduler's memory
_JOBS_AT_ONCE = 64  # made between two looks at the results
_FAULTS_SHOWN = 5
_RESUMABLE = "The store keeps its last commit: run the same sweep again to resume."


class Loop:
    def __init__(self, coordinator: Coordinator, farm: Farm, progress: Progress) -> None:
        self._coordinator, self._farm, self._progress = coordinator, farm, progress
        self._faults: set[str] = set()

    def run(self, interrupts: Interrupts) -> None:
        """Whatever stops the sweep early, the results that have arrived are committed."""
        coordinator = self._coordinator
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
        coordinator, farm = self._coordinator, self._farm
        ready = islice(iter(coordinator.next_job, None), min(_JOBS_AT_ONCE, _MOST_JOBS - len(farm)))
        # Late steps go first: they finish a region, and their rows are the ones most lately written.
        for step, group in groupby(ready, key=lambda each: each[1].plan.step):
            jobs, tickets = zip(*group, strict=True)
            farm.submit([call_of(visit, job) for job in jobs], tickets, "tile", priority=step)
        coordinator.commit(only_if_due=True)
        self._show()
        for ticket, result in farm.collect():
            self._take_in(ticket, result)

    def _take_in(self, ticket: Ticket, result: Parcel | BaseException) -> None:
        if isinstance(result, InputError):
            raise result
        if not isinstance(result, BaseException):
            self._coordinator.record(ticket, result)
            return
        self._coordinator.record_failure(ticket)
        if (fault := in_words(result)) not in self._faults and len(self._faults) < _FAULTS_SHOWN:
            self._faults.add(fault)
            self._progress.note(f"A tile failed ({fault}). It is tried again, and then split.")

    def _wrap_up(self) -> bool:
        self._show("checking the counts", last=self._progress.is_live)
        return self._coordinator.wrap_up()

    def _show(self, stage: str | None = None, last: bool = False) -> None:
        if stage is None and not self._progress.wants_update:
            return
        planner, workers = self._coordinator.planner, self._farm.watch.workers
        visited = planner.points_visited
        if stage is None and not workers:
            stage = "waiting for workers"
        elif stage is None and planner.audits:
            stage = f"audit {planner.audits}, tiles to search harder: {planner.tiles_due}"
        elif stage is None and visited == self._progress.points:
            stage = f"tiles with branches to follow: {planner.tiles_due}"
        self._progress.update(visited, self._coordinator.solutions, workers, stage, last)
