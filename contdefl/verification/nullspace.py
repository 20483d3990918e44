"""Whether J is singular at a root, in which directions, and what the equations do along them.

Near a singular J the response r = J^-1 load points along the null vector. Go a distance s along r, and solve
all the equations but one there: F(x) + mu load = 0, in the plane across r. That leaves the reduced equation
mu(s) = 0 of Lyapunov and Schmidt, in which 1 is the size of the equations' terms. All else is read off mu:

- the root is placed to within the s at which mu rises above rounding;
- it is regular if mu is linear there, and singular if not;
- it lies on a continuum if mu never rises;
- another root of mu close by is a twin, which no random start would find.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from contdefl.arrays import EPSILON, Floats
from contdefl.roots.newton import LOAD, ONE_STEP, NewtonSettings, Plane, solve_all
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import generic_numbers
from contdefl.spectral.metric import sizes
from contdefl.spectral.space import Space, corrected

ILL_CONDITIONED = 1e6  # from this condition number on, a root may be singular
RISEN = 30 * EPSILON
FLAT = 1e-13  # what mu stays below on a continuum, where the mesh adds its own error
DISTANCES = 10 ** np.arange(-7.5, -1, 0.5)
# Along a continuum. A root of high multiplicity is flat over short strides too, so those must show a bend.
LONG_STRIDE, SHORT_STRIDE, STRIDES = 0.08, 0.01, 6
TWIN_STENCIL, TWIN_REACH = 2e-3, 0.05
PROBES = 4  # the largest null space that can be seen
NULL = 1e-3  # a mode is null if J^-1 magnifies it at least this share of the most
_TO_ROUNDING = NewtonSettings(EPSILON, 10, np.inf, signed=False)


class Placement(NamedTuple):
    is_regular: bool
    within: float  # as a share of the sizes; infinite if the root cannot be placed


class ReducedEquation:
    """At or near one root.

    Distances are shares of the sizes of its components, or of their scales if larger.
    """

    def __init__(self, space: Space, x: Floats, point: Floats, scales: Floats) -> None:
        self._space, self._x, self._point = space, x, point
        self._at = space.expand(x[None], point[None])
        self._sizes = np.maximum(scales, sizes(self._at)[0])
        response = corrected(space, x[None], point, self._sizes, ONE_STEP).response[0]
        self.condition = self._length(response)
        self._direction = response / self.condition

    def offset(self) -> float:
        """mu(0); NaN if it has no value."""
        return self._solved(self._x, self._direction)[1]

    def placement(self) -> Placement:
        for distance in DISTANCES[min(RISEN * self.condition, 1e-4) < 100 * DISTANCES]:
            here = self._both_ways(distance)
            if not np.abs(here).min() <= RISEN:
                further = self._both_ways(3 * distance)
                is_linear = here.prod() < 0 and (np.abs(further / here - 3) < 1).all()
                return Placement(bool(is_linear), float(distance))
        return Placement(False, np.inf)

    def is_on_continuum(self) -> bool:
        if not self.condition > ILL_CONDITIONED / 1e3:
            return False
        if any(self._last_heading(side * LONG_STRIDE) is not None for side in (1, -1)):
            return True
        last, units = self._last_heading(SHORT_STRIDE), self._space.units(self._sizes)
        if last is None:
            return False
        first, last = self._direction / units, last / units
        return bool(first @ last < 0.95 * np.linalg.norm(first) * np.linalg.norm(last))

    def twins(self) -> Iterator[Expansion]:
        """Starts at the other roots of the cubic through mu; mostly there are none."""
        if self.condition > 1 / TWIN_STENCIL / 10:
            places = TWIN_STENCIL * np.array([-2.0, -1, 1, 2])
            values = np.array(
                [self._solved(self._x + s * self._direction, self._direction)[1] for s in places]
            )
            roots = (
                np.roots(np.polyfit(places, values / places, 2)) if np.isfinite(values).all() else np.empty(0)
            )
            for distance in roots[np.isreal(roots) & (np.abs(roots) < TWIN_REACH)].real:
                yield self._space.expand((self._x + distance * self._direction)[None], self._point[None])

    def _both_ways(self, distance: float) -> Floats:
        return np.array(
            [self._solved(self._x + s * self._direction, self._direction)[1] for s in (-distance, distance)]
        )

    def _last_heading(self, stride: float) -> Floats | None:
        """None if the roots give out on the way."""
        x, heading = self._solved(self._x, self._direction)[0], self._direction
        for _ in range(STRIDES):
            onward, value = self._solved(x + stride * heading, heading)
            if not abs(value) <= FLAT:
                return None
            x, heading = onward, (onward - x) / self._length(onward - x) * np.sign(stride)
        return heading

    def _solved(self, start: Floats, across: Floats) -> tuple[Floats, float]:
        plane = Plane(LOAD, across, 0.0, 1.0)
        root = corrected(self._space, start[None], self._point, self._sizes, _TO_ROUNDING, plane=plane)
        return root.x[0], float(root.offset[0]) if root.converged[0] else np.nan

    def _length(self, change: Floats) -> float:
        return float((sizes(self._space.direction(change[None], self._at)) / self._sizes).max())


def null_vectors(space: Space, x: Floats, point: Floats, scales: Floats) -> Floats:
    """(count, size): a basis of the modes that J^-1 magnifies most, where J is nearly singular."""
    count = min(PROBES, space.size)
    sides = generic_numbers(count * space.size).reshape(count, space.size)
    space.run(solve_all, np.array(x), np.array(point), np.array(scales), sides)
    if not np.isfinite(sides).all():
        return sides[:0]
    _, gains, modes = np.linalg.svd(sides, full_matrices=False)
    return modes[gains > NULL * gains[0]] * space.units(scales)
