"""Pseudo-arclength steps along one curve of roots. A vector z is x with the parameter's value appended."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.units import Measured
from contdefl.roots.newton import NO_PLANE, ONE_STEP, Axes, Corrections, NewtonSettings, Plane
from contdefl.roots.predictor import hermite
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import sizes
from contdefl.spectral.space import Space, component_lengths, corrected

ITERATIONS = 10
PRECISION = 1e-9  # of the last Newton step, in the curve's units; the error is about its square
NOISE = 1e-6  # beside a branch point, or far out on a branch, rounding keeps the steps from shrinking further
SETTLING_STEPS = 3
GLIMPSE = 1e-7  # of the parameter: the step that shows how fast the layers move
FELT = 1e-3  # the last step times the condition number


@dataclass(frozen=True, eq=False)
class CurvePoint:
    z: Floats
    tangent: Floats  # pointing onwards; of any length
    response: Floats
    signature: tuple[int, int]  # the sign of det J, and the index

    @property
    def value(self) -> float:
        return float(self.z[-1])

    @property
    def rises(self) -> bool:
        return bool(self.tangent[-1] > 0)


@dataclass(frozen=True, eq=False)
class Curve(Measured):
    """The discrete equations with one free parameter, and the units in which arcs are measured."""

    space: Space
    parameters: Floats
    axis: Axes  # the free one
    units: Floats  # for each component
    span: float  # the unit of the parameter
    counts_modes: bool = True

    @property
    def position(self) -> int:
        return int(self.axis.positions[0])

    @property
    def parameter_units(self) -> float:
        return self.span

    def sizes_at(self, z: Floats) -> Floats:
        """For each component; never below its unit, so that a zero solution has one too."""
        return np.maximum(component_lengths(self.space, z[:-1]), self.units)

    def relative(self, change: Floats, z: Floats) -> float:
        """The size of a change of z, relative to the solution and to the parameter's range."""
        in_x = np.linalg.norm(change[:-1] / self.space.units(self.sizes_at(z)))
        return float(np.maximum(in_x, abs(change[-1]) / self.range_at(z)))

    def condition(self, point: CurvePoint) -> float:
        """Of J, at a fixed parameter."""
        return self.length(point.response)

    def range_at(self, z: Floats) -> float:
        return float(max(self.span, abs(z[-1])))

    def corrected(
        self, guess: Floats, onwards: Floats, *, fixed: bool = False, precision: float = PRECISION
    ) -> CurvePoint | None:
        """The root in the plane through `guess` that is normal to `onwards`, or at its `fixed` parameter."""
        normal = onwards[:-1] * self.space.emphasis**2
        plane = NO_PLANE if fixed else Plane(self.position, normal, float(onwards[-1]), self.span)
        aim = NewtonSettings(float(precision), ITERATIONS, float(precision), noise=NOISE)
        root = corrected(
            self.space, guess[None, :-1], self._parameters(guess[-1:]), self.units, aim, self.axis, plane
        )
        root = self._settled(root, plane, precision) if root.converged[0] else root
        tangent = np.append(root.tangents[0, 0], 1.0)
        if not (root.converged[0] and np.isfinite(tangent).all()):
            return None
        index = (
            self.space.indices(root.x, root.parameters, root.unstable) if self.counts_modes else root.unstable
        )
        return CurvePoint(
            z=np.append(root.x[0], root.parameters[0, self.position]),
            tangent=tangent if self.dot(tangent, onwards) > 0 else -tangent,
            response=np.append(root.response[0], 0.0),
            signature=(int(root.sign[0]), int(index[0])),
        )

    def between(self, a: CurvePoint, b: CurvePoint, share: float) -> Floats:
        chord = self.length(b.z - a.z)
        return hermite(share, a.z, chord * self.unit(a.tangent), b.z, chord * self.unit(b.tangent))

    def expansion(self, *points: Floats) -> Expansion:
        z = np.array(points)
        return self.space.expand(z[:, :-1], self._parameters(z[:, -1]))

    def scales_at(self, solutions: Expansion) -> Floats:
        return np.maximum(sizes(solutions), self.units)

    def in_space(self, space: Space) -> Curve:
        return replace(self, space=space)

    def following_layers(self, point: CurvePoint) -> tuple[Curve, CurvePoint]:
        """The curve and its point on pieces that move with the solution's layers."""
        step = (point.value + GLIMPSE * self.range_at(point.z) * np.sign(point.tangent[-1])) - point.value
        both = self.expansion(point.z, point.z + step / point.tangent[-1] * point.tangent)
        space = self.space.following(both[0], both[1], self.scales_at(both)[0])
        if space is self.space:
            return self, point
        curve = self.in_space(space)
        moved = curve.corrected(point.z, np.append(0 * point.z[:-1], point.tangent[-1]), fixed=True)
        return (curve, moved) if moved and moved.signature == point.signature else (self, point)

    def take_over(self, point: CurvePoint, other: Curve, precision: float = PRECISION) -> CurvePoint | None:
        """The point of this curve that stands for one in another space."""
        functions = other.expansion(point.z, point.z + 1e-4 * other.unit(point.tangent))
        here, ahead = np.column_stack([self.space.project(functions), functions.parameters[:, self.position]])
        return self.corrected(here, ahead - here, precision=precision)

    def _settled(self, root: Corrections, plane: Plane, precision: float) -> Corrections:
        """The tangent comes from the last Jacobian, whose smallest eigenvalue must not feel the last step."""
        step = max(precision, root.noise[0])
        for _ in range(SETTLING_STEPS):
            if step * self.length(np.append(root.response[0], 0.0)) <= FELT:
                break
            aim = ONE_STEP._replace(signed=True)
            again = corrected(self.space, root.x, root.parameters, self.units, aim, self.axis, plane)
            if not (again.converged[0] and again.noise[0] <= 10 * NOISE):
                break
            root, step = again, again.noise[0]
        return root

    def _parameters(self, values: Floats) -> Floats:
        parameters = np.repeat(self.parameters[None], len(values), axis=0)
        parameters[:, self.position] = values
        return parameters
