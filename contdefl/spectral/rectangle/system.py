"""The Legendre-Galerkin equations on a rectangle, for a batch.

One row is enough work to hide Python's overhead, so the batch is a plain loop over weak forms.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.model import Model
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.rectangle.form import form_of
from contdefl.spectral.rectangle.inverse import EXACT, ROUGH, Care, Inverse
from contdefl.spectral.rectangle.jacobian import Jacobian
from contdefl.spectral.rectangle.weak import WeakForm
from contdefl.spectral.system import Resolution

_weak_form = lru_cache(maxsize=32)(WeakForm)


class RectangleSystem:
    def __init__(self, model: Model, resolution: Resolution) -> None:
        self.model, self.resolution = model, resolution
        rows, columns = (resolution.degree + 1 - sum(form_of(model).fixed_ends(axis)) for axis in (0, 1))
        self._shape = rows, columns
        self.size = rows * columns
        self.unknown_blocks: tuple[slice, ...] = (slice(0, self.size),)
        self.equation_blocks: tuple[slice, ...] = self.unknown_blocks
        self.wavenumbers = np.hypot(*np.indices(self._shape)).ravel()

    def pack(self, expansion: Expansion) -> Floats:
        x = np.empty((len(expansion), self.size))
        for row, form in enumerate(self._forms(expansion.parameters)):
            x[row] = form.project(expansion.coefficients[row, 0]).ravel()
        return x

    def unpack(self, x: Floats, parameters: Floats) -> Expansion:
        terms = self.resolution.degree + 1
        coefficients, domain = np.empty((len(x), 1, terms, terms)), np.empty((len(x), 2, 2))
        for row, form in enumerate(self._forms(parameters)):
            coefficients[row], domain[row] = form.coefficients(x[row].reshape(self._shape)), form.domain
        return Expansion(self.model, coefficients, np.empty((len(x), 0)), parameters, domain)

    def residual(self, x: Floats, parameters: Floats) -> Floats:
        residual = np.empty(x.shape)
        for row, form in enumerate(self._forms(parameters)):
            residual[row] = form.residual(x[row].reshape(self._shape)).ravel()
        return residual

    def jacobian(self, x: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        residuals, matrices = np.empty(x.shape), np.empty((len(x), self.size, self.size))
        for row, form in enumerate(self._forms(parameters)):
            residual, jacobian = form.linearize(x[row].reshape(self._shape))
            residuals[row], matrices[row] = residual.ravel(), jacobian.block(*self._shape)
        return residuals, matrices

    def linearize(self, x: Floats, parameters: Floats, care: Care = EXACT) -> "RectangleLinearization":
        residuals, jacobians = np.empty(x.shape), []
        for row, form in enumerate(self._forms(parameters)):
            residual, jacobian = form.linearize(x[row].reshape(self._shape))
            residuals[row] = residual.ravel()
            jacobians.append(jacobian)
        return RectangleLinearization(residuals, jacobians, care)

    def products(self, x: Floats, parameters: Floats) -> "RectangleLinearization":
        return self.linearize(x, parameters, ROUGH)

    def _forms(self, parameters: Floats) -> Iterator[WeakForm]:
        return (_weak_form(self.model, self.resolution.degree, tuple(point)) for point in parameters.tolist())


class RectangleLinearization:
    """A row whose Jacobian is not finite has no inverse."""

    def __init__(self, residual: Floats, jacobians: list[Jacobian], care: Care) -> None:
        self.residual, self._jacobians = residual, jacobians
        self._inverses = [Inverse(jacobian, care) if jacobian.finite else None for jacobian in jacobians]

    def times(self, vectors: Floats) -> Floats:
        return self._each(Jacobian.__matmul__, vectors)

    def transposed_times(self, vectors: Floats) -> Floats:
        return self._each(Jacobian.transposed_times, vectors)

    def sizes(self) -> Floats:
        return np.sqrt([np.mean(jacobian.diagonal() ** 2) for jacobian in self._jacobians])

    def solve(self, rows: Ints, right_sides: Floats) -> Floats:
        answers = np.full(right_sides.shape, np.nan)
        for position in np.ndindex(right_sides.shape[:-1]):
            if inverse := self._inverses[rows[position[0]]]:
                answers[position] = inverse.solve(right_sides[position])
        return answers

    def signature(self, rows: Ints) -> tuple[Ints, Ints]:
        inverses = [self._inverses[row] for row in rows]
        pairs = [inverse.signature() if inverse else (1, -1) for inverse in inverses]
        signs, indices = np.array(pairs, dtype=int).reshape(-1, 2).T
        return signs, indices

    def _each(self, product: Callable[[Jacobian, Floats], Floats], vectors: Floats) -> Floats:
        pairs = zip(self._jacobians, vectors, strict=True)
        return np.array(
            [product(each, vector.reshape(each.frame.scale.shape)).ravel() for each, vector in pairs]
        )
