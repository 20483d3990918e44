"""Functions as Legendre series on pieces: the form in which solutions are compared, measured and stored.

The pieces divide the first variable. A rectangle is one piece.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.problem.symbolic.formula import Formula
from contdefl.spectral.legendre import along_each_axis, along_rows, gauss, gauss_transform, gauss_vandermonde
from contdefl.spectral.measures.points import values_at
from contdefl.spectral.measures.quantities import Quantities

Rows = int | np.integer | slice | Sequence[int] | Ints | Bools


@dataclass(frozen=True, eq=False)
class Expansion:
    """A batch of functions of one model. The rows share the degrees of their pieces, but not the breaks."""

    model: Model
    coefficients: Floats  # (batch, unknowns, pieces, terms[, terms]), with each piece mapped onto [-1, 1]
    degrees: Ints  # (pieces,); the coefficients above are zero
    breaks: Floats  # (batch, pieces + 1); an infinite end holds its cut-off
    scalars: Floats  # (batch, scalars)
    parameters: Floats  # (batch, parameters)

    @staticmethod
    def of_series(
        model: Model, coefficients: Floats, ends: Floats, scalars: Floats, parameters: Floats
    ) -> Expansion:
        """One piece. `coefficients` has no axis for it, and `ends` are those of the first variable."""
        degrees = np.array([coefficients.shape[-1] - 1])
        return Expansion(model, coefficients[:, :, None], degrees, ends, scalars, parameters)

    def __len__(self) -> int:
        return len(self.coefficients)

    def __getitem__(self, rows: Rows) -> Expansion:
        """These rows. One number gives a batch of one."""
        picked = slice(rows, rows + 1 or None) if isinstance(rows, int | np.integer) else rows
        others = self.breaks[picked], self.scalars[picked], self.parameters[picked]
        return Expansion(self.model, self.coefficients[picked], self.degrees, *others)

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what has been worked out from it."""
        return Expansion, tuple(vars(self)[name] for name in self.__dataclass_fields__)

    def with_coefficients(self, coefficients: Floats) -> Expansion:
        return Expansion(self.model, coefficients, self.degrees, self.breaks, self.scalars, self.parameters)

    @staticmethod
    def join(parts: Sequence[Expansion]) -> Expansion:
        """One batch of parts that have as many pieces, padded to the highest degrees."""
        degrees = reduce(np.maximum, [part.degrees for part in parts])
        coefficients = np.concatenate([part.at_degrees(degrees).coefficients for part in parts])
        others = zip(*((part.breaks, part.scalars, part.parameters) for part in parts), strict=True)
        return Expansion(parts[0].model, coefficients, degrees, *map(np.concatenate, others))

    @property
    def terms(self) -> int:
        return self.coefficients.shape[-1]

    @property
    def variables(self) -> int:
        return self.coefficients.ndim - 3

    @cached_property
    def domain(self) -> Floats:
        """(batch, variables, 2)"""
        first = self.breaks[:, None, :: len(self.degrees)]
        return first if self.variables == 1 else np.hstack([first, self.model.ends(self.parameters)[:, 1:]])

    @property
    def term_degrees(self) -> Ints:
        """(1, terms[, terms]): each term's highest degree in any variable."""
        return reduce(np.maximum.outer, [np.arange(self.terms)] * self.variables)[None]

    def at_degrees(self, degrees: int | Ints) -> Expansion:
        """The same series, padded with zeros or cut."""
        if degrees is self.degrees:
            return self
        wanted = [int(degrees)] * len(self.degrees) if np.ndim(degrees) == 0 else np.asarray(degrees).tolist()
        if wanted == self.degrees.tolist():
            return self
        degrees, terms, variables = np.array(wanted), max(wanted) + 1, self.variables
        shared: tuple[Any, ...] = (..., *[slice(min(terms, self.terms))] * variables)
        coefficients = np.zeros((*self.coefficients.shape[:3], *[terms] * variables))
        coefficients[shared] = self.coefficients[shared]
        if min(wanted) < terms - 1:
            coefficients *= np.arange(terms) <= degrees[:, None]
        return Expansion(self.model, coefficients, degrees, self.breaks, self.scalars, self.parameters)

    def combined(self, factor: float | Floats, other: Expansion) -> Expansion:
        """These functions plus a multiple, for each row, of others on the same pieces."""
        degrees, factor = np.maximum(self.degrees, other.degrees), np.reshape(factor, (-1, 1))
        own, others = (each.at_degrees(degrees).coefficients for each in (self, other))
        coefficients = own + factor.reshape(-1, *[1] * (own.ndim - 1)) * others
        scalars = self.scalars + factor * other.scalars
        return Expansion(self.model, coefficients, degrees, self.breaks, scalars, self.parameters)

    @cached_property
    def samples(self) -> Floats:
        """(batch, unknowns, nodes): the values at the Gauss nodes of each piece in turn."""
        table = gauss_vandermonde(self.terms, self.terms - 1).T
        values = along_each_axis(self.coefficients, table, self.variables)
        return values.reshape(*values.shape[:2], len(self.degrees) * self.terms**self.variables)

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """The lowest and highest sample of each unknown; then for each scalar, 0 and its size."""
        lows, highs = self.samples.min(axis=2), self.samples.max(axis=2)
        if not self.scalars.shape[1]:
            return lows, highs
        return np.hstack([lows, np.zeros_like(self.scalars)]), np.hstack([highs, np.abs(self.scalars)])

    @cached_property
    def sizes(self) -> Floats:
        """See `metric.sizes`."""
        low, high = self.extremes
        return np.maximum(-low, high)

    def with_samples(self, samples: Floats, scalars: Floats) -> Expansion:
        """The functions with these samples, on the pieces and at the parameters of the first row."""
        grid = samples.reshape(len(samples), *self.coefficients.shape[1:])
        coefficients = along_each_axis(grid, gauss_transform(self.terms), self.variables)
        breaks, parameters = (
            np.repeat(each[:1], len(samples), axis=0) for each in (self.breaks, self.parameters)
        )
        return Expansion(
            self.model, coefficients, self.degrees * 0 + self.terms - 1, breaks, scalars, parameters
        )

    def on_pieces(self, breaks: Floats, degrees: Ints) -> Expansion:
        """The same functions, interpolated on other pieces of the same domain or to another cut-off."""
        if self.variables > 1 or (breaks.shape[1] == self.breaks.shape[1] and (breaks == self.breaks).all()):
            return self.at_degrees(degrees)
        terms = int(degrees.max()) + 1
        lefts, offsets = gauss_places(breaks, terms)
        values = values_at(self, [0], [lefts], offsets=offsets)
        coefficients = along_rows(
            values.reshape(*values.shape[:2], len(degrees), terms), gauss_transform(terms)
        )
        coefficients *= np.arange(terms) <= degrees[:, None]
        return Expansion(
            self.model, coefficients, degrees, breaks + 0 * self.breaks[:, :1], self.scalars, self.parameters
        )

    def values(self, *points: ArrayLike, derivative: int | tuple[int, ...] = 0) -> Floats:
        """(batch, unknowns, *shape): the values at points in the user's coordinates.

        There is one array for each variable, and they broadcast to `shape`. `derivative` counts the
        derivatives along each variable. Outside the domain the value is NaN; between a cut-off and infinity
        it is the far field. At a jump it is the limit from below.
        """
        arrays = np.broadcast_arrays(*(np.asarray(along, dtype=float) for along in points))
        times = derivative if isinstance(derivative, tuple) else (derivative, 0)[: len(points)]
        with np.errstate(all="ignore"):
            values = values_at(self, times, [along.reshape(1, -1) for along in arrays])
        return values.reshape(*values.shape[:2], *arrays[0].shape)

    def measure(self, formula: Formula) -> Floats:
        """(batch,): the value of a formula of parameters, scalars, point values, integrals and extrema."""
        measured = np.empty(len(self))
        if len(self):
            with np.errstate(all="ignore"):
                measured[:] = formula(Quantities(self))
        return measured


def gauss_places(breaks: Floats, count: int) -> tuple[Floats, Floats]:
    """(rows, pieces * count): for each Gauss node the left end of its piece, and its distance from there."""
    offsets = (breaks[:, 1:, None] - breaks[:, :-1, None]) * ((gauss(count)[0] + 1) / 2)
    return breaks[:, :-1].repeat(count, axis=1), offsets.reshape(len(breaks), -1)
