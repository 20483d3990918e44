"""Circles: the shifted copies of a function, where the problem allows a shift along a periodic variable.

A circle is one solution. So distances are taken to the nearest copy, and one copy stands for all.
"""

from dataclasses import replace

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.shifts import shift_axes
from contdefl.spectral import fourier
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import gauss, gauss_transform

GOLDEN_STEPS = (0.618034, 0.754878)  # in turns: they fall into step with no pattern
STILL = 1e-6  # of its scales: a function that moves less in a radian of shift is taken not to move


def turned_towards(functions: Expansion, targets: Expansion, scales: Floats) -> Expansion:
    """Row by row, the copy that is nearest to the target."""
    if not (axes := _axes(functions)):
        return functions
    own, others = _waves(functions, axes), _waves(targets, axes)
    shared = tuple(map(slice, np.minimum(own.shape, others.shape)[1:]))
    sizes = np.atleast_2d(scales)[:, : own.shape[1], None, None]
    with np.errstate(all="ignore"):
        movers, fixed = (
            flat_but_for(axes, np.nan_to_num(each[:, *shared] / sizes)) for each in (own, others)
        )
        return _shifted(functions, axes, fourier.best_shifts(movers, fixed))


def upright(functions: Expansion, scales: Floats) -> Expansion:
    """The copy that stands for each circle: a crest of it lies where the periodic variable starts."""
    if not (axes := _axes(functions)) or not dimensions(functions, scales).any():
        return functions
    terms, unknowns = functions.terms, len(functions.model.unknowns)
    numbers = fourier.wavenumbers(count := fourier.term_count(terms - 1))
    crest = 0.9**numbers * (np.arange(count) % 2 + (numbers == 0))
    lopsided = (np.exp(gauss(terms)[0]) @ gauss_transform(terms)) * _norms(terms)
    pattern = np.multiply.outer(0.2 ** np.arange(unknowns), np.outer(crest if axes[1:] else lopsided, crest))
    own = _waves(functions, axes) / scales[:, :unknowns, None, None]
    with np.errstate(all="ignore"):
        angles = fourier.best_shifts(flat_but_for(axes, own), flat_but_for(axes, pattern[None]))
        return _shifted(functions, axes, angles)


def dimensions(functions: Expansion, scales: Floats, within: Floats | float = 0.0) -> Ints:
    """(batch,): 0 where the shifts leave a function as it is, 1 for a circle and 2 for a torus.

    `within` is its error, as a share of the scales.
    """
    counts, least = np.zeros(len(functions), np.int64), np.maximum(STILL, within + np.zeros(len(functions)))
    for row in range(len(functions)) if functions.model.periodic else ():
        if axes := _axes(functions[row]):
            waves = _waves(functions[row], axes)[0] / scales[row, : len(functions.model.unknowns), None, None]
            tangents = np.array([fourier.slopes(waves, -1 - k).ravel() for k in range(len(axes))])
            counts[row] = np.linalg.matrix_rank(np.nan_to_num(tangents), tol=least[row])
    return counts


def around(function: Expansion, count: int) -> Expansion:
    """So many copies of one function, spread over its circle or its torus."""
    axes = _axes(function)
    angles = 2 * np.pi * np.outer(np.arange(count), GOLDEN_STEPS[: len(axes)])
    return _shifted(function[np.zeros(count, int)], axes, angles)


def moduli(functions: Expansion) -> Floats:
    """(batch, unknowns, ., .): the root mean square of each wave, which no shift changes."""
    axes = _axes(functions)
    squares = _waves(functions, axes) ** 2 / 4
    for axis in (-1, -2)[: len(axes)]:
        squares = np.add.reduceat(squares, [0, *range(1, squares.shape[axis], 2)], axis)
    return np.sqrt(squares)


def has_shifts(functions: Expansion) -> bool:
    return bool(_axes(functions))


def _axes(functions: Expansion) -> tuple[int, ...]:
    """Those that all rows allow."""
    model = functions.model
    if not model.periodic:
        return ()
    allowed = [shift_axes(model, point) for point in functions.parameters]
    return tuple(axis for axis in model.periodic if allowed and all(axis in each for each in allowed))


def _waves(functions: Expansion, axes: tuple[int, ...]) -> Floats:
    """(batch, unknowns, terms, terms), orthonormal: Fourier's along these axes, which come last."""
    series, change = functions.coefficients[:, :, 0], fourier.from_legendre(functions.terms - 1)
    series = (series if 1 in axes else series.mT) @ change
    return change.T @ series if axes[1:] else _norms(functions.terms)[:, None] * series


def _shifted(functions: Expansion, axes: tuple[int, ...], angles: Floats) -> Expansion:
    waves, back = _waves(functions, axes), fourier.to_legendre(functions.terms - 1)
    change = (fourier.shifted(waves, angles) - waves) @ back
    change = back.T @ change if axes[1:] else change / _norms(functions.terms)[:, None]
    return replace(
        functions, coefficients=functions.coefficients + (change if 1 in axes else change.mT)[:, :, None]
    )


def flat_but_for(axes: tuple[int, ...], waves: Floats) -> Floats:
    """As `fourier.best_shifts` takes them."""
    return waves.reshape(len(waves), -1, *waves.shape[-len(axes) :])


def _norms(terms: int) -> Floats:
    return (np.arange(terms) + 0.5) ** -0.5
