"""The maximum of a function over the domain: sample it, then climb every peak that could be the highest."""

import numpy as np

from contdefl.arrays import EPSILON, Floats, Ints
from contdefl.spectral.measures.angles import Sampled
from contdefl.spectral.measures.points import chunks

_ROUNDING = 4 * EPSILON
_NARROWEST = 1e-15  # a stencil's half-width, as an angle
_SHRINK = 24  # how much narrower the stencil gets after a Newton step
_MAX_STEPS = 200  # a smooth peak takes about four, a kink or a jump up to a hundred
_STENCIL = np.array([-1.0, 0.0, 1.0])


def highest(function: Sampled) -> Floats:
    """(batch,): the maximum of each function; NaN if it has no value somewhere inside the domain."""
    grid = function.grid
    best, size = np.empty(function.batch), np.empty(function.batch)
    peaks = []
    for part in chunks(function.batch, 4 * len(grid) ** function.variables):
        best[part], size[part], found = _survey(function.on_grid(part))
        found[:, 0] += part.start
        peaks.append(found)
    rows, *nodes = np.concatenate(peaks).T
    heights = _climb(function, rows, grid[np.transpose(nodes)], size[rows])
    np.maximum.at(best, rows, heights)
    return best


def _survey(samples: Floats) -> tuple[Floats, Floats, Ints]:
    """The highest sample, the largest in size, and the (row, node[, node]) of the peaks worth climbing."""
    axes = tuple(range(1, samples.ndim))
    size = np.abs(samples).max(axis=axes)
    undefined = np.zeros(len(samples), dtype=bool)
    if not np.isfinite(size).all():
        # On the boundary, rounding alone can take sqrt(u) out of its domain.
        undefined |= np.isnan(samples[:, *[slice(1, -1)] * len(axes)]).any(axis=axes)
        size = np.where(np.isfinite(samples), np.abs(samples), 0).max(axis=axes)
        samples = np.where(np.isnan(samples), -np.inf, samples)
    best = np.where(undefined, np.nan, samples.max(axis=axes))

    is_peak = np.ones(samples.shape, dtype=bool)
    for axis in axes:
        along, flags = samples.swapaxes(axis, -1), is_peak.swapaxes(axis, -1)
        flags[..., 1:] &= along[..., 1:] > along[..., :-1]
        flags[..., :-1] &= along[..., :-1] >= along[..., 1:]
    peaks = np.transpose(np.unravel_index(np.flatnonzero(is_peak), samples.shape))
    rows, heights = peaks[:, 0], samples[tuple(peaks.T)]
    # A concave peak rises no further above its best sample than it falls to the next ones.
    fall = np.zeros(len(peaks))
    for axis in axes:
        around = np.repeat(peaks[None], 2, axis=0)
        around[..., axis] = np.clip(peaks[:, axis] + [[-1], [1]], 0, samples.shape[axis] - 1)
        fall += heights - samples[tuple(around.T)].min(axis=1)
    return best, size, peaks[(heights + fall >= best[rows]) & (fall > _ROUNDING * size[rows])]


def _climb(function: Sampled, rows: Ints, centres: Floats, size: Floats) -> Floats:
    """The height of the peak near each centre, by Newton's method on a stencil, or else a pattern search."""
    variables, widest = function.variables, function.grid[1]
    offsets = _STENCIL[np.indices([3] * variables).reshape(variables, -1).T]
    heights, summits = np.full(len(rows), -np.inf), centres.copy()
    active, width = np.arange(len(rows)), np.full((len(rows), 1), widest)
    for _ in range(_MAX_STEPS):
        if not active.size:
            break
        stencil = function.at(rows[active], [along[:, None] + width * _STENCIL for along in centres.T])
        flat = np.fmax(stencil, -np.inf).reshape(len(active), -1)
        top, noise = flat.max(axis=1), _ROUNDING * size[active]
        overshot, higher = top < heights[active] - noise, top > heights[active]
        heights[active[higher]] = top[higher]
        summits[active[higher]] = (centres + width * offsets[flat.argmax(axis=1)])[higher]

        step, gain = _newton_step(stencil)
        trusted = (np.abs(step).max(axis=1) <= 1.5) & ~overshot
        moved = higher & (top > flat[:, len(offsets) // 2] + noise)
        centres = np.where(trusted[:, None], centres + width * step, summits[active])
        factor = np.where(trusted, 1 / _SHRINK, np.where(moved | overshot, 2, 0.25))
        width = np.minimum(width * factor[:, None], widest)

        # Only a narrow stencil is believed: a wide one can straddle a peak and its mirror image.
        at_top = trusted & (gain <= noise / 8) & (width[:, 0] < 2 * widest / _SHRINK**3)
        settled = at_top | (top - flat.min(axis=1) <= 4 * noise)
        going = (overshot | ~settled) & (width[:, 0] > _NARROWEST)
        active, centres, width = active[going], centres[going], width[going]
    return heights


def _newton_step(stencil: Floats) -> tuple[Floats, Floats]:
    """The step to the top of the fitted parabola, in half-widths, and the rise; NaN if it has no top."""
    lines = [stencil] if stencil.ndim == 2 else [stencil[:, :, 1], stencil[:, 1, :]]
    slope = np.stack([(line[:, 2] - line[:, 0]) / 2 for line in lines], axis=1)
    bend = np.stack([2 * line[:, 1] - line[:, 0] - line[:, 2] for line in lines], axis=1)
    bend[bend <= 0] = np.nan
    step = slope / bend
    if stencil.ndim == 3:
        twist = (
            (stencil[:, 2, 2] - stencil[:, 2, 0] - stencil[:, 0, 2] + stencil[:, 0, 0])[:, None] / 4 / bend
        )
        determinant = 1 - twist.prod(axis=1, keepdims=True)
        step = (step + twist * step[:, ::-1]) / np.where(determinant > 0, determinant, np.nan)
    return step, (slope * step).sum(axis=1) / 2
