"""Follow one solution along one grid edge, whatever lies in the way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.arclength import Path, trace
from contdefl.continuation.branch_switching import departures, null_directions
from contdefl.continuation.curve import Curve, CurvePoint
from contdefl.continuation.events import SpecialPoint
from contdefl.continuation.hopf import HopfWatch
from contdefl.continuation.locating import Event
from contdefl.errands import errand, together
from contdefl.spectral.circles import around, dimensions
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import distance, sizes
from contdefl.spectral.space import Space, component_lengths, corrected
from contdefl.stability.analyser import Analyser
from contdefl.stability.pencil import SMALL
from contdefl.verification.refinement import Verifier
from contdefl.verification.verified import Verified

SMALLEST_UNIT = 0.03  # of the solution's size
SAME_POINT = 1e-4  # the distance within which two branch points are one
STAYED = 1e-3  # how far verification may move the end of a path
COPIES = 13  # of a circle, tried where a parameter breaks it up
OUTGROWN = 1.5  # times its first space: from there a path may be escaping, and its spectra are dear


@dataclass
class Passage:
    events: list[Event] = field(default_factory=list)
    arrival: Verified | None = None  # at the far end of the edge, or back at the near one
    others: list[Verified] = field(default_factory=list)  # at either end, on branches that were met
    missed_modes: bool = False  # the space resolved the solution, but not the modes that turned unstable


class Follower:
    """`switched` holds the branch points on this edge whose branches are known. It adds to them."""

    def __init__(
        self, verifier: Verifier, switched: Sequence[Expansion] = (), analyser: Analyser | None = None
    ) -> None:
        self._verifier, self.switched, self._analyser = verifier, list(switched), analyser

    async def follow(self, source: Verified, axis: int, target: float) -> Passage:
        """From a singular source there is no one way on, so it only has `others`."""
        if survivors := await self._survivors(source, axis, target):
            return Passage(others=list(filter(None, survivors)))
        space = self._verifier.geometry.space_for(source.expansion)
        passage = await self._follow(source, axis, target, space)
        if passage.arrival and passage.missed_modes:
            finer = self._verifier.geometry.space_for(passage.arrival.expansion)
            passage = await self._follow(
                source, axis, target, finer if finer.size > space.size else space.finer() or space
            )
        return passage

    async def _survivors(self, source: Verified, axis: int, target: float) -> list[Verified | None]:
        """Where the parameter breaks a circle's symmetry, only some of its copies go on. Else it is empty."""
        verifier, point = self._verifier, source.expansion.parameters.copy()
        point[0, verifier.axes.positions[axis]] = target
        if dimensions(replace(source.expansion, parameters=point), source.scales)[0] >= source.circles[0]:
            return []
        copies = around(source.expansion, COPIES)
        work = verifier.usual_work(verifier.geometry.space_for(source.expansion))
        starts = (replace(copies[k], parameters=point) for k in range(COPIES))
        return await together(errand(work, _nearby, verifier, each, source.scales[0]) for each in starts)

    async def _follow(self, source: Verified, axis: int, target: float, space: Space) -> Passage:
        expansion, free, singular = source.expansion, self._verifier.axes.only(axis), not source.sign[0]
        ends = (float(expansion.parameters[0, free.positions[0]]), target)
        root = corrected(
            space, space.project(expansion), expansion.parameters, source.scales, self._verifier.aim, free
        )
        if not root.converged[0]:
            return Passage()
        z = np.append(root.x[0], ends[0])
        onwards = np.append(0 * root.x[0] if singular else root.tangents[0, 0], 1.0) * (target - ends[0])
        size = np.maximum(component_lengths(space, root.x[0]), np.maximum(sizes(expansion), source.scales)[0])
        curve = Curve(space, expansion.parameters[0], free, size, abs(target - ends[0]))
        if singular:
            curve = replace(curve, units=SMALLEST_UNIT * size)
            return Passage(
                others=await self._branch_off(curve, z, [onwards, *null_directions(curve, z)], ends)
            )
        signature = (int(root.sign[0]), int(space.indices(root.x, root.parameters, root.unstable)[0]))
        curve, start = curve.following_layers(
            CurvePoint(z, onwards, np.append(root.response[0], 0.0), signature)
        )
        # For each component about as much as the edge moves it, so that the curve sets out at a slant.
        moves = component_lengths(space, start.tangent[:-1] * curve.span / start.tangent[-1])
        curve = replace(curve, units=np.clip(moves, SMALLEST_UNIT * size, size))
        path = self._watched(curve, start, ends, int(source.index[0]))
        passage = Passage(path.events, _arrival(self._verifier, path))
        if path.end and (arrival := passage.arrival) and arrival.sign[0]:
            passage.missed_modes = path.end.signature != (arrival.sign[0], arrival.index[0])
        for event in path.events:
            if isinstance(event.what, SpecialPoint):
                passage.others += await self._through(event.curve, event.what, ends)
        return passage

    def _watched(self, curve: Curve, start: CurvePoint, ends: tuple[float, float], index: int) -> Path:
        """The index is watched all along a path that arrives, but not far out on one that escapes."""
        if not self._analyser:
            return trace(curve, start, ends, self._verifier)
        watch = HopfWatch(self._analyser, index, largest=max(SMALL, OUTGROWN * curve.space.size))
        path = trace(curve, start, ends, self._verifier, hopf=watch)
        if path.end and watch.has_lapsed:
            return trace(curve, start, ends, self._verifier, hopf=HopfWatch(self._analyser, index))
        return path

    async def _through(
        self, curve: Curve, special: SpecialPoint, ends: tuple[float, float]
    ) -> list[Verified]:
        """The solutions, at the ends of the edge, that a special point leads to."""
        found = []
        nearest = min(ends, key=lambda end: abs(end - special.z[-1]))
        if abs(nearest - special.z[-1]) <= 1e-9 * max(abs(nearest), curve.span):
            on_grid = _verified(self._verifier, curve, np.append(special.z[:-1], nearest))
            found += [on_grid] if on_grid else []
        if special.is_fold or not self._is_new(curve, special):
            return found
        own = curve.unit(special.beside.tangent)
        if special.turns:  # the side of a pitchfork, whose trunk runs on along the parameter
            along = np.append(np.zeros(len(own) - 1), curve.span)
            directions = [along, -along]
        else:
            directions = [way - curve.dot(way, own) * own for way in null_directions(curve, special.beside.z)]
        return found + await self._branch_off(curve, special.z, directions, ends)

    def _is_new(self, curve: Curve, special: SpecialPoint) -> bool:
        point = curve.expansion(special.z)
        for earlier in self.switched:
            shift = np.abs(earlier.parameters - point.parameters).max() / curve.span
            if max(shift, distance(earlier, point, curve.scales_at(point))[0]) <= SAME_POINT:
                return False
        if not special.turns:  # from a side only the trunk is found, and the trunk then finds the other sides
            self.switched.append(point)
        return True

    async def _branch_off(
        self, curve: Curve, z: Floats, directions: list[Floats], ends: tuple[float, float]
    ) -> list[Verified]:
        verifier, plain = self._verifier, replace(curve, counts_modes=False)
        arrivals = await together(
            errand(work_of_an_edge(verifier, curve.space) / 2, _end_of_branch, verifier, plain, start, ends)
            for start in await departures(curve, z, directions, ends)
        )
        return list(filter(None, arrivals))


def work_of_an_edge(verifier: Verifier, space: Space) -> float:
    """The usual work of following a solution of this space along one edge."""
    return 3 * verifier.usual_work(space)


def _nearby(verifier: Verifier, start: Expansion, scales: Floats) -> Verified | None:
    return verifier.verify(start, scales).solution


def _end_of_branch(
    verifier: Verifier, curve: Curve, start: CurvePoint, ends: tuple[float, float]
) -> Verified | None:
    return _arrival(verifier, trace(curve, start, ends, verifier, watchful=False))


def _arrival(verifier: Verifier, path: Path) -> Verified | None:
    return _verified(verifier, path.curve, path.end.z) if path.end else None


def _verified(verifier: Verifier, curve: Curve, z: Floats) -> Verified | None:
    start = curve.expansion(z)
    solution = verifier.verify(start, curve.units, trusted=True).solution
    if (
        solution is None
        or distance(solution.expansion, start, curve.scales_at(start))[0] > STAYED + solution.radius[0]
    ):
        return None
    return solution
