"""The spaces of a rectangle: one tensor polynomial, at a degree from a list."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.problem.symbolic.formula import Formula
from contdefl.roots.attempts import attempt_all
from contdefl.roots.tracing import trace
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import sizes, tails
from contdefl.spectral.rectangle.equations import Equations
from contdefl.spectral.rectangle.inverse import EXACT, ROUGH
from contdefl.spectral.space import Budget, Waves

DEGREES = (8, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192, 256)  # each about a quarter higher
TOP_DEGREE = 192  # unless the user sets one: a solve there takes about a second
WITNESS_DEGREE = 48
FOLLOWED = 0.03  # the share by which a space may miss the equation's terms, or the boundary data
PATIENT_DEGREE = 64  # from here on, slow convergence is put down to a rough solution
WORTHWHILE = 100  # the gain for which higher degrees are tried although they will miss the tolerance


class Rectangle:
    budget = Budget(
        degrees=(24, 32, 48, 64),
        starts=32,
        tail=5e-2,
        work=42,
        modes=40,
        first_modes=13,
        curve=200,
        has_cheap_layers=False,
        lattices=((3, 9), (2, 4), (2, 3)),
        tiles=(8, 4, 64),
        dear=6e-3,
    )

    def __init__(self, model: Model, max_degree: int | None) -> None:
        top = max((max_degree or TOP_DEGREE) // 2 * 2, 4)
        self.model, self.degrees = model, [*(degree for degree in DEGREES[1:] if degree < 0.9 * top), top]
        self.max_degree = max_degree
        self.limit = f"The degree is at most {top}: raise --max-degree, or widen any thin layer."
        self.at = cache(lambda degree: RectangleSpace(self, degree))

    def space_for(self, expansion: Expansion) -> RectangleSpace:
        return self.search_space(expansion.parameters[0], expansion.terms - 1, np.inf)

    def space_to(self, expansion: Expansion, cutoff: float) -> RectangleSpace:
        *lower, top = (
            self.search_space(expansion.parameters[0], each, cutoff) for each in self.budget.degrees
        )
        allowed = self.budget.tail * sizes(expansion)
        return next((each for each in lower if not each.defects(expansion, allowed)[0] > 1), top)

    def search_space(
        self, point: Floats, degree: int, cutoff: float, known: Sequence[Expansion] = ()
    ) -> RectangleSpace:
        return self.at(next((each for each in self.degrees if each >= degree), self.degrees[-1]))

    def polynomial_space(self, expansion: Expansion, degree: int) -> RectangleSpace:
        return self.at(degree)

    def measure(self, functions: Expansion, formula: Formula) -> Floats:
        return functions.measure(formula)

    def natural_cutoff(self, point: Floats) -> float:
        return np.inf

    def prepare(self, point: Floats) -> None:
        pass


class RectangleSpace:
    slack, clearing_steps, emphasis, has_cheap_sign = 0.0, 0, 1.0, False

    def __init__(self, geometry: Rectangle, degree: int) -> None:
        self._geometry, self.model, self.degree = geometry, geometry.model, degree
        self._exact, self._rough = (Equations(self.model, degree, care) for care in (EXACT, ROUGH))
        self.size = len(self._exact.probe)
        self.components: Ints = np.zeros(self.size, np.int64)
        self.cost = 1.5e-3 + 1.2e-6 * degree**2
        self.gap = degree - max(
            (lower for lower in DEGREES if lower < degree - 2), default=max(degree - 2, 2)
        )
        last = np.ones(self._exact.shape)
        last[: -self.gap, : -self.gap] = 0
        self.last_terms: Floats = last.ravel()

    def __reduce__(self) -> tuple[Any, ...]:
        return _space_at, (self._geometry, self.degree)

    def run(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        return loop(self._rough if loop in (attempt_all, trace) else self._exact, *arguments)

    def equation_rows(self, point: Floats) -> Bools:
        return np.ones((1, self.size), bool)

    def indices(self, x: Floats, parameters: Floats, unstable: Ints) -> Ints:
        return unstable

    def polished(self, x: Floats, point: Floats, scales: Floats) -> None:
        return None

    def units(self, scales: Floats) -> Floats:
        return self._exact.units(scales)

    def expand(self, x: Floats, parameters: Floats) -> Expansion:
        coefficients, ends = np.empty((len(x), 1, self.degree + 1, self.degree + 1)), np.empty((len(x), 2))
        for row, form in enumerate(map(self._exact.form, parameters)):
            coefficients[row] = form.coefficients(x[row].reshape(self._exact.shape))
            ends[row] = form.domain[0]
        return Expansion.of_series(self.model, coefficients, ends, np.empty((len(x), 0)), parameters)

    def direction(self, change: Floats, at: Expansion) -> Expansion:
        pairs = zip(map(self._exact.form, at.parameters), change.reshape(-1, *self._exact.shape), strict=True)
        coefficients = np.array([form.direction(each) for form, each in pairs])
        return replace(at, coefficients=coefficients[:, None, None], degrees=np.array([self.degree]))

    def project(self, expansion: Expansion) -> Floats:
        pairs = zip(map(self._exact.form, expansion.parameters), expansion.coefficients[:, 0, 0], strict=True)
        return np.array([form.project(series) for form, series in pairs]).reshape(-1, self.size)

    def admissible(self, x: Floats, point: Floats) -> Floats:
        return x

    def coarser(self) -> list[RectangleSpace]:
        return [self._geometry.at(self.degree - self.gap)]

    def finer(self) -> RectangleSpace | None:
        return next((self._geometry.at(each) for each in self._geometry.degrees if each > self.degree), None)

    def longer(self, stretch: float = 2.0) -> None:
        return None

    def resolving(self, waves: Waves) -> RectangleSpace | None:
        """A Galerkin space shows an unstable layer long before it resolves it, so only the waves count."""
        needed = DEGREES[0] + waves.numbers.max() * np.ptp(waves.breaks) / 2
        higher = (each for each in self._geometry.degrees if each >= max(needed, self.degree))
        return next(map(self._geometry.at, higher), None)

    def following(self, here: Expansion, ahead: Expansion, scales: Floats) -> RectangleSpace:
        return self

    def witness(self) -> RectangleSpace | None:
        return self._geometry.at(WITNESS_DEGREE) if self.degree < WITNESS_DEGREE else None

    def defects(self, functions: Expansion, allowed: Floats) -> Floats:
        """The sum of the coefficients is about ten times the largest value of their series."""
        return tails(functions, self.gap + functions.terms - 1 - self.degree)[:, 0, 0] / (10 * allowed[:, 0])

    def fits(self, solutions: Expansion, scales: Floats) -> Bools:
        return np.ones(len(solutions), bool)

    meets_conditions = fits

    def adapted(self, functions: Expansion, allowed: Floats, scales: Floats) -> RectangleSpace | None:
        degrees, defect = self._geometry.degrees, self.defects(functions, allowed).max()
        if defect <= 1:
            lower = (self._geometry.at(each) for each in degrees if each < self.degree)
            return next((space for space in lower if space.defects(functions, allowed).max() <= 0.3), self)
        if self.degree >= PATIENT_DEGREE:
            decay = min(defect / (self.coarser()[0].defects(functions, allowed).max() - defect), 1)
            gain = decay ** -((degrees[-1] - self.degree) / self.gap)
            if gain < defect and (gain < WORTHWHILE or (allowed[0] / scales).max() * defect < 1e-3):
                return None
        return self.finer()

    def resolves_terms(self, point: Floats) -> bool:
        spaces = (self, self._geometry.at(max(WITNESS_DEGREE, 2 * self.degree)))
        here, there = (np.linalg.norm(each._exact.residual(each._exact.probe, point)) for each in spaces)
        data = self.expand(np.zeros((1, self.size)), point[None])
        return not (abs(here - there) > FOLLOWED * there or self.defects(data, sizes(data))[0] > FOLLOWED)


def _space_at(geometry: Rectangle, degree: int) -> RectangleSpace:
    return geometry.at(degree)
