"""One variable, mapped onto [-1, 1]: its quadrature rule, and the terms in which data along it are held.

The rule is *closed*: its nodes lie between the two ends, which have weight 1. So on the product of two rules
one sum integrates over the square and along its sides, and takes in its corners.
"""

from functools import cache, cached_property, lru_cache, partial

import numpy as np

from contdefl.arrays import Floats
from contdefl.spectral import fourier
from contdefl.spectral.legendre import differentiate, gauss, node_count, vandermonde
from contdefl.spectral.planar.moments import NEAR_END, Data, nodes_between, weighted_samples


class Axis:
    """Legendre polynomials, and Gauss's rule."""

    def __init__(self, degree: int) -> None:
        self.degree = degree
        nodes, weights = self._rule()
        self.nodes, self.weights = np.concatenate([[-1], nodes, [1]]), np.concatenate([[1], weights, [1]])
        self.at_nodes = cache(partial(self._terms_at, self.nodes))

    @property
    def series(self) -> Floats:
        """(terms, degree + 1): the Legendre coefficients of each term."""
        return np.eye(self.degree + 1)

    @cached_property
    def one(self) -> Floats:
        """The series of the constant 1."""
        return np.eye(1, len(self.series))[0] / self.series[0, 0]

    def fit(self, data: Data) -> Floats:
        """The polynomial with the data's end values, and its moments up to degree - 2."""
        series = self._moments(data) / legendre_masses(self.degree)
        low, high = data(NEAR_END * np.array([-1, 1]))
        for top in (self.degree - 1, self.degree):
            parity = top % 2
            series[top] = (high + (-1) ** parity * low) / 2 - series[parity:top:2].sum()
        return series

    def _moments(self, data: Data) -> Floats:
        (_, first), *finer = weighted_samples(data, self._panels)
        return self._on_panels @ first + sum(self._terms_at(nodes) @ samples for nodes, samples in finer)

    @cached_property
    def _on_panels(self) -> Floats:
        return self._terms_at(nodes_between(self._panels).ravel())

    @property
    def _panels(self) -> Floats:
        """Each holds up to two waves of the last term."""
        return np.sin(np.linspace(-np.pi / 2, np.pi / 2, self.degree // 4 + 3))

    def _rule(self) -> tuple[Floats, Floats]:
        return gauss(node_count(self.degree))

    def _terms_at(self, points: Floats, derivative: int = 0) -> Floats:
        """(terms, points)"""
        return legendre_at(points, self.degree, derivative)


class PeriodicAxis(Axis):
    """The Fourier terms that a Legendre series of this degree can hold, and the midpoint rule."""

    @property
    def terms(self) -> int:
        return fourier.term_count(self.degree)

    @property
    def series(self) -> Floats:
        return fourier.to_legendre(self.degree)

    def fit(self, data: Data) -> Floats:
        return self._moments(data)

    @property
    def _panels(self) -> Floats:
        return np.linspace(-1, 1, self.terms // 2 + 3)

    def _rule(self) -> tuple[Floats, Floats]:
        """It is exact for a cubic, and a half, a third or a quarter of a turn maps it onto itself."""
        count = 12 * -(-2 * self.terms // 12)
        return (2 * np.arange(count) + 1) / count - 1, np.full(count, 2 / count)

    def _terms_at(self, points: Floats, derivative: int = 0) -> Floats:
        return fourier.waves_at(points, self.terms, derivative)


@lru_cache(maxsize=32)
def axis_at(degree: int, is_periodic: bool) -> Axis:
    return PeriodicAxis(degree) if is_periodic else Axis(degree)


def legendre_at(points: Floats, degree: int, derivative: int = 0) -> Floats:
    """(degree + 1, points)"""
    values = np.ascontiguousarray(vandermonde(points, degree).T)
    return differentiate(np.eye(degree + 1), derivative) @ values if derivative else values


def legendre_masses(degree: int) -> Floats:
    return 1 / (np.arange(degree + 1) + 0.5)
