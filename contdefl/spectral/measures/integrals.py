"""The mean of a function over the domain: one Clenshaw-Curtis rule, then bisection where that falls short."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.spectral.measures.angles import Sampled
from contdefl.spectral.measures.points import chunks

_TOLERANCE = {1: 1e-13, 2: 1e-9}  # relative to the mean of the absolute value, by the number of variables
_PANEL_NODES = 17
_TAIL = 4  # the last Chebyshev coefficients, which estimate a rule's error
_MAX_BISECTIONS = 48
# Rounding noise never converges, so a row may have only this many open panels for each that it began with.
_MAX_GROWTH = {1: 64, 2: 6}
_NEAREST_END = 1e-7  # an angle this close to an end gives a place within rounding of it

Integrand = Callable[[Ints, Floats], Floats]  # from rows and (rows, points) angles to values


def mean(function: Sampled) -> Floats:
    """(batch,): the mean of each function over its domain."""
    count, tolerance = len(function.grid), _TOLERANCE[function.variables]
    weights, tail = clenshaw_curtis(count)
    means, rough = np.empty(function.batch), np.empty(function.batch, dtype=bool)
    for part in chunks(function.batch, 4 * count**function.variables):
        values = function.on_grid(part)
        size, error = np.abs(values), np.zeros_like(values)
        for _ in range(function.variables):
            values, size, error = (
                values @ weights,
                size @ weights,
                error @ weights + np.abs(values @ tail).max(-1),
            )
        means[part], rough[part] = values, ~(np.isfinite(values) & (error <= tolerance * size))
    rows = np.flatnonzero(rough)
    for part in chunks(len(rows), count**function.variables):
        means[rows[part]] = _mean_by_panels(function, rows[part])
    return means


def _mean_by_panels(function: Sampled, rows: Ints) -> Floats:
    tolerance = _TOLERANCE[function.variables]
    panels, growth = len(function.grid) // 8, _MAX_GROWTH[function.variables]

    def along_interval(members: Ints, angles: Floats) -> Floats:
        return function.at(rows[members], [angles])

    def across_rectangle(members: Ints, angles: Floats) -> Floats:
        # Line by line, a kink along a curve costs a few bisections; a tree of squares would need millions.
        owners, places = np.repeat(rows[members], angles.shape[1]), angles.reshape(-1, 1)

        def along_line(lines: Ints, inner: Floats) -> Floats:
            return function.at(owners[lines], [places[lines], inner])[:, 0]

        return _bisect(along_line, len(owners), panels, growth, tolerance / 10).reshape(angles.shape)

    integrand = along_interval if function.variables == 1 else across_rectangle
    return _bisect(integrand, len(rows), panels, growth, tolerance)


def _bisect(integrand: Integrand, count: int, panels: int, growth: int, tolerance: float) -> Floats:
    weights, tail = clenshaw_curtis(_PANEL_NODES)
    nodes = np.sin(np.linspace(0, np.pi / 2, _PANEL_NODES)) ** 2
    rows, starts = np.divmod(np.arange(count * panels), panels)
    means: Floats = np.zeros(count)
    sizes: Floats = np.zeros(count)
    for level in range(_MAX_BISECTIONS + 1):
        width = np.pi / (panels << level)
        angles = (starts[:, None] + nodes) * width
        sines = np.sin(angles)
        values = integrand(rows, angles) * sines * (width / 2)
        values[~np.isfinite(values) & (sines < _NEAREST_END)] = 0  # as in u/x or log(x) at x = 0
        size = np.abs(values) @ weights
        allowed = tolerance * (sizes + np.bincount(rows, size, count))
        split = np.abs(values @ tail).max(axis=1) > allowed[rows]
        split &= (2 * np.bincount(rows, split, count) <= growth * panels)[rows] & (level < _MAX_BISECTIONS)
        means += np.bincount(rows[~split], values[~split] @ weights, count)
        sizes += np.bincount(rows[~split], size[~split], count)
        rows, starts = np.repeat(rows[split], 2), (2 * starts[split, None] + [0, 1]).ravel()
        if not rows.size:
            break
    return means


@lru_cache(maxsize=32)
def clenshaw_curtis(count: int) -> tuple[Floats, Floats]:
    """From values at even angles: the weights of their mean, and those of the last Chebyshev coefficients."""
    steps, orders = count - 1, np.arange(count)
    halved = np.where(orders % steps == 0, 0.5, 1.0)
    means = np.zeros(count)
    means[::2] = 1 / (1 - orders[::2] ** 2)
    weights = np.fft.irfft(means, 2 * steps)[:count] * 2 * halved
    tail = np.cos(np.outer(orders, orders[-_TAIL:]) * np.pi / steps) * halved[:, None] * (2 / steps)
    return weights, tail
