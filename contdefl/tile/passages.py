"""Follow one solution along one edge with care, and write down what happened."""

import numpy as np

from contdefl.continuation.curve import CurvePoint
from contdefl.continuation.edges import Follower, Passage
from contdefl.continuation.escape import Escape
from contdefl.continuation.events import SpecialPoint
from contdefl.continuation.locating import Event
from contdefl.roots.system import NO_INDEX
from contdefl.spectral.metric import scales_of
from contdefl.store.records import ArcKind, Outcome
from contdefl.tile.table import NONE
from contdefl.tile.visit import Arc, Heading, Visit
from contdefl.verification.verified import Verified, heights

WAYPOINTS = 24  # the most that are kept of one passage
ARC_RADIUS = 3e-5


def follow_edge(visit: Visit, follower: Follower, source: int, heading: Heading) -> None:
    """Either end of the edge may lie outside the box. Only what arrives inside it is taken."""
    table, position, rows = visit.table, visit.grid.positions[heading.axis], np.array([source])
    near, far = int(table["point"][source]), int(visit.ahead(rows, heading)[0])
    target = float(visit.grid.parameters(np.array(far))[position])
    passage = follower.follow(table.solution(source), heading.axis, target)
    visit.close(rows, heading)

    def end_of(solution: Verified) -> int:
        return far if solution.expansion.parameters[0, position] == target else near

    own_near, own_far = table.holds(np.array([near, far]))
    is_own = {near: own_near, far: own_far}
    ends = [end_of(solution) for solution in (*passage.others, *filter(None, [passage.arrival]))]
    arrival = passage.arrival
    if arrival and is_own[end_of(arrival)]:
        reached = visit.admit_at(end_of(arrival), arrival)
        turned = Outcome.MERGED if any(_is_pitchfork(event) for event in passage.events) else Outcome.FOLDED
        if reached[0] == source:
            visit.record(rows, np.array([NONE]), heading, Outcome.LOST)
        else:
            visit.record(rows, reached, heading, Outcome.LINKED if end_of(arrival) == far else turned)
            _keep_arcs(visit, source, heading, passage)
    elif not arrival and table["sign"][source]:
        escaped = bool(passage.events) and isinstance(passage.events[-1].what, Escape)
        if own_near:
            visit.record(rows, np.array([NONE]), heading, Outcome.ESCAPED if escaped else Outcome.LOST)
            _keep_arcs(visit, source, heading, passage)
        visit.leads.append((far if own_far else near, source))
    for other in passage.others:
        if is_own[end_of(other)]:
            visit.admit_orbit(end_of(other), other)
    if not own_far and far in ends:
        visit.hand_over(rows, heading)


def _is_pitchfork(event: Event) -> bool:
    return isinstance(event.what, SpecialPoint) and event.what.turns and not event.what.is_fold


def _keep_arcs(visit: Visit, source: int, heading: Heading, passage: Passage) -> None:
    regular = [number for number, event in enumerate(passage.events) if isinstance(event.what, CurvePoint)]
    dropped = set(regular) - set(regular[:: max(1, -(-len(regular) // WAYPOINTS))])
    arcs = [
        _arc(source, heading, event) for number, event in enumerate(passage.events) if number not in dropped
    ]
    if (arrival := passage.arrival) and not arrival.sign[0]:
        # It came to a singular solution without turning, so another branch crosses there.
        value = float(arrival.expansion.parameters[0, visit.grid.positions[heading.axis]])
        arcs = [
            arc
            for arc in arcs
            if arc.kind == ArcKind.WAYPOINT
            or abs(arc.value - value) > 1e-7 * max(abs(value), visit.verifier.axes.spacings[heading.axis])
        ]
        arcs.append(Arc(source, heading, ArcKind.BRANCH_POINT, value, True, arrival))
    visit.arcs += arcs


def _arc(source: int, heading: Heading, event: Event) -> Arc:
    value, converged, signature = float(event.z[-1]), True, (0, NO_INDEX)
    match event.what:
        case CurvePoint(signature=signature):
            kind = ArcKind.WAYPOINT
        case SpecialPoint(is_fold=is_fold, converged=converged):
            kind = ArcKind.FOLD if is_fold else ArcKind.BRANCH_POINT
        case Escape(value, converged):
            kind = ArcKind.ESCAPE
    curve, expansion = event.curve, event.curve.expansion(event.z)
    scales, (sign, index) = scales_of(expansion, curve.units), np.array([signature]).T
    share = 10 * curve.space.defects(expansion, scales) + ARC_RADIUS**2
    error = share * (scales / heights(expansion)).max(axis=1)
    solution = Verified(expansion, scales, error, ARC_RADIUS + np.minimum(share, 1e-3), sign, index)
    return Arc(source, heading, kind, value, bool(converged), solution)
