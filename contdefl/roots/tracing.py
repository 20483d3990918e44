"""Pseudo-arclength steps along a curve of roots, until its free parameter returns to a given value.

A step goes along the tangent, and is corrected in the plane across it. Lengths are in the units of the
scales. The parameter's unit is its distance from the value, so a curve goes far away and comes back in few
steps. A return is where the cubic through the ends of a step crosses the value.

Along one curve, the sign of det J times that of the parameter's slope stays the same. A step that changes it
has jumped to another curve, unless it is so short that the two meet in a branch point.
"""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.newton import Axes, Corrections, NewtonSettings, Plane, correct
from contdefl.roots.predictor import copy_row, hermite
from contdefl.roots.system import System
from contdefl.roots.vectors import (
    dot,
    length,
    length_in,
    plus,
    put,
    quotient,
    scaled,
    weighted_length,
)

RETURNED, PAUSED, ROUGH, STUCK = range(4)
HERE, THERE = range(2)  # the rows of a trace

LONGEST_STEP, SHORTEST_STEP = 0.5, 1e-6
AT_A_BRANCH_POINT = 1e-3  # a step this short may jump, or turn round a corner
STRAIGHT, VERY_STRAIGHT = 0.9, 0.985  # cosines between a step and the tangents at its ends
PARAMETER_WEIGHT = 0.25  # so that a step may triple the parameter's distance
FAR = 1.0  # a trace pauses this far from where it began, for new scales


class Course(NamedTuple):
    """What stays the same during one trace."""

    position: int  # of the free parameter
    value: float
    least_unit: float  # of the parameter
    last_terms: Floats  # 1 for each entry of x that is small while the space resolves the curve, and else 0
    roughness: float  # the length that those may have
    iterations: int  # after which the trace pauses


def trace(
    system: System,
    points: Corrections,
    heading: Floats,
    step: float,
    course: Course,
    aim: NewtonSettings,
    axes: Axes,
) -> tuple[int, float]:
    """From the row HERE, which need only be near the curve. Returns why it ended, and the next step's length.

    `heading` is a change of x with one of the parameter appended, and becomes the tangent at the end. After a
    return, the row THERE holds a start for the root there.
    """
    units, position = system.units(points.scales[HERE]), course.position
    first = scaled(1.0, points.x[HERE])
    unit = _unit(points.parameters[HERE, position], course)
    onward = _normalised(heading, units, unit)
    if not _corrected(system, points, HERE, onward, unit, course, aim, axes):
        return STUCK, step
    put(heading, _tangent(points, HERE, onward, units, unit))
    while step >= SHORTEST_STEP:
        unit = _unit(points.parameters[HERE, position], course)
        onward = _normalised(heading, units, unit)
        copy_row(points, HERE, THERE)
        put(points.x[THERE], plus(points.x[HERE], step, onward[:-1]))
        points.parameters[THERE, position] += step * onward[-1]
        straightness = 0.0
        if _corrected(system, points, THERE, onward, unit, course, aim, axes):
            ahead = _tangent(points, THERE, onward, units, unit)
            straightness = _straightness(points, position, onward, ahead, units, unit, step)
            gap, next_gap = _gap(points, HERE, course), _gap(points, THERE, course)
            crossings, share = _crossings(gap, step * onward[-1], next_gap, step * ahead[-1])
            if straightness >= STRAIGHT and (crossings < 2 or step < AT_A_BRANCH_POINT):
                if weighted_length(course.last_terms, quotient(points.x[THERE], units)) > course.roughness:
                    return ROUGH, step
                slopes = scaled(step, onward[:-1]), scaled(step, ahead[:-1])
                start = hermite(share, points.x[HERE], slopes[0], points.x[THERE], slopes[1])
                copy_row(points, THERE, HERE)
                put(heading, ahead)
                step = min(step * (2.0 if straightness > VERY_STRAIGHT else 1.1), LONGEST_STEP)
                if crossings:
                    put(points.x[THERE], start)
                    return RETURNED, step
                if length_in(plus(points.x[HERE], -1.0, first), units) > FAR:
                    return PAUSED, step
            else:
                straightness = 0.0
        if not straightness:
            step /= 2 if step > 0.02 else 4
        if points.iterations[THERE] > course.iterations:
            return PAUSED, step
    return STUCK, step


def _corrected(
    system: System,
    points: Corrections,
    row: int,
    across: Floats,
    unit: float,
    course: Course,
    aim: NewtonSettings,
    axes: Axes,
) -> bool:
    axes.spacings[0] = PARAMETER_WEIGHT * unit
    correct(
        system, points, row, aim, axes, Plane(course.position, scaled(1.0, across[:-1]), across[-1], unit)
    )
    return points.converged[row] and length(points.tangents[row, 0]) < np.inf


def _gap(points: Corrections, row: int, course: Course) -> float:
    return points.parameters[row, course.position] - course.value


def _unit(parameter: float, course: Course) -> float:
    return max(abs(parameter - course.value), course.least_unit) / PARAMETER_WEIGHT


def _inner(a: Floats, b: Floats, units: Floats, unit: float) -> float:
    return dot(quotient(a[:-1], units), quotient(b[:-1], units)) + (a[-1] / unit) * (b[-1] / unit)


def _normalised(change: Floats, units: Floats, unit: float) -> Floats:
    return scaled(1 / np.sqrt(_inner(change, change, units, unit)), change)


def _joined(change: Floats, last: float) -> Floats:
    joined = np.zeros(len(change) + 1)
    put(joined[:-1], change)
    joined[-1] = last
    return joined


def _tangent(points: Corrections, row: int, onward: Floats, units: Floats, unit: float) -> Floats:
    tangent = _normalised(_joined(points.tangents[row, 0], 1.0), units, unit)
    return tangent if _inner(tangent, onward, units, unit) > 0 else scaled(-1.0, tangent)


def _straightness(
    points: Corrections, position: int, onward: Floats, ahead: Floats, units: Floats, unit: float, step: float
) -> float:
    """The lesser cosine between the step and its two tangents; 0 if it has jumped."""
    if step < AT_A_BRANCH_POINT:
        return 1.0
    if points.sign[HERE] * onward[-1] * points.sign[THERE] * ahead[-1] < 0:
        return 0.0
    moved = points.parameters[THERE, position] - points.parameters[HERE, position]
    chord = _normalised(_joined(plus(points.x[THERE], -1.0, points.x[HERE]), moved), units, unit)
    return min(_inner(chord, onward, units, unit), _inner(chord, ahead, units, unit))


def _crossings(start: float, start_slope: float, end: float, end_slope: float) -> tuple[int, float]:
    """How often a cubic changes its sign between the shares 0 and 1, and about where it last does."""
    count, where, before = 0, 0.0, start
    for k in range(1, 17):
        share, rest = k / 16, 1 - k / 16
        value = rest**2 * (start * (1 + 2 * share) + share * start_slope)
        value += share**2 * (end * (1 + 2 * rest) - rest * end_slope)
        if before != 0 and before * np.sign(value) <= 0:
            count, where = count + 1, share - value / (value - before) / 16
        before = value
    return count, where
