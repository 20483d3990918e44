"""Legendre series on [-1, 1]. Coefficients run along the last axis unless a function says otherwise."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import legendre_p, legendre_p_all

from contdefl.arrays import Floats

SHORT = 80  # terms, up to which a matrix product is quicker than a recurrence


@lru_cache(maxsize=128)
def gauss(count: int) -> tuple[Floats, Floats]:
    """The nodes, ascending, and the weights of the Gauss-Legendre rule with `count` points."""
    # Newton's method from Tricomi's estimate costs O(count^2); NumPy's eigenvalue route costs O(count^3).
    angles = np.pi * (np.arange(count, 0, -1) - 0.25) / (count + 0.5)
    nodes = (1 - (count - 1) / (8 * count**3)) * np.cos(angles)
    for _ in range(4):
        below, value = (legendre_p(degree, nodes)[0] for degree in (count - 1, count))
        slope = count * (below - nodes * value) / ((1 - nodes) * (1 + nodes))
        nodes = nodes - value / slope
    return nodes, 2 / ((1 - nodes) * (1 + nodes) * slope**2)


def node_count(degree: Any) -> Any:
    """Half as many nodes again as coefficients integrate a quadratic nonlinearity exactly."""
    return 3 * degree // 2 + 2


def mean_squares(coefficients: Floats) -> Floats:
    return coefficients**2 @ (1 / (2 * np.arange(coefficients.shape[-1]) + 1))


def vandermonde(points: Floats | float, degree: int) -> Floats:
    """L_0 ... L_degree at the points, along a new last axis."""
    values = legendre_p_all(degree, points)[0]
    return values.transpose(*range(1, values.ndim), 0)


@lru_cache(maxsize=64)
def gauss_vandermonde(count: int, degree: int) -> Floats:
    """(count, degree + 1): from coefficients to values at the Gauss nodes."""
    return np.ascontiguousarray(vandermonde(gauss(count)[0], degree))


def differentiate(coefficients: Floats, times: int = 1) -> Floats:
    """The derivative's coefficients, padded to the same length."""
    if not times:
        return coefficients
    if coefficients.shape[-1] <= SHORT:
        return along_rows(coefficients, _derivative_matrix(coefficients.shape[-1], times))
    return _by_recurrence(coefficients, times)


@lru_cache(maxsize=256)
def _derivative_matrix(terms: int, times: int) -> Floats:
    return _by_recurrence(np.eye(terms), times)


def _by_recurrence(coefficients: Floats, times: int) -> Floats:
    for _ in range(times):
        sums = np.zeros_like(coefficients)
        for parity in (0, 1):
            above = coefficients[..., parity + 1 :: 2]
            sums[..., parity:-1:2] = np.cumsum(above[..., ::-1], axis=-1)[..., ::-1]
        coefficients = sums * (2 * np.arange(sums.shape[-1]) + 1)
    return coefficients


def integrated_basis(degree: int, times: int) -> Floats:
    """Rows of coefficients: the `times`-fold integrals of the normalised L_0 ... L_(degree - times).

    Their derivatives of that order are orthonormal. From row `times` on they vanish `times`-fold at both
    ends, so they are multiples of (1 - x^2)^times P^(times, times).
    """
    n = np.arange(degree + 1)
    rows = np.diag(np.sqrt(n + 0.5))[: degree + 1 - times]
    for _ in range(times):
        scaled = rows / (2 * n + 1)
        rows = np.zeros_like(rows)
        rows[:, 1:] += scaled[:, :-1]
        rows[:, :-1] -= scaled[:, 1:]
    return rows


def hats_and_bubbles(degree: int) -> Floats:
    """Rows of coefficients: two lines, each 1 at its own end and 0 at the other, then functions 0 at both."""
    hats = np.pad([[0.5, -0.5], [0.5, 0.5]], ((0, 0), (0, degree - 1)))
    return np.vstack([hats, integrated_basis(degree, 1)[1:]])


def along_rows(array: Floats, matrix: Floats) -> Floats:
    """array @ matrix, as one product. NumPy would take one for each of the leading entries."""
    return (array.reshape(-1, len(matrix)) @ matrix).reshape(*array.shape[:-1], matrix.shape[1])


def along_each_axis(grid: Floats, matrix: Floats, axes: int) -> Floats:
    """Multiplies the last one or two axes by the matrix."""
    return along_rows(grid, matrix) if axes == 1 else matrix.T @ grid @ matrix


@lru_cache(maxsize=64)
def gauss_transform(count: int) -> Floats:
    """From values at the Gauss nodes to the coefficients of the polynomial that takes them."""
    return gauss(count)[1][:, None] * gauss_vandermonde(count, count - 1) * (np.arange(count) + 0.5)


def generic_numbers(count: int) -> Floats:
    """Fixed numbers of size about 1, with no pattern that a problem's symmetry could share."""
    fractions = np.sqrt(2.0) * np.arange(1, count + 1) ** 2 % 1
    return np.where(fractions < 0.5, fractions + 0.6, -fractions - 0.1)
