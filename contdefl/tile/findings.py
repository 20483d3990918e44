"""Turn what a visit has learnt into the records of a store."""

from collections.abc import Container
from dataclasses import replace
from itertools import chain

import numpy as np

from contdefl.arrays import Ints
from contdefl.errands import Crew, errand, together
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.search.symmetry import may_be_copies, orbit_labels, symmetries_at
from contdefl.store.functions import to_rows
from contdefl.store.records import (
    NEW_ROW,
    NO_ROW,
    ArcKind,
    ArcRows,
    EdgeRows,
    Findings,
    HandoverRows,
    RemarkRows,
    Shape,
    SolutionRows,
    starts_of,
)
from contdefl.tile.special_curves import special_curves
from contdefl.tile.visit import Visit
from contdefl.verification.presented import presented
from contdefl.verification.verified import Verified

GROUP_WORK, COEFFICIENT_WORK = 0.01, 1e-6  # of measuring solutions, and finding their single series


async def findings(visit: Visit) -> Findings:
    curves = await special_curves(visit)
    table, first = visit.table, len(visit.known)
    names = np.full(len(table) + 1, NO_ROW)  # the last is the name of no row
    names[visit.known], names[first:-1] = np.arange(first), NEW_ROW + np.arange(len(table) - first)
    batches = [batch for _, batch in table.batches_from(first)]
    solutions, arcs = await Crew(
        [_rows(visit, table["point"][first:], batches, visit.options), _arcs(visit, names)]
    ).finish()
    edges, handovers = (
        np.concatenate([np.empty((0, width), dtype=np.int64), *records])
        for width, records in ((5, visit.edges), (4, visit.handovers))
    )
    remarks = np.array(sorted(visit.remarks), dtype=np.int64).reshape(-1, 2)
    return Findings(
        solutions=solutions,
        orbit=names[_orbits(visit, names)[first:]],
        edges=EdgeRows(names[edges[:, 0]], names[edges[:, 1]], *edges[:, 2:].T),
        arcs=arcs,
        curves=curves,
        handovers=HandoverRows(names[handovers[:, 0]], *handovers[:, 1:].T),
        remarks=RemarkRows(
            remarks[:, 0],
            remarks[:, 1],
            np.array([visit.remarks[key] for key in sorted(visit.remarks)], float),
        ),
    )


async def _rows(
    visit: Visit, points: Ints, batches: list[Verified], options: Options, waypoints: Container[int] = ()
) -> SolutionRows:
    """In the order given. Batches with the same mesh are measured together. Waypoints are only drawn."""
    groups: dict[tuple[bytes, int, bool], list[int]] = {}
    for number, batch in enumerate(batches):
        groups.setdefault((batch.mesh_key, len(batch.probes), number in waypoints), []).append(number)
    firsts = starts_of(np.array([len(batch) for batch in batches], np.int64))
    job, shape, none = visit.job, Shape.of(visit.problem.model), np.empty(0, np.int64)

    async def group(numbers: list[int], is_waypoint: bool) -> list[tuple[Ints, SolutionRows]]:
        rows = np.concatenate([firsts[number] + np.arange(len(batches[number])) for number in numbers])
        joined = Verified.join([batches[number] for number in numbers])
        given = (visit.problem, options, job.measures, job.orientation, is_waypoint)
        work = GROUP_WORK + COEFFICIENT_WORK * joined.expansion.coefficients.size
        return [(rows[own], part) for own, part in await errand(work, _as_rows, joined, points[rows], *given)]

    done = await together(group(numbers, is_waypoint) for (*_, is_waypoint), numbers in groups.items())
    places, parts = zip((none, job.known.take(shape, none)), *chain.from_iterable(done), strict=True)
    return SolutionRows.join(parts).take(shape, np.argsort(np.concatenate(places)))


def _as_rows(
    solutions: Verified,
    points: Ints,
    problem: Problem,
    options: Options,
    measures: tuple[str, ...],
    orientation: int,
    only_drawn: bool,
) -> list[tuple[Ints, SolutionRows]]:
    parts = presented(solutions, options, [problem.formula(text) for text in measures], only_drawn)
    return [(shown.rows, to_rows(points[shown.rows], shown, orientation)) for shown in parts]


def _orbits(visit: Visit, names: Ints) -> Ints:
    """For each row at a point with new solutions, the symmetric copy that comes first in the store."""
    table = visit.table
    labels = np.arange(len(table))
    points = np.unique(table["point"][len(visit.known) :])
    rows = table.pairs(points)[1]
    own, others = table.pairs(table["point"][rows])
    alike = (rows[own] != others) & may_be_copies(table["scales"][rows[own]], table["scales"][others])
    points = np.unique(table["point"][others[alike]])
    for point, group in zip(
        points, symmetries_at(visit.problem.model, visit.grid.parameters(points)), strict=True
    ):
        if group:
            rows = table.pairs(point[None])[1]
            rows = rows[np.argsort(names[rows])]
            labels[rows] = rows[orbit_labels([table.solution(row) for row in rows], group)]
    return labels


async def _arcs(visit: Visit, names: Ints) -> ArcRows:
    arcs = visit.arcs
    whole = np.array([(arc.source, *arc.heading, arc.kind) for arc in arcs], dtype=np.int64).reshape(-1, 4)
    options = replace(visit.options, degree=None, max_degree=None)
    waypoints = {number for number, arc in enumerate(arcs) if arc.kind == ArcKind.WAYPOINT}
    return ArcRows(
        source=names[whole[:, 0]],
        axis=whole[:, 1],
        direction=whole[:, 2],
        kind=whole[:, 3],
        value=np.array([arc.value for arc in arcs], dtype=float),
        converged=np.array([arc.converged for arc in arcs], dtype=bool),
        frequency=np.array([arc.frequency for arc in arcs], dtype=float),
        across=np.array([arc.across for arc in arcs], dtype=np.int64),
        across_value=np.array([arc.across_value for arc in arcs], dtype=float),
        solutions=await _rows(
            visit, visit.table["point"][whole[:, 0]], [arc.solution for arc in arcs], options, waypoints
        ),
    )
