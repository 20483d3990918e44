"""The vector operations of the loops. Named, each is compiled once, which an inline formula is not."""

import numpy as np

from contdefl.arrays import Floats


def dot(a: Floats, b: Floats) -> float:
    return a.dot(b)


def length(vector: Floats) -> float:
    return np.sqrt(dot(vector, vector))


def length_in(vector: Floats, units: Floats) -> float:
    return length(vector / units)


def weighted_length(weights: Floats, vector: Floats) -> float:
    return length(weights * vector)


def plus(a: Floats, factor: float, b: Floats) -> Floats:
    return a + factor * b


def scaled(factor: float, vector: Floats) -> Floats:
    return factor * vector


def product(a: Floats, b: Floats) -> Floats:
    return a * b


def quotient(a: Floats, b: Floats) -> Floats:
    return a / b


def put(target: Floats, values: Floats) -> None:
    target[:] = values


def squared_distances(points: Floats, x: Floats, units: Floats) -> Floats:
    """From each row of `points` to x."""
    gaps = points - x
    gaps *= gaps
    return gaps @ units**-2.0


def weighted_gap(weights: Floats, points: Floats, x: Floats) -> Floats:
    """The sum over the rows of weight * (point - x)."""
    return weights @ points - weights.sum() * x
