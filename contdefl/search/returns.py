"""Which solution a curve has returned to. Verification is dear, so the known roots are asked first."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.search.candidates import Candidates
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
        self._reviewed: list[tuple[Expansion, Verified | None]] = []

    def identify(self, root: Expansion) -> Verified | None:
        """The listed solution that the root stands for, which may be new."""
        candidates, scales = self._candidates, scales_of(root, self._candidates.heights)
        candidates.work += WORK
        for other, solution in [*((each.expansion, each) for each in candidates.solutions), *self._reviewed]:
            is_alike = (np.abs(sizes(other) - sizes(root)) <= 0.2 * scales).all()
            if is_alike and self._is_same(root, other, scales):
                return solution
        solution = candidates.review(root).solution if candidates.wanted(root)[0] else None
        self._reviewed.append((root, solution))
        return solution

    def _is_same(self, root: Expansion, other: Expansion, scales: Floats) -> bool:
        """Within the error of the root's space, the other has to be corrected there first."""
        geometry = self._candidates.verifier.geometry
        if SAME < (gap := distance(root, other, scales)[0]) <= 2 * geometry.budget.tail:
            space = geometry.space_for(root)
            moved = corrected(space, space.project(other), other.parameters, scales, ONTO_THE_CURVE)
            gap = distance(root, space.expand(moved.x, moved.parameters), scales)[0]
        return bool(gap <= SAME)
