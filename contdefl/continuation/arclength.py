"""Pseudo-arclength continuation, until a curve leaves an interval of the parameter.

Each step predicts along the tangent and corrects in the plane across it. It is accepted if the chord is
nearly parallel to both tangents, and the space still resolves the solution.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.crossings import Step
from contdefl.continuation.curve import Curve, CurvePoint
from contdefl.continuation.escape import Escape, EscapeWatch
from contdefl.continuation.events import SpecialPoint, is_quiet
from contdefl.continuation.hopf import HopfWatch
from contdefl.continuation.locating import Event, located, without_ripples
from contdefl.continuation.resolution import Refiner
from contdefl.spectral.circles import dimensions
from contdefl.spectral.space import component_lengths
from contdefl.verification.refinement import Verifier

# Steps are in the curve's units: the interval for the parameter, and about its effect for the solution.
FIRST_STEP = 0.3
SHORTEST_STEP = 1e-10
CORNER = 1e-6  # a step this short may turn by any angle, as a non-smooth equation makes it do
PAST_A_KINK = 0.02  # a longer step may take a kink so far from its break that the curve has false folds
UNSEEN_CROSSING = 5e-3  # a shorter step may pass a change of the index that nothing explains
STRAIGHT = 0.96  # the least cosine between a step and the tangent at either of its ends
LONGEST_IN_PARAMETER = 0.4
LONGEST_IN_SOLUTION = 0.5  # of its size
SHORTEST_SPAN = 1e-3  # of the interval
MOST_WORK = 3000  # cheap steps
CHEAP = 3e-4  # the cost of an iteration up to which a step's time goes into Python
LOCATING, REMESHING = 10, 3  # the work of locating a special point, and of a new space, in steps
ON_THE_END = 1e-9  # of the interval: a turn this near to an end is on it
STEP_PRECISION = 1e-6


class Path(NamedTuple):
    curve: Curve  # in the space of the end
    events: list[Event]
    end: CurvePoint | None  # at an end of the interval, if it came to one


def trace(
    curve: Curve,
    start: CurvePoint,
    ends: tuple[float, float],
    verifier: Verifier,
    *,
    watchful: bool = True,
    hopf: HopfWatch | None = None,
) -> Path:
    """A `watchful` trace locates the special points on its way."""
    stepper = _Stepper(curve, start, ends, verifier, watchful, hopf)
    while stepper.step():
        pass
    if not stepper.end and (escape := stepper.escape or stepper.watch.at_dead_end()):
        stepper.events.append(Event(stepper.curve, stepper.here.z, escape))
    return Path(stepper.curve, without_ripples(stepper.events, stepper.refiner), stepper.end)


class _Stepper:
    def __init__(
        self,
        curve: Curve,
        start: CurvePoint,
        ends: tuple[float, float],
        verifier: Verifier,
        watchful: bool,
        hopf: HopfWatch | None,
    ) -> None:
        self.curve, self.here, self.watchful, self.hopf = curve, start, watchful, hopf
        self.low, self.high = sorted(ends)
        self.refiner = Refiner(curve, start, verifier.tolerance)
        self.watch = EscapeWatch(self.low, self.high, curve.sizes_at(start.z))
        self.dear, self.lengthenings = verifier.geometry.budget.dear, 0
        self.step_length, self.size, self.work = FIRST_STEP, curve.sizes_at(start.z), 0.0
        self.met_gap = False
        self.events: list[Event] = []
        self.end: CurvePoint | None = None
        self.escape: Escape | None = None

    def step(self) -> bool:
        """Try one step, and say whether the path goes on."""
        curve, here = self.curve, self.here
        self.work += self._cost(curve)
        if self.work > MOST_WORK or self.step_length < SHORTEST_STEP:
            return False
        self.step_length = _limited(curve, here, self.step_length, self.size)
        there, landed = _step(curve, here, self.step_length, self.low, self.high)
        if there is None:
            return self._shorten()
        if (needed := self.refiner.needed(curve, here, there, landed)) is not curve:
            return self._change_to(needed)
        if landed and _joins_a_circle(curve, here, there):
            self.end = there if self.step_length < UNSEEN_CROSSING else None
            return not self.end and self._shorten()
        specials: list[Event] | None = []
        if self.watchful and not is_quiet(curve, here, there):
            if curve.space.slack and self.step_length > PAST_A_KINK:
                return self._shorten()
            self.work += LOCATING * self._cost(curve)
            specials = located(curve, here, there, self.refiner)
            if specials is None:
                return self._change_to(self.refiner.better(curve, there, here)) and self._shorten()
            if self.step_length > CORNER and any(
                isinstance(m.what, SpecialPoint) and m.what.broken for m in specials
            ):
                return self._back_off()
            slack = ON_THE_END * (self.high - self.low)
            if any(not self.low - slack <= event.z[-1] <= self.high + slack for event in specials):
                return self._shorten()
        if self.hopf:
            must_go_on = self.step_length < UNSEEN_CROSSING
            specials = self.hopf.passed(
                Step(curve, here, there), specials or [], self.refiner, must_go_on=must_go_on
            )
        if specials is None:
            return self._shorten()
        self.events += specials
        if landed:
            self.end = there
            return False
        return self._advance(there)

    def _cost(self, curve: Curve) -> float:
        return max(1, curve.space.cost / CHEAP)

    def _shorten(self) -> bool:
        self.step_length /= 2 if self.step_length > 0.01 else 4
        return True

    def _back_off(self) -> bool:
        """The step jumped a gap between two curves. One finer space shows if the discretisation made it."""
        if not self.met_gap and (higher := self.refiner.better(self.curve, self.here)):
            self.met_gap = True
            return self._change_to(higher)
        self.step_length /= 4
        return True

    def _change_to(self, finer: Curve | None) -> bool:
        if self.refiner.lengthenings > self.lengthenings:
            self.lengthenings = self.refiner.lengthenings
            self.escape = self.watch.observe_lengthening(self.here.value)
        if finer is None or self.escape or (moved := finer.take_over(self.here, self.curve)) is None:
            return False
        if moved.signature[0] != self.here.signature[0] and (better := self.refiner.better(finer, moved)):
            again = better.take_over(self.here, self.curve)  # a new mesh must not make a special point
            finer, moved = (better, again) if again else (finer, moved)
        self.curve, self.here = finer.following_layers(moved)
        self.work += REMESHING * self._cost(finer)
        return True

    def _advance(self, there: CurvePoint) -> bool:
        curve, covered = self.curve, abs(there.value - self.here.value)
        self.step_length *= 2 if curve.cosine(self.here.tangent, there.tangent) > 0.98 else 1.1
        # The units grow with the solution, so that the way to infinity takes few steps.
        grown = np.maximum(self.size, curve.sizes_at(there.z))
        self.curve = replace(curve, units=curve.units * (grown / self.size))
        self.here, self.size = there, grown
        self.escape = self.watch.observe(self.curve, there, hurried=curve.space.cost >= self.dear)
        if not self.escape:
            self.events.append(Event(curve, there.z, there, self.hopf.spectrum if self.hopf else None))
            self._follow_layers(covered)
            if realigned := self.refiner.realigned(self.curve, self.here):
                self._change_to(realigned)
        return not self.escape

    def _follow_layers(self, covered: float) -> None:
        """A layer that outruns its pieces bends the curve, unless the parameter's unit is a few steps."""
        curve, self.here = self.curve.following_layers(self.here)
        edge = self.high - self.low
        if curve is not self.curve or curve.span < edge:
            step = self.step_length * self.curve.unit(self.here.tangent)
            span = float(np.clip(2 * covered / LONGEST_IN_PARAMETER, SHORTEST_SPAN * edge, edge))
            self.curve = replace(curve, units=self.size, span=span)
            self.step_length = self.curve.length(step)


def _joins_a_circle(curve: Curve, here: CurvePoint, there: CurvePoint) -> bool:
    """As where an imperfection vanishes. That end is a branch point itself, with nothing to locate."""
    if not curve.space.model.periodic:
        return False
    ends = curve.expansion(here.z, there.z)
    before, after = dimensions(ends, curve.scales_at(ends))
    return bool(after > before)


def _limited(curve: Curve, here: CurvePoint, step_length: float, size: Floats) -> float:
    unit = curve.unit(here.tangent)
    in_solution = (component_lengths(curve.space, unit[:-1]) / size).max() / LONGEST_IN_SOLUTION
    return min(step_length, 1 / max(in_solution, abs(unit[-1]) / curve.span / LONGEST_IN_PARAMETER))


def _step(
    curve: Curve, here: CurvePoint, step_length: float, low: float, high: float
) -> tuple[CurvePoint | None, bool]:
    """The next point, and whether it lies on an end of the interval."""
    unit = curve.unit(here.tangent)
    end = high if here.rises else low
    if 0 < (to_end := (end - here.value) / unit[-1]) <= 1.3 * step_length:
        there = curve.corrected(np.append(here.z[:-1] + to_end * unit[:-1], end), unit, fixed=True)
        if there and _follows(curve, here, there, step_length):
            return replace(there, z=np.append(there.z[:-1], end)), True
    there = curve.corrected(here.z + step_length * unit, unit, precision=STEP_PRECISION * min(1, step_length))
    is_good = there and low < there.value < high and _follows(curve, here, there, step_length)
    return there if is_good else None, False


def _follows(curve: Curve, here: CurvePoint, there: CurvePoint, step_length: float) -> bool:
    """Whether the step stayed on its branch, and hid no S-bend."""
    chord = there.z - here.z
    span = curve.length(chord)
    if span > 2 * step_length:
        return False
    if min(step_length, span) < CORNER:
        return True
    if min(curve.cosine(chord, here.tangent), curve.cosine(chord, there.tangent)) < STRAIGHT:
        return False
    if here.rises != there.rises or abs(chord[-1]) < ON_THE_END * curve.span or step_length < 1e-3:
        return True
    # The cubic through the two points has a slope that is a parabola; it must stay well clear of zero.
    first, last = (span * curve.unit(point.tangent)[-1] / chord[-1] for point in (here, there))
    share = np.linspace(0, 1, 9)
    slopes = first * (1 - share) + last * share + (6 - 3 * (first + last)) * share * (1 - share)
    return bool(slopes.min() > 0.4 * min(first, last) > 0)
