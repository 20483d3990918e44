"""The Galerkin equations in two variables as a `roots.system.System`. Its loops run as plain Python."""

import math
from functools import cached_property, lru_cache

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.model import Model
from contdefl.problem.shifts import shift_axes
from contdefl.roots.system import NO_INDEX
from contdefl.spectral import fourier
from contdefl.spectral.circles import STILL, flat_but_for
from contdefl.spectral.legendre import generic_numbers
from contdefl.spectral.planar.basis import Basis, modes_of, parts_of
from contdefl.spectral.planar.form import form_of
from contdefl.spectral.planar.inverse import WIDER, GmresSettings, Inverse
from contdefl.spectral.planar.jacobian import Jacobian
from contdefl.spectral.planar.reach import reach_of
from contdefl.spectral.planar.signature import signature
from contdefl.spectral.planar.weak import WeakForm

NORM_OF_HEIGHT_ONE = 2.5  # about the length of x for a smooth hump of a membrane; a plate's is the square
STIFFEST = 1e6  # the most that a side counts for beside the inside, so that no pole passes for a root
SKEWING = 9.0  # a drift of this reach makes the modes e^6 times as large at one side as at the other
LOADED_MODES = 6  # along each variable
COST_OF_A_BLOCK = 4e-9  # seconds for its signature, over the cube of its size

_basis = lru_cache(maxsize=32)(Basis)


class Equations:
    """`gap` is the number of degrees that the coarser space lacks."""

    def __init__(self, model: Model, degree: int, gap: int, settings: GmresSettings) -> None:
        self.model, self.degree, self.settings, self._form = model, degree, settings, form_of(model)
        unknowns, scalars = range(len(model.unknowns)), len(model.scalars)
        self.shapes = [
            tuple(each.eigenvalues.shape[-1] for each in modes_of(self._form, degree, j)) for j in unknowns
        ]
        self.parts = parts_of(self.shapes)
        self.components: Ints = np.repeat(
            np.arange(len(unknowns) + scalars), [*map(math.prod, self.shapes), *[1] * scalars]
        )
        norms = [NORM_OF_HEIGHT_ONE ** max(order // 2, 1) for order in model.orders]
        self._units = np.append(norms, np.ones(scalars))[self.components]
        self.probe = np.concatenate(
            [*map(_probe, self.shapes, unknowns), generic_numbers(scalars)], axis=None
        )
        lost_waves = max(fourier.term_count(degree) - fourier.term_count(degree - gap), 2)
        lost = [lost_waves if axis in model.periodic else gap for axis in (0, 1)]
        last = (
            np.logical_or.outer(*(np.arange(n) >= n - k for n, k in zip(shape, lost, strict=True)))
            for shape in self.shapes
        )
        self.last_terms: Floats = np.concatenate([*last, np.zeros(scalars)], axis=None)

    def basis(self, parameters: Floats) -> Basis:
        structural = (
            p if matters else 0.0
            for p, matters in zip(parameters.tolist(), self._form.is_structural, strict=True)
        )
        return _basis(self._form, self.degree, tuple(structural))

    def units(self, scales: Floats) -> Floats:
        return self._units * scales.take(self.components)

    def residual(self, x: Floats, parameters: Floats) -> Floats:
        return WeakForm(self._form, self.basis(parameters), x, parameters).residual()

    def linearise(self, x: Floats, parameters: Floats, scales: Floats) -> "Linearisation":
        if self._form.is_pencil:
            return _remembered(self, *(each.tobytes() for each in (x, parameters, scales)))
        return self.linearise_anew(x, parameters, scales)

    def linearise_anew(self, x: Floats, parameters: Floats, scales: Floats) -> "Linearisation":
        residual, jacobian = WeakForm(self._form, self.basis(parameters), x, parameters).linearised()
        units = self.units(scales)
        return Linearisation(self, x, residual, jacobian, units, self._tangents(x, parameters, units))

    def nearest_copies(self, roots: Floats, x: Floats, parameters: Floats, units: Floats) -> Floats:
        if not (len(roots) and (axes := shift_axes(self.model, parameters))):
            return roots
        movers, target = (
            np.concatenate([flat_but_for(axes, each) for each in self._waves(rows / units, axes)], axis=1)
            for rows in (roots, x[None])
        )
        angles, copies = fourier.best_shifts(movers, target), roots.copy()
        for waves in self._waves(copies, axes):
            waves[:] = fourier.shifted(waves, angles)
        return copies

    def _waves(self, rows: Floats, axes: tuple[int, ...]) -> list[Floats]:
        """For each unknown a view of its amplitudes, with these axes last."""
        views = (
            rows[:, part].reshape(len(rows), *shape)
            for part, shape in zip(self.parts, self.shapes, strict=True)
        )
        return [view if 1 in axes else view.mT for view in views]

    def _tangents(self, x: Floats, parameters: Floats, units: Floats) -> Floats:
        """Of the circle through x, a row for each dimension. The dynamics must keep their zero eigenvalue."""
        axes = shift_axes(self.model, parameters) if self.model.periodic and not self._form.is_pencil else ()
        tangents = np.zeros((len(axes), len(x)))
        if not axes or not np.isfinite(x / units).all():
            return tangents[:0]
        for tangent, axis in zip(tangents, axes, strict=True):
            for part, shape in zip(self.parts, self.shapes, strict=True):
                tangent[part] = fourier.slopes(x[part].reshape(shape), axis).ravel()
        _, rates, directions = np.linalg.svd(tangents / units, full_matrices=False)
        return directions[rates > STILL * max(float(np.linalg.norm(x / units)), 1)] * units


class Linearisation:
    """A Jacobian that is not finite has no inverse."""

    def __init__(
        self,
        equations: Equations,
        x: Floats,
        residual: Floats,
        jacobian: Jacobian,
        units: Floats,
        tangents: Floats,
    ) -> None:
        self._equations, self._residual, self._jacobian = equations, residual, jacobian
        self._units, self._tangents = units, tangents
        self._roughness = float(np.linalg.norm(equations.last_terms * x / units)) if len(tangents) else 0.0
        self._response: Floats | None = None

    @cached_property
    def value(self) -> Floats:
        """Without the pull along its circle that quadrature gives a rough root."""
        pull, size = self._pull
        return self._residual - pull * min(self._roughness / size, 1) if size else self._residual

    @property
    def drift(self) -> float:
        """The rest of that pull. Where it stays, the pattern travels, and is no steady state."""
        return self._pull[1] - self._roughness

    @cached_property
    def _pull(self) -> tuple[Floats | float, float]:
        if len(self._tangents) and self._inverse:
            return self._inverse.pull_along_circle(self._residual)
        return 0.0, 0.0

    @cached_property
    def weights(self) -> Floats:
        def sizes(jacobian: Jacobian) -> Floats:
            parts = (jacobian.diagonal[part] for part in self._equations.parts)
            return np.sqrt([part.dot(part) / len(part) for part in parts])

        whole, inside = sizes(self._jacobian), sizes(self._jacobian.inside)
        return self._balancing(np.where(inside > 0, np.minimum(whole, STIFFEST * inside), whole))

    @cached_property
    def load(self) -> Floats:
        equations = self._equations
        moved = self._jacobian.inside @ (equations.probe * self._units)
        sizes = np.sqrt(np.bincount(equations.components, moved**2))[equations.components]
        first_scalar = equations.parts[-1].stop
        sizes[first_scalar:] = self._row_lengths
        return equations.probe * sizes

    def solve(self, right_side: Floats) -> Floats:
        if self._inverse is None:
            return right_side * np.nan
        if right_side is not self.__dict__.get("load"):
            return self._inverse.solve(right_side)
        if self._response is None:  # it is asked for more than once
            self._response = self._inverse.solve(right_side)
        return self._response

    def times(self, vector: Floats) -> Floats:
        return self._jacobian @ vector

    def transposed_times(self, vector: Floats) -> Floats:
        return self._jacobian.transposed_times(vector)

    def signature(self) -> tuple[int, int]:
        """A strong drift skews the modes, so that a block's count holds only once a wider one agrees."""
        sign, count = signature(self._inverse) if self._inverse else (0, NO_INDEX)
        if not self._inverse or self._inverse.is_whole or self._inverse.reach.drift <= SKEWING:
            return sign, count
        size = len(self._inverse.low)
        for wider in filter(
            None, (self._inverted(settings) for settings in WIDER if settings.largest_block > size)
        ):
            before, count = count, signature(wider)[1]
            if wider.is_whole or count == before:
                return sign, count
        return sign, NO_INDEX

    def cost_of_signature(self) -> float:
        """A symmetric block needs only its lowest eigenvalues, which cost next to nothing."""
        if self._jacobian.is_symmetric or not self._inverse:
            return 0.0
        return COST_OF_A_BLOCK * len(self._inverse.low) ** 3

    def resolves_modes(self) -> bool:
        """Whether the space holds every mode that can grow; or no block could, and there will be no index."""
        if not self._jacobian.is_finite:
            return True
        growth, frames = reach_of(self._jacobian).growth, self._jacobian.frames
        if not growth > min(frame.resolved for frame in frames):
            return True
        return not (self._inverse and self._inverse.holds_the_unstable_modes)

    @cached_property
    def _inverse(self) -> Inverse | None:
        return self._inverted(self._equations.settings)

    def _inverted(self, settings: GmresSettings) -> Inverse | None:
        weights = self._balancing(self._jacobian.principal)
        if not (self._jacobian.is_finite and np.isfinite(weights * self._units).all()):
            return None
        try:
            return Inverse(self._jacobian, weights, self._units, self._tangents, settings)
        except np.linalg.LinAlgError:  # no phase can be held
            return None

    def _balancing(self, sizes: Floats) -> Floats:
        """The weights of equations whose diagonals have these sizes."""
        equations = self._equations
        changes = np.concatenate([sizes, self._row_lengths]).take(equations.components)
        changes[: equations.parts[-1].stop] *= self._units[: equations.parts[-1].stop]
        return 1 / changes

    @cached_property
    def _row_lengths(self) -> Floats:
        """Of the scalars' conditions. One that has no slope here is measured by its value."""
        jacobian, first = self._jacobian, self._equations.parts[-1].stop
        if first == jacobian.size:
            return np.empty(0)
        lengths = np.linalg.norm(jacobian.columns[:, first:].T @ jacobian.rows * self._units, axis=1)
        return np.where(lengths == 0, np.abs(self._residual[first:]) + (self._residual[first:] == 0), lengths)


@lru_cache(maxsize=3)
def _remembered(equations: Equations, *arrays: bytes) -> Linearisation:
    """Each step of Arnoldi's method comes back to the same shifted Jacobian, and the same M and N."""
    return equations.linearise_anew(*map(np.frombuffer, arrays))


def _probe(shape: tuple[int, ...], unknown: int) -> Floats:
    smooth = generic_numbers((unknown + 1) * LOADED_MODES**2)[-(LOADED_MODES**2) :].reshape(LOADED_MODES, -1)
    smooth /= 1 + np.hypot(*np.indices(smooth.shape))
    return np.pad(smooth / np.linalg.norm(smooth), (0, max(shape)))[: shape[0], : shape[1]]
