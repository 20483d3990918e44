"""The part of a grid that a picture shows: a point, a line or a plane."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.analysis.curves import Curve
from contdefl.analysis.survey import Survey
from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.grid import Grid


@dataclass(frozen=True)
class Section:
    grid: Grid
    indices: Mapping[int, int]  # on each axis that is held fixed
    rows: Ints | None = None  # the solutions that are shown, if not all are

    @staticmethod
    def through(grid: Grid, parameters: Mapping[str, object] | None) -> Section:
        """An axis with a single value is fixed without being named."""
        single = {axis: 0 for axis, length in enumerate(grid.shape) if length == 1}
        return Section(grid, single | grid.indices({} if parameters is None else parameters))

    def fixing(self, indices: Mapping[int, int]) -> Section:
        return replace(self, indices={**self.indices, **indices})

    def branches(self, survey: Survey) -> Ints:
        """Those of `rows`."""
        assert self.rows is not None
        return np.unique(survey.network.branch_of(self.rows))

    def curves(self, survey: Survey) -> list[Curve]:
        """Of a line."""
        curves = survey.curves(self.axes[0], self.indices)
        return [each for each in curves if self.rows is None or np.isin(each.rows, self.rows).all()]

    @property
    def axes(self) -> list[int]:
        """The free ones."""
        return [axis for axis in range(len(self.grid.shape)) if axis not in self.indices]

    @property
    def fixed(self) -> dict[str, float]:
        """The value of each parameter that does not vary, swept or not."""
        grid = self.grid
        values = dict(zip(grid.parameter_names, grid.base.tolist(), strict=True))
        values |= {grid.names[axis]: float(grid.values[axis][index]) for axis, index in self.indices.items()}
        free = [grid.names[axis] for axis in self.axes]
        return {name: value for name, value in values.items() if name not in free}

    def of(self, flat: NDArray[Any]) -> NDArray[Any]:
        """Values for every grid point, cut down to the free axes."""
        place = tuple(self.indices.get(axis, slice(None)) for axis in range(len(self.grid.shape)))
        return np.asarray(flat.reshape(self.grid.shape)[place])

    def holds_points(self, points: Ints) -> Bools:
        places = np.unravel_index(points, self.grid.shape)
        inside = np.ones(len(points), dtype=bool)
        for axis, index in self.indices.items():
            inside &= places[axis] == index
        return inside

    def holds(self, parameters: Floats) -> Bools:
        """Which rows of all the problem's parameters lie in the section, on the grid or between points."""
        inside = np.ones(len(parameters), dtype=bool)
        for axis, index in self.indices.items():
            inside &= parameters[:, self.grid.positions[axis]] == self.grid.values[axis][index]
        return inside


def warped(values: Floats, log: bool) -> Floats:
    """Evenly spaced on an axis, and still ascending: a log axis may be negative."""
    return np.sign(values) * np.log(np.abs(values)) if log else values


def unwarped(places: Floats, sign: float) -> Floats:
    """`sign` is that of a log axis, and 0 for a linear one."""
    return sign * np.exp(sign * places) if sign else places


def cell_edges(values: Floats, log: bool) -> Floats:
    """The borders of cells that are centred on the values."""
    if log:
        return unwarped(cell_edges(warped(values, log), log=False), np.sign(values[0]))
    if len(values) == 1:
        return values + np.array([-0.5, 0.5]) * (abs(values[0]) or 1)
    middles = (values[:-1] + values[1:]) / 2
    return np.concatenate([[2 * values[0] - middles[0]], middles, [2 * values[-1] - middles[-1]]])


def runs(mask: Bools) -> Ints:
    """(runs, 2): the start and the stop of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
