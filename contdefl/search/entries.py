"""Ways onto curves that may pass through no known solution.

They are entered at a root outside the window, at a guess, where the homotopy has ended, or beside an iterate
that was given up. Such a minimum of the residual lies near a fold of almost any curve.
"""

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Floats
from contdefl.errands import errand, together
from contdefl.roots.newton import ONE_STEP, Plane
from contdefl.search.candidates import Candidates
from contdefl.search.curve import ONTO_THE_CURVE, Free, FreedCurve
from contdefl.search.curves import Curves
from contdefl.search.departures import frees_at
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import distance, scales_of
from contdefl.spectral.space import Geometry, corrected
from contdefl.verification.verified import Verified


class Entries:
    def __init__(self, candidates: Candidates, curves: Curves) -> None:
        self._candidates, self._curves = candidates, curves
        self._untried: dict[Expansion, list[Free]] = {}

    async def at_random(self, near_miss: Expansion | None, rng: Generator) -> None:
        """One curve by a near miss, and one from outside the window.

        While nothing is known, all from outside are followed, and the user's parameters are freed until one
        shows where solutions are.
        """
        candidates, evidence = self._candidates, self._candidates.evidence
        for function in filter(None, (near_miss, evidence.nearest_outside)):
            if function not in self._untried:
                frees = self._frees(function)
                self._untried[function] = [frees[k] for k in rng.permutation(len(frees))]
            for k, free in enumerate(self._untried[function][:]):
                may_point_the_way = free.position < len(candidates.point) and not evidence.gaps
                if not k or (not candidates.solutions and (function is not near_miss or may_point_the_way)):
                    self._untried[function].remove(free)
                    await self._enter(function, free)

    async def reached_from(self, guess: Expansion) -> Verified | None:
        """The nearest of the solutions that the curves by a guess come to first."""
        scales = scales_of(guess, self._candidates.heights)
        reached = [each for free in self._frees(guess) for each in await self._enter(guess, free)]
        return min(reached, key=lambda each: distance(guess, each.expansion, scales)[0], default=None)

    async def go_on_from(self, eased: Expansion) -> None:
        """Round the fold at which the homotopy has ended."""
        curves, heights = self._curves, scales_of(eased, self._candidates.scales)[0]
        space, free = curves.geometry.space_for(eased), Free(curves.freed.diffusion, 0.0, 1.0)
        heading = np.append(np.zeros(space.size), -1)
        await curves.to_first_solution(
            FreedCurve(space, eased, heading, free, heights, curves.geometry.budget)
        )

    def _frees(self, function: Expansion) -> list[Free]:
        freed, geometry = self._curves.freed, self._curves.geometry
        lifted, scales = freed.lifted(function), scales_of(function, self._candidates.heights)[0]
        return frees_at(freed, geometry, geometry.space_for(lifted), lifted, scales)

    async def _enter(self, function: Expansion, free: Free) -> list[Verified]:
        candidates, curves = self._candidates, self._curves
        lifted, scales = curves.freed.lifted(function), scales_of(function, candidates.heights)[0]
        usual = 3 * ONTO_THE_CURVE.iterations * curves.geometry.space_for(lifted).cost / 2
        heights = np.minimum(candidates.heights, scales)
        both, work = await errand(usual, _curves_by, curves.geometry, lifted, free, scales, heights)
        candidates.work += work
        return list(filter(None, await together(map(curves.to_first_solution, both))))


def _curves_by(
    geometry: Geometry, lifted: Expansion, free: Free, scales: Floats, heights: Floats
) -> tuple[list[FreedCurve], float]:
    """One each way, and the work. Across the weakest direction of J, the freed equations are regular."""
    space = geometry.space_for(lifted)
    x = space.project(lifted)
    weakest = corrected(space, x, lifted.parameters, scales, ONE_STEP).response[0]
    plane = Plane(free.position, weakest, 0.0, free.unit)
    root = corrected(space, x, lifted.parameters, scales, ONTO_THE_CURVE, plane=plane)
    work = 3 * space.cost * root.iterations[0]
    if not root.converged[0]:
        return [], work
    start, headings = space.expand(root.x, root.parameters), (np.append(way * weakest, 0) for way in (1, -1))
    return [FreedCurve(space, start, heading, free, heights, geometry.budget) for heading in headings], work
