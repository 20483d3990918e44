"""The Galerkin equations of a rectangle as a `roots.system.System`. Its loops run as plain Python."""

from functools import cached_property, lru_cache

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.roots.system import NO_INDEX
from contdefl.spectral.legendre import generic_numbers
from contdefl.spectral.rectangle.form import form_of
from contdefl.spectral.rectangle.inverse import Care, Inverse
from contdefl.spectral.rectangle.jacobian import Jacobian
from contdefl.spectral.rectangle.weak import WeakForm

NORM_OF_HEIGHT_ONE = 2.5  # about the length of x for a smooth hump
LOADED_MODES = 6  # along each axis

_weak_form = lru_cache(maxsize=32)(WeakForm)


class Equations:
    def __init__(self, model: Model, degree: int, care: Care) -> None:
        self.model, self.degree, self.care = model, degree, care
        self.shape = tuple(degree + 1 - sum(form_of(model).fixed_ends(axis)) for axis in (0, 1))
        smooth = generic_numbers(LOADED_MODES**2).reshape(LOADED_MODES, -1)
        smooth /= 1 + np.hypot(*np.indices(smooth.shape))
        padded = np.pad(smooth / np.linalg.norm(smooth), (0, degree))
        self.probe = padded[: self.shape[0], : self.shape[1]].ravel()

    def form(self, parameters: Floats) -> WeakForm:
        structural = np.where(form_of(self.model).is_structural, parameters, 0)
        return _weak_form(self.model, self.degree, tuple(structural.tolist())).at(parameters)

    def units(self, scales: Floats) -> Floats:
        return np.full(len(self.probe), NORM_OF_HEIGHT_ONE * scales[0])

    def residual(self, x: Floats, parameters: Floats) -> Floats:
        return self.form(parameters).residual(x.reshape(self.shape)).ravel()

    def linearise(self, x: Floats, parameters: Floats, scales: Floats) -> "Linearisation":
        residual, jacobian = self.form(parameters).linearize(x.reshape(self.shape))
        return Linearisation(self, residual.ravel(), jacobian, NORM_OF_HEIGHT_ONE * scales[0])


class Linearisation:
    """A Jacobian that is not finite has no inverse."""

    def __init__(self, equations: Equations, value: Floats, jacobian: Jacobian, unit: float) -> None:
        self.value, self._equations, self._jacobian, self._unit = value, equations, jacobian, unit
        self.weights = np.full(len(value), 1 / (unit * np.sqrt(np.mean(jacobian.diagonal() ** 2))))
        self._response: Floats | None = None

    @cached_property
    def _inverse(self) -> Inverse | None:
        return Inverse(self._jacobian, self._equations.care) if self._jacobian.finite else None

    @cached_property
    def load(self) -> Floats:
        return self._equations.probe * self._unit * np.linalg.norm(self.times(self._equations.probe))

    def solve(self, right_side: Floats) -> Floats:
        if self._inverse is None:
            return right_side * np.nan
        if right_side is not self.__dict__.get("load"):
            return self._inverse.solve(right_side)
        if self._response is None:  # it is asked for more than once
            self._response = self._inverse.solve(right_side)
        return self._response

    def times(self, vector: Floats) -> Floats:
        return (self._jacobian @ vector.reshape(self._equations.shape)).ravel()

    def transposed_times(self, vector: Floats) -> Floats:
        return self._jacobian.transposed_times(vector.reshape(self._equations.shape)).ravel()

    def signature(self) -> tuple[int, int]:
        return self._inverse.signature() if self._inverse else (0, NO_INDEX)
