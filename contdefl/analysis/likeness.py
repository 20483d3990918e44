"""Stored functions as vectors, in which they are compared whole."""

import numpy as np

from contdefl.analysis.library import Library
from contdefl.arrays import Floats, Ints
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import from_gauss_values, gauss
from contdefl.spectral.measures.points import values_at

_PAIRS_AT_ONCE = 128


def agreement(tolerance: float) -> float:
    """How well two sightings of one special point agree in the parameter, relative to its size.

    Their functions agree to the square root of this, because a curve that turns moves as the root of the
    parameter.
    """
    return max(1e-6, 100 * tolerance)


def vectors(library: Library, ids: Ints) -> Floats:
    """A vector for each function and its scalars, whose length is the root mean square."""
    expansion = library.expansion(ids)
    return _flat(_orthonormal(expansion), expansion.scalars)


def gaps(library: Library, first: Ints, second: Ints) -> tuple[Floats, Floats]:
    """How far apart each pair of functions lies, relative to max(1, their size): as is, and up to symmetry.

    Reflections and changes of sign alter only the signs of Legendre coefficients, and the swap of x and y
    transposes them.
    """
    as_is, up_to_symmetry = np.empty((2, len(first)))
    for start in range(0, len(first), _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        both = library.expansion(np.concatenate([first[part], second[part]]))
        coefficients = _orthonormal(both)
        one, other = np.split(_flat(coefficients, both.scalars), 2)
        swapped = np.split(_flat(coefficients.swapaxes(2, -1), both.scalars), 2)[1]
        size = np.maximum(1, np.linalg.norm([one, other], axis=-1).max(axis=0))
        as_is[part] = np.linalg.norm(one - other, axis=-1) / size
        up_to_symmetry[part] = (
            np.linalg.norm(np.abs(one) - np.abs([other, swapped]), axis=-1).min(axis=0) / size
        )
    return as_is, up_to_symmetry


def _orthonormal(expansion: Expansion) -> Floats:
    coefficients = expansion.coefficients
    if None in expansion.model.domain[0]:
        coefficients = _with_one_cut_off(expansion)
    scale = 1 / np.sqrt(2 * np.arange(expansion.degree + 1) + 1)
    return coefficients * (scale if coefficients.ndim == 3 else np.outer(scale, scale))


def _with_one_cut_off(expansion: Expansion) -> Floats:
    """The coefficients on the shortest of the domains."""
    low, high = expansion.domain[:, 0, :1], expansion.domain[:, 0, 1:]
    length = (high - low).min()
    open_below, open_above = (end is None for end in expansion.model.domain[0])
    start = low + (high - low - length) * open_below / (1 + open_above)
    places = start + length * (gauss(expansion.degree + 1)[0] + 1) / 2
    unknowns = range(expansion.coefficients.shape[1])
    return from_gauss_values(np.stack([values_at(expansion, k, [0], [places]) for k in unknowns], axis=1))


def _flat(coefficients: Floats, scalars: Floats) -> Floats:
    return np.concatenate([coefficients.reshape(len(coefficients), -1), scalars], axis=1)
