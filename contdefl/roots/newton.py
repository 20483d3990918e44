"""The corrector: Newton's method from a start that lies near a root, with an optional bordering row.

With a `Plane`, one more number is unknown and the root is sought in a plane through the start. That number
is a parameter (pseudo-arclength), or the multiple of the load that is added to F (the reduced equation at a
singular root). The bordered step comes from two solves with J.

A step is damped until the next one, taken with the same Jacobian, is shorter (Deuflhard's natural
monotonicity test). So nothing depends on how the equations are scaled. Lengths are in the units of `scales`.
"""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import EPSILON, Bools, Floats, Ints
from contdefl.roots.system import NO_INDEX, Jacobian, System
from contdefl.roots.vectors import (
    dot,
    length,
    length_in,
    plus,
    product,
    put,
    quotient,
    scaled,
    weighted_length,
)

FIXED, LOAD = -1, -2  # in place of the position of a free parameter

SMALLEST_SHARE = 1 / 64  # of a damped step
ROUNDING_MISFIT = 100 * EPSILON  # F cannot be computed any nearer to zero
DIFFERENCE = EPSILON ** (1 / 3)  # the best relative step for central differences


class Plane(NamedTuple):
    """The plane is normal to the vector (direction, slope), in the units of x and of the free number."""

    free: int
    direction: Floats
    slope: float
    unit: float


NO_PLANE = Plane(FIXED, np.empty(0), 0.0, 1.0)


class Axes(NamedTuple):
    """The parameters along which tangents are wanted."""

    positions: Ints
    spacings: Floats  # for each a change that matters; it sets the finite difference near 0

    def only(self, axis: int) -> "Axes":
        return Axes(self.positions[axis : axis + 1], self.spacings[axis : axis + 1])


NO_AXES = Axes(np.empty(0, np.int64), np.empty(0))


class NewtonSettings(NamedTuple):
    error: float  # of the root; infinity takes one full step and asks no questions
    iterations: int = 80  # a singular root needs dozens
    stale: float = 1e-4  # how far from the root the Jacobian that gives the tangents may have been taken
    signed: bool = True  # whether the sign and the unstable modes are wanted, which can be dear
    noise: float = 1e-9  # a step this short that fails to shrink is rounding, whatever the misfit
    thrifty: bool = False  # rough tangents will do; with a free parameter only its own, and no response


ONE_STEP = NewtonSettings(np.inf, 1, np.inf, signed=False)


class Corrections(NamedTuple):
    """A row for each start. The corrector moves x and the parameters, and fills in the rest."""

    x: Floats  # (rows, size)
    parameters: Floats  # (rows, parameters)
    scales: Floats  # (rows, unknowns)
    converged: Bools
    iterations: Ints
    noise: Floats  # the length of the last step, which says how well the root is placed
    offset: Floats  # the multiple of the load, where that is free
    sign: Ints  # of det J
    unstable: Ints
    response: Floats  # (rows, size): J^-1 load
    tangents: Floats  # (rows, axes, size): dx/dparameter

    @staticmethod
    def at(x: Floats, parameters: Floats, scales: Floats, axes: Axes) -> "Corrections":
        rows, size = x.shape
        result = Corrections(
            x=np.array(x, float, order="C"),
            parameters=np.empty((rows, parameters.shape[-1])),
            scales=np.empty((rows, scales.shape[-1])),
            converged=np.zeros(rows, bool),
            iterations=np.zeros(rows, np.int64),
            noise=np.zeros(rows),
            offset=np.zeros(rows),
            sign=np.zeros(rows, np.int64),
            unstable=np.zeros(rows, np.int64),
            response=np.zeros((rows, size)),
            tangents=np.zeros((rows, len(axes.positions), size)),
        )
        result.parameters[:], result.scales[:] = parameters, scales
        return result

    def part(self, rows: slice | Ints) -> "Corrections":
        """Some rows. A slice gives a view."""
        return Corrections._make([column[rows] for column in self])


def correct_all(system: System, roots: Corrections, aim: NewtonSettings, axes: Axes, plane: Plane) -> None:
    for row in range(len(roots.x)):
        correct(system, roots, row, aim, axes, plane)


def correct(
    system: System, roots: Corrections, row: int, aim: NewtonSettings, axes: Axes, plane: Plane
) -> None:
    x, parameters, units = roots.x[row], roots.parameters[row], system.units(roots.scales[row])
    roots.converged[row], offset = False, 0.0
    for _ in range(aim.iterations):
        roots.iterations[row] += 1
        jacobian = system.linearise(x, parameters, roots.scales[row])
        column = jacobian.load
        if plane.free >= 0:
            column = _slope(system, x, parameters, plane.free, plane.unit, jacobian.value, aim.thrifty)
        border = _Border(plane, units, column, jacobian.solve(column))
        residual = plus(jacobian.value, offset, jacobian.load)
        misfit = weighted_length(jacobian.weights, residual) / max(length_in(x, units), 1.0)
        step, change, size = _step(jacobian, residual, border)
        roots.noise[row] = size
        at_rounding = misfit <= ROUNDING_MISFIT or size <= aim.noise
        share, done = 1.0, size < aim.error
        while not done:
            residual = system.residual(plus(x, share, step), _moved(parameters, plane.free, share * change))
            load = offset + share * change * (plane.free == LOAD)
            next_step, next_change, next_size = _step(jacobian, plus(residual, load, jacobian.load), border)
            if next_size <= (0.5 if at_rounding else 1 - share / 4) * size:
                left = 2 * next_size**2 / size  # after the next step too: its length times the contraction
                if share == 1 and size <= aim.stale and next_size <= 0.1 * size and left <= aim.error:
                    # The Jacobian holds if it would still be far from singular after the step.
                    done = plane.free != FIXED or size * length_in(border.solved, units) <= 1e-2
                    if done:
                        step, change, size = plus(step, 1.0, next_step), change + next_change, left
                break
            share, done = (0.0, True) if at_rounding else (share / 2, False)
            if not done and share < SMALLEST_SHARE:
                return
        if done and aim.thrifty and plane.free >= 0:
            put(roots.tangents[row, 0], scaled(-1.0, border.solved))
        elif done and aim.thrifty:
            _put_tangents(system, jacobian, roots, row, axes, True)
        if share:
            put(x, plus(x, share, step))
            put(parameters, _moved(parameters, plane.free, share * change))
            offset += share * change * (plane.free == LOAD)
        if done:
            roots.converged[row], roots.noise[row], roots.offset[row] = True, size, offset
            roots.sign[row], roots.unstable[row] = jacobian.signature() if aim.signed else (0, NO_INDEX)
            if plane.free < 0 or not aim.thrifty:
                put(roots.response[row], border.solved if plane.free < 0 else jacobian.solve(jacobian.load))
            if not aim.thrifty:
                _put_tangents(system, jacobian, roots, row, axes, False)
            return


def _put_tangents(
    system: System, jacobian: Jacobian, roots: Corrections, row: int, axes: Axes, one_sided: bool
) -> None:
    x, parameters = roots.x[row], roots.parameters[row]
    for axis, position in enumerate(axes.positions):
        slope = _slope(system, x, parameters, position, axes.spacings[axis], jacobian.value, one_sided)
        put(roots.tangents[row, axis], scaled(-1.0, jacobian.solve(slope)))


def solve_all(system: System, x: Floats, parameters: Floats, scales: Floats, sides: Floats) -> Floats:
    """Replaces each row of `sides` by J^-1 times it, in units on both sides.

    Returns the equations' weights.
    """
    jacobian, units = system.linearise(x, parameters, scales), system.units(scales)
    for row in range(len(sides)):
        put(sides[row], quotient(jacobian.solve(quotient(sides[row], jacobian.weights)), units))
    return scaled(1.0, jacobian.weights)


def multiply_all(system: System, x: Floats, parameters: Floats, scales: Floats, vectors: Floats) -> None:
    """Replaces each row of `vectors` by J times it."""
    jacobian = system.linearise(x, parameters, scales)
    for row in range(len(vectors)):
        put(vectors[row], jacobian.times(vectors[row]))


def evaluate_all(system: System, x: Floats, parameters: Floats, residuals: Floats) -> None:
    for row in range(len(x)):
        put(residuals[row], system.residual(x[row], parameters[row]))


class _Border(NamedTuple):
    plane: Plane
    x_units: Floats
    column: Floats  # the derivative of F by the free number
    solved: Floats  # J^-1 column


def _step(jacobian: Jacobian, residual: Floats, border: _Border) -> tuple[Floats, float, float]:
    """The changes of x and of the free number, and their length."""
    plane, units = border.plane, border.x_units
    if plane.free == FIXED:
        step = scaled(-1.0, jacobian.solve(residual))
        return step, 0.0, length_in(step, units)
    normal, change = quotient(plane.direction, product(units, units)), 0.0
    pivot = plane.slope / plane.unit**2 - dot(normal, border.solved)
    # Where J is singular the two solves cancel. The second pass then has little left to cancel.
    for _ in range(2):
        plain = jacobian.solve(plus(residual, change, border.column))
        more = (dot(normal, plain) - change * plane.slope / plane.unit**2) / pivot
        step, change = plus(scaled(-1.0, plain), -more, border.solved), change + more
        size = np.hypot(length_in(step, units), change / plane.unit)
        if length_in(plain, units) <= 1e4 * size:
            break
    return step, change, size


def _moved(parameters: Floats, position: int, change: float) -> Floats:
    moved = scaled(1.0, parameters)
    if position >= 0:
        moved[position] += change
    return moved


def _slope(
    system: System,
    x: Floats,
    parameters: Floats,
    position: int,
    spacing: float,
    value: Floats,
    one_sided: bool,
) -> Floats:
    """dF/dparameter: by a `one_sided` difference from this `value` of F, or a central one if F allows."""
    step = DIFFERENCE * max(min(abs(parameters[position]), 1e3 * spacing), spacing)
    above = system.residual(x, _moved(parameters, position, step))
    if one_sided and length(above) < np.inf:
        return scaled(1 / step, plus(above, -1.0, value))
    below = system.residual(x, _moved(parameters, position, -step))
    if not length(above) < np.inf:
        above, step = system.residual(x, parameters), step / 2
    elif not length(below) < np.inf:
        below, step = system.residual(x, parameters), step / 2
    return scaled(0.5 / step, plus(above, -1.0, below))
