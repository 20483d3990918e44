"""The ways in which the curves of the freed problem leave a solution, and which of them are one.

Two parameters may change the equations alike, as E and I do in a beam, and a symmetry maps the curves through
a solution onto those through its copy. Either way the tangents agree, and one of the curves stands for all.
"""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.newton import ONE_STEP, Axes, solve_all
from contdefl.search.curve import Free
from contdefl.search.freed import Freed
from contdefl.search.invariance import Symmetry
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import sizes, sketch
from contdefl.spectral.space import Geometry, Space, corrected, residuals_of

ALIKE = 1e-6  # two sketches, each of size 1
AT_REST = 1e-9  # of the scales: the change of a solution that does not depend on a parameter
HUGE = 1e100  # an added number that drowns the rounding of all other terms


class Departure(NamedTuple):
    position: int
    direction: int


_Originals = dict[Departure, Departure]


def frees_at(freed: Freed, geometry: Geometry, space: Space, at: Expansion, scales: Floats) -> list[Free]:
    """An added number's unit is the size of the terms that it is added to.

    Freeing a condition or the diffusion makes layers. Where those are dear, ramps take their place.
    """
    x, point = space.project(at), at.parameters[0]
    has_layers = geometry.budget.has_cheap_layers
    given, added = (
        range(freed.diffusion + has_layers),
        [*(freed.conditions if has_layers else freed.ramps), *freed.sources],
    )
    residuals = residuals_of(space, x.repeat(len(added), axis=0), point + HUGE * np.eye(len(point))[added])
    weights = space.run(solve_all, x[0], point, scales, residuals[:0])
    units = [*(np.abs(point) + (point == 0))[given]]
    units += [*1 / np.linalg.norm(weights * (residuals / HUGE), axis=1)]
    return [
        Free(position, float(point[position]), float(unit))
        for position, unit in zip([*given, *added], units, strict=True)
        if 0 < unit < np.inf
    ]


class Departures:
    """From one solution and its copies."""

    def __init__(
        self,
        freed: Freed,
        geometry: Geometry,
        solution: Expansion,
        scales: Floats,
        group: tuple[Symmetry, ...],
    ) -> None:
        self._freed, self._geometry, self._scales = freed, geometry, scales
        lifted = freed.lifted(solution)
        self._frees = frees_at(freed, geometry, geometry.space_to(lifted, np.inf), lifted, scales)
        self._all = [Departure(free.position, direction) for direction in (1, -1) for free in self._frees]
        rows = self._with_tangents(solution)
        self._sketches = np.array([self._sketched(each) for each in (rows, *(s.apply(rows) for s in group))])
        self._own, self._originals = self._matches(self._sketches[0]), dict[Expansion, _Originals]()
        moves = (sizes(rows[1:]) / scales).max(axis=1)
        self.distinct = sorted(
            (
                each
                for each, move in zip(self._all, np.tile(moves, 2), strict=True)
                if move > AT_REST and self._own.get(each, each) == each
            ),
            reverse=True,
        )

    def belong_to(self, solution: Expansion) -> None:
        """They may have been worked out from a copy of it, in an errand."""
        self._originals[solution] = self._own

    def original(self, copy: Expansion, departure: Departure) -> Departure:
        """The departure from the solution that stands for this one from a copy."""
        if copy not in self._originals:
            self._originals[copy] = self._matches(self._sketched(self._with_tangents(copy)))
        return self._originals[copy].get(departure, departure)

    def _with_tangents(self, solution: Expansion) -> Expansion:
        """The solution, and then its change for one unit of each free parameter."""
        lifted = self._freed.lifted(solution)
        space = self._geometry.space_to(lifted, np.inf)
        positions, _, units = np.reshape(self._frees, (-1, 3)).T
        axes = Axes(positions.astype(np.int64), units.copy())
        root = corrected(space, space.project(lifted), lifted.parameters, self._scales, ONE_STEP, axes)
        x = np.vstack([root.x, root.tangents[0] * units[:, None]])
        at = space.expand(root.x, root.parameters)
        return self._freed.lowered(Expansion.join([at, space.direction(x, at[[0] * len(x)])[1:]]))

    def _sketched(self, rows: Expansion) -> Floats:
        """(departures, values): of the solution, followed by the tangent."""
        values = (sketch(rows) / self._scales[:, None]).reshape(len(rows), -1)
        tangents = values[1:] / np.abs(values[1:]).max(axis=1, keepdims=True)
        return np.hstack([values[[0] * len(self._all)], np.vstack([tangents, -tangents])])

    def _matches(self, sketches: Floats) -> _Originals:
        alike = (np.abs(sketches[:, None, None] - self._sketches).max(axis=3) < ALIKE).any(axis=1)
        return {
            each: self._all[row.argmax()] for each, row in zip(self._all, alike, strict=True) if row.any()
        }
