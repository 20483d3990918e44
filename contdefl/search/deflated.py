"""The roots that are deflated in one space, each with its symmetric copies."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.attempts import KNOWN_ROOT, ROOT, Attempts, attempt_all
from contdefl.roots.deflation import NO_ROOT, root_near
from contdefl.search.invariance import Symmetry
from contdefl.spectral.space import Space

SAME = 1e-5  # the distance within which two roots are deflated as one
SECONDS_IN_A_CALL = 0.01  # Ctrl-C waits for the call, and the copies of its roots for the next


class Deflated:
    def __init__(self, space: Space, point: Floats, symmetries: tuple[Symmetry, ...]) -> None:
        self._space, self._point, self._symmetries = space, point, symmetries
        self.roots = np.empty((0, space.size))

    def add(self, root: Floats, scales: Floats) -> int:
        """Returns its row, or NO_ROOT if it has no value."""
        space, images = self._space, []
        if self._symmetries:
            function = space.expand(root[None], self._point[None])
            images = [space.project(symmetry.apply(function))[0] for symmetry in self._symmetries]
        for each in (root, *images):
            if np.isfinite(each).all() and self._row_of(each, scales) == NO_ROOT:
                self.roots = np.vstack([self.roots, each])
        return self._row_of(root, scales)

    def attempt(self, attempts: Attempts, iterations: int, plain: bool) -> tuple[Attempts, Floats]:
        """Takes each start to its end in turn. Returns them, and the roots that they have added."""
        before, step = len(self.roots), max(1, int(SECONDS_IN_A_CALL / (10 * self._space.cost)))
        for first in range(0, len(attempts.x), step):
            part, known = attempts.part(slice(first, first + step)), len(self.roots)
            room = np.vstack([self.roots, part.x])
            self.roots = room[
                : self._space.run(attempt_all, part, self._point, room, known, iterations, plain)
            ]
            for row in np.flatnonzero(part.outcome == ROOT):
                part.met[row] = self.add(part.x[row], part.scales[row])
        return attempts, self.roots[before:]

    def take_in(self, ended: Attempts, added: Floats, known: int) -> None:
        """What `attempt` gave on a copy that had `known` roots. A root that another copy found is known."""
        earlier = len(self.roots)
        for row in np.flatnonzero((ended.outcome == ROOT) & (ended.met >= known)):
            if self.add(ended.x[row], ended.scales[row]) in range(earlier):
                ended.outcome[row] = KNOWN_ROOT
        for row in np.flatnonzero(ended.met >= known):
            ended.met[row] = self._row_of(added[ended.met[row] - known], ended.scales[row])

    def _row_of(self, root: Floats, scales: Floats) -> int:
        copies = self._space.nearest_copies(self.roots, root, self._point, scales)
        return root_near(copies, root, SAME * self._space.units(scales))
