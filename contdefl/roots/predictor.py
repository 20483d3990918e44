"""The predictor, the test that a step stayed on its curve, and natural steps along one parameter."""

from typing import Any

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.newton import Axes, Corrections, NewtonSettings, Plane, correct
from contdefl.roots.system import System
from contdefl.roots.vectors import dot, length, plus, put, quotient, scaled

# As shares of the chord from one root to the other.
BEND = 0.3  # how far the step along either tangent may miss the chord
TWIST = 0.02  # how far their mean may; it is exact on a parabola, and a jump or an S-bend shows in it
ALIGNED = 0.8  # the least cosine between the responses; an eigenvalue that passes 0 turns them apart
TANGENT_NOISE = 1e-8  # of a step along a tangent, relative to the scales
SMALLEST_STRIDE = 1 / 16  # of the way from one value to the next


def hermite(share: float, start: Floats, start_slope: Floats, end: Floats, end_slope: Floats) -> Floats:
    """The cubic with these values and slopes at the shares 0 and 1."""
    rest = 1 - share
    line = plus(start, share**2 * (1 + 2 * rest), plus(end, -1.0, start))
    return plus(plus(line, share * rest**2, start_slope), -(share**2) * rest, end_slope)


def is_one_arc(chord: Any, bend: Any, twist: Any, alignment: Any, noise: Any) -> Any:
    """Whether two roots lie on one smooth arc, with no singular point between them. Takes arrays too."""
    return (bend <= BEND * chord + noise) & (twist <= TWIST * chord + noise) & (alignment >= ALIGNED)


def march(
    system: System, roots: Corrections, aim: NewtonSettings, axes: Axes, fixed: Plane, along: int
) -> int:
    """Natural continuation from row 0 of `roots`, to the parameters of each later row but the last two.

    Only the parameter `axes.positions[along]` may differ between the rows. The last two hold the latest roots
    on the way. Returns the number of rows that were reached without passing a singular point.
    """
    position, units = axes.positions[along], system.units(roots.scales[0])
    before, here = len(roots.x) - 2, len(roots.x) - 1
    correct(system, roots, 0, aim, axes, fixed)
    if not roots.converged[0]:
        return 0
    for latest in (before, here):
        copy_row(roots, 0, latest)
    for row in range(1, before):
        origin, target, stride = roots.parameters[here, position], roots.parameters[row, position], 1.0
        done = 0.0
        while done < 1:
            value = target if done + stride >= 1 else origin + (done + stride) * (target - origin)
            roots.parameters[row, position] = value
            put(roots.x[row], _predicted(roots, before, here, along, position, value))
            correct(system, roots, row, aim, axes, fixed)
            if roots.converged[row] and _continues(roots, here, row, along, position, units):
                copy_row(roots, here, before)
                copy_row(roots, row, here)
                done += stride
            elif stride > SMALLEST_STRIDE:
                stride /= 2
            else:
                return row
    return before


def _predicted(roots: Corrections, before: int, here: int, along: int, position: int, value: float) -> Floats:
    """From the cubic through the last two roots if they are far enough apart, and else from the tangent."""
    last = roots.parameters[here, position] - roots.parameters[before, position]
    step = value - roots.parameters[here, position]
    if abs(step) > 4 * abs(last):
        return plus(roots.x[here], step, roots.tangents[here, along])
    first_slope = scaled(last, roots.tangents[before, along])
    second_slope = scaled(last, roots.tangents[here, along])
    return hermite(1 + step / last, roots.x[before], first_slope, roots.x[here], second_slope)


def _continues(roots: Corrections, a: int, b: int, along: int, position: int, units: Floats) -> bool:
    step = roots.parameters[b, position] - roots.parameters[a, position]
    chord = quotient(plus(roots.x[b], -1.0, roots.x[a]), units)
    from_a = plus(chord, -step, quotient(roots.tangents[a, along], units))
    from_b = plus(chord, -step, quotient(roots.tangents[b, along], units))
    first, second = quotient(roots.response[a], units), quotient(roots.response[b], units)
    bend, twist = np.maximum(length(from_a), length(from_b)), length(plus(from_a, 1.0, from_b)) / 2
    alignment = dot(first, second) / (length(first) * length(second))
    noise = TANGENT_NOISE + roots.noise[a] + roots.noise[b]
    alike = roots.sign[a] == roots.sign[b] != 0 and roots.unstable[a] == roots.unstable[b]
    return alike and is_one_arc(length(chord), bend, twist, alignment, noise)


def copy_row(roots: Corrections, source: int, target: int) -> None:
    put(roots.x[target], roots.x[source])
    put(roots.parameters[target], roots.parameters[source])
    put(roots.response[target], roots.response[source])
    for axis in range(roots.tangents.shape[1]):
        put(roots.tangents[target, axis], roots.tangents[source, axis])
    roots.noise[target], roots.sign[target] = roots.noise[source], roots.sign[source]
    roots.unstable[target] = roots.unstable[source]
