"""The search in one space: its starts, and the roots that are deflated there."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from contdefl.arrays import Floats
from contdefl.errands import errand, together
from contdefl.roots.attempts import Attempts
from contdefl.roots.deflation import NO_ROOT
from contdefl.roots.newton import ONE_STEP, NewtonSettings
from contdefl.search.deflated import Deflated
from contdefl.search.discrete import Discrete
from contdefl.search.heights import Heights
from contdefl.search.starts import Starts
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import scales_of, sizes
from contdefl.spectral.space import Budget, corrected
from contdefl.verification.verified import Verified

SETTLING = NewtonSettings(1e-7, 6, signed=False)
NEAR = 0.1  # a solution stands for the root that Newton's method finds within this distance
START_WORK = 20  # the iterations' worth of one start
SHARE = 0.15  # the most work in one errand


class Stage:
    def __init__(self, discrete: Discrete, heights: Heights, budget: Budget) -> None:
        self.discrete, self.starts = discrete, Starts(discrete, heights, budget)
        self.has_run = False
        self._deflated = Deflated(discrete.space, discrete.point, discrete.symmetries)
        self._solutions: dict[Verified, int] = {}  # the rows of the deflated roots that stand for them

    async def attempt(self, starts: Floats, method: str, iterations: int) -> Attempts:
        """Dear starts are shared out. A share deflates its own finds, and the others' from the next round."""
        attempts, work = (
            Attempts.at(starts, self.starts.scales(starts)),
            START_WORK * self.discrete.space.cost,
        )
        parts = np.array_split(np.arange(len(starts)), min(ceil(len(starts) * work / SHARE), len(starts)))
        shares = [attempts.part(slice(part[0], part[-1] + 1)) for part in parts]
        known = len(self._deflated.roots)
        ended = await together(
            errand(work * len(share.x), self._deflated.attempt, share, iterations, method == "newton")
            for share in shares
        )
        for share, roots in ended:
            self._deflated.take_in(share, roots, known)
        return Attempts._make(map(np.concatenate, zip(*(share for share, _ in ended), strict=True)))

    async def stand_ins(self, solutions: Sequence[Verified]) -> tuple[Floats, int]:
        """The roots that stand for these solutions, which are deflated from now on; and the iterations.

        Deflating a solution itself would miss its root by the error of this space.
        """
        new = [solution for solution in solutions if solution not in self._solutions]
        iterations = sum(await together(map(self._settle, new)))
        rows = np.array([self._solutions[solution] for solution in solutions], np.int64)
        return np.vstack([self._deflated.roots, np.full(self.discrete.space.size, np.nan)])[rows], iterations

    async def _settle(self, solution: Verified) -> int:
        discrete, start = self.discrete, self.discrete.project(solution.expansion)
        scales, work = self.starts.scales(start), SETTLING.iterations * discrete.space.cost
        root = await errand(work, corrected, discrete.space, start, discrete.point, scales, SETTLING)
        near = root.converged[0] and (discrete.lengths(root.x - start) < NEAR * scales).all()
        self._solutions[solution] = self._deflated.add((root.x if near else start)[0], scales[0])
        return int(root.iterations[0])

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
