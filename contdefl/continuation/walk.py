"""Walk a curve, with adaptive steps and resolution, until it leaves an interval of the parameter."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import ONLY, Curve, Station
from contdefl.continuation.escape import Escape, EscapeWatch
from contdefl.continuation.marks import Mark, refined_specials
from contdefl.continuation.resolution import Refiner
from contdefl.continuation.special import Special, is_quiet
from contdefl.problem.options import Options

# Strides are in the curve's units: the interval for the parameter, and about its effect for the solution.
FIRST_STRIDE = 0.3
SHORTEST_STRIDE = 1e-10
CORNER = 1e-6  # a stride this short may turn by any angle, as a non-smooth equation makes it do
STRAIGHT = 0.96  # the least cosine between a step and the tangent at either of its ends
LONGEST_IN_PARAMETER = 0.4
LONGEST_IN_SOLUTION = 0.5  # of its size
MOST_WORK = 800  # steps at a low degree
LOCATING = 10  # the work of locating a special point, in steps
ON_THE_END = 1e-9  # of the interval: a turn this near to an end is on it
STEP_PRECISION = 1e-6


class Walk(NamedTuple):
    curve: Curve  # at the resolution of the end
    marks: list[Mark]
    end: Station | None  # at an end of the interval, if it came to one


def walk(
    curve: Curve, start: Station, ends: tuple[float, float], options: Options, *, watchful: bool = True
) -> Walk:
    """A `watchful` walk locates the special points on its way."""
    walker = _Walker(curve, start, ends, options, watchful)
    while walker.step():
        pass
    if not walker.end and (escape := walker.escape or walker.watch.at_dead_end()):
        walker.marks.append(Mark(walker.curve, walker.here.z, escape))
    return Walk(walker.curve, walker.marks, walker.end)


class _Walker:
    def __init__(
        self, curve: Curve, start: Station, ends: tuple[float, float], options: Options, watchful: bool
    ) -> None:
        self.curve, self.here, self.watchful = curve, start, watchful
        self.low, self.high = sorted(ends)
        self.refiner, self.watch = Refiner(curve, start, options), EscapeWatch(self.low, self.high)
        self.stride, self.size, self.work = FIRST_STRIDE, _size(curve, start), 0.0
        self.met_gap = False
        self.marks: list[Mark] = []
        self.end: Station | None = None
        self.escape: Escape | None = None

    def step(self) -> bool:
        """Try one step, and say whether the walk goes on."""
        curve, here = self.curve, self.here
        self.work += self.refiner.cost(curve)
        if self.work > MOST_WORK or self.stride < SHORTEST_STRIDE:
            return False
        self.stride = _limited(curve, here, self.stride, self.size)
        there, landed = _step(curve, here, self.stride, self.low, self.high)
        if there is None:
            return self._shorten()
        if (needed := self.refiner.needed(curve, there)) is not curve:
            return self._change_to(needed)
        if self.watchful and not is_quiet(curve, here, there):
            self.work += LOCATING * self.refiner.cost(curve)
            specials = refined_specials(curve, here, there, self.refiner)
            if specials is None:
                return self._change_to(self.refiner.higher(curve)) and self._shorten()
            if self.stride > CORNER and any(isinstance(m.what, Special) and m.what.broken for m in specials):
                return self._back_off()
            slack = ON_THE_END * (self.high - self.low)
            if any(not self.low - slack <= mark.z[-1] <= self.high + slack for mark in specials):
                return self._shorten()
            self.marks += specials
        if landed:
            self.end = there
            return False
        return self._advance(there)

    def _shorten(self) -> bool:
        self.stride /= 2 if self.stride > 0.01 else 4
        return True

    def _back_off(self) -> bool:
        """The step jumped a gap between two curves. One higher degree shows if the discretisation made it."""
        if not self.met_gap and (higher := self.refiner.higher(self.curve)):
            self.met_gap = True
            return self._change_to(higher)
        self.stride /= 4
        return True

    def _change_to(self, finer: Curve | None) -> bool:
        if finer and finer.resolution.cutoff > self.curve.resolution.cutoff:
            self.escape = self.watch.observe_lengthening(self.here.value)
        if finer is None or self.escape or (moved := finer.take_over(self.here, self.curve)) is None:
            return False
        self.curve, self.here = finer, moved
        return True

    def _advance(self, there: Station) -> bool:
        curve = self.curve
        self.stride *= 2 if curve.cosine(self.here.direction, there.direction) > 0.98 else 1.1
        # The units grow with the solution, so that the way to infinity takes few steps.
        grown = np.maximum(self.size, _size(curve, there))
        self.curve = replace(curve, units=curve.units * np.append(grown / self.size, 1))
        self.here, self.size = there, grown
        self.escape = self.watch.observe(there, hurried=self.refiner.is_dear(curve))
        if not self.escape:
            self.marks.append(Mark(curve, there.z, there))
        return not self.escape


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
