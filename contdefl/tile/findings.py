"""Turn what a visit has learnt into the records of a store."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from contdefl.arrays import Ints
from contdefl.problem.options import Options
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
from contdefl.tile.visit import Visit
from contdefl.verification.presented import presented
from contdefl.verification.verified import Verified


def findings(visit: Visit) -> Findings:
    table, first = visit.table, len(visit.known)
    names = np.full(len(table) + 1, NO_ROW)  # the last is the name of no row
    names[visit.known], names[first:-1] = np.arange(first), NEW_ROW + np.arange(len(table) - first)
    solutions = _rows(
        visit, table["point"][first:], [batch for _, batch in table.batches_from(first)], visit.options
    )
    edges, handovers = (
        np.concatenate([np.empty((0, width), dtype=np.int64), *records])
        for width, records in ((5, visit.edges), (3, visit.handovers))
    )
    remarks = np.array(sorted(visit.remarks), dtype=np.int64).reshape(-1, 2)
    return Findings(
        solutions=solutions,
        orbit=names[_orbits(visit, names)[first:]],
        edges=EdgeRows(names[edges[:, 0]], names[edges[:, 1]], *edges[:, 2:].T),
        arcs=_arcs(visit, names),
        handovers=HandoverRows(
            names[handovers[:, 0]], handovers[:, 1], handovers[:, 2], _destinations(visit, handovers)
        ),
        remarks=RemarkRows(
            remarks[:, 0],
            remarks[:, 1],
            np.array([visit.remarks[key] for key in sorted(visit.remarks)], float),
        ),
    )


def _rows(
    visit: Visit, points: Ints, batches: list[Verified], options: Options, waypoints: Container[int] = ()
) -> SolutionRows:
    """In the order given. Batches with the same mesh are measured together. Waypoints are only drawn."""
    job, formulas = visit.job, [visit.problem.formula(text) for text in visit.job.measures]
    groups: dict[tuple[bytes, int, bool], list[int]] = {}
    for number, batch in enumerate(batches):
        mesh = batch.expansion.degrees.tobytes() + batch.expansion.breaks[0].tobytes()
        groups.setdefault((mesh, len(batch.probes), number in waypoints), []).append(number)
    firsts = starts_of(np.array([len(batch) for batch in batches], np.int64))
    shape = Shape.of(visit.problem.model)
    places, parts = [np.empty(0, np.int64)], [job.known.take(shape, np.empty(0, np.int64))]
    for (*_, is_waypoint), numbers in groups.items():
        rows = np.concatenate([firsts[number] + np.arange(len(batches[number])) for number in numbers])
        joined = Verified.join([batches[number] for number in numbers])
        for shown in presented(joined, options, formulas, only_drawn=is_waypoint):
            places.append(rows[shown.rows])
            parts.append(to_rows(points[places[-1]], shown, job.orientation))
    return SolutionRows.join(parts).take(shape, np.argsort(np.concatenate(places)))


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


def _destinations(visit: Visit, handovers: Ints) -> Ints:
    points = np.empty(len(handovers), dtype=np.int64)
    for heading in visit.headings:
        own = (handovers[:, 1:] == heading).all(axis=1)
        points[own] = visit.ahead(handovers[own, 0], heading)
    return points


def _arcs(visit: Visit, names: Ints) -> ArcRows:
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
        solutions=_rows(
            visit, visit.table["point"][whole[:, 0]], [arc.solution for arc in arcs], options, waypoints
        ),
    )
