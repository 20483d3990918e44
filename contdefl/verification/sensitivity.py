"""How a root of the discrete equations answers small changes: to the parameters, and to the equations."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.spectral.family import discretise
from contdefl.spectral.system import Linearization, System

NUDGE = 1e-7  # the relative step of finite differences
SMALLEST_SCALE = 1e-4  # a nudge of less than this would drown in the rounding of terms of size 1
PROBE_DEGREE = 6  # above the order


class Axis(NamedTuple):
    """A parameter that varies."""

    position: int
    spacing: float  # a change that matters; it sets the finite difference near 0

    def nudge(self, parameters: Floats) -> Floats:
        return NUDGE * np.maximum(np.abs(parameters[:, self.position]), self.spacing)

    def moved(self, parameters: Floats, by: Floats | float) -> Floats:
        moved = parameters.copy()
        moved[:, self.position] += by
        return moved


class Sensitivity(NamedTuple):
    step: Floats  # the Newton step that is left
    misfit: Floats  # the residual, as the relative change of x that would cause as much
    load: Floats  # a fixed, smooth, unsymmetric change to the equations, of their own size
    response: Floats  # J^-1 load; it grows without bound, and turns round, where J passes a singularity
    tangents: Floats  # (batch, axes, size): dx/dparameter


class Gauge:
    """Sizes and test directions for a system, which make its measurements free of the user's units."""

    def __init__(self, system: System, parameters: Floats) -> None:
        self.system = system
        self._unknown_starts = [block.start for block in system.unknown_blocks]
        self._equation_starts = [block.start for block in system.equation_blocks]
        self.unknown_of = _block_numbers(system.unknown_blocks)
        self._equation_of = _block_numbers(system.equation_blocks)

        lifting = system.unpack(np.zeros((len(parameters), system.size)), parameters)
        functions = np.abs(lifting.coefficients).reshape(*lifting.coefficients.shape[:2], -1).max(axis=2)
        self._lifting_sizes = np.concatenate([functions, lifting.scalars], axis=1)
        # The probes do not depend on the parameters, so any values serve at which the domain exists.
        self._direction, self._load = _probes(system, (1.0,) * parameters.shape[1])
        if np.isnan(self._direction).any():
            valid = parameters[np.isfinite(functions[:, 0]).argmax()]
            self._direction, self._load = _probes(system, tuple(valid.tolist()))

    def scales(self, x: Floats, rows: Ints, smallest: float = SMALLEST_SCALE) -> Floats:
        """(batch, size): for each entry of x, the size of the unknown that it belongs to."""
        sizes = self.unknown_norms(x) + self._lifting_sizes[rows]
        floor = np.clip(1e-3 * sizes.max(axis=1, keepdims=True), smallest, 1)
        return np.maximum(sizes, floor)[:, self.unknown_of]

    def unknown_norms(self, x: Floats) -> Floats:
        return np.sqrt(np.add.reduceat(x * x, self._unknown_starts, axis=-1))

    def sensitivity(
        self,
        jacobians: Linearization,
        rows: Ints,
        x: Floats,
        parameters: Floats,
        scales: Floats,
        axes: tuple[Axis, ...],
    ) -> Sensitivity:
        """At x, with `rows` of Jacobians that were taken there or very near."""
        nudges = [axis.nudge(parameters) for axis in axes]
        states = np.concatenate([x, x + NUDGE * scales * self._direction, *[x] * len(axes)])
        moved = [axis.moved(parameters, by) for axis, by in zip(axes, nudges, strict=True)]
        sides = self.system.residual(states, np.concatenate([parameters, parameters, *moved]))
        sides = sides.reshape(-1, *x.shape)
        residual = sides[0]
        sides[1:] -= residual
        for axis, by, side in zip(axes, nudges, sides[2:], strict=True):
            # A parameter may stand at the upper end of a function's domain.
            if (failed := np.isnan(side[:, 0])).any():
                below = axis.moved(parameters, -by)[failed]
                side[failed] = residual[failed] - self.system.residual(x[failed], below)
            side /= -by[:, None]
        gains = self._equation_norms(sides[1]) / NUDGE
        misfit = (self._equation_norms(residual) / np.maximum(gains, np.finfo(float).tiny)).max(axis=1)
        sides[1] = self._load * gains[:, self._equation_of]
        answers = jacobians.solve(rows, sides.transpose(1, 0, 2))
        return Sensitivity(answers[:, 0], misfit, sides[1], answers[:, 1], answers[:, 2:])

    def load_like(self, load: Floats, other: "Gauge") -> Floats:
        """The load of another resolution's gauge, at this one."""
        return self._load * other._equation_norms(load)[:, self._equation_of]

    def _equation_norms(self, residual: Floats) -> Floats:
        return np.sqrt(np.add.reduceat(residual * residual, self._equation_starts, axis=1))


def norms(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def generic_numbers(count: int) -> Floats:
    """Fixed numbers of size about 1, with no pattern that a problem's symmetry could share."""
    fractions = np.sqrt(2.0) * np.arange(1, count + 1) ** 2 % 1
    return np.where(fractions < 0.5, fractions + 0.6, -fractions - 0.1)


@lru_cache(maxsize=32)
def _probes(system: System, parameters: tuple[float, ...]) -> tuple[Floats, Floats]:
    """A smooth direction for x and one for the residual, with blocks of norm 1. All degrees have the same."""
    model = system.model
    degree = min(system.resolution.degree, max(model.orders) + PROBE_DEGREE)
    coarse = discretise(model, system.resolution._replace(degree=degree))
    smooth = generic_numbers(coarse.size) / (1 + coarse.wavenumbers)
    pair = system.pack(coarse.unpack(np.array([smooth, 0 * smooth]), np.array([parameters, parameters])))
    direction, load = pair[0] - pair[1], np.zeros(system.size)
    for number, rows in enumerate(system.equation_blocks):
        if number < len(model.unknowns):
            own = direction[system.unknown_blocks[number]][: rows.stop - rows.start]
            load[rows.start : rows.start + len(own)] = own
        else:
            load[rows] = generic_numbers(number + 1)[-1]
    for vector, blocks in ((direction, system.unknown_blocks), (load, system.equation_blocks)):
        for block in blocks:
            vector[block] /= np.maximum(norms(vector[block]), np.finfo(float).tiny)
    return direction, load


def _block_numbers(blocks: tuple[slice, ...]) -> Ints:
    return np.repeat(np.arange(len(blocks)), [block.stop - block.start for block in blocks])
