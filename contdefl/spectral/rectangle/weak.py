"""The Galerkin equations at one degree and one parameter point.

Mapped to [-1, 1]^2 and divided by its mean diffusion, the equation is -A u_xx - B u_yy = f. The trial
function is u = harmonic + sum of c_ij X_i Y_j, over the modes of the two axes, and the unknowns are
x = scale * c with scale^2 = 1 + A lambda_i + B mu_j. The residual is then x less a compact term, which holds
the moments of f over the square and of the flux along the free sides.
"""

from copy import copy
from typing import Any

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter
from contdefl.spectral.legendre import differentiate
from contdefl.spectral.rectangle.form import VALUE, Side, form_of
from contdefl.spectral.rectangle.jacobian import Frame, Jacobian
from contdefl.spectral.rectangle.lifting import coons_patch, sample_points
from contdefl.spectral.rectangle.modes import closed_rule, legendre_at_nodes, modes_for

INSIDE = (slice(1, -1), slice(1, -1))


class WeakForm:
    """Vectors are (modes along x, modes along y) matrices here: NaN if the problem is not elliptic."""

    def __init__(self, model: Model, degree: int, parameters: tuple[float, ...]) -> None:
        self._form, self._degree = form_of(model), degree
        self._inputs: dict[Atom, Any] = {Parameter(k): np.float64(p) for k, p in enumerate(parameters)}
        self.domain = model.ends(np.array([parameters]))[0]
        lengths = np.diff(self.domain)[:, 0]
        self._stretch = 2 / np.where(lengths > 0, lengths, np.nan)
        diffusion = np.array(self._form.diffusion(self._inputs), dtype=float) * self._stretch**2
        self._mean_diffusion = diffusion.mean() if diffusion.prod() > 0 else np.nan
        x_modes, y_modes = (modes_for(degree, self._form.fixed_ends(axis)) for axis in (0, 1))
        self._frame = Frame(x_modes, y_modes, diffusion / self._mean_diffusion)

        nodes, weights = closed_rule(degree)
        self._weights = np.outer(weights, weights)
        self._places = [self._mapped(axis, nodes[1:-1]) for axis in (0, 1)]
        self._harmonic = self._harmonic_lifting()
        tables = legendre_at_nodes(degree)
        self._harmonic_at_nodes = {
            field: tables[field.derivative[0]].T @ self._harmonic @ tables[field.derivative[1]]
            for field in self._form.fields
        }

    def at(self, parameters: Floats) -> "WeakForm":
        """At other values of the parameters that are not `Form.is_structural`."""
        moved = copy(self)
        moved._inputs = {Parameter(k): value for k, value in enumerate(parameters)}
        return moved

    def coefficients(self, x: Floats) -> Floats:
        return self._harmonic + self._frame.series(x)

    def direction(self, x: Floats) -> Floats:
        """The coefficients of a change of x."""
        return self._frame.series(x)

    def project(self, coefficients: Floats) -> Floats:
        """The x nearest in energy to a series of any degree, whose own boundary data is let go."""
        size = self._degree + 1
        difference = np.pad(coefficients, (0, max(0, size - len(coefficients))))
        difference[:size, :size] -= self._harmonic
        return (self._stiffness(difference) + self._moments(difference, 0, 0)) / self._frame.scale

    def residual(self, x: Floats) -> Floats:
        values = self._values(x)
        (source,) = self._form.source(self._inside(values))
        return self._residual(x, source, values[VALUE])[0]

    def linearize(self, x: Floats) -> tuple[Floats, Jacobian]:
        values = self._values(x)
        source, *partials = self._form.source_and_partials(self._inside(values))
        residual, on_sides = self._residual(x, source, values[VALUE])
        slopes = {field: np.zeros_like(on_sides) for field in values} | {VALUE: on_sides}
        for field, partial in zip(values, partials, strict=True):
            slopes[field][INSIDE] = partial * (self._stretch_of(field) / self._mean_diffusion)
        return residual, Jacobian(self._frame, {field.derivative: slope for field, slope in slopes.items()})

    def _residual(self, x: Floats, source: Floats, u: Floats) -> tuple[Floats, Floats]:
        """The residual, and the derivative of the flux on the closed rule."""
        load, slope = np.zeros_like(u), np.zeros_like(u)
        load[INSIDE] = source / self._mean_diffusion
        for side in self._form.free_sides:
            flux, derivative = side.flux(self._along(side, self._places[1 - side.axis]), u[side.nodes])
            factor = self._frame.diffusion[side.axis] / self._stretch[side.axis]
            load[side.nodes], slope[side.nodes] = factor * flux, factor * derivative
        return x * self._frame.laplacian - self._frame.tested(load * self._weights), slope

    def _values(self, x: Floats) -> dict[Field, Floats]:
        return {
            field: harmonic + self._frame.at_nodes(x, field.derivative)
            for field, harmonic in self._harmonic_at_nodes.items()
        }

    def _inside(self, values: dict[Field, Floats]) -> dict[Atom, Any]:
        inputs = {**self._inputs, Coordinate(0): self._places[0][:, None], Coordinate(1): self._places[1]}
        inputs.update((field, value[INSIDE] * self._stretch_of(field)) for field, value in values.items())
        return inputs

    def _along(self, side: Side, places: Floats) -> dict[Atom, Any]:
        across = self.domain[side.axis, side.end]
        return {**self._inputs, Coordinate(side.axis): across, Coordinate(1 - side.axis): places}

    def _mapped(self, axis: int, points: Floats) -> Floats:
        return self.domain[axis, 0] + (points + 1) / self._stretch[axis]

    def _stretch_of(self, field: Field) -> float:
        return self._stretch[0] ** field.derivative[0] * self._stretch[1] ** field.derivative[1]

    def _harmonic_lifting(self) -> Floats:
        """The Dirichlet data, extended so that it adds nothing to the principal part."""
        samples = {}
        for side in self._form.sides:
            if side.fixed:
                places = self._mapped(1 - side.axis, sample_points(self._degree))
                samples[side.axis, int(side.end)] = np.full_like(places, side.data(self._along(side, places)))
        patch = coons_patch(samples, self._degree)
        if not patch.any():
            return patch
        frame = self._frame
        return patch - frame.series(self._stiffness(patch) / (frame.scale * frame.laplacian))

    def _stiffness(self, series: Floats) -> Floats:
        along_x, along_y = self._frame.diffusion
        slopes = differentiate(series.T).T, differentiate(series)
        return along_x * self._moments(slopes[0], 1, 0) + along_y * self._moments(slopes[1], 0, 1)

    def _moments(self, series: Floats, x_times: int, y_times: int) -> Floats:
        """The inner products of a series with the derivatives of the modes."""
        size, frame = self._degree + 1, self._frame
        return frame.x_modes.duals[x_times] @ series[:size, :size] @ frame.y_modes.duals[y_times].T
