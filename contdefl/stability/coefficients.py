"""The coefficients of J, M and N at some places, which is all that the growth of short waves depends on."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from sympy import Poly, exp, symbols

from contdefl.arrays import Complexes, Floats
from contdefl.problem.symbolic.atoms import Field
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import gauss
from contdefl.spectral.linearisation import partials_along
from contdefl.stability.state import DOMINANT, is_second_order, parameters_for

PLACES, LEAST_PLACES = 16, 3  # along an interval, and in each of its pieces
PLACES_ALONG_A_SIDE = 7
ALIKE = 0.02  # of a coefficient's largest size


class Coefficients(NamedTuple):
    terms: list[tuple[int, Field]]  # each with its equation
    values: Floats  # (terms, J, M[, N], places), with the places piece by piece
    unknowns: int

    @staticmethod
    def of(state: Expansion) -> Coefficients:
        factors = [(0.0, 0.0), (DOMINANT, 0.0), (0.0, DOMINANT)][: 2 + is_second_order(state.model)]
        points, places = np.array([parameters_for(state, *each) for each in factors]), _places(state)
        partials = list(partials_along(replace(state[[0] * len(points)], parameters=points), places))
        values = np.zeros((len(partials), len(points), places[0].size))
        for row, (_, _, slopes) in zip(values, partials, strict=True):
            row[:] = np.where(np.isfinite(slopes), slopes, 0)
        values[:, 1:] = (values[:, 1:] - values[:, :1]) / DOMINANT
        typed = Coefficients([(i, field) for i, field, _ in partials], values, len(state.model.unknowns))
        return typed.straightened(places[0][0]) if state.model.is_polar else typed

    def straightened(self, radii: Floats) -> Coefficients:
        """From polar coordinates to Cartesian ones at each place. Else 1 / r would pass for a reaction."""
        sums: dict[tuple[int, Field], Floats] = {}
        for (i, field), values in zip(self.terms, self.values, strict=True):
            for (*derivative, power), factor in _in_cartesian(*field.derivative):
                term = i, Field(field.unknown, tuple(derivative))
                sums[term] = sums.get(term, 0) + int(factor) * radii**power * values
        return Coefficients(list(sums), np.array(list(sums.values())), self.unknowns)

    def are_like(self, others: Coefficients) -> bool:
        if self.values.shape != others.values.shape:
            return False
        allowed = ALIKE * np.abs(others.values).max(axis=2, keepdims=True)
        return bool(
            ((np.abs(self.values - others.values) <= allowed) & (self.values * others.values >= 0)).all()
        )

    def symbols(self, wavevectors: Floats) -> Complexes:
        """(J, M[, N]; places, *waves, equations, unknowns), where a derivative has become a factor i k."""
        waves = wavevectors.shape[:-1]
        symbols = np.zeros((*self.values.shape[1:], *waves, self.unknowns, self.unknowns), complex)
        for (i, field), values in zip(self.terms, self.values, strict=True):
            factors = 1j ** sum(field.derivative) * (wavevectors**field.derivative).prod(axis=-1)
            symbols[..., i, field.unknown] += np.multiply.outer(values, factors)
        return symbols


@cache
def _in_cartesian(outwards: int, around: int) -> list[tuple[tuple[int, ...], int]]:
    """A polar derivative on the x-axis: for each term its orders and its power of r, and a factor."""
    x, y, p, q = symbols("x y p q")
    term = wave = exp(p * x + q * y)
    for _ in range(around):
        term = x * term.diff(y) - y * term.diff(x)
    return Poly((term.diff(x, outwards) / wave).expand().subs(y, 0), p, q, x).terms()


def _places(state: Expansion) -> list[Floats]:
    """(1, places) for each variable."""
    count = max(PLACES // len(state.degrees), LEAST_PLACES) if state.variables == 1 else PLACES_ALONG_A_SIDE
    shares, ends = (gauss(count)[0] + 1) / 2, [state.breaks[0], *state.domain[0, 1:]]
    lines = [(each[:-1, None] + np.diff(each)[:, None] * shares).ravel() for each in ends]
    return [each.reshape(1, -1) for each in np.meshgrid(*lines, indexing="ij")]
