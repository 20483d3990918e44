"""The innermost loops. Their sums may be reordered, so that the processor can take several terms at once."""

import numpy as np

from contdefl.arrays import Floats


def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    """Over the length of `target`."""
    for k in range(len(target)):
        target[k] += factor * source[k]


def add_scaled_columns(target: Floats, factor: float, columns: Floats, source: Floats) -> None:
    for row in range(target.shape[0]):
        for k in range(target.shape[1]):
            target[row, k] += factor * columns[k] * source[row, k]


def largest_product(a: Floats, b: Floats) -> float:
    """In size, over the length of `a`."""
    largest = 0.0
    for k in range(len(a)):
        largest = max(largest, abs(a[k] * b[k]))
    return largest


# These stand in for their namesakes in `roots.vectors`, which NumPy runs faster and Numba compiles slowly.


def dot(a: Floats, b: Floats) -> float:
    """Over the length of `a`."""
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


def put(target: Floats, values: Floats) -> None:
    """Over the length of `target`."""
    for k in range(len(target)):
        target[k] = values[k]


def squared_distances(points: Floats, x: Floats, units: Floats) -> Floats:
    squares, inverses = np.zeros(len(points)), 1 / units
    for row in range(len(points)):
        total = 0.0
        for k in range(len(x)):
            total += ((points[row, k] - x[k]) * inverses[k]) ** 2
        squares[row] = total
    return squares


def weighted_gap(weights: Floats, points: Floats, x: Floats) -> Floats:
    total = np.zeros(len(x))
    for row in range(len(points)):
        for k in range(len(x)):
            total[k] += weights[row] * (points[row, k] - x[k])
    return total
