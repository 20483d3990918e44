"""Fourier series on [-1, 1]: their Legendre series, and the shift that lays one upon another.

The terms are 1/sqrt(2), cos a, sin a, cos 2a and so on, in the angle a = pi (t + 1). They are orthonormal.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import spherical_jn

from contdefl.arrays import Complexes, Floats, Ints

NEWTON_STEPS = 5
RIVAL = 0.3  # a peak of the samples within this share of their range may be the highest


def term_count(degree: int) -> int:
    """A Legendre series needs pi terms for each wave."""
    return 2 * max(int(degree / np.pi), 1) + 1


def wavenumbers(count: int) -> Ints:
    return (np.arange(count) + 1) // 2


def waves_at(points: Floats, count: int, derivative: int = 0) -> Floats:
    """(count, points)"""
    rates, quarters = np.pi * wavenumbers(count)[:, None], derivative - (1 - np.arange(count)[:, None] % 2)
    values = rates**derivative * np.cos(rates * (points + 1) + np.pi / 2 * quarters)
    values[0] = 0.5**0.5 * (derivative == 0)
    return values


@lru_cache(maxsize=32)
def to_legendre(degree: int) -> Floats:
    """(terms, degree + 1): the series of each. What is cut off shows in the last terms, as errors do."""
    numbers, n = wavenumbers(term_count(degree))[:, None], np.arange(degree + 1)
    whole = (
        (-1.0) ** numbers * (2 * n + 1) * np.array([1, 1j, -1, -1j])[n % 4] * spherical_jn(n, np.pi * numbers)
    )
    series = np.where(np.arange(len(numbers))[:, None] % 2, whole.real, whole.imag)
    series[0] = 0.5**0.5 * (n == 0)
    return series


@lru_cache(maxsize=32)
def from_legendre(degree: int) -> Floats:
    """(degree + 1, terms): by least squares, which undoes `to_legendre` exactly."""
    norms = (np.arange(degree + 1) + 0.5) ** -0.5
    return norms[:, None] * np.linalg.pinv(to_legendre(degree) * norms)


def along_periodic(series: Floats, axes: tuple[int, ...]) -> Floats:
    """A Legendre series in two variables, with Fourier's terms along these axes."""
    for axis in axes:
        change = from_legendre(series.shape[axis - 2] - 1)
        series = series @ change if axis else change.T @ series
    return series


def slopes(series: Floats, axis: int) -> Floats:
    """The derivative by the angle."""
    own = series.swapaxes(axis, -1)
    turned, numbers = np.zeros_like(own), np.arange(1, own.shape[-1] // 2 + 1)
    turned[..., 1::2], turned[..., 2::2] = numbers * own[..., 2::2], -numbers * own[..., 1::2]
    return turned.swapaxes(axis, -1)


def shifted(series: Floats, angles: Floats) -> Floats:
    """f(a + angle) for each row, along as many last axes as `angles` has columns."""
    for axis, angle in enumerate(angles.T, series.ndim - angles.shape[1]):
        own = series.swapaxes(axis, -1).copy()
        turns = angle.reshape(-1, *[1] * (own.ndim - 1)) * np.arange(1, own.shape[-1] // 2 + 1)
        pairs = (own[..., 1::2] - 1j * own[..., 2::2]) * np.exp(1j * turns)
        own[..., 1::2], own[..., 2::2] = pairs.real, -pairs.imag
        series = own.swapaxes(axis, -1)
    return series


def best_shifts(movers: Floats, targets: Floats) -> Floats:
    """(rows, axes): the angles that bring each nearest to its target, in the sum of squares.

    Both are (rows or 1, anything, terms[, terms]). The correlation is sampled, and each rival peak is
    climbed.
    """
    count, axes = movers.shape[-1], movers.ndim - 2
    spectrum = (_exponentials(movers) * _exponentials(targets).conj()).sum(axis=1)
    spectrum = np.nan_to_num(spectrum / np.abs(spectrum).max(axis=(1, 2)[:axes], keepdims=True))
    grid, numbers = _grid(count)
    samples: NDArray[Any] = spectrum @ np.exp(1j * np.outer(numbers, grid))
    samples = (samples if axes == 1 else np.exp(1j * np.outer(grid, numbers)) @ samples).real
    along = tuple(range(1, 1 + axes))
    top, bottom = samples.max(along, keepdims=True), samples.min(along, keepdims=True)
    is_peak = samples >= top - RIVAL * (top - bottom)
    for axis in along:
        is_peak &= (samples > np.roll(samples, 1, axis)) & (samples >= np.roll(samples, -1, axis))
    is_peak.reshape(len(samples), -1)[
        np.arange(len(samples)), samples.reshape(len(samples), -1).argmax(1)
    ] = True
    rows, *nodes = np.nonzero(is_peak)
    angles, heights = _climbed(spectrum[rows].reshape(len(rows), -1), grid[np.transpose(nodes)], count)
    order = np.lexsort((-heights, rows))
    return angles[order[np.searchsorted(rows, np.arange(len(samples)))]]


def _climbed(spectra: Complexes, angles: Floats, count: int) -> tuple[Floats, Floats]:
    (grid, numbers), axes = _grid(count), angles.shape[1]
    waves = numbers[np.indices([count] * axes).reshape(axes, -1)]
    squares = (waves[:, None] * waves).reshape(axes**2, -1)
    for _ in range(NEWTON_STEPS):
        terms = spectra * np.exp(1j * angles @ waves)
        rise, bend = -terms.imag @ waves.T, (terms.real @ squares.T).reshape(-1, axes, axes)
        # Along a stripe there is no bend, and no rise.
        floor = 1e-9 * np.abs(bend).max(axis=(1, 2), keepdims=True) + 1e-200
        step = np.linalg.solve(bend + floor * np.eye(axes), rise[..., None])[..., 0]
        angles = angles + np.clip(step, -grid[1], grid[1])
    return angles, terms.real[:, waves.any(axis=0)].sum(axis=1)


def _exponentials(series: Floats) -> Complexes:
    """The coefficients of exp(i k a), for k from -K to K along each axis."""
    change = _to_exponentials(series.shape[-1])
    return series @ change if series.ndim == 3 else change.T @ series @ change


@lru_cache(maxsize=32)
def _to_exponentials(count: int) -> Complexes:
    change, middle, k = np.zeros((count, count), complex), count // 2, np.arange(1, count // 2 + 1)
    change[0, middle] = 2**0.5
    for sign in (1, -1):
        change[2 * k - 1, middle + sign * k], change[2 * k, middle + sign * k] = 1, -1j * sign
    return change


@lru_cache(maxsize=32)
def _grid(count: int) -> tuple[Floats, Floats]:
    """Angles that put eight on the shortest wave, and the wavenumbers."""
    return np.linspace(0, 2 * np.pi, 4 * count, endpoint=False), np.arange(count, dtype=float) - count // 2
