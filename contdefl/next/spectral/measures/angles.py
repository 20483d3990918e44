"""Places on [-1, 1] as angles: t = -cos(angle).

A polynomial varies at an even pace in the angle, and is mirrored smoothly at both ends. So even steps
sample it well, and an extremum on the boundary is like any other.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.next.spectral.legendre import vandermonde

# The fewest steps of the sampling grid, by the number of variables: a formula can vary faster than u does.
_FEWEST_STEPS = {1: 96, 2: 48}


class Sampled(ABC):
    """A batch of functions of one or two angles."""

    batch: int
    variables: int
    degree: int  # of the polynomials that they are made from

    @property
    def grid(self) -> Floats:
        """Even angles from 0 to pi, enough for the square of such a polynomial."""
        return np.linspace(0, np.pi, max(2 * self.degree + 8, _FEWEST_STEPS[self.variables]) + 1)

    @abstractmethod
    def on_grid(self, rows: slice) -> Floats:
        """(rows, grid[, grid]): the values on the grid."""

    @abstractmethod
    def at(self, rows: Ints, angles: Sequence[Floats]) -> Floats:
        """(rows, points[, points]): the values on each row's own product of (rows, points) angles."""


@lru_cache(maxsize=32)
def grid_basis(count: int, degree: int) -> Floats:
    """(count, degree + 1): from Legendre coefficients to values at even angles from 0 to pi."""
    return np.ascontiguousarray(vandermonde(-np.cos(np.linspace(0, np.pi, count)), degree))


def node_basis(degree: int) -> Floats:
    """From Legendre coefficients to the values that `interpolation` takes."""
    return grid_basis(degree + 1, degree)


def interpolation(angles: Floats, degree: int) -> Floats:
    """(..., degree + 1): the barycentric weights of the nodes' values at each angle.

    Unlike a recurrence, this takes a fixed number of array operations at any degree.
    """
    nodes, signs = _nodes(degree)
    weights = np.cos(angles)[..., None] - nodes
    weights += 1e-100  # exactly at a node, its weight dwarfs the others
    np.divide(signs, weights, out=weights)
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights


@lru_cache(maxsize=32)
def _nodes(degree: int) -> tuple[Floats, Floats]:
    signs = np.resize([1.0, -1.0], degree + 1)
    signs[[0, -1]] /= 2
    return np.cos(np.linspace(0, np.pi, degree + 1)), signs
