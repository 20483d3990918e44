"""The bookkeeping of a sweep, without Dask: jobs out, findings into the store, commits and audits."""

import time
from dataclasses import dataclass, replace

import numpy as np

from contdefl.analysis.audit import suspect_points
from contdefl.arrays import Ints
from contdefl.scheduling.allocator import return_freed_pages
from contdefl.scheduling.jobs import abandoned, make_job
from contdefl.scheduling.known import Known
from contdefl.scheduling.planner import Plan, Planner
from contdefl.scheduling.seeding import Seeder
from contdefl.store.parcels import Parcel
from contdefl.store.records import HandoverRows, Remark
from contdefl.store.tally import Status
from contdefl.store.writer import Writer
from contdefl.tile.job import Job

AUDIT_ROUNDS = 3
# A branch that winds to and fro brings one solution a visit. A tile that is called back more often than the
# solution limit allows, and this many times besides, is in a loop.
_SPARE_VISITS = 32
_COMMIT_SECONDS = (1.0, 30.0)  # the shortest and longest time between commits
_COMMIT_SHARE = 0.02  # between those, commits get this part of the time


@dataclass(frozen=True)
class Ticket:
    plan: Plan
    known: Ints  # the store's row for each solution in the job


class Coordinator:
    def __init__(self, writer: Writer, seeder: Seeder | None = None) -> None:
        self.planner = Planner(writer.header.grid, writer.header.tiles)
        if writer.at_opening:
            self.planner.replay(writer.at_opening)
        self._writer, self._known, self._seeder = writer, Known(writer), seeder
        self._most_visits = writer.header.options.max_solutions + _SPARE_VISITS
        self._uncommitted = writer.at_opening is not None  # the last commit may lack its third step
        self._commit_at = time.monotonic() + _COMMIT_SECONDS[0]

    @property
    def solutions(self) -> int:
        return self._writer.length("solutions")

    def next_job(self) -> tuple[Job, Ticket] | None:
        """A job that can start now. Its ticket must come back through `record` or `record_failure`."""
        while plan := self.planner.take():
            if plan.earlier_visits < self._most_visits:
                job, known = make_job(plan, self._writer, self._known, self._seeder)
                return job, Ticket(plan, known)
            self._add(plan, abandoned(plan, self._writer))
        return None

    def record(self, ticket: Ticket, parcel: Parcel) -> None:
        self._add(ticket.plan, replace(parcel, named=ticket.known[parcel.named]))

    def record_failure(self, ticket: Ticket) -> bool:
        """Whether the job's box is now given up. Otherwise it will be tried again, whole or in halves."""
        given_up = self.planner.fail(ticket.plan)
        if given_up:
            self._writer.add_failure(ticket.plan.box, ticket.plan.step)
            self._uncommitted = True
        return given_up

    def commit(self, only_if_due: bool = False) -> None:
        started = time.monotonic()
        if self._uncommitted and not (only_if_due and started < self._commit_at):
            self._writer.commit()
            self._uncommitted = False
            ended = time.monotonic()
            self._commit_at = ended + float(np.clip((ended - started) / _COMMIT_SHARE, *_COMMIT_SECONDS))

    def wrap_up(self) -> bool:
        """To be called when no tile is due. True if the sweep has ended, False if the audit wants more."""
        self.commit()
        self._known.forget()  # the audit needs the memory
        return_freed_pages()
        status = self._writer.tally.status()
        if self.planner.audits < AUDIT_ROUNDS:
            reader = self._writer.reader()
            remarks = reader.remarks()
            searched = remarks.point[remarks.remark == Remark.SEARCHED_HARDER]
            suspects = np.setdiff1d(suspect_points(reader), searched)
            suspects = suspects[status[suspects] == Status.DONE]
            if len(suspects):
                self.planner.request(self._writer.add_request(suspects, self.planner.next_step))
                self._uncommitted = True
                return False
        if (status == Status.DONE).all():
            self._writer.mark_complete()
        return True

    def _add(self, plan: Plan, parcel: Parcel) -> None:
        handed = parcel.rows(HandoverRows, "handovers")
        handed = replace(handed, source=parcel.renaming(self.solutions)[handed.source])
        self._known.keep(self.solutions + parcel.handed, parcel.handed_solutions)
        self.planner.finish(self._writer.add(plan.box, plan.step, parcel), handed)
        self._uncommitted = True
