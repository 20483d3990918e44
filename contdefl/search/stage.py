"""The search in one space: its starts, and the roots that are deflated there."""

from collections.abc import Sequence

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.attempts import ROOT, Attempts, attempt_all
from contdefl.roots.deflation import NO_ROOT, root_near
from contdefl.roots.newton import ONE_STEP, Aim
from contdefl.search.discrete import Discrete
from contdefl.search.heights import Heights
from contdefl.search.starts import Starts
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import scales_of, sizes
from contdefl.spectral.space import Budget, corrected
from contdefl.verification.verified import Verified

SETTLING = Aim(1e-7, 6, signed=False)
NEAR = 0.1  # a solution stands for the root that Newton's method finds within this distance
SAME = 1e-5  # the distance within which two roots are deflated as one
SECONDS_IN_A_CALL = 0.01  # Ctrl-C waits for the call, and the copies of its roots for the next


class Stage:
    def __init__(self, discrete: Discrete, heights: Heights, budget: Budget) -> None:
        self.discrete, self.starts = discrete, Starts(discrete, heights, budget)
        self.has_run = False
        self._deflated = np.empty((0, discrete.space.size))
        self._solutions: dict[Verified, int] = {}  # the rows of the deflated roots that stand for them

    def attempt(self, starts: Floats, method: str, iterations: int) -> Attempts:
        self.has_run = True
        discrete, attempts = self.discrete, Attempts.at(starts, self.starts.scales(starts))
        step = max(1, int(SECONDS_IN_A_CALL / (10 * discrete.space.cost)))
        for first in range(0, len(starts), step):
            part, known = attempts.part(slice(first, first + step)), len(self._deflated)
            room = np.vstack([self._deflated, part.x])
            arguments = (part, discrete.point, room, known, iterations, method == "newton")
            self._deflated = room[: discrete.space.run(attempt_all, *arguments)]
            for row in np.flatnonzero(part.outcome == ROOT):
                part.met[row] = self._deflate(part.x[row], part.scales[row])
        return attempts

    def stand_ins(self, solutions: Sequence[Verified]) -> tuple[Floats, int]:
        """The roots that stand for these solutions, which are deflated from now on; and the iterations.

        Deflating a solution itself would miss its root by the error of this space.
        """
        discrete, iterations = self.discrete, 0
        for solution in solutions:
            if solution not in self._solutions:
                start = discrete.project(solution.expansion)
                scales = self.starts.scales(start)
                root = corrected(discrete.space, start, discrete.point, scales, SETTLING)
                near = root.converged[0] and (discrete.lengths(root.x - start) < NEAR * scales).all()
                self._solutions[solution] = self._deflate((root.x if near else start)[0], scales[0])
                iterations += int(root.iterations[0])
        rows = np.array([self._solutions[solution] for solution in solutions], np.int64)
        return np.vstack([self._deflated, np.full(discrete.space.size, np.nan)])[rows], iterations

    def solutions_met(self, attempts: Attempts) -> list[Verified | None]:
        """For each, the solution that it led to, or would have without deflation. See `stand_ins`."""
        owners = {row: solution for solution, row in self._solutions.items() if row != NO_ROOT}
        return [owners.get(row) for row in attempts.met.tolist()]

    def roughness(self, roots: Expansion) -> Floats:
        """The largest share that any unknown has in the last terms of a piece."""
        lost = roots.combined(-1.0, roots.at_degrees(3 * roots.degrees // 4))
        least = self.starts.least_scales
        return (sizes(lost) / np.maximum(scales_of(roots, least), 0.01 * least)).max(axis=1)

    def conditions(self, x: Floats) -> Floats:
        """The condition number of J at each."""
        space, scales = self.discrete.space, self.starts.scales(x)
        responses = corrected(space, x, self.discrete.point, scales, ONE_STEP).response
        return (self.discrete.lengths(responses) / scales).max(axis=1)

    def _deflate(self, root: Floats, scales: Floats) -> int:
        """With its copies. Returns its row, or NO_ROOT if it has no value."""
        discrete, within = self.discrete, SAME * self.discrete.space.units(scales)
        for each in (root, *(discrete.image(symmetry, root[None])[0] for symmetry in discrete.symmetries)):
            if np.isfinite(each).all() and root_near(self._deflated, each, within) == NO_ROOT:
                self._deflated = np.vstack([self._deflated, each])
        return root_near(self._deflated, root, within)
