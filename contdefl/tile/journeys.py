"""Follow one solution along one edge with care, and write down what happened."""

import numpy as np

from contdefl.continuation.curve import Station
from contdefl.continuation.escape import Escape
from contdefl.continuation.follow import Follower, Journey
from contdefl.continuation.marks import Mark
from contdefl.continuation.special import Special
from contdefl.store.records import NO_INDEX, ArcKind, Outcome
from contdefl.tile.table import NONE
from contdefl.tile.visit import Arc, Visit, Way
from contdefl.verification.sizes import beyond, upper_bounds
from contdefl.verification.verified import Verified

WAYPOINTS = 24  # the most that are kept of one journey
ARC_BLUR = 1e-5


def travel(visit: Visit, follower: Follower, source: int, way: Way) -> None:
    """Either end of the edge may lie outside the box. Only what arrives inside it is taken."""
    table, axis, rows = visit.table, visit.axes[way.axis], np.array([source])
    near, far = int(table["point"][source]), int(visit.ahead(rows, way)[0])
    target = float(visit.grid.parameters(np.array(far))[axis.position])
    journey = follower.follow(table.take(rows), axis, target)
    visit.close(rows, way)

    def end_of(solution: Verified) -> int:
        return far if solution.expansion.parameters[0, axis.position] == target else near

    own_near, own_far = table.holds(np.array([near, far]))
    is_own = {near: own_near, far: own_far}
    ends = [end_of(solution) for solution in (*journey.others, *filter(None, [journey.arrival]))]
    arrival = journey.arrival
    if arrival and is_own[end_of(arrival)]:
        reached = visit.admit_at(end_of(arrival), arrival)
        turned = Outcome.MERGED if any(_is_pitchfork(mark) for mark in journey.marks) else Outcome.FOLDED
        if reached[0] == source:
            visit.record(rows, np.array([NONE]), way, Outcome.LOST)
        else:
            visit.record(rows, reached, way, Outcome.LINKED if end_of(arrival) == far else turned)
            _keep_arcs(visit, source, way, journey)
    elif not arrival and table["sign"][source]:
        escaped = bool(journey.marks) and isinstance(journey.marks[-1].what, Escape)
        if own_near:
            visit.record(rows, np.array([NONE]), way, Outcome.ESCAPED if escaped else Outcome.LOST)
            _keep_arcs(visit, source, way, journey)
        visit.leads.append((far if own_far else near, source))
    for other in journey.others:
        if is_own[end_of(other)]:
            visit.admit_orbit(end_of(other), other)
    if not own_far and far in ends:
        visit.hand_over(rows, way)


def _is_pitchfork(mark: Mark) -> bool:
    return isinstance(mark.what, Special) and mark.what.turns and not mark.what.is_fold


def _keep_arcs(visit: Visit, source: int, way: Way, journey: Journey) -> None:
    stations = [number for number, mark in enumerate(journey.marks) if isinstance(mark.what, Station)]
    dropped = set(stations) - set(stations[:: max(1, -(-len(stations) // WAYPOINTS))])
    arcs = [_arc(source, way, mark) for number, mark in enumerate(journey.marks) if number not in dropped]
    if (arrival := journey.arrival) and not arrival.sign[0]:
        # It came to a singular solution without turning, so another branch crosses there.
        value = float(arrival.expansion.parameters[0, visit.axes[way.axis].position])
        arcs = [
            arc
            for arc in arcs
            if arc.kind == ArcKind.WAYPOINT or not np.isclose(arc.value, value, 1e-7, 1e-9)
        ]
        arcs.append(Arc(source, way, ArcKind.BRANCH_POINT, value, True, arrival))
    visit.arcs += arcs


def _arc(source: int, way: Way, mark: Mark) -> Arc:
    value, converged, signature = float(mark.z[-1]), True, (0, NO_INDEX)
    match mark.what:
        case Station(signature=signature):
            kind = ArcKind.WAYPOINT
        case Special(is_fold=is_fold, converged=converged):
            kind = ArcKind.FOLD if is_fold else ArcKind.BRANCH_POINT
        case Escape(value, converged):
            kind = ArcKind.ESCAPE
    expansion = mark.curve.expansion(mark.z[None])
    sizes = np.maximum(1, upper_bounds(expansion)[:, : len(expansion.model.unknowns)])
    error = 10 * (beyond(expansion, 4 * expansion.degree // 5) / sizes).max(axis=1) + 1e-9
    degree, sign, index = np.array([[expansion.degree, *signature]]).T
    solution = Verified.without_slopes(
        expansion, degree, error, ARC_BLUR + np.minimum(error, 1e-3), sign, index
    )
    return Arc(source, way, kind, value, bool(converged), solution)
