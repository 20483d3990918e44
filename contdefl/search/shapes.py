"""Random smooth functions, and mixtures of given ones, on the Gauss grid of the unit interval or square.

Values are (batch, unknowns, points), with the grid flattened, so one code serves any number of variables.
"""

from functools import lru_cache

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Floats
from contdefl.spectral.legendre import from_gauss_values, gauss, gauss_vandermonde, vandermonde


class Canvas:
    def __init__(self, degree: int, variables: int) -> None:
        self.degree, self.variables = degree, variables
        self._nodes = (gauss(degree + 1)[0] + 1) / 2
        grids = np.meshgrid(*[self._nodes] * variables, indexing="ij")
        self.points = np.reshape(grids, (variables, -1))
        self.weights = np.prod(np.meshgrid(*[gauss(degree + 1)[1]] * variables), axis=0).ravel()
        self._to_values = gauss_vandermonde(degree + 1, degree).T
        self._to_coefficients = from_gauss_values(np.eye(degree + 1))

    def values(self, coefficients: Floats) -> Floats:
        return self._along_each_axis(coefficients, self._to_values).reshape(*coefficients.shape[:2], -1)

    def coefficients(self, values: Floats) -> Floats:
        grid = values.reshape(*values.shape[:2], *[self.degree + 1] * self.variables)
        return self._along_each_axis(grid, self._to_coefficients)

    def waves(self, rng: Generator, count: int, unknowns: int, highest: float) -> Floats:
        """One to three standing waves with up to `highest` half-waves. Some are flattened into plateaus."""
        terms = (count, unknowns, 3, self.variables, 1)
        half_waves = np.floor((highest + 1) ** rng.random(terms))
        # The quarter waves by which each end is shifted: 0 suits a fixed value there, and 1 a fixed slope.
        low, high = (rng.random((2, count, unknowns, 1, self.variables, 1)) < 0.3) / 2
        high = np.where(rng.random(high.shape) < 0.5, low, high)
        factors = np.sin(np.pi * (low + (half_waves - low - high) * self._nodes))
        waves = factors[..., 0, :]
        for axis in range(1, self.variables):
            waves = (waves[..., None] * factors[..., axis, None, :]).reshape(*terms[:3], -1)
        weights = rng.standard_normal(terms[:3]) * (np.arange(3) < rng.integers(1, 4, (count, 1, 1)))
        shapes = unit_height((weights[..., None] * waves).sum(axis=2))
        steepness = np.where(rng.random((count, 1, 1)) < 0.2, highest ** rng.random((count, 1, 1)), 0.01)
        return unit_height(np.tanh(steepness * shapes))

    def bumps(self, rng: Generator, count: int, unknowns: int) -> Floats:
        """A spike or a layer, at a random place or against an end."""
        centres = rng.uniform(-0.15, 1.15, (count, 1, self.variables, 1)).clip(0, 1)
        squares = ((self.points - centres) ** 2).sum(axis=2)
        shapes = 1 / np.cosh(np.minimum(np.sqrt(squares) / self._widths(rng, count), 50))
        return unit_height(shapes) * rng.choice([-1, 1], (count, unknowns, 1))

    def splices(self, rng: Generator, first: Floats, second: Floats) -> Floats:
        """One function on one side of a random cut, and another on the other."""
        count = len(first)
        across = self.points[rng.integers(self.variables, size=count), None] - rng.random((count, 1, 1))
        return first + (second - first) * (1 + np.tanh(across / self._widths(rng, count))) / 2

    def warps(self, rng: Generator, coefficients: Floats) -> Floats:
        """The values of the series with their features moved towards one end or the other."""
        count = len(coefficients)
        for _ in range(self.variables):
            pull = np.exp(rng.standard_normal((count, 1)))
            places = self._nodes / (self._nodes + pull * (1 - self._nodes))
            moved = np.einsum("b...k,bpk->b...p", coefficients, vandermonde(2 * places - 1, self.degree))
            coefficients = np.moveaxis(moved, -1, 2)
        return coefficients.reshape(*coefficients.shape[:2], -1)

    def _widths(self, rng: Generator, count: int) -> Floats:
        return 0.25 * (4 / self.degree) ** rng.random((count, 1, 1))

    def _along_each_axis(self, grid: Floats, matrix: Floats) -> Floats:
        for _ in range(self.variables):
            grid = np.moveaxis(grid @ matrix, -1, 2)
        return grid


canvas_for = lru_cache(maxsize=32)(Canvas)


def unit_height(shapes: Floats) -> Floats:
    return shapes / np.maximum(np.abs(shapes).max(axis=-1, keepdims=True), np.finfo(float).tiny)
