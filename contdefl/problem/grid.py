"""The grid of a sweep. Its points are numbered in C order: the last axis runs fastest."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.errors import InputError
from contdefl.problem.assignments import parse_values
from contdefl.problem.checks.parameters import by_parameter, check_parameters
from contdefl.problem.language.numbers import to_number
from contdefl.problem.limits import MAX_AXES, MAX_GRID_POINTS
from contdefl.problem.names import known_name, quoted
from contdefl.problem.problem import Problem
from contdefl.problem.ranges import LogRange

_REPEATED = 1e-14  # values this close, relative to their size, differ only by rounding
_MATCH = 1e-7  # a value this close to a grid value, relative to its size, means that value...
_MATCH_OF_STEP = 1e-3  # ...if it is also within this part of a step
_ZERO_OF_STEP = 1e-12  # what rounding leaves of 0, as a part of a step
_GEOMETRIC = 1e-6  # the spread allowed in the logarithms of a geometric list's ratios, relative to them


@dataclass(frozen=True, eq=False)
class Grid:
    names: tuple[str, ...]  # of the swept parameters
    values: tuple[Floats, ...]  # each ascending
    positions: tuple[int, ...]  # of each axis among the problem's parameters
    base: Floats  # all the problem's parameters; a swept one holds its lowest value
    log: tuple[bool, ...]  # the axis is of one sign and has even ratios
    parameter_names: tuple[str, ...] = ()  # of `base`

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.values)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def spacings(self) -> tuple[float, ...]:
        """The least step along each axis; where there is one value, its size."""
        return tuple(
            float(np.diff(values).min() if len(values) > 1 else abs(values[0]) or 1) for values in self.values
        )

    def parameters(self, points: Ints) -> Floats:
        """All the problem's parameters at each point: (points, parameters)."""
        indices = np.unravel_index(np.asarray(points, dtype=np.intp), self.shape)
        rows = np.tile(self.base, (*np.shape(points), 1))
        for position, values, index in zip(self.positions, self.values, indices, strict=True):
            rows[..., position] = values[index]
        return rows

    def neighbours(self, points: Ints, axis: int, direction: int | Ints) -> Ints:
        """The points one step along `axis`, up for direction 1 and down for -1; -1 off the grid."""
        points, step = np.asarray(points, dtype=np.int64), np.asarray(direction, dtype=np.int64)
        shape = self.shape
        stride = math.prod(shape[axis + 1 :])
        index = points // stride % shape[axis] + step
        return np.where((points >= 0) & (index >= 0) & (index < shape[axis]), points + step * stride, -1)

    def locate(self, parameters: Mapping[str, object]) -> int:
        """The point with these values, give or take rounding. An axis with one value may be left out."""
        indices = self.indices(parameters)
        missing = [
            name for axis, name in enumerate(self.names) if axis not in indices and self.shape[axis] > 1
        ]
        if missing:
            raise InputError(f"Give a value for {' and '.join(missing)} too, to pick one point of the grid.")
        return int(
            np.ravel_multi_index([indices.get(axis, 0) for axis in range(len(self.names))], self.shape)
        )

    def indices(self, parameters: Mapping[str, object]) -> dict[int, int]:
        """For each axis that is given a value, the index of that value. A fixed parameter must match."""
        if not isinstance(parameters, Mapping):
            raise InputError(f'Give parameters by name, as in {{"{self.names[0]}": {self.values[0][0]:g}}}.')
        indices = {}
        for typed, given in parameters.items():
            name = known_name("parameter", typed, self.parameter_names or self.names)
            value = to_number(given, f"The value of {name}")
            if name in self.names:
                axis = self.names.index(name)
                indices[axis] = _index_of(name, value, self.values[axis])
            else:
                _index_of(name, value, self.base[[self.parameter_names.index(name)]])
        return indices


@dataclass(frozen=True)
class Box:
    """The grid points whose indices run from `start` up to, but without, `stop`."""

    start: tuple[int, ...]
    stop: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(stop - start for start, stop in zip(self.start, self.stop, strict=True))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def points(self, grid: Grid) -> Ints:
        """The numbers of its points, ascending."""
        points = np.zeros(1, dtype=np.int64)
        for start, stop, length in zip(self.start, self.stop, grid.shape, strict=True):
            points = (points[:, None] * length + np.arange(start, stop)).ravel()
        return points

    def contains(self, grid: Grid, points: Ints) -> Bools:
        """Which points lie in the box; -1, which is off the grid, does not."""
        rest = np.asarray(points, dtype=np.int64)
        inside = np.ones(rest.shape, dtype=bool)
        for start, stop, length in zip(self.start[::-1], self.stop[::-1], grid.shape[::-1], strict=True):
            rest, index = np.divmod(rest, length)
            inside &= (start <= index) & (index < stop)
        return inside & (rest == 0)


def make_grid(problem: Problem, given: Mapping[str, object]) -> Grid:
    """The grid in which each sequence or range is an axis, and each single number fixes its parameter."""
    fixed = dict(problem.parameters)
    axes: dict[str, Floats] = {}
    log = []
    for name, value in by_parameter(problem.model, given).items():
        if isinstance(value, str):
            value = parse_values(name, value)
        if isinstance(value, Iterable) and getattr(value, "shape", None) != ():
            values = axes[name] = _axis(name, value)
            log.append(isinstance(value, LogRange) or is_geometric(values))
            fixed[name] = values[0]
            _check_size([len(values) for values in axes.values()])
        else:
            fixed[name] = to_number(value, f"The value of {name}")
    if not axes:
        cure = f"Give a parameter several values, as in {next(iter(fixed))}=1:2:11" if fixed else None
        raise InputError(
            f"There is nothing to sweep. {cure or 'Declare a parameter and give it several values'}, "
            "or use `solve` for a single point."
        )
    mesh = dict(zip(axes, np.ix_(*axes.values()), strict=True))
    check_parameters(problem.model, [mesh.get(name, value) for name, value in fixed.items()])
    names = tuple(fixed)
    positions = tuple(names.index(name) for name in axes)
    return Grid(tuple(axes), tuple(axes.values()), positions, np.array([*fixed.values()]), tuple(log), names)


def _check_size(shape: list[int]) -> None:
    if len(shape) > MAX_AXES:
        raise InputError(f"The grid has more than the limit of {MAX_AXES} axes. Fix some of the parameters.")
    if math.prod(shape) > MAX_GRID_POINTS:
        raise InputError(
            f"The grid has at least {math.prod(shape):,} points, above the limit of {MAX_GRID_POINTS:,}. "
            "Use fewer values, or split the sweep."
        )


def _axis(name: str, given: Iterable[object]) -> Floats:
    if isinstance(given, Mapping | bytes) or len(getattr(given, "shape", "1")) != 1:
        raise InputError(f"The values of {name} must be a flat sequence of numbers, not {quoted(given)}.")
    if isinstance(given, Sized):
        _check_size([len(given)])
    if isinstance(given, np.ndarray) and given.dtype.kind in "iuf":
        values = np.array(given, dtype=float)
    else:
        items = islice(given, MAX_GRID_POINTS + 1)
        values = np.fromiter((to_number(item, f"A value of {name}") for item in items), dtype=float)
    if not values.size:
        raise InputError(f"There are no values for {name}. Give at least one.")
    if not np.isfinite(values).all():
        raise InputError(
            f"The values of {name} must be finite, but one is {values[~np.isfinite(values)][0]}."
        )
    values = np.sort(values) + 0.0
    repeated = values[1:] / 2 - values[:-1] / 2 <= _REPEATED / 2 * np.abs(values[1:])
    return values[np.append(True, ~repeated)]


def is_geometric(values: Floats) -> bool:
    if len(values) < 3 or np.sign(values[0]) * np.sign(values[-1]) <= 0:
        return False
    steps = np.abs(np.diff(np.log(np.abs(values))))
    return bool(np.ptp(steps) < _GEOMETRIC * steps[0] and steps[0] > _GEOMETRIC)


def _index_of(name: str, value: float, values: Floats) -> int:
    index = int(np.abs(values - value).argmin())
    steps = np.diff(values[max(index - 1, 0) : index + 2])
    step = steps.min() if steps.size else max(abs(values[0]), np.finfo(float).tiny)
    if abs(values[index] - value) <= min(_MATCH * abs(value), _MATCH_OF_STEP * step) + _ZERO_OF_STEP * step:
        return index
    above = int(np.searchsorted(values, value))
    nearest = [f"{near:.12g}" for near in values[max(above - 1, 0) : above + 1]]
    these = "values are" if len(nearest) > 1 else "value is"
    raise InputError(
        f"{name} = {value:.12g} is not on the grid. The nearest {these} {' and '.join(nearest)}."
    )
