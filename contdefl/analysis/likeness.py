"""Stored functions as vectors, in which they are compared whole."""

from functools import reduce

import numpy as np

from contdefl.analysis.library import Library
from contdefl.arrays import Floats, Ints
from contdefl.spectral.circles import has_shifts, moduli, turned_towards
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import root_mean_squares

_DEGREE = 96  # of the series that stands in where a function has none, or where cut-offs differ
_PAIRS_AT_ONCE = 128


def agreement(tolerance: float) -> float:
    """How well two detections of one special point agree in the parameter, relative to its size.

    Their functions agree to the square root of this, because a curve that turns moves as the root of the
    parameter.
    """
    return max(1e-6, 100 * tolerance)


def vectors(library: Library, ids: Ints) -> Floats:
    """A vector for each function and its scalars, in units of the largest of each component."""
    series, sizes = _series(library, ids)
    return _flat(_orthonormal(series), series.scalars, sizes.max(axis=0))


def gaps(library: Library, first: Ints, second: Ints) -> tuple[Floats, Floats]:
    """How far apart each pair of functions lies, relative to their sizes: as is, and up to symmetry.

    Reflections and changes of sign alter only the signs of Legendre coefficients, and the swap of x and y
    transposes them. Shifted copies are the same as is.
    """
    as_is, up_to_symmetry = np.empty((2, len(first)))
    for start in range(0, len(first), _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        both, sizes = _series(library, np.concatenate([first[part], second[part]]))
        one, other, sizes = both[: len(both) // 2], both[len(both) // 2 :], np.maximum(*np.split(sizes, 2))
        other = turned_towards(other, one, sizes)
        own, others = (
            moduli(each) if has_shifts(both) else np.abs(_orthonormal(each)) for each in (one, other)
        )
        mirrored = [others, *[others.swapaxes(2, -1)] * (others.shape[2] == others.shape[-1])]
        scalars = np.abs(one.scalars) - np.abs(other.scalars)
        as_is[part] = _lengths(_orthonormal(one) - _orthonormal(other), one.scalars - other.scalars, sizes)
        up_to_symmetry[part] = np.min([_lengths(own - each, scalars, sizes) for each in mirrored], axis=0)
    return as_is, up_to_symmetry


def _lengths(coefficients: Floats, scalars: Floats, sizes: Floats) -> Floats:
    return np.linalg.norm(_flat(coefficients, scalars, sizes), axis=1)


def _series(library: Library, ids: Ints) -> tuple[Expansion, Floats]:
    """A series for each function, up to the nearest of any cut-offs; and the sizes of its components."""
    batches, (low, high) = list(library.presented(ids)), library.column("domain", ids)[:, 0].T
    open_below, open_above = (end is None for end in library.reader.problem.model.domain[0])
    starts = low + (high - low - (high - low).min()) * open_below / (1 + open_above)
    parts = []
    for shown in batches:
        expansion, ends = shown.solutions.expansion, starts[shown.rows, None] + [0, (high - low).min()]
        if open_below or open_above:
            parts.append(expansion.on_pieces(ends, np.array([_DEGREE])))
        else:
            parts.append(shown.series or expansion.on_pieces(expansion.domain[:, 0], np.array([_DEGREE])))
    order = np.argsort(np.concatenate([shown.rows for shown in batches]))
    series = Expansion.join(parts)[order]
    scales = np.concatenate([shown.solutions.scales for shown in batches])[order]
    # Format 1 has no scales, and was compared in units of 1.
    return series, np.maximum(
        root_mean_squares(series), np.where(np.isnan(library.column("scales", ids)), 1, scales)
    )


def _orthonormal(series: Expansion) -> Floats:
    scale = 1 / np.sqrt(2 * np.arange(series.terms) + 1)
    return series.coefficients[:, :, 0] * reduce(np.multiply.outer, [scale] * series.variables)


def _flat(coefficients: Floats, scalars: Floats, sizes: Floats) -> Floats:
    rows, unknowns = coefficients.shape[:2]
    functions = coefficients.reshape(rows, unknowns, -1) / sizes[..., :unknowns, None]
    return np.hstack([functions.reshape(rows, -1), scalars / sizes[..., unknowns:]])
