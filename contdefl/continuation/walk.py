"""Walk a curve, with adaptive steps and resolution, until it leaves an interval of the parameter."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import ONLY, Curve, Station
from contdefl.continuation.escape import Escape, EscapeWatch
from contdefl.continuation.resolution import Refiner
from contdefl.continuation.special import Special, is_quiet, special_points

# Strides are in the curve's units: the interval for the parameter, and about its effect for the solution.
FIRST_STRIDE = 0.3
SHORTEST_STRIDE = 1e-10
CORNER = 1e-6  # a stride this short may turn by any angle, as a non-smooth equation makes it do
STRAIGHT = 0.96  # the least cosine between a step and the tangent at either of its ends
LONGEST_IN_PARAMETER = 0.4
LONGEST_IN_SOLUTION = 0.5  # of its size
MOST_WORK = 1000  # steps at a low degree
ON_THE_END = 1e-9  # of the interval: a turn this near to an end is on it
STEP_PRECISION = 1e-6


class Mark(NamedTuple):
    """A place on the way: a station, a special point, or the last station before an escape."""

    curve: Curve
    z: Floats
    what: Station | Special | Escape


@dataclass
class Walk:
    curve: Curve  # at the resolution of the end
    marks: list[Mark] = field(default_factory=list)
    end: Station | None = None  # at an end of the interval, if it came to one


def walk(
    curve: Curve, here: Station, ends: tuple[float, float], refiner: Refiner, *, watchful: bool = True
) -> Walk:
    """A `watchful` walk locates the special points on its way."""
    low, high = sorted(ends)
    done, watch, stride = Walk(curve), EscapeWatch(low, high), FIRST_STRIDE
    size, work, escape = _size(curve, here), 0.0, None
    while (work := work + refiner.cost(curve)) < MOST_WORK:
        stride = _limited(curve, here, stride, size)
        there, landed = _step(curve, here, stride, low, high)
        if there is not None and (finer := refiner.needed(curve, there)) is not curve:
            moved = finer.take_over(here, curve) if finer else None
            if finer and finer.resolution.cutoff > curve.resolution.cutoff:
                escape = watch.observe_lengthening(here.value)
            if finer is None or moved is None or escape:
                break
            curve, here = finer, moved
            continue
        specials = _specials(curve, here, there, refiner) if there and watchful else []
        slack = ON_THE_END * (high - low)
        if there is None or any(not low - slack <= mark.z[-1] <= high + slack for mark in specials):
            stride /= 2 if stride > 0.01 else 4
            if stride < SHORTEST_STRIDE:
                break
            continue
        done.marks += specials
        if landed:
            return Walk(curve, done.marks, there)
        if escape := watch.observe(there):
            here = there
            break
        done.marks.append(Mark(curve, there.z, there))
        stride *= 2 if curve.cosine(here.direction, there.direction) > 0.98 else 1.1
        # The units grow with the solution, so that the way to infinity takes few steps.
        grown = np.maximum(size, _size(curve, there))
        curve, here, size = replace(curve, units=curve.units * np.append(grown / size, 1)), there, grown
    if escape := escape or watch.at_dead_end():
        done.marks.append(Mark(curve, here.z, escape))
    return done


def _size(curve: Curve, station: Station) -> Floats:
    """For each unknown; never below its unit, so that a zero solution has one too."""
    starts = [block.start for block in curve.gauge.system.unknown_blocks]
    return np.maximum(curve.gauge.scales(station.z[None, :-1], ONLY, smallest=0)[0, starts], curve.units[:-1])


def _limited(curve: Curve, here: Station, stride: float, size: Floats) -> float:
    unit = curve.unit(here.direction)
    in_solution = (curve.gauge.unknown_norms(unit[:-1]) / size).max() / LONGEST_IN_SOLUTION
    return min(stride, 1 / max(in_solution, abs(unit[-1]) / curve.units[-1] / LONGEST_IN_PARAMETER))


def _step(curve: Curve, here: Station, stride: float, low: float, high: float) -> tuple[Station | None, bool]:
    """The next station, and whether it lies on an end of the interval."""
    unit = curve.unit(here.direction)
    end = high if here.rises else low
    if 0 < (to_end := (end - here.value) / unit[-1]) <= 1.3 * stride:
        there = curve.station(np.append(here.z[:-1] + to_end * unit[:-1], end), unit, fixed=True)
        if there and _follows(curve, here, there, stride):
            return replace(there, z=np.append(there.z[:-1], end)), True
    there = curve.station(here.z + stride * unit, unit, precision=STEP_PRECISION * min(1, stride))
    return (
        there if there and low < there.value < high and _follows(curve, here, there, stride) else None
    ), False


def _follows(curve: Curve, here: Station, there: Station, stride: float) -> bool:
    """Whether the step stayed on its branch, and hid no S-bend."""
    chord = there.z - here.z
    span = curve.length(chord)
    if span > 2 * stride:
        return False
    if min(stride, span) < CORNER:
        return True
    if min(curve.cosine(chord, here.direction), curve.cosine(chord, there.direction)) < STRAIGHT:
        return False
    if here.rises != there.rises or abs(chord[-1]) < ON_THE_END * curve.units[-1] or stride < 1e-3:
        return True
    # The cubic through the two stations has a slope that is a parabola; it must stay well clear of zero.
    first, last = (span * curve.unit(station.direction)[-1] / chord[-1] for station in (here, there))
    share = np.linspace(0, 1, 9)
    slopes = first * (1 - share) + last * share + (6 - 3 * (first + last)) * share * (1 - share)
    return bool(slopes.min() > 0.4 * min(first, last) > 0)


def _specials(curve: Curve, a: Station, b: Station, refiner: Refiner) -> list[Mark]:
    """The special points of one step, located again at finer resolutions until they stay put."""
    if is_quiet(curve, a, b):
        return []
    tolerance = refiner.tolerance
    found, stays = special_points(curve, a, b, tolerance), False
    for finer in refiner.finer_curves(curve) if found else ():
        ends = finer.take_over(a, curve), finer.take_over(b, curve)
        again = special_points(finer, ends[0], ends[1], tolerance) if ends[0] and ends[1] else []
        if [special.is_fold for special in again] != [special.is_fold for special in found]:
            break
        moved = max(
            abs(new.z[-1] - old.z[-1]) / max(1, abs(new.z[-1])) for new, old in zip(again, found, strict=True)
        )
        assert ends[0] and ends[1]
        curve, a, b, found, stays = finer, ends[0], ends[1], again, moved <= 10 * tolerance
        if stays:
            break
    return [
        Mark(curve, special.z, special._replace(converged=special.converged and stays)) for special in found
    ]
