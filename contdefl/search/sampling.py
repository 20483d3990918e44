"""A caller's function or table of values, checked and reduced to `Samples`."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.guesses import Samples
from contdefl.problem.model import Model
from contdefl.problem.names import counted, quoted
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.search.tails import far_conditions
from contdefl.spectral.geometry import geometry_of

FORMS = (
    'Give text such as "4*x*(1 - x)", a function, a pair (x, values), a Solution, or a dict of these by name.'
)
ERROR = 1e-5  # of the samples' interpolant: so small that a solution leads back to itself
PLACES, PLANAR_PLACES, MOST_PLACES = 129, 49, 2000  # at first, along each of two variables, and in the end
FAR = 1e5  # natural cut-offs, as far as which a function is sampled
DIGITS = 8


class Sampler:
    def __init__(self, model: Model, points: Floats, label: str) -> None:
        self.model, self._points, self.label = model, points, label

    def of_table(self, places: Sequence[Any], values: Any, names: Sequence[str]) -> list[Samples]:
        try:
            axes, table = [np.array(each, float) for each in places], np.array(values, float)
        except (TypeError, ValueError):
            raise InputError(f"{self.label} must hold arrays of real numbers. {FORMS}") from None
        if len(axes) != len(self.model.variables) or any(each.ndim != 1 for each in axes):
            raise InputError(
                f"{self.label} must be ({', '.join(self.model.variables)}, values), with flat places."
            )
        shape = tuple(map(len, axes))
        if table.shape[table.ndim - len(shape) :] != shape or table.ndim > len(shape) + 1:
            raise InputError(
                f"{self.label} has values of the shape {table.shape} for places of the shape {shape}."
            )
        table = self._rows(table.reshape(-1, *shape), names)
        for axis, along in enumerate(axes):
            axes[axis], kept = np.unique(along, return_index=True)
            table = table.take(kept, axis + 1)
        if min(map(len, axes)) < 2 or not all(np.isfinite(each).all() for each in (*axes, table)):
            raise InputError(f"{self.label} needs finite values, at two places or more.")
        return self._samples(axes, table, names)

    def of_function(
        self, function: Callable[..., Any], names: Sequence[str], breaks: Sequence[Floats] | None = None
    ) -> list[Samples]:
        """Over the problem's domain, or between the first and the last of each variable's `breaks`."""
        if len(self.model.variables) == 2:
            ends = self._hull() if breaks is None else breaks
            x, y = axes = [_crowded(each[[0, -1]], PLANAR_PLACES) for each in ends]
            table = self._values(function, np.meshgrid(x, y, indexing="ij"), names)
            self._check_finite(table, x[:, None] + 0 * y)
            return self._samples(axes, table, names)
        x, near = self._first_places() if breaks is None else (_crowded(breaks[0], PLACES), np.inf)
        table = self._values(function, [x], names)
        # A formula may fail at an end, as sin(x)/x does, and far out.
        finite = np.isfinite(table).all(axis=0)
        kept = finite | ((np.abs(x) <= near) & (x > x[0]) & (x < x[-1]))
        self._check_finite(table[:, kept], x[kept])
        x, table = x[kept], table[:, kept]
        floor = np.abs(table[:, np.abs(x) <= near]).max(axis=1, keepdims=True)
        while len(x) < MOST_PLACES:
            middles = (x[:-1] + x[1:]) / 2
            true = self._values(function, [middles], names)
            drawn = [Samples((tuple(x),), tuple(row)).at(middles) for row in table]
            is_off = (np.abs(true - drawn) > ERROR * np.maximum(floor, np.abs(true))).any(axis=0)
            is_off &= np.isfinite(true).all(axis=0) & (np.diff(x) > 1e-12 * np.abs(middles).clip(1e-20))
            if not is_off.any():
                break
            x, order = np.unique(np.append(x, middles[is_off]), return_index=True)
            table = np.hstack([table, true[:, is_off]])[:, order]
        return self._samples([x], table, names)

    def _hull(self) -> Floats:
        ends = self.model.ends(self._points)
        return np.column_stack([ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)])

    def _first_places(self) -> tuple[Floats, float]:
        """And the distance from 0 within which they matter most."""
        (ends,) = self._hull()
        if np.isfinite(ends).all():
            return _crowded(ends, PLACES), np.inf
        with np.errstate(all="ignore"):
            length = geometry_of(self.model).natural_cutoff(self._points[0])
        origin = next(iter(ends[np.isfinite(ends)]), 0.0)
        outwards = length / 10 * np.sinh(np.linspace(-1, 1, 4 * PLACES + 1) * np.arcsinh(10 * FAR))
        return np.unique((origin + outwards).clip(*ends)), abs(origin) + length

    def _values(self, function: Callable[..., Any], places: Sequence[Floats], names: Sequence[str]) -> Floats:
        """(names, *places). The function may take arrays, or only numbers."""
        shape = places[0].shape
        try:
            with np.errstate(all="ignore"):
                try:
                    given = function(*(each.copy() for each in places))
                    has_rows = isinstance(given, list | tuple) or np.ndim(given) > len(shape)
                    rows = np.array([np.broadcast_to(row, shape) for row in (given if has_rows else [given])])
                except (TypeError, ValueError):
                    each = [
                        _at(function, at)
                        for at in zip(*(along.ravel().tolist() for along in places), strict=True)
                    ]
                    rows = np.array(np.broadcast_arrays(*each)).T.reshape(-1, *shape)
                rows = rows.astype(float, casting="same_kind")
        except Exception as error:
            arguments = ", ".join(self.model.variables)
            raise InputError(
                f"{self.label} must be a real function of ({arguments}), but it failed: {quoted(error)}."
            ) from error
        return self._rows(rows, names)

    def _rows(self, table: Floats, names: Sequence[str]) -> Floats:
        """One for each name. As in solve_bvp, each may be followed by its derivatives below its order."""
        orders = [self.model.orders[self.model.unknowns.index(name)] for name in names]
        if len(table) == len(names):
            return table
        if len(table) == sum(orders) and min(orders) > 0:
            return table[[0, *accumulate(orders[:-1])]]
        raise InputError(
            f"{self.label} has {counted(len(table), 'row')}. Give one for each of {', '.join(names)}."
        )

    def _check_finite(self, table: Floats, x: Floats) -> None:
        if not (finite := np.isfinite(table).all(axis=0)).all():
            place = f"{self.model.variables[0]} = {x[~finite][0]:.6g}"
            raise InputError(f"{self.label} has no finite value at {place}. Define it on the whole domain.")

    def _samples(self, axes: Sequence[Floats], table: Floats, names: Sequence[str]) -> list[Samples]:
        conditions = far_conditions(self.model)
        far = {atom.field for each, _ in conditions for atom in each.atoms if isinstance(atom, PointValue)}
        growing = {field.unknown for field in far} - {
            field.unknown for field in far if not any(field.derivative)
        }
        return [
            Samples(
                tuple(tuple(along.tolist()) for along in axes),
                tuple(float(f"{value:.{DIGITS}g}") for value in row.ravel()),
                self.model.unknowns.index(name) in growing,
            )
            for name, row in zip(names, table, strict=True)
        ]


def _at(function: Callable[..., Any], place: Sequence[float]) -> Any:
    try:
        return np.atleast_1d(function(*place))
    except ArithmeticError:
        return np.array([np.nan])


def _crowded(breaks: Floats, count: int) -> Floats:
    """About so many places, which crowd at each break."""
    fractions = (1 - np.cos(np.linspace(0, np.pi, max(count // (len(breaks) - 1), 5)))) / 2
    return np.unique(np.outer(breaks[:-1], 1 - fractions) + np.outer(breaks[1:], fractions))
