"""The grid points that a report holds: all of them, or evenly chosen values of each axis."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import product

import numpy as np

from contdefl.analysis.survey import Survey
from contdefl.views.section import Section

_LINE_WEIGHT = 25  # tracing a grid line costs as much as this many solutions


class Lattice:
    """At most `most` values of each axis, with both its ends."""

    def __init__(self, survey: Survey, most: int) -> None:
        self.grid, self.most, self.long_axes = survey.grid, most, survey.long_axes
        self.kept = [np.linspace(0, n - 1, min(n, most)).round().astype(int) for n in self.grid.shape]
        self.points = np.ravel_multi_index(np.ix_(*self.kept), self.grid.shape).ravel()
        self.is_whole = len(self.points) == self.grid.size
        self.line_axes = [axis for axis, length in enumerate(self.grid.shape) if length > 1]
        self.map_axes = sorted(sorted(self.long_axes, key=self.grid.shape.__getitem__)[-2:])

        lines = sum(len(self.points) // len(self.kept[axis]) for axis in self.line_axes)
        solutions = int(np.maximum(survey.reader.counts[self.points], 0).sum())
        self.weight = len(self.points) + solutions + _LINE_WEIGHT * lines

    @staticmethod
    def within(survey: Survey, weight: float) -> Lattice:
        """The finest lattice of at most this weight, or a single point."""
        sizes = range(1, max(survey.grid.shape) + 1)

        def weight_of(most: int) -> int:
            points = math.prod(min(length, most) for length in survey.grid.shape)
            return points if points > weight else Lattice(survey, most).weight

        return Lattice(survey, max(bisect_right(sizes, weight, key=weight_of), 1))

    def sections(self, free: Sequence[int]) -> list[Section]:
        """Every section along these axes, in C order of the others."""
        others = [axis for axis in range(len(self.kept)) if axis not in free]
        places = product(*(self.kept[axis].tolist() for axis in others))
        return [Section(self.grid, dict(zip(others, place, strict=True))) for place in places]
