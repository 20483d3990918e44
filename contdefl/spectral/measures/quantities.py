"""The values that formulas take on a batch of series."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Field, Parameter, Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Extremum, Integral, PointValue
from contdefl.problem.symbolic.identities import divides_by_radius
from contdefl.spectral.measures.angles import Sampled, grid_basis, interpolation, node_basis
from contdefl.spectral.measures.extrema import highest
from contdefl.spectral.measures.integrals import mean
from contdefl.spectral.measures.points import Series, chunks, derivative_of, values_at

_BESIDE_THE_CENTRE = 0.02  # the angle at which a sample lies 1e-4 of the radius from it


class Quantities(dict[Atom, Floats]):
    """Maps each atom that is one number to its (batch,) values, working them out when first asked.

    For integrals and extrema each piece of each row is a function of its own, on its box.
    """

    def __init__(self, series: Series) -> None:
        self.series = series
        self.degree = series.coefficients.shape[-1] - 1
        self.pieces = series.breaks.shape[1] - 1
        self._coefficients: dict[Field, Floats] = {}
        self._at_nodes: dict[Field, Floats] = {}

    @cached_property
    def boxes(self) -> Floats:
        """(batch * pieces, variables, 2)"""
        boxes, breaks = np.repeat(self.series.domain, self.pieces, axis=0), self.series.breaks
        boxes[:, 0, 0], boxes[:, 0, 1] = breaks[:, :-1].ravel(), breaks[:, 1:].ravel()
        return boxes

    @cached_property
    def insides(self) -> Floats:
        """The boxes, without the breaks between pieces. A formula may jump there."""
        insides = self.boxes.reshape(-1, self.pieces, *self.boxes.shape[1:]).copy()
        insides[:, 1:, 0, 0] = np.nextafter(insides[:, 1:, 0, 0], np.inf)
        insides[:, :-1, 0, 1] = np.nextafter(insides[:, :-1, 0, 1], -np.inf)
        return insides.reshape(self.boxes.shape)

    def coefficients(self, field: Field) -> Floats:
        if field not in self._coefficients:
            own = derivative_of(self.series, field.derivative, slice(field.unknown, field.unknown + 1))
            self._coefficients[field] = own.reshape(-1, *own.shape[3:])
        return self._coefficients[field]

    def __missing__(self, atom: Atom) -> Floats:
        series = self.series
        match atom:
            case Parameter(position):
                value = series.parameters[:, position]
            case Scalar(position):
                value = series.scalars[:, position]
            case PointValue(field, _, side):
                places = [self.place(atom, axis)[:, None] for axis in range(len(atom.place))]
                value = values_at(series, field.derivative, places, side)[:, field.unknown, 0]
            case Integral(integrand):
                parts = mean(_Pointwise(self, integrand)) * np.diff(self.boxes).prod(axis=(1, 2))
                value = parts.reshape(-1, self.pieces).sum(axis=1)
            case Extremum("max", argument):
                value = highest(_bounded(self, argument, 1.0)).reshape(-1, self.pieces).max(axis=1)
            case Extremum("min", argument):
                value = 0.0 - highest(_bounded(self, argument, -1.0)).reshape(-1, self.pieces).max(axis=1)
            case _:
                raise KeyError(atom)
        self[atom] = value
        return value

    def place(self, value: PointValue, axis: int) -> Floats:
        place = value.place[axis]
        assert place is not None
        if isinstance(place, End):
            return self.series.domain[:, axis, place]
        return np.broadcast_to(place(self), len(self.series.domain))

    def at_nodes(self, field: Field) -> Floats:
        """The values from which a field is interpolated."""
        if field not in self._at_nodes:
            bases = [node_basis(self.degree)] * len(field.derivative)
            self._at_nodes[field] = _transform(self.coefficients(field), bases)
        return self._at_nodes[field]


class _Pointwise(Sampled):
    """A formula that varies over the domain."""

    def __init__(self, quantities: Quantities, formula: Formula, factor: float = 1.0) -> None:
        self._quantities, self._formula, self._factor = quantities, formula, factor
        self.batch, self.variables = quantities.boxes.shape[:2]
        self.degree = quantities.degree

    def on_grid(self, rows: slice) -> Floats:
        return self._evaluate(_Samples(self._quantities, rows, [self.grid[None]] * self.variables, True))

    def at(self, rows: Ints, angles: Sequence[Floats]) -> Floats:
        values = np.empty((len(rows), *(along.shape[1] for along in angles)))
        numbers = (self.degree + 1) ** self.variables + (self.degree + 1) * sum(values.shape[1:])
        for part in chunks(len(rows), numbers):
            samples = _Samples(self._quantities, rows[part], [along[part] for along in angles], False)
            values[part] = self._evaluate(samples)
        return values

    def _evaluate(self, samples: _Samples) -> Floats:
        return np.broadcast_to(self._factor * self._formula(samples), samples.shape)


class _OffCentre(_Pointwise):
    """One that divides by a disc's radius, as a gradient does. At the centre that is rounding over zero."""

    def on_grid(self, rows: slice) -> Floats:
        members = np.arange(self.batch)[rows]
        return self.at(members, [np.tile(self.grid, (len(members), 1))] * 2)

    def at(self, rows: Ints, angles: Sequence[Floats]) -> Floats:
        return super().at(rows, [np.maximum(np.abs(angles[0]), _BESIDE_THE_CENTRE), angles[1]])


def _bounded(quantities: Quantities, formula: Formula, factor: float) -> _Pointwise:
    has_pole = quantities.series.model.is_disc and divides_by_radius(formula)
    return (_OffCentre if has_pole else _Pointwise)(quantities, formula, factor)


class _Samples(dict[Atom, Floats]):
    """Maps each atom to its values on a product of angles, for some rows."""

    def __init__(self, whole: Quantities, rows: slice | Ints, angles: list[Floats], on_grid: bool) -> None:
        self._whole, self._rows, self._angles, self._on_grid = whole, rows, angles, on_grid
        self._domain = whole.boxes[rows]
        self._bases: list[Floats] = []
        self.shape = (len(self._domain), *(along.shape[1] for along in angles))

    def __missing__(self, atom: Atom) -> Floats:
        whole, variables = self._whole, len(self._angles)
        match atom:
            case Field() if self._on_grid:
                bases = [grid_basis(self.shape[1], whole.degree)] * variables
                value = _transform(whole.coefficients(atom)[self._rows], bases)
            case Field():
                self._bases = self._bases or [interpolation(along, whole.degree) for along in self._angles]
                value = _transform(whole.at_nodes(atom)[self._rows], self._bases)
            case Coordinate(axis):
                low, high = self._domain[:, axis, :1], self._domain[:, axis, 1:]
                value = low + (high - low) * np.sin(self._angles[axis] / 2) ** 2
                value = value.clip(*whole.insides[self._rows, axis].T[..., None])
                value = np.expand_dims(value, 2 - axis) if variables == 2 else value
            case PointValue(field, place) if None in place:
                bases = [interpolation(self._along_line(atom, axis), whole.degree) for axis in (0, 1)]
                value = _transform(whole.at_nodes(field)[self._rows], bases)
            case _:
                value = np.repeat(whole[atom], whole.pieces)[self._rows].reshape(-1, *[1] * variables)
        self[atom] = value
        return value

    def _along_line(self, value: PointValue, axis: int) -> Floats:
        if value.place[axis] is None:
            return self._angles[axis]
        low, high = self._domain[:, axis].T
        return np.arccos(1 - 2 * (self._whole.place(value, axis)[self._rows] - low) / (high - low))[:, None]


def _transform(numbers: Floats, bases: Sequence[Floats]) -> Floats:
    """Apply a ([batch,] points, terms) matrix along each variable."""
    if len(bases) == 2:
        return bases[0] @ numbers @ bases[1].swapaxes(-1, -2)
    return numbers @ bases[0].T if bases[0].ndim == 2 else np.einsum("bpn,bn->bp", bases[0], numbers)
