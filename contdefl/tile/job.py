"""What a task is given: plain data, so that a worker needs neither the store nor the problem file."""

from dataclasses import dataclass, replace

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.grid import Box, Grid
from contdefl.problem.options import Options
from contdefl.store.records import HandoverRows, SolutionRows


@dataclass(frozen=True)
class GridPart:
    """A grid with only the values in and beside one box. A long axis would outweigh the rest of a job."""

    near: Grid
    start: tuple[int, ...]
    shape: tuple[int, ...]  # of the whole
    spacings: tuple[float, ...]  # the least along each axis

    @staticmethod
    def around(grid: Grid, box: Box) -> "GridPart":
        start = tuple(max(low - 1, 0) for low in box.start)
        values = (each[low : high + 1] for each, low, high in zip(grid.values, start, box.stop, strict=True))
        return GridPart(replace(grid, values=tuple(values)), start, grid.shape, grid.spacings)

    def whole(self) -> Grid:
        """The other values are 0, and take no memory."""
        axes = tuple(np.zeros(length) for length in self.shape)
        for axis, start, values in zip(axes, self.start, self.near.values, strict=True):
            axis[start : start + len(values)] = values
        return replace(self.near, values=axes)


@dataclass(frozen=True)
class Seeds:
    """Solutions from an earlier store, each to be carried from `parameters` to the grid point in its row."""

    solutions: SolutionRows
    parameters: Floats  # (rows, all the problem's parameters)


@dataclass(frozen=True)
class Job:
    """One visit to a box of grid points. Known solutions are named by their place in `known`."""

    problem: str  # the text of a problem file
    grid: GridPart
    options: Options
    measures: tuple[str, ...]  # expressions
    box: Box
    first_visit: bool  # the box has not been searched yet
    known: SolutionRows  # every stored solution in the box, and the sources of the hand-overs
    handovers: HandoverRows
    suspects: Ints  # points that the audit wants searched harder
    seeds: Seeds | None = None
    orientation: int = 1  # the store's sign of det J, times that of this version
    keeps_to_itself: bool = False  # the edges out of the box are left to its next visit
