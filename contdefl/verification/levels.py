"""A root at one resolution, and its error as judged from the same root at a lower one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.system import System
from contdefl.verification.newton import Correction, batches
from contdefl.verification.sensitivity import Axis, Gauge, norms
from contdefl.verification.sizes import beyond, difference, peaks, root_mean_squares, sketch

ROUNDING = 1e-16


@dataclass(frozen=True)
class Level:
    expansion: Expansion
    solved: Bools
    values: Floats  # the sketch of the solution
    slopes: Floats  # (rows, 1 + axes, components, points): the sketches of the response and of the tangents
    energy: Floats  # the norm of x

    def __getitem__(self, rows: Bools) -> Level:
        return Level(*(column[rows] for column in vars(self).values()))

    @staticmethod
    def of(root: Correction, axes: tuple[Axis, ...]) -> Level:
        return _level(
            root.system, root.x, root.parameters, root.converged, root.response, root.tangents, axes
        )

    @staticmethod
    def one_step_on(system: System, root: Correction, expansion: Expansion) -> Level:
        """The same roots at another resolution. They start so near that one Newton step finds them."""
        x, parameters = system.pack(expansion), root.parameters
        load = Gauge(system, parameters).load_like(root.load, root.gauge)
        response = np.empty_like(x)
        for rows in batches(system, len(x)):
            jacobians = system.linearize(x[rows], parameters[rows])
            answers = jacobians.solve(rows - rows[0], np.stack([jacobians.residual, load[rows]], axis=1))
            x[rows] -= answers[:, 0]
            response[rows] = answers[:, 1]
        return _level(system, x, parameters, np.isfinite(norms(x)), response, x[:, :0], ())


def _level(
    system: System,
    x: Floats,
    parameters: Floats,
    solved: Bools,
    response: Floats,
    tangents: Floats,
    axes: tuple[Axis, ...],
) -> Level:
    # Unpacking is affine in x, so the response can be taken at full length.
    steps = [(1 + norms(x)) / np.maximum(norms(response), 1e-300), *(axis.nudge(parameters) for axis in axes)]
    directions = [response, *(tangents[:, k] for k in range(len(axes)))]
    states = [x, *(x + step[:, None] * direction for step, direction in zip(steps, directions, strict=True))]
    moved = [axis.moved(parameters, step) for axis, step in zip(axes, steps[1:], strict=True)]
    stacked = system.unpack(np.concatenate(states), np.concatenate([parameters, parameters, *moved]))
    sketches = sketch(stacked)
    sketches = sketches.reshape(len(states), len(x), *sketches.shape[1:])
    slopes = (sketches[1:] - sketches[0]) / np.array(steps)[:, :, None, None]
    return Level(stacked[np.arange(len(x))], solved, sketches[0], slopes.transpose(1, 0, 2, 3), norms(x))


class Change(NamedTuple):
    """From one computation of each solution to a better one, for the component where it is largest."""

    peak: Floats  # a bound on the maximum, relative to max(1, max abs u)
    mean: Floats  # the root mean square, relative to max(1, size)
    relative: Floats  # the root mean square, relative to the size

    @staticmethod
    def between(old: Expansion, new: Expansion, values: Floats) -> Change:
        change, sizes = difference(new, old), root_mean_squares(new)
        mean = root_mean_squares(change)
        heights = np.maximum(1, np.maximum(sizes, np.abs(values).max(axis=2)))
        floor = 1e-6 * sizes.max(axis=1, keepdims=True) + 1e-10  # for a component that is zero
        return Change(
            (peaks(change) / heights).max(axis=1),
            (mean / np.maximum(1, sizes)).max(axis=1),
            (mean / (sizes + floor)).max(axis=1),
        )


def tail_and_decay(expansion: Expansion, lower_degree: int) -> tuple[Floats, Floats]:
    """The size of the coefficients above `lower_degree`, and its ratio to that of the band before them."""
    sizes = np.maximum(1, root_mean_squares(expansion)[:, : len(expansion.model.unknowns)])
    tail = (beyond(expansion, lower_degree) / sizes).sum(axis=1)
    band_start = min(lower_degree**2 // expansion.degree, lower_degree - 2)
    before = (beyond(expansion, band_start) / sizes).sum(axis=1) - tail
    return tail, np.minimum(1, tail / np.maximum(before, 1e-300))


def rounding_error(root: Correction, level: Level) -> Floats:
    """What no degree can remove. Rounding moves a double root by its square root, a triple one by more."""
    size = np.minimum(1, np.abs(level.values).max(axis=(1, 2)))
    regular = ROUNDING * (40 + root.amplification)
    return size * (np.where(root.sign == 0, 1e-7, np.minimum(regular, 1e-5)) + 10 * root.noise)


def responses_agree(lower: Level, upper: Level, within: float) -> Bools:
    """Whether both resolve the linearised equation too. Its sign and index need that, even where u = 0."""
    old, new = (level.slopes[:, 0].reshape(len(level.energy), -1) for level in (lower, upper))
    return norms(new - old) <= within * norms(new)
