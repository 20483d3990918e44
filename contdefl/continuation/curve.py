"""Pseudo-arclength steps along one curve of roots. A point z is x with the parameter's value appended."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.joins import hermite
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.family import discretise
from contdefl.spectral.system import Linearization, Resolution
from contdefl.verification.cutoffs import at_cutoff
from contdefl.verification.sensitivity import Axis, Gauge, norms

ITERATIONS = 8
PRECISION = 1e-9  # of the last Newton step, relative to the solution; the error is about its square
STALLED = 1e-6  # beside a branch point, rounding keeps the steps from shrinking further
DIFFERENCE = 30  # central differences can take a step this many times that of forward ones
ONLY = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Station:
    z: Floats
    direction: Floats  # the tangent, pointing onwards; of any length
    response: Floats
    signature: tuple[int, int]  # the sign of det J, and the index

    @property
    def value(self) -> float:
        return float(self.z[-1])

    @property
    def rises(self) -> bool:
        return bool(self.direction[-1] > 0)


@dataclass(frozen=True, eq=False)
class Curve:
    """The discrete equations with one free parameter, and the units in which arcs are measured."""

    gauge: Gauge
    parameters: Floats  # (1, all parameters)
    axis: Axis
    load: Floats  # (1, size)
    units: Floats  # for each unknown, then for the parameter

    @property
    def resolution(self) -> Resolution:
        return self.gauge.system.resolution

    @cached_property
    def _weights(self) -> Floats:
        return 1 / np.append(self.units[self.gauge.unknown_of], self.units[-1])

    def dot(self, a: Floats, b: Floats) -> float:
        return float((a * self._weights) @ (b * self._weights))

    def length(self, vector: Floats) -> float:
        return float(norms(vector * self._weights))

    def unit(self, vector: Floats) -> Floats:
        return vector / self.length(vector)

    def cosine(self, a: Floats, b: Floats) -> float:
        return self.dot(self.unit(a), self.unit(b))

    def relative(self, change: Floats, z: Floats) -> float:
        """The size of a change of z, relative to the solution and to the parameter's range."""
        in_x = norms(
            change[:-1] / np.maximum(self.gauge.scales(z[None, :-1], ONLY, 0)[0], 1 / self._weights[:-1])
        )
        return float(np.maximum(in_x, abs(change[-1]) / self.range_at(z)))

    def range_at(self, z: Floats) -> float:
        return float(max(self.units[-1], abs(z[-1])))

    def linearize(self, z: Floats) -> Linearization:
        return self.gauge.system.linearize(z[None, :-1], self._parameters(z[-1:]))

    def station(
        self, guess: Floats, onwards: Floats, *, fixed: bool = False, precision: float = PRECISION
    ) -> Station | None:
        """The root in the plane through `guess` that is normal to `onwards`, or at its `fixed` parameter."""
        normal = np.append(np.zeros(len(guess) - 1), 1.0) if fixed else onwards * self._weights**2
        z, previous = guess, np.inf
        for _ in range(ITERATIONS):
            jacobian = self.linearize(z)
            sides = np.stack(
                [jacobian.residual[0], self._parameter_derivative(z, jacobian.residual[0]), self.load[0]]
            )
            answers = jacobian.solve(ONLY, sides[None])[0]
            # Block elimination: Newton's step at a fixed parameter, then along the tangent into the plane.
            step, tangent = np.append(-answers[0], 0.0), np.append(-answers[1], 1.0)
            step -= tangent * (normal @ (z - guess + step)) / (normal @ tangent)
            z, size = z + step, self.relative(step, z)
            if size <= precision or previous / 2 < size <= STALLED:
                sign, index = jacobian.signature(ONLY)
                direction = tangent if self.dot(tangent, onwards) > 0 else -tangent
                return Station(z, direction, np.append(answers[2], 0.0), (int(sign[0]), int(index[0])))
            if not size < 2 * previous:
                return None
            previous = size
        return None

    def between(self, a: Station, b: Station, share: float) -> Floats:
        span = self.length(b.z - a.z)
        return hermite(share, a.z, span * self.unit(a.direction), b.z, span * self.unit(b.direction))

    def expansion(self, points: Floats) -> Expansion:
        """The functions at (count, size + 1) points."""
        return self.gauge.system.unpack(points[:, :-1], self._parameters(points[:, -1]))

    def at(self, resolution: Resolution) -> Curve:
        gauge = Gauge(discretise(self.gauge.system.model, resolution), self.parameters)
        return replace(self, gauge=gauge, load=gauge.load_like(self.load, self.gauge))

    def take_over(self, station: Station, other: Curve, precision: float = PRECISION) -> Station | None:
        """The station of this curve that stands for one of another resolution."""
        points = np.array([station.z, station.z + 1e-4 * other.unit(station.direction)])
        functions = at_cutoff(other.expansion(points), self.resolution.cutoff, self.resolution.degree)
        here, ahead = np.column_stack([self.gauge.system.pack(functions), points[:, -1]])
        return self.station(here, ahead - here, precision=precision)

    def _parameters(self, values: Floats) -> Floats:
        parameters = np.repeat(self.parameters, len(values), axis=0)
        parameters[:, self.axis.position] = values
        return parameters

    def _parameter_derivative(self, z: Floats, residual: Floats) -> Floats:
        step = DIFFERENCE * self.axis.nudge(self._parameters(z[-1:]))[0]
        above, below = self.gauge.system.residual(
            np.array([z[:-1], z[:-1]]), self._parameters(z[-1] + np.array([step, -step]))
        )
        if np.isnan(below[0]) or np.isnan(above[0]):  # at an end of a function's domain
            return (residual - below if np.isnan(above[0]) else above - residual) / step
        return (above - below) / (2 * step)
