"""What the residual along a ray, base + t z, tells of the size that solutions have, whatever the units."""

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Bools, Floats
from contdefl.roots.steps import dot, length
from contdefl.search.posed import Posed

_MULTIPLES = 10 ** np.arange(-3, 4, 0.5)
_HEIGHTS = 10 ** np.arange(-10, 10.1, 0.5)


def balancing_multiples(
    posed: Posed, rng: Generator, bases: Floats, directions: Floats, at_root: Bools
) -> Floats:
    """For each ray a t at which F has no part along J z, or NaN. There its terms balance."""
    count, rows = len(bases), np.arange(len(bases))
    near = _residuals(posed, bases, directions, np.broadcast_to([0, 1e-5], (count, 2)))
    slope = (near[:, 1] - near[:, 0])[:, None]
    offset = near[:, :1] * at_root[:, None, None]  # a solution is not quite a root at this degree
    grid, found = np.broadcast_to(_MULTIPLES, (count, len(_MULTIPLES))), np.ones(count, bool)
    for _ in range(2):
        parts = dot(_residuals(posed, bases, directions, grid) - offset, slope)
        changes = np.sign(parts[:, 1:]) * np.sign(parts[:, :-1]) < 0
        found &= changes.any(axis=1)
        # Of several changes of sign, the nearer ones are likelier to be picked.
        place = (changes * rng.random(changes.shape) * 0.5 ** changes.cumsum(axis=1)).argmax(axis=1)
        low, high = grid[rows, place], grid[rows, place + 1]
        grid = np.geomspace(low, high, 6, axis=1)
    share = np.nan_to_num(parts[rows, place] / (parts[rows, place] - parts[rows, place + 1]))
    return np.where(found, low + share * (high - low), np.nan)


def natural_heights(posed: Posed, base: Floats, unit: Floats) -> tuple[Floats, Floats]:
    """For each unknown, the height at which the equations turn nonlinear, and that of their response.

    `unit` is a change of height 1 to every unknown. Where one of the two is missing, the other stands in.
    """
    unknowns = len(posed.model.unknowns)
    directions = unit * (posed.block_of == np.arange(unknowns)[:, None])
    grid = np.broadcast_to([0, *_HEIGHTS], (unknowns, len(_HEIGHTS) + 1))
    residuals = _residuals(posed, np.tile(base, (unknowns, 1)), directions, grid)
    slopes = (residuals[:, 1:] - residuals[:, :1]) / _HEIGHTS[:, None]
    bends = length(np.diff(slopes, axis=1)) / length(slopes[:, :-1])
    above_rounding = np.maximum.accumulate(bends < 0.1, axis=1)
    bent = above_rounding & ~(bends < 0.5)
    nonlinear = np.where(bent.any(axis=1), _HEIGHTS[bent.argmax(axis=1) + 1], np.nan)

    response = np.abs(posed.values(base[None] + posed.newton_steps(base[None]))).max(axis=2)[0]
    response = np.where((response > 1e-12) & (response < 1e12), response, np.nan)
    nonlinear = np.where(np.isnan(nonlinear), np.nan_to_num(response, nan=1), nonlinear)
    return nonlinear, np.where(np.isnan(response), nonlinear, response)


def _residuals(posed: Posed, bases: Floats, directions: Floats, multiples: Floats) -> Floats:
    """(batch, multiples, size)"""
    x = bases[:, None] + multiples[..., None] * directions[:, None]
    return posed.residual(x.reshape(-1, x.shape[2])).reshape(x.shape)
