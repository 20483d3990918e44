"""The surface of roots over two parameters, and the places on it where a test function is zero.

A vector y is x with the two parameters appended. A root comes from the corrector of one `Curve`: one
parameter is held, and the other is *free* in a plane across the branch. That reaches the whole surface, folds
included.

Roots are only ever taken a little to either side of a place, where J is regular, and the place is
interpolated.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import Curve, CurvePoint
from contdefl.continuation.units import Measured
from contdefl.roots.newton import Axes
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.space import Space

OFFSET = 2e-5  # to either side, in the surface's units. The place is right to about its square.
DIFFERENCE = OFFSET / 4  # for slopes, which must not step onto the place
ITERATIONS = 6
STEEP = 2.0  # the other parameter is freed once the free one moves this much faster


class Root(NamedTuple):
    y: Floats
    free: int
    curve: Curve
    point: CurvePoint

    @property
    def tangent(self) -> Floats:
        """Of the branch, with a 1 for the free parameter."""
        return np.append(self.point.tangent[:-1] / self.point.tangent[-1], np.eye(2)[self.free])

    @property
    def response(self) -> Floats:
        return np.append(self.point.response, 0.0)


class Test(Protocol):
    def value(self, surface: Surface, root: Root, along: Floats) -> float:
        """Smooth, and zero on the curve; NaN if there is none. `along` is the way of the branch."""


class Place(NamedTuple):
    """A point of the curve on which a test is zero. The directions are unit vectors on the surface."""

    y: Floats
    beside: Root
    along: Floats  # the branch, in the free parameter
    tangent: Floats
    normal: Floats


@dataclass(frozen=True, eq=False)
class Surface(Measured):
    space: Space
    parameters: Floats
    axes: Axes  # the two
    units: Floats  # for each component
    spans: Floats  # the units of the parameters
    middle: Floats  # slopes are taken towards these values, away from where the problem may end

    @property
    def parameter_units(self) -> Floats:
        return self.spans

    def expansion(self, *points: Floats) -> Expansion:
        y = np.array(points)
        return self.space.expand(y[:, :-2], np.array([self._parameters(each) for each in y]))

    def place(
        self, test: Test, guess: Floats, normal: Floats, free: int, along: Floats, reach: float
    ) -> Place | None:
        """Newton's method for the test's zero, from the guess along the normal, within `reach`."""
        for _ in range(ITERATIONS):
            a, b = (self._root(guess + side * OFFSET * normal, free, along) for side in (-1, 1))
            if not (a and b):
                return None
            at_a, at_b = np.array([test.value(self, each, along) for each in (a, b)])
            share = at_a / (at_a - at_b)
            guess, move = a.y + share * (b.y - a.y), abs(share - 0.5) * self.length(b.y - a.y)
            if not move <= reach + OFFSET:
                return None
            if move <= 2 * OFFSET:
                return self._framed(test, guess, b if share < 0.5 else a)
        return None

    def landing(self, test: Test, guess: Floats, near: Place, held: int, reach: float) -> Place | None:
        """The place at which one parameter has the value that it has in the guess."""
        way = self._holding(near.tangent, near.normal, held)
        return self.place(test, guess, way, 1 - held, way, reach)

    def take_over(self, test: Test, place: Place, other: Surface) -> Place | None:
        """The place that stands for one in another space."""
        points = [place.y + OFFSET * way for way in (0 * place.y, place.normal, place.along, place.tangent)]
        y, *ahead = np.column_stack([self.space.project(other.expansion(*points)), np.array(points)[:, -2:]])
        normal, along, tangent = (self.unit(each - y) for each in ahead)
        found = self.place(test, y, normal, place.beside.free, along, 1.0)
        return found and self.oriented(found, tangent)

    def oriented(self, place: Place, onwards: Floats) -> Place:
        return place if self.dot(place.tangent, onwards) > 0 else place._replace(tangent=-place.tangent)

    def in_space(self, space: Space) -> Surface:
        return replace(self, space=space)

    def _framed(self, test: Test, y: Floats, base: Root, may_switch: bool = True) -> Place | None:
        """The test's gradient, from one step along the branch and one in the held parameter."""
        along, held = self.unit(base.tangent), 1 - base.free
        aside = np.zeros(len(y))
        aside[held - 2] = self.spans[held] * (1 if base.y[held - 2] < self.middle[held] else -1)
        onward, beside = (self._root(base.y + DIFFERENCE * way, base.free, along) for way in (along, aside))
        if not (onward and beside):
            return None
        across = beside.y - base.y
        moves = np.abs(across[-2:]) / self.spans
        if may_switch and moves[base.free] > STEEP * moves[held]:
            other = self._root(base.y, held, self._holding(along, self.unit(across), base.free))
            return other and self._framed(test, y, other, may_switch=False)
        here, *there = np.array([test.value(self, each, along) for each in (base, onward, beside)])
        slopes = (there - here) / [DIFFERENCE, self.length(across)]
        across = self.unit(across)
        tangent, normal = slopes[0] * across - slopes[1] * along, slopes[0] * along + slopes[1] * across
        return (
            Place(y, base, along, self.unit(tangent), self.unit(normal)) if self.length(normal) > 0 else None
        )

    def _holding(self, a: Floats, b: Floats, held: int) -> Floats:
        """The combination of two directions that leaves one parameter as it is."""
        way = b[held - 2] * a - a[held - 2] * b
        way[held - 2] = 0
        return self.unit(way)

    def _root(self, guess: Floats, free: int, along: Floats) -> Root | None:
        curve = Curve(
            self.space, self._parameters(guess), self.axes.only(free), self.units, self.spans[free], False
        )
        point = curve.corrected(np.delete(guess, -1 - free), np.delete(along, -1 - free))
        if point is None:
            return None
        y = np.append(point.z[:-1], guess[-2:])
        y[free - 2] = point.value
        return Root(y, free, curve, point)

    def _parameters(self, y: Floats) -> Floats:
        parameters = self.parameters.copy()
        parameters[self.axes.positions] = y[-2:]
        return parameters
