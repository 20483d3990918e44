"""Starts from an earlier store, which is only read."""

from dataclasses import replace

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.errors import InputError
from contdefl.problem.grid import Box, Grid
from contdefl.problem.problem import Problem
from contdefl.store.differences import equation_differences
from contdefl.store.reader import Reader
from contdefl.store.records import rows_of_runs
from contdefl.tile.job import Seeds


class Seeder:
    def __init__(self, earlier: Reader, problem: Problem, grid: Grid) -> None:
        if parts := equation_differences(earlier.problem.model, problem.model):
            raise InputError(
                f"Cannot seed from {earlier.location}: it holds another problem, which differs in its "
                f"{' and '.join(parts)}. Give a store of the same equation."
            )
        self._earlier, self._grid = earlier, grid
        points = earlier.column("solutions", "point")
        self._rows = np.argsort(points, kind="stable")
        self._points = points[self._rows]

    def seeds(self, box: Box) -> Seeds:
        """The solutions at the earlier points that are nearest to the box's points.

        Each goes to one point only, the nearest in the box. Continuation reaches the others more cheaply.
        """
        old_grid, grid = self._earlier.grid, self._grid
        positions = sorted({*old_grid.positions, *grid.positions})
        pairs = [_pairs(_values(old_grid, position), _values(grid, position, box)) for position in positions]
        old_indices = dict(zip(positions, np.ix_(*(old for old, _ in pairs)), strict=True))
        new_indices = dict(zip(positions, np.ix_(*(new for _, new in pairs)), strict=True))
        old_points, new_points = np.broadcast_arrays(
            np.ravel_multi_index([old_indices[position] for position in old_grid.positions], old_grid.shape),
            np.ravel_multi_index(
                [
                    new_indices[position] + start
                    for position, start in zip(grid.positions, box.start, strict=True)
                ],
                grid.shape,
            ),
        )
        old_points, new_points = old_points.ravel(), new_points.ravel()
        firsts = np.searchsorted(self._points, old_points)
        counts = np.searchsorted(self._points, old_points, side="right") - firsts
        solutions = self._earlier.solutions(self._rows[rows_of_runs(firsts, counts)])
        return Seeds(
            replace(solutions, point=np.repeat(new_points, counts)), old_grid.parameters(solutions.point)
        )


def _values(grid: Grid, position: int, box: Box | None = None) -> Floats:
    """The values that one parameter takes, swept or fixed."""
    if position not in grid.positions:
        return grid.base[[position]]
    axis = grid.positions.index(position)
    return grid.values[axis][box.start[axis] : box.stop[axis]] if box else grid.values[axis]


def _pairs(old: Floats, new: Floats) -> tuple[Ints, Ints]:
    """Indices of the old values that are nearest to some new one, and of the new ones nearest to these."""
    used = np.unique(_nearest(old, new))
    return used, _nearest(new, old[used])


def _nearest(values: Floats, wanted: Floats) -> Ints:
    return np.searchsorted(values[:-1] / 2 + values[1:] / 2, wanted)
