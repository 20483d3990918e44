"""From a plan to a job, and from a job to a parcel for the store.

Where a row lies in the store depends on which task finished first. So a job gets its rows sorted by grid
point and numbered from 0, and is the same, bit for bit, in every run.
"""

from dataclasses import replace

import numpy as np

from contdefl.arrays import Ints
from contdefl.problem.problem import Problem
from contdefl.scheduling.known import Known
from contdefl.scheduling.planner import Plan
from contdefl.scheduling.seeding import Seeder
from contdefl.store.parcels import Parcel, pack
from contdefl.store.records import (
    NO_ROW,
    ArcRows,
    CurveRows,
    EdgeRows,
    Findings,
    HandoverRows,
    Outcome,
    Remark,
    RemarkRows,
    Shape,
)
from contdefl.store.writer import Writer
from contdefl.tile import task
from contdefl.tile.job import GridPart, Job


def make_job(plan: Plan, writer: Writer, known: Known, seeder: Seeder | None) -> tuple[Job, Ints]:
    """The job, and the store's row for each solution that it knows."""
    header = writer.header
    own = plan.rows[plan.box.contains(header.grid, writer.column("solutions", "point", plan.rows))]
    rows, solutions = known.by_point(np.union1d(own, plan.handovers.source))
    order = np.argsort(rows)
    sources = order[np.searchsorted(rows, plan.handovers.source, sorter=order)]
    job = Job(
        problem=header.problem,
        grid=GridPart.around(header.grid, plan.box),
        options=header.options,
        measures=tuple(header.measures.values()),
        box=plan.box,
        first_visit=plan.first_visit,
        known=solutions,
        handovers=replace(plan.handovers, source=sources),
        suspects=plan.suspects,
        seeds=seeder.seeds(plan.box) if seeder and plan.first_visit else None,
        orientation=header.orientation or 1,
        keeps_to_itself=plan.is_early,
    )
    return job, rows


async def visit(job: Job) -> Parcel:
    """On a worker. The parcel names known solutions by their place in the job."""
    findings = await task.run_job(job)
    return pack(findings, job.grid.whole(), Shape.of(Problem.from_text(job.problem).model))


def abandoned(plan: Plan, writer: Writer) -> Parcel:
    """What stands in for a visit that is not made: its hand-overs are lost, and its counts cut off."""
    handed, none = plan.handovers, np.empty(0, np.int64)
    no_solutions = writer.solutions(none)
    points = np.union1d(handed.point, plan.suspects)
    no_targets, lost = np.full(len(handed.point), NO_ROW), np.full(len(handed.point), Outcome.LOST)
    findings = Findings(
        solutions=no_solutions,
        orbit=none,
        edges=EdgeRows(handed.source, no_targets, handed.axis, handed.direction, lost),
        arcs=ArcRows.empty(no_solutions),
        curves=CurveRows.empty(len(writer.header.grid.shape)),
        handovers=HandoverRows(none, none, none, none),
        remarks=RemarkRows.without_values(points, Remark.CUT_OFF),
    )
    return pack(findings, writer.header.grid, Shape.of(writer.header))
