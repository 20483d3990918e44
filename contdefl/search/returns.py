"""Which solution a curve has returned to. Verification is dear, so the known roots are asked first."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.errands import Shared
from contdefl.search.candidates import Candidates, Fate, Review
from contdefl.search.curve import ONTO_THE_CURVE
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import distance, scales_of, sizes
from contdefl.spectral.space import corrected
from contdefl.verification.verified import Verified

SAME = 1e-3  # the distance within which a return is a known root. Closer pairs are found as twins.
WORK = 2e-3  # of the comparisons


class Returns:
    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        self._reviewed: list[tuple[Expansion, Shared[Review]]] = []

    async def identify(self, root: Expansion) -> tuple[Verified | None, float]:
        """The listed solution that the root stands for, which may be new; and the work."""
        candidates, scales = self._candidates, scales_of(root, self._candidates.heights)
        candidates.work += WORK
        for solution in candidates.solutions:
            if self._is_same(root, solution.expansion, scales):
                return solution, WORK
        for other, earlier in self._reviewed:
            if self._is_same(root, other, scales):
                return (await earlier.result()).solution, WORK
        self._reviewed.append((root, own := Shared(self._review, root)))
        review = await own.result()
        return review.solution, WORK + review.work

    async def _review(self, root: Expansion) -> Review:
        candidates = self._candidates
        return await candidates.review(root) if candidates.wanted(root)[0] else Review(Fate.OUTSIDE, root)

    def _is_same(self, root: Expansion, other: Expansion, scales: Floats) -> bool:
        """Within the error of the root's space, the other has to be corrected there first."""
        if not (np.abs(sizes(other) - sizes(root)) <= 0.2 * scales).all():
            return False
        geometry = self._candidates.verifier.geometry
        if SAME < (gap := distance(root, other, scales)[0]) <= 2 * geometry.budget.tail:
            space = geometry.space_for(root)
            moved = corrected(space, space.project(other), other.parameters, scales, ONTO_THE_CURVE)
            gap = distance(root, space.expand(moved.x, moved.parameters), scales)[0]
        return bool(gap <= SAME)
