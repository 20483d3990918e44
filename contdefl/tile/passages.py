"""Follow one solution along one edge with care, and write down what happened."""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import CurvePoint
from contdefl.continuation.edges import Follower, Passage, work_of_an_edge
from contdefl.continuation.escape import Escape
from contdefl.continuation.events import SpecialPoint
from contdefl.continuation.locating import Event, Hopf
from contdefl.errands import errand
from contdefl.problem.options import Options
from contdefl.roots.newton import Axes
from contdefl.roots.system import NO_INDEX
from contdefl.search.symmetry import copies
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import scales_of
from contdefl.spectral.space import Space
from contdefl.stability.analyser import Analyser, analyser_for
from contdefl.stability.spectrum import Spectrum
from contdefl.store.records import ArcKind, Outcome
from contdefl.tile.visit import Arc, Heading, Visit
from contdefl.verification.refinement import Verifier
from contdefl.verification.verified import Verified, heights

WAYPOINTS = 24  # the most that are kept of one passage
ARC_RADIUS = 3e-5
REFINED = 1e-11  # what rounding leaves in a special point that has been narrowed down


class _Crossing(NamedTuple):
    """A passage, as the store wants it."""

    arrival: Verified | None
    others: list[Verified]  # with their symmetric copies
    arcs: list[Arc]
    turned: Outcome  # if it has come back
    ended: Outcome  # if it has arrived nowhere
    switched: list[Expansion]


async def follow_edge(visit: Visit, source: int, heading: Heading) -> None:
    """Either end of the edge may lie outside the box. Only what arrives inside it is taken."""
    table, position, rows = visit.table, visit.grid.positions[heading.axis], np.array([source])
    near, far = int(table["point"][source]), int(visit.ahead(rows, heading)[0])
    target, solution = float(visit.grid.parameters(np.array(far))[position]), table.solution(source)
    switched = visit.switched.setdefault((min(near, far), heading.axis), [])
    work = work_of_an_edge(visit.verifier, visit.verifier.geometry.space_for(solution.expansion))
    crossing = await errand(
        work, _cross, visit.verifier, visit.options, solution, source, heading, target, switched
    )
    switched += crossing.switched
    is_news = visit.is_open(source, heading)  # or another solution has come the same way meanwhile
    visit.close(rows, heading)

    def end_of(solution: Verified) -> int:
        return far if solution.expansion.parameters[0, position] == target else near

    own_near, own_far = table.holds(np.array([near, far]))
    is_own = {near: own_near, far: own_far}
    arrival = crossing.arrival
    if is_news and arrival and is_own[end_of(arrival)]:
        reached = visit.admit_at(end_of(arrival), arrival)
        if reached[0] == source:
            way_there = _up_to_the_turn(crossing.arcs) if solution.circles[0] else []
            visit.end(rows, heading, Outcome.MERGED if way_there else Outcome.LOST)
            visit.arcs += way_there
        else:
            visit.record(
                rows, reached, heading, Outcome.LINKED if end_of(arrival) == far else crossing.turned
            )
            visit.arcs += crossing.arcs
    elif is_news and not arrival and table["sign"][source]:
        if own_near:
            visit.end(rows, heading, crossing.ended)
            visit.arcs += crossing.arcs
        visit.leads.append((far if own_far else near, source))
    for other in crossing.others:
        if is_own[end_of(other)]:
            visit.admit_at(end_of(other), other)
    if not own_far and far in map(end_of, filter(None, [arrival, *crossing.others])):
        visit.hand_over(rows, heading)


async def _cross(
    verifier: Verifier,
    options: Options,
    solution: Verified,
    row: int,
    heading: Heading,
    target: float,
    switched: list[Expansion],
) -> _Crossing:
    analyser = analyser_for(solution.expansion.model, options)
    follower = Follower(verifier, switched, analyser)
    passage = await follower.follow(solution, heading.axis, target)
    escaped = bool(passage.events) and isinstance(passage.events[-1].what, Escape)
    return _Crossing(
        arrival=passage.arrival,
        others=_with_copies(passage.others),
        arcs=_arcs(verifier.axes, analyser, row, heading, passage),
        turned=Outcome.MERGED if any(map(_is_pitchfork, passage.events)) else Outcome.FOLDED,
        ended=Outcome.ESCAPED if escaped else Outcome.LOST,
        switched=follower.switched[len(switched) :],
    )


def _with_copies(solutions: list[Verified]) -> list[Verified]:
    by_point: dict[bytes, list[Verified]] = {}
    for solution in solutions:
        known = by_point.setdefault(solution.expansion.parameters.tobytes(), [])
        if not solution.is_among(known):
            known += [solution, *copies(solution)]
    return [solution for known in by_point.values() for solution in known]


def _up_to_the_turn(arcs: list[Arc]) -> list[Arc]:
    """A circle shrinks into a branch point, and comes back as its own shifted copy, past the same points."""
    specials = [number for number, arc in enumerate(arcs) if arc.kind != ArcKind.WAYPOINT]
    if len(specials) % 2 == 0:
        return []
    turn = specials[len(specials) // 2]
    return [*arcs[:turn], arcs[turn]._replace(kind=ArcKind.BRANCH_POINT)]


def _is_pitchfork(event: Event) -> bool:
    return isinstance(event.what, SpecialPoint) and event.what.turns and not event.what.is_fold


def _arcs(
    axes: Axes, analyser: Analyser | None, source: int, heading: Heading, passage: Passage
) -> list[Arc]:
    regular = [number for number, event in enumerate(passage.events) if isinstance(event.what, CurvePoint)]
    dropped = set(regular) - set(regular[:: max(1, -(-len(regular) // WAYPOINTS))])
    arcs = [
        _arc(analyser, source, heading, event)
        for number, event in enumerate(passage.events)
        if number not in dropped
    ]
    if (arrival := passage.arrival) and not arrival.sign[0]:
        # It came to a singular solution without turning, so another branch crosses there.
        value = float(arrival.expansion.parameters[0, axes.positions[heading.axis]])
        arcs = [
            arc
            for arc in arcs
            if arc.kind == ArcKind.WAYPOINT
            or abs(arc.value - value) > 1e-7 * max(abs(value), axes.spacings[heading.axis])
        ]
        arrival = analyser.analysed(arrival) if analyser else arrival
        arcs.append(Arc(source, heading, ArcKind.BRANCH_POINT, value, True, arrival))
    return arcs


def _arc(analyser: Analyser | None, source: int, heading: Heading, event: Event) -> Arc:
    value, converged, signature, frequency, collides = float(event.z[-1]), True, (0, NO_INDEX), np.nan, False
    match event.what:
        case CurvePoint(signature=signature):
            kind = ArcKind.WAYPOINT
        case SpecialPoint(is_fold=is_fold, converged=converged):
            kind = ArcKind.FOLD if is_fold else ArcKind.BRANCH_POINT
        case Hopf(frequency, collides, converged):
            kind = ArcKind.HOPF
        case Escape(value, converged):
            kind = ArcKind.ESCAPE
    is_refined = bool(converged) and kind not in (ArcKind.WAYPOINT, ArcKind.ESCAPE)
    curve = event.curve
    solution = arc_solution(curve.expansion(event.z), curve.space, curve.units, is_refined, signature)
    if analyser:
        solution = analyser.attached(solution, [event.spectrum or Spectrum(NO_INDEX)])
    return Arc(source, heading, kind, value, bool(converged), solution, frequency, collides)


def arc_solution(
    expansion: Expansion,
    space: Space,
    units: Floats,
    is_refined: bool,
    signature: tuple[int, int] = (0, NO_INDEX),
) -> Verified:
    """A root between the grid's values, whose error is read off its coefficients."""
    scales, (sign, index) = scales_of(expansion, units), np.array([signature]).T
    share = 10 * space.defects(expansion, scales) + (REFINED if is_refined else ARC_RADIUS**2)
    error = share * (scales / heights(expansion)).max(axis=1)
    return Verified(expansion, scales, error, ARC_RADIUS + np.minimum(share, 1e-3), sign, index)
