"""The plan of a search: the space and the size of each round.

A resolution is kept while it yields. Otherwise the rounds take turns among resolutions around the one that
the known solutions need.
"""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from contdefl.search.candidates import Candidates
from contdefl.search.stage import START_WORK
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import distance, scales_of
from contdefl.spectral.space import Space

# The levels among the degrees that rounds take in turn while no solution is known. Roots that are
# rough even near the top of these are a sign of finer solutions, and add the second list.
BLIND_LEVELS = (0, 1, 0, 2, 3, 1, 4, 5)
FINE_LEVELS = (6, 3, 7, 5, 8, 4, 9)
RELATIVE_LEVELS = (0, 1, 0, 2, -1, 1, 0, -2)  # afterwards, from the level that resolves the known solutions
LIKELY_LEVELS = 3  # the first of those
# Likewise the cut-offs of an infinite end: from the natural one, and from that of the last find.
BLIND_CUTOFFS = 2.0 ** np.array([0, -1, 1, -2, 2, -4, 4, -7, 7, -10, 10])
RELATIVE_CUTOFFS = (1, 2, 16, 0.5, 128)
LINEAR_STARTS = 4  # any start leads to the one root, and a few show a continuum
FEWEST_ROUNDS = 4  # that the budget must allow
LIGHT_EFFORT = 0.2  # below this a search is one round, of fewer and shorter attempts


class Resolution(NamedTuple):
    degree: int  # of one polynomial that is as sharp
    cutoff: float
    layered: bool = True  # with thin pieces where the known solutions have layers


class Schedule:
    def __init__(self, candidates: Candidates, effort: float) -> None:
        self._point, self._effort, self._candidates, self._scales = (
            candidates.point,
            effort,
            candidates,
            candidates.scales,
        )
        self._geometry = geometry = candidates.verifier.geometry
        self._degrees, self._cutoff = geometry.budget.degrees, geometry.natural_cutoff(self._point)
        self._fruitful: Resolution | None = None  # where the last find was made
        self.rounds = self._misses = 0
        self._yields = self._met_fine_roots = False
        self._levels: dict[tuple[Expansion, float], int] = {}
        self._lowest_cost = self.space(Resolution(self._degrees[0], self._cutoff)).cost
        self.is_light = effort < LIGHT_EFFORT
        self.max_iterations = 14 if self.is_light else 50

    def space(self, resolution: Resolution, known: Sequence[Expansion] = ()) -> Space:
        return self._geometry.search_space(
            self._point, resolution.degree, resolution.cutoff, known if resolution.layered else ()
        )

    @property
    def resolutions(self) -> int:
        """How many rounds it takes to have tried each resolution that is likely to yield."""
        is_bounded = self._cutoff == np.inf
        if self._candidates.solutions:
            return LIKELY_LEVELS if is_bounded else len(RELATIVE_CUTOFFS)
        return max(len(self._blind_levels), 0 if is_bounded else 2 * len(BLIND_CUTOFFS))

    @property
    def is_stuck(self) -> bool:
        """True now and then while there is no solution."""
        return not self._candidates.solutions and self.rounds % len(BLIND_LEVELS) == len(BLIND_LEVELS) // 2

    def record(self, resolution: Resolution, has_found: bool) -> None:
        self.rounds += 1
        self._misses += not has_found
        self._fruitful, self._yields = resolution if has_found else self._fruitful, has_found

    def note_fine_roots(self, degree: int) -> None:
        self._met_fine_roots |= self._degrees.index(degree) >= max(BLIND_LEVELS) - 1

    def next_resolutions(self, hints: Sequence[Expansion], rounds: int) -> list[Resolution]:
        """Of so many rounds, if none of them finds anything."""
        kept = [self._fruitful] if self._fruitful and self._yields else []
        return kept + [self._in_turn(self._misses + later, hints) for later in range(len(kept), rounds)]

    def _in_turn(self, turn: int, hints: Sequence[Expansion]) -> Resolution:
        known = [*(each.expansion for each in self._candidates.solutions), *hints]
        if known:
            cutoff = self._usual_cutoff()
            level = (
                min(self._needed_level(known), len(self._degrees) - 1)
                + RELATIVE_LEVELS[turn % len(RELATIVE_LEVELS)]
            )
            cutoff *= RELATIVE_CUTOFFS[turn % len(RELATIVE_CUTOFFS)]
        else:
            level = self._blind_levels[turn % len(self._blind_levels)]
            cutoff = self._cutoff * BLIND_CUTOFFS[turn % len(BLIND_CUTOFFS)]
        even = Resolution(
            self._degrees[int(np.clip(level, 0, len(self._degrees) - 1))], cutoff, layered=False
        )
        layered = even._replace(layered=True)
        # Thin pieces make the solutions that do not need them harder to find.
        return even if turn % 3 and self.space(even).size < self.space(layered, known).size else layered

    def starts(self, space: Space) -> int:
        """Dear rounds have fewer starts. Many solutions can be combined in many ways, and get more."""
        budget = self._geometry.budget
        count = budget.starts * min(self._lowest_cost / space.cost, 1) ** 0.5
        share = (
            self._effort / LIGHT_EFFORT / 2 if self.is_light else np.clip(self._candidates.shapes / 4, 1, 3)
        )
        most = budget.work / (FEWEST_ROUNDS * START_WORK * space.cost)
        return LINEAR_STARTS if self._candidates.model.is_linear else ceil(min(count * share, most))

    def has_outgrown_its_degrees(self) -> bool:
        """Whether a long family of solutions reaches past the highest degree of the search."""
        candidates = self._candidates
        return candidates.shapes >= 8 and self._needed_level(
            [each.expansion for each in candidates.solutions]
        ) == len(self._degrees)

    @property
    def _blind_levels(self) -> tuple[int, ...]:
        return BLIND_LEVELS + FINE_LEVELS * self._met_fine_roots

    def _usual_cutoff(self) -> float:
        return self._fruitful.cutoff if self._fruitful else self._cutoff

    def _needed_level(self, functions: Sequence[Expansion]) -> int:
        """The lowest that resolves them well enough to find them, or one past the top."""
        cutoff, level = self._usual_cutoff(), 0
        for function in functions:
            if (function, cutoff) not in self._levels:
                self._levels[function, cutoff] = self._level_for(
                    function, cutoff, self._geometry.budget.tail, level
                )
            level = max(level, self._levels[function, cutoff])
        return level

    def _level_for(self, function: Expansion, cutoff: float, tail: float, lowest: int) -> int:
        for level in range(lowest, len(self._degrees)):
            space = self.space(Resolution(self._degrees[level], cutoff), [function])
            seen = space.expand(space.project(function), function.parameters)
            if not (distance(seen, function, scales_of(function, self._scales)) > tail).any():
                return level
        return len(self._degrees)
