"""The trial functions at one degree and one shape of the domain.

Each unknown is its lifting plus a sum over its frame. A vector x holds the frames' amplitudes, one unknown
after another, and then the scalars.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import along
from contdefl.problem.symbolic.atoms import Atom, Field, Parameter
from contdefl.spectral.planar.axes import axis_at
from contdefl.spectral.planar.boundary import Region
from contdefl.spectral.planar.form import Form
from contdefl.spectral.planar.frame import Derivative, Frame, frame_of
from contdefl.spectral.planar.lifting import Datum, coons_patch, disc_patch
from contdefl.spectral.planar.modes import Modes, Support, radial_modes, straight_modes

_NODES = {None: slice(1, -1), 0: slice(0, 1), 1: slice(-1, None)}


def nodes_of(region: Region) -> tuple[slice, slice]:
    return _NODES[region[0]], _NODES[region[1]]


def modes_of(form: Form, degree: int, unknown: int) -> tuple[Modes, Modes]:
    """An unknown of order 0 has those of a free membrane."""
    order, fixed = max(form.model.orders[unknown], 2), [role for role in form.data if role.unknown == unknown]
    first, second = (
        Support(order, tuple((int(role.end), role.order) for role in fixed if role.axis == axis))
        for axis in (0, 1)
    )
    around = straight_modes(degree, second, 1 in form.model.periodic)
    if form.middle:
        return radial_modes(degree, first, form.middle), around
    return straight_modes(degree, first, 0 in form.model.periodic), around


def parts_of(shapes: Sequence[tuple[int, ...]]) -> list[slice]:
    """Of x, for each unknown."""
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *map(np.prod, shapes)]).tolist())]


class Basis:
    """All is NaN if the domain is empty, or a constant principal part is not elliptic."""

    def __init__(self, form: Form, degree: int, parameters: tuple[float, ...]) -> None:
        model, self._form, self.degree = form.model, form, degree
        self._inputs: dict[Atom, Any] = {Parameter(k): np.float64(p) for k, p in enumerate(parameters)}
        self.domain = model.ends(np.array([parameters]))[0]
        lengths = np.diff(self.domain)[:, 0]
        self.stretch = 2 / np.where(lengths > 0, lengths, np.nan)
        self.axes = [axis_at(degree, axis in model.periodic) for axis in (0, 1)]
        self.places = [self._mapped(k, axis.nodes) for k, axis in enumerate(self.axes)]
        self.plain_weights = np.outer(*(axis.weights for axis in self.axes))
        # On a disc the centre is no side, and has no weight.
        self.radii = self.places[0][:, None] / self.domain[0].mean() if model.is_polar else np.ones((1, 1))
        self.weights = self.plain_weights * self.radii
        self.frames, self.norms = map(list, zip(*map(self._frame, range(len(model.unknowns))), strict=True))
        self.parts = parts_of([frame.shape for frame in self.frames])
        self._liftings = [self._lifting(j, frame) for j, frame in enumerate(self.frames)]
        self._lifted_at_nodes = cache(self._lifting_at_nodes)
        self._lifted_series = cache(self._lifting_series)
        self._lifted_part = cache(lambda j: self.frames[j].project(self._lifted_series(j)))

    def split(self, x: Floats) -> list[Floats]:
        return [x[part].reshape(frame.shape) for part, frame in zip(self.parts, self.frames, strict=True)]

    def series(self, unknown: int, amplitudes: Floats) -> Floats:
        return self.frames[unknown].series(amplitudes) + self._lifted_series(unknown)

    def project(self, unknown: int, series: Floats) -> Floats:
        return self.frames[unknown].project(series) - self._lifted_part(unknown)

    def at_nodes(self, field: Field, amplitudes: Floats) -> Floats:
        """In the user's coordinates."""
        values = self.frames[field.unknown].at_nodes(amplitudes, field.derivative)
        if self._liftings[field.unknown] is not None:
            values += self._lifted_at_nodes(field)
        return values * self.stretch_of(field.derivative) if any(field.derivative) else values

    def stretch_of(self, derivative: Derivative) -> float:
        return self.stretch[0] ** derivative[0] * self.stretch[1] ** derivative[1]

    def _mapped(self, axis: int, points: Floats) -> Floats:
        low, high = self.domain[axis]
        return (low * (1 - points) + high * (1 + points)) / 2 + 0 * self.stretch[axis]

    def _frame(self, unknown: int) -> tuple[Frame, float]:
        """And the factor by which its energy falls short of the equation's, or of the Laplacian's power."""
        form, order = self._form, self._form.model.orders[unknown]
        given = form.principals[unknown].diffusion
        coefficients = np.array([each(self._inputs) for each in given], float) if given else np.ones(2)
        radius = self.domain[0].mean() if form.model.is_polar else 1.0
        stretch = self.stretch[[0, 0]] if form.middle else self.stretch / [1, radius]
        diffusion = coefficients * stretch ** max(order, 2)
        norm = diffusion.mean() if np.sign(coefficients).prod() > 0 else np.nan
        return frame_of(*modes_of(form, self.degree, unknown), order, *diffusion / norm), float(norm)

    def _lifting(self, unknown: int, frame: Frame) -> tuple[Floats, Floats] | None:
        """A patch, and amplitudes that make it harmonic for a membrane; None if all the data are 0."""
        traces: dict[Datum, Floats] = {}
        for role, data in self._form.data.items():
            if role.unknown == unknown:
                trace = data.series(self.axes[1 - role.axis], self.domain[1 - role.axis], self._inputs)
                traces[role.axis, role.end, role.order] = trace / self.stretch[role.axis] ** role.order
        if not any(trace.any() for trace in traces.values()):
            return None
        is_disc = self._form.model.is_disc
        patch = disc_patch(traces, self.degree) if is_disc else coons_patch(traces, self.axes, frame.order)
        if is_disc or frame.order > 2:
            return patch, np.zeros(frame.shape)
        weights = np.pad(self.weights[1:-1, 1:-1], 1)
        around = (np.pi * self._form.middle * self.radii) ** -2.0 if self._form.middle else frame.diffusion[1]
        energy = sum(
            frame.tested(factor * weights * self._patch_at_nodes(patch, along(axis, 1)), along(axis, 1))
            for axis, factor in enumerate((frame.diffusion[0], around))
        )
        return patch, -energy / frame.stiffness

    def _patch_at_nodes(self, patch: Floats, derivative: Derivative) -> Floats:
        return self.axes[0].at_nodes(derivative[0]).T @ patch @ self.axes[1].at_nodes(derivative[1])

    def _lifting_at_nodes(self, field: Field) -> Floats:
        lifting = self._liftings[field.unknown]
        assert lifting
        own = self.frames[field.unknown].at_nodes(lifting[1], field.derivative)
        return self._patch_at_nodes(lifting[0], field.derivative) + own

    def _lifting_series(self, unknown: int) -> Floats:
        if (lifting := self._liftings[unknown]) is None:
            return np.zeros((self.degree + 1, self.degree + 1))
        patch, amplitudes = lifting
        return self.axes[0].series.T @ patch @ self.axes[1].series + self.frames[unknown].series(amplitudes)
