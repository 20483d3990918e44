"""The errand that prepares the curves through a solution."""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.search.curve import ONTO_THE_CURVE, REMESHING, Free, FreedCurve
from contdefl.search.departures import Departure, Departures, frees_at
from contdefl.search.freed import Freed
from contdefl.search.invariance import Symmetry
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.space import Budget, Geometry, Space, corrected


class Origin(NamedTuple):
    """The root that stands for a solution in a cheap space that ends at some cut-off."""

    space: Space
    root: Expansion
    frees: list[Free]

    def curve(self, departure: Departure, heights: Floats, budget: Budget) -> FreedCurve | None:
        for free in self.frees:
            if free.position == departure.position:
                heading = np.append(np.zeros(self.space.size), departure.direction)
                curve = FreedCurve(self.space, self.root, heading, free, heights, budget)
                curve.accept_own_roughness()
                return curve
        return None


def prepared(
    freed: Freed,
    geometry: Geometry,
    solution: Expansion,
    scales: Floats,
    heights: Floats,
    group: tuple[Symmetry, ...],
    cutoffs: list[float],
) -> tuple[Departures, dict[float, Origin], float]:
    """The departures, the origin for each cut-off that has one, and the work."""
    lifted, origins, work = freed.lifted(solution), {}, 0.0
    for cutoff in cutoffs:
        space = geometry.space_to(lifted, cutoff)
        start = space.expand(space.project(lifted), lifted.parameters)
        cheaper = space.adapted(start, geometry.budget.tail / 1e3 * scales[None], scales)
        space = cheaper if cheaper and cheaper.cost < space.cost else space
        root = corrected(space, space.project(start), lifted.parameters, scales, ONTO_THE_CURVE)
        work += REMESHING + 3 * space.cost * root.iterations[0]
        if root.converged[0]:
            start = space.expand(root.x, root.parameters)
            origins[cutoff] = Origin(space, start, frees_at(freed, geometry, space, start, scales))
    return Departures(freed, geometry, solution, np.maximum(scales, heights), group), origins, work
