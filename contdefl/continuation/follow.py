"""Follow one solution along one grid edge, whatever lies in the way."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import ONLY, Curve, Station
from contdefl.continuation.marks import Mark
from contdefl.continuation.special import Special
from contdefl.continuation.switch import departures, null_directions
from contdefl.continuation.walk import Walk, walk
from contdefl.problem.options import Options
from contdefl.spectral.expansion import Expansion
from contdefl.verification.climb import Verdict
from contdefl.verification.cutoffs import system_at
from contdefl.verification.ladder import ladder_for
from contdefl.verification.newton import Correction, correct
from contdefl.verification.refine import verify
from contdefl.verification.sensitivity import Axis
from contdefl.verification.sizes import distance
from contdefl.verification.verified import Verified

SMALLEST_UNIT = 0.03  # of the solution's size
SAME_POINT = 1e-4  # the distance within which two branch points are one
STAYED = 1e-3  # how far verification may move the end of a walk


@dataclass
class Journey:
    marks: list[Mark] = field(default_factory=list)
    arrival: Verified | None = None  # at the far end of the edge, or back at the near one
    others: list[Verified] = field(default_factory=list)  # at either end, on branches that were met
    missed_modes: bool = False  # the degree resolved the solution, but not the modes that turned unstable


class Follower:
    """Follows solutions for one task, and remembers the branch points that it has switched at."""

    def __init__(self, options: Options, axes: tuple[Axis, ...]) -> None:
        self._options, self._axes = options, axes
        self._switched: dict[tuple[float, ...], list[Expansion]] = {}

    def follow(self, source: Verified, axis: Axis, target: float) -> Journey:
        """From a singular source there is no one way on, so it only has `others`."""
        with np.errstate(all="ignore"):
            journey = self._follow(source, axis, target, int(source.degree[0]))
            if journey.arrival and journey.missed_modes:
                journey = self._follow(
                    source, axis, target, int(max(journey.arrival.degree[0], source.degree[0]))
                )
        return journey

    def _follow(self, source: Verified, axis: Axis, target: float, degree: int) -> Journey:
        expansion, options = source.expansion, self._options
        ends = (float(expansion.parameters[0, axis.position]), target)
        degree = int(ladder_for(expansion.model, options.max_degree).at_least(degree))
        system = system_at(expansion, degree)
        root = correct(
            system, system.pack(expansion), expansion.parameters, tolerance=options.tolerance, axes=(axis,)
        )
        if not root.converged[0]:
            return Journey()
        z, singular = np.append(root.x[0], ends[0]), not source.sign[0]
        onwards = np.append(0 * root.x[0] if singular else root.tangents[0, 0], 1.0) * (target - ends[0])
        curve = Curve(root.gauge, expansion.parameters, axis, root.load, _units(root, onwards))
        start = Station(z, onwards, np.append(root.response[0], 0.0), (int(root.sign[0]), int(root.index[0])))
        if singular:
            return Journey(others=self._branch_off(curve, z, [onwards, *null_directions(curve, z)], ends))

        path = walk(curve, start, ends, options)
        journey = Journey(path.marks, self._arrival(path))
        if path.end and (arrival := journey.arrival) and arrival.sign[0] and arrival.degree[0] > degree:
            journey.missed_modes = path.end.signature != (arrival.sign[0], arrival.index[0])
        for mark in path.marks:
            if isinstance(mark.what, Special):
                journey.others += self._through(mark.curve, mark.what, ends)
        return journey

    def _through(self, curve: Curve, special: Special, ends: tuple[float, float]) -> list[Verified]:
        """The solutions, at the ends of the edge, that a special point leads to."""
        found = []
        nearest = min(ends, key=lambda end: abs(end - special.z[-1]))
        if abs(nearest - special.z[-1]) <= 1e-9 * max(abs(nearest), curve.units[-1]):
            on_grid = self._verified(curve, np.append(special.z[:-1], nearest))
            found += [on_grid] if on_grid else []
        if special.is_fold or not self._is_new(curve, special, ends):
            return found
        own = curve.unit(special.beside.direction)
        if special.turns:  # the side of a pitchfork, whose trunk runs on along the parameter
            along = np.append(np.zeros(len(own) - 1), curve.units[-1])
            directions = [along, -along]
        else:
            directions = [way - curve.dot(way, own) * own for way in null_directions(curve, special.beside.z)]
        return found + self._branch_off(curve, special.z, directions, ends)

    def _is_new(self, curve: Curve, special: Special, ends: tuple[float, float]) -> bool:
        point = curve.expansion(special.z[None])
        others = np.delete(point.parameters[0], curve.axis.position)
        seen = self._switched.setdefault((curve.axis.position, *sorted(ends), *others), [])
        for earlier in seen:
            shift = np.abs(earlier.parameters - point.parameters).max() / curve.units[-1]
            if max(shift, distance(earlier, point)[0]) <= SAME_POINT:
                return False
        if not special.turns:  # from a side only the trunk is found, and the trunk then finds the other sides
            seen.append(point)
        return True

    def _branch_off(
        self, curve: Curve, z: Floats, directions: list[Floats], ends: tuple[float, float]
    ) -> list[Verified]:
        paths = (
            walk(curve, start, ends, self._options, watchful=False)
            for start in departures(curve, z, directions, ends)
        )
        return [arrival for path in paths if (arrival := self._arrival(path))]

    def _arrival(self, path: Walk) -> Verified | None:
        return self._verified(path.curve, path.end.z) if path.end else None

    def _verified(self, curve: Curve, z: Floats) -> Verified | None:
        start, options = curve.expansion(z[None]), self._options
        solution, verdict = verify(
            start,
            start.degree,
            options.tolerance,
            axes=self._axes,
            trusted=True,
            top_degree=options.max_degree,
        )
        stayed = distance(solution.expansion, start)[0] <= STAYED + solution.blur[0]
        return solution if verdict[0] == Verdict.SOLUTION and stayed else None


def _units(root: Correction, onwards: Floats) -> Floats:
    """For each unknown, about as much as the edge moves it; so the curve sets out at a slant."""
    starts = [block.start for block in root.system.unknown_blocks]
    sizes = root.gauge.scales(root.x, ONLY, smallest=0)[0, starts]
    moves = root.gauge.unknown_norms(onwards[:-1])
    if sizes.max() < 1e-13:  # the zero solution has no size of its own
        sizes = np.full(len(sizes), moves.max() if moves.max() > 1e-7 else 1.0)
    return np.append(np.clip(moves, SMALLEST_UNIT * sizes, sizes), abs(onwards[-1]))
