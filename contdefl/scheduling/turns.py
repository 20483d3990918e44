"""Whose turn it is.

Time passes in steps. Black tiles work at even steps and white ones at odd steps, and what a tile hands over
at one step is due in its neighbour at the next. So neighbours never work at once, and what a tile is given
does not depend on which worker was quicker.

There is no barrier between steps. News crosses one border a step, so a tile that is due at step t waits only
for tiles that are due at a step s and lie within t - s borders of it.
"""

import heapq
from collections import defaultdict

import numpy as np

from contdefl.scheduling.tiling import Tiling

NEVER = 1 << 60


class Turns:
    def __init__(self, tiling: Tiling) -> None:
        self._tiling = tiling
        self._due = np.full(len(tiling), NEVER)
        self._working: set[int] = set()
        self._candidates: list[tuple[int, int]] = []  # a heap; an entry may be out of date
        self._waiting_for: defaultdict[int, set[int]] = defaultdict(set)

    @property
    def tiles_due(self) -> int:
        return int(np.count_nonzero(self._due < NEVER))

    def set_due(self, tile: int, step: int) -> None:
        if step != self._due[tile]:
            self._due[tile] = step
            for other in (tile, *self._waiting_for.pop(tile, ())):
                self._offer(other)

    def take(self) -> tuple[int, int] | None:
        """A tile that may work now, and its step. It is not given out again before `give_back`."""
        while self._candidates:
            negative_step, tile = heapq.heappop(self._candidates)
            step = -negative_step
            if step != self._due[tile] or tile in self._working:
                continue
            arrivals = self._due + self._tiling.distances(tile)
            arrivals[tile] = NEVER
            first = int(arrivals.argmin())
            if arrivals[first] > step:
                self._working.add(tile)
                return tile, step
            self._waiting_for[first].add(tile)
        return None

    def claim(self, tile: int) -> None:
        """For work that is out of turn, and touches no other tile."""
        self._working.add(tile)

    def give_back(self, tile: int) -> None:
        self._working.discard(tile)
        self._offer(tile)

    def _offer(self, tile: int) -> None:
        # Late steps go first: they finish a region, and their rows are the ones most lately written.
        if self._due[tile] < NEVER:
            heapq.heappush(self._candidates, (-int(self._due[tile]), tile))
