"""Functions as plain Legendre series: the form in which solutions are compared, measured and stored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.problem.symbolic.formula import Formula
from contdefl.spectral.measures.points import values_at
from contdefl.spectral.measures.quantities import Quantities


@dataclass(frozen=True, eq=False)
class Expansion:
    """A batch of candidate or true solutions of one model, all of one degree."""

    model: Model
    coefficients: Floats  # (batch, unknowns, degree + 1[, degree + 1]), with the domain mapped onto [-1, 1]
    scalars: Floats  # (batch, scalars)
    parameters: Floats  # (batch, parameters)
    domain: Floats  # (batch, variables, 2); an infinite end holds its cut-off

    def __len__(self) -> int:
        return len(self.coefficients)

    def __getitem__(self, rows: int | slice | Sequence[int] | Ints | Bools) -> Expansion:
        """These rows. One number gives a batch of one."""
        picked = rows if isinstance(rows, slice) else np.atleast_1d(rows)
        if isinstance(picked, np.ndarray) and not picked.size:
            picked = slice(0)
        columns = (self.coefficients, self.scalars, self.parameters, self.domain)
        return Expansion(self.model, *(column[picked] for column in columns))

    @property
    def degree(self) -> int:
        return self.coefficients.shape[-1] - 1

    def at_degree(self, degree: int) -> Expansion:
        """The same series, padded with zeros or cut."""
        if degree == self.degree:
            return self
        variables = self.coefficients.ndim - 2
        shared = (slice(None),) * 2 + (slice(min(degree, self.degree) + 1),) * variables
        coefficients = np.zeros((*self.coefficients.shape[:2], *[degree + 1] * variables))
        coefficients[shared] = self.coefficients[shared]
        return replace(self, coefficients=coefficients)

    @staticmethod
    def join(parts: Sequence[Expansion]) -> Expansion:
        """One batch, at the highest degree among the parts."""
        degree = max(part.degree for part in parts)
        return Expansion(
            parts[0].model,
            np.concatenate([part.at_degree(degree).coefficients for part in parts]),
            np.concatenate([part.scalars for part in parts]),
            np.concatenate([part.parameters for part in parts]),
            np.concatenate([part.domain for part in parts]),
        )

    def values(self, *points: ArrayLike, derivative: int | tuple[int, ...] = 0) -> Floats:
        """(batch, unknowns, *shape): the values at points in the user's coordinates.

        There is one array for each variable, and they broadcast to `shape`. `derivative` counts the
        derivatives along each variable. Outside the domain the value is NaN; between a cut-off and infinity
        it is the far field.
        """
        arrays = np.broadcast_arrays(*(np.asarray(along, dtype=float) for along in points))
        times = derivative if isinstance(derivative, tuple) else (derivative, 0)[: len(points)]
        places = [along.reshape(1, -1) for along in arrays]
        unknowns = range(self.coefficients.shape[1])
        with np.errstate(all="ignore"):
            values = np.stack([values_at(self, unknown, times, places) for unknown in unknowns], axis=1)
        return values.reshape(len(self), len(unknowns), *arrays[0].shape)

    def measure(self, formula: Formula) -> Floats:
        """(batch,): the value of a formula of parameters, scalars, point values, integrals and extrema."""
        measured = np.empty(len(self))
        if len(self):
            with np.errstate(all="ignore"):
                measured[:] = formula(Quantities(self))
        return measured
