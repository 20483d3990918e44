"""From a plan to a job, and from the job's findings back to rows of the store.

Where a row lies in the store depends on which task finished first. So a job gets its rows sorted by grid
point and numbered from 0, and is the same, bit for bit, in every run.
"""

from dataclasses import replace

import numpy as np

from contdefl.arrays import Ints
from contdefl.scheduling.known import Known
from contdefl.scheduling.planner import Plan
from contdefl.scheduling.seeding import Seeder
from contdefl.store.records import (
    NEW_ROW,
    NO_ROW,
    ArcRows,
    EdgeRows,
    Findings,
    HandoverRows,
    Outcome,
    Remark,
    RemarkRows,
)
from contdefl.store.writer import Writer
from contdefl.tile.job import Job


def make_job(plan: Plan, writer: Writer, known: Known, seeder: Seeder | None) -> tuple[Job, Ints]:
    """The job, and the store's row for each solution that it knows."""
    header = writer.header
    own = plan.rows[plan.box.contains(header.grid, writer.column("solutions", "point", plan.rows))]
    rows, solutions = known.by_point(np.union1d(own, plan.handovers.source))
    order = np.argsort(rows)
    sources = order[np.searchsorted(rows, plan.handovers.source, sorter=order)]
    job = Job(
        problem=header.problem,
        grid=header.grid,
        options=header.options,
        measures=tuple(header.measures.values()),
        box=plan.box,
        first_visit=plan.first_visit,
        known=solutions,
        handovers=replace(plan.handovers, source=sources),
        suspects=plan.suspects,
        seeds=seeder.seeds(plan.box) if seeder and plan.first_visit else None,
        orientation=header.orientation or 1,
    )
    return job, rows


def with_store_rows(findings: Findings, known: Ints) -> Findings:
    """The findings with each known solution called by its row in the store."""

    def renamed(rows: Ints) -> Ints:
        rows = rows.astype(np.int64)
        is_known = (rows >= 0) & (rows < NEW_ROW)
        rows[is_known] = known[rows[is_known]]
        return rows

    edges, arcs, handovers = findings.edges, findings.arcs, findings.handovers
    return replace(
        findings,
        orbit=renamed(findings.orbit),
        edges=replace(edges, source=renamed(edges.source), target=renamed(edges.target)),
        arcs=replace(arcs, source=renamed(arcs.source)),
        handovers=replace(handovers, source=renamed(handovers.source)),
    )


def abandoned(plan: Plan, writer: Writer) -> Findings:
    """What stands in for a visit that is not made: its hand-overs are lost, and its counts cut off."""
    handed, none = plan.handovers, np.empty(0, np.int64)
    no_solutions = writer.solutions(none)
    points = np.union1d(handed.point, plan.suspects)
    no_targets, lost = np.full(len(handed.point), NO_ROW), np.full(len(handed.point), Outcome.LOST)
    return Findings(
        solutions=no_solutions,
        orbit=none,
        edges=EdgeRows(handed.source, no_targets, handed.axis, handed.direction, lost),
        arcs=ArcRows(none, none, none, none, np.empty(0), np.empty(0, bool), no_solutions),
        handovers=HandoverRows(none, none, none, none),
        remarks=RemarkRows.without_values(points, Remark.CUT_OFF),
    )
