"""Sizes of solutions and of their differences. The components are the unknown functions, then the scalars."""

from functools import lru_cache, reduce

import numpy as np

from contdefl.arrays import Floats
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import vandermonde
from contdefl.verification.cutoffs import at_cutoff, cutoff_of, is_unbounded, near_anchor
from contdefl.verification.sensitivity import generic_numbers, norms

SKETCH_POINTS = 24
BETWEEN_SAMPLES = 1.5  # how far a polynomial may exceed its values at twice as many Chebyshev points
TIE_BREAK = 1e-4  # the weight, in the order of solutions, of what tells symmetric copies apart


def flat_coefficients(expansion: Expansion) -> Floats:
    """(batch, unknowns, coefficients)"""
    batch, unknowns, *rest = expansion.coefficients.shape
    return expansion.coefficients.reshape(batch, unknowns, int(np.prod(rest)))


def root_mean_squares(expansion: Expansion) -> Floats:
    """(batch, components)"""
    weights = _mean_square_weights(expansion.degree, len(expansion.model.variables))
    functions = np.sqrt(flat_coefficients(expansion) ** 2 @ weights)
    return np.concatenate([functions, np.abs(expansion.scalars)], axis=1)


def upper_bounds(expansion: Expansion) -> Floats:
    """(batch, components): at least the largest absolute value, as no Legendre polynomial exceeds 1."""
    return np.concatenate(
        [np.abs(flat_coefficients(expansion)).sum(axis=2), np.abs(expansion.scalars)], axis=1
    )


def peaks(expansion: Expansion) -> Floats:
    """(batch, components): like `upper_bounds`, which on a rectangle are ten times too large to be of use."""
    if len(expansion.model.variables) == 1:
        return upper_bounds(expansion)
    table = vandermonde(np.cos(np.linspace(0, np.pi, 2 * expansion.degree + 1)), expansion.degree)
    sampled = np.abs(table @ expansion.coefficients @ table.T).max(axis=(2, 3))
    return np.concatenate([BETWEEN_SAMPLES * sampled, np.abs(expansion.scalars)], axis=1)


def beyond(expansion: Expansion, degree: int) -> Floats:
    """(batch, unknowns): the sum of the absolute coefficients that a cut to `degree` would lose."""
    lost = _highest_degrees(expansion.degree, len(expansion.model.variables)) > degree
    return np.abs(flat_coefficients(expansion)[:, :, lost]).sum(axis=2)


def difference(a: Expansion, b: Expansion) -> Expansion:
    """a - b, row by row, on the part of an infinite domain that both cover."""
    if is_unbounded(a.model):
        shorter = np.minimum(cutoff_of(a), cutoff_of(b))
        a, b = at_cutoff(a, shorter), at_cutoff(b, shorter)
    degree = max(a.degree, b.degree)
    coefficients = a.at_degree(degree).coefficients - b.at_degree(degree).coefficients
    return Expansion(a.model, coefficients, a.scalars - b.scalars, a.parameters, a.domain)


def distance(a: Expansion, b: Expansion) -> Floats:
    """The root mean square of a - b, for the component where it is largest relative to max(1, size)."""
    sizes = np.maximum(1, np.maximum(root_mean_squares(a), root_mean_squares(b)))
    return (root_mean_squares(difference(a, b)) / sizes).max(axis=1)


def sketch(expansion: Expansion) -> Floats:
    """(batch, components, SKETCH_POINTS): values at scattered points, a likeness that fits all degrees."""
    functions = flat_coefficients(expansion)
    table = _sketch_table(expansion.degree, len(expansion.model.variables))
    values = (functions.reshape(-1, len(table)) @ table).reshape(*functions.shape[:2], SKETCH_POINTS)
    if not expansion.scalars.shape[1]:
        return values
    return np.concatenate([values, np.repeat(expansion.scalars[:, :, None], SKETCH_POINTS, axis=2)], axis=1)


def order_keys(expansion: Expansion) -> Floats:
    """Numbers that sort solutions by their first scalar, if there is one, and otherwise small ones first."""
    if is_unbounded(expansion.model):
        values = near_anchor(expansion, np.geomspace(2**-6, 2**3, SKETCH_POINTS))
        sizes = norms(values).sum(axis=1) / np.sqrt(SKETCH_POINTS)
    else:
        unknowns = len(expansion.model.unknowns)
        values, sizes = (
            sketch(expansion)[:, :unknowns],
            root_mean_squares(expansion)[:, :unknowns].sum(axis=1),
        )
    weights = np.abs(generic_numbers(values.shape[1] * SKETCH_POINTS)).reshape(values.shape[1:])
    keys = sizes + TIE_BREAK * np.einsum("bup,up->b", values, weights) / SKETCH_POINTS
    return expansion.scalars[:, 0] + TIE_BREAK * keys if expansion.scalars.shape[1] else keys


@lru_cache(maxsize=64)
def _mean_square_weights(degree: int, variables: int) -> Floats:
    return reduce(np.multiply.outer, [1 / (2 * np.arange(degree + 1.0) + 1)] * variables).ravel()


@lru_cache(maxsize=64)
def _highest_degrees(degree: int, variables: int) -> Floats:
    return reduce(np.maximum.outer, [np.arange(degree + 1.0)] * variables).ravel()


@lru_cache(maxsize=32)
def _sketch_table(degree: int, variables: int) -> Floats:
    """(coefficients, points). The points are a golden-ratio lattice, drawn towards the ends to see layers."""
    counts = np.arange(SKETCH_POINTS)
    fractions = ((counts + 0.4) / SKETCH_POINTS, (counts * 0.6180339887 + 0.3) % 1)
    table = np.ones((1, SKETCH_POINTS))
    for fraction in fractions[:variables]:
        along = vandermonde(-np.cos(np.pi * fraction), degree).T
        table = (table[:, None] * along).reshape(-1, SKETCH_POINTS)
    return table
