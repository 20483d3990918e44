"""Turn what a visit has learnt into the records of a store."""

import numpy as np

from contdefl.arrays import Ints
from contdefl.problem.symbolic.formula import Formula
from contdefl.search.output import at_requested_degree
from contdefl.search.symmetry import may_be_symmetric, orbit_labels
from contdefl.store.records import NEW_ROW, NO_ROW, ArcRows, EdgeRows, Findings, HandoverRows, RemarkRows
from contdefl.tile.rows import joined, to_rows
from contdefl.tile.visit import Visit
from contdefl.verification.verified import Verified

POINTS_AT_ONCE = {1: 1024, 2: 1}  # when orbits are labelled, by the number of variables


def findings(visit: Visit) -> Findings:
    table, measures = visit.table, [visit.problem.formula(text) for text in visit.job.measures]
    new = np.arange(len(visit.known), len(table))
    new = new[np.argsort(table["degree"][new], kind="stable")]
    names = np.full(len(table) + 1, NO_ROW)  # the last is the name of no row
    names[visit.known], names[new] = np.arange(len(visit.known)), NEW_ROW + np.arange(len(new))

    by_degree = np.split(new, np.flatnonzero(np.diff(table["degree"][new])) + 1)
    parts = [
        to_rows(table["point"][rows], at_requested_degree(table.take(rows), visit.options), measures)
        for rows in by_degree
    ]
    edges, handovers = (
        np.concatenate([np.empty((0, width), dtype=np.int64), *records])
        for width, records in ((5, visit.edges), (3, visit.handovers))
    )
    remarks = np.array(sorted(visit.remarks), dtype=np.int64).reshape(-1, 2)
    return Findings(
        solutions=joined(parts),
        orbit=names[_orbits(visit, names)[new]],
        edges=EdgeRows(names[edges[:, 0]], names[edges[:, 1]], *edges[:, 2:].T),
        arcs=_arcs(visit, names, measures),
        handovers=HandoverRows(
            names[handovers[:, 0]], handovers[:, 1], handovers[:, 2], _destinations(visit, handovers)
        ),
        remarks=RemarkRows(*remarks.T),
    )


def _orbits(visit: Visit, names: Ints) -> Ints:
    """For each row at a point with new solutions, the symmetric copy that comes first in the store."""
    table = visit.table
    labels = np.arange(len(table))
    points = np.unique(table["point"][len(visit.known) :])
    points = points[table.counts(points) > 1]
    points = points[may_be_symmetric(table.model, visit.grid.parameters(points))]
    step = POINTS_AT_ONCE[len(table.model.variables)]
    for start in range(0, len(points), step):
        rows = table.pairs(points[start : start + step])[1]
        rows = rows[np.argsort(names[rows])]
        labels[rows] = rows[orbit_labels(table.take(rows), table["point"][rows])]
    return labels


def _destinations(visit: Visit, handovers: Ints) -> Ints:
    points = np.empty(len(handovers), dtype=np.int64)
    for way in visit.ways:
        own = (handovers[:, 1:] == way).all(axis=1)
        points[own] = visit.ahead(handovers[own, 0], way)
    return points


def _arcs(visit: Visit, names: Ints, measures: list[Formula]) -> ArcRows:
    arcs = visit.arcs
    whole = np.array([(arc.source, *arc.way, arc.kind) for arc in arcs], dtype=np.int64).reshape(-1, 4)
    points, degrees = visit.table["point"][whole[:, 0]], np.array([arc.solution.degree[0] for arc in arcs])
    runs = np.split(np.arange(len(arcs)), np.flatnonzero(np.diff(degrees)) + 1)
    nothing = Verified.none(visit.problem.model)
    parts = [
        to_rows(points[run], Verified.join([nothing, *(arcs[k].solution for k in run)]), measures)
        for run in runs
    ]
    return ArcRows(
        source=names[whole[:, 0]],
        axis=whole[:, 1],
        direction=whole[:, 2],
        kind=whole[:, 3],
        value=np.array([arc.value for arc in arcs], dtype=float),
        converged=np.array([arc.converged for arc in arcs], dtype=bool),
        solutions=joined(parts),
    )
