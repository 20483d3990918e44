"""The spaces in two variables: one tensor series, at a degree from a list."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.problem.symbolic.formula import Formula
from contdefl.roots.attempts import attempt_all
from contdefl.roots.newton import Corrections
from contdefl.roots.system import NO_INDEX
from contdefl.roots.tracing import trace
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import sizes, tails
from contdefl.spectral.planar.aliasing import missed_loads
from contdefl.spectral.planar.equations import Equations, Linearisation
from contdefl.spectral.planar.form import form_of
from contdefl.spectral.planar.frame import Frame
from contdefl.spectral.planar.harmonics import dominant_wavenumber, missing_waves
from contdefl.spectral.planar.inverse import EXACT, ROUGH
from contdefl.spectral.space import Budget, Waves

DEGREES = (8, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192, 256)  # each about a quarter higher
TOP_DEGREE = 192  # unless the user sets one: a solve there takes about a second. With waves it is the last.
WITNESS_DEGREE = 48
FOLLOWED = 0.03  # the share by which a space may miss the equation's terms, or the boundary data
PATIENT_DEGREE = 64  # from here on, slow convergence is put down to a rough solution; times m for m waves
RIM = 0.1
DRIFT = 1e-8  # of the equations' terms: a larger pull along a circle is no error of a root
WORTHWHILE = 100  # the gain for which higher degrees are tried although they will miss the tolerance


BUDGET = Budget(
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
# Where the highest derivatives enter nonlinearly, a wiggle makes the equation change its type. Fine spaces
# then teem with false roots, and a true one is found in a coarse space, from which refinement leads on.
SMOOTH_FIRST = (8, 12, 16, 24, 32, 48)


class Planar:
    def __init__(self, model: Model, max_degree: int | None) -> None:
        top = max((max_degree or (DEGREES[-1] if model.periodic else TOP_DEGREE)) // 2 * 2, 4)
        self.model, self.budget = model, BUDGET
        if any(each.is_fully_nonlinear for each in form_of(model).principals):
            self.budget = BUDGET._replace(degrees=SMOOTH_FIRST, has_wiggly_roots=True)
        lowest = min(self.budget.degrees[0], DEGREES[1])
        self.degrees = [*(degree for degree in DEGREES if lowest <= degree < 0.9 * top), top]
        self.max_degree = max_degree
        self.limit = f"The degree is at most {top}: raise --max-degree, or widen any thin layer."
        self.at = cache(lambda degree: PlanarSpace(self, degree))

    @cached_property
    def expense(self) -> float:
        """Of an iteration, beside that for one semilinear equation. Each derivative adds a transform."""
        return max(0.7 + 0.3 * len(form_of(self.model).fields), 1) + 0.5 * (len(self.model.unknowns) - 1)

    def space_for(self, expansion: Expansion) -> PlanarSpace:
        return self.search_space(expansion.parameters[0], expansion.terms - 1, np.inf)

    def space_to(self, expansion: Expansion, cutoff: float) -> PlanarSpace:
        *lower, top = (
            self.search_space(expansion.parameters[0], each, cutoff) for each in self.budget.degrees
        )
        allowed = self.budget.tail * sizes(expansion)
        return next((each for each in lower if not each.defects(expansion, allowed)[0] > 1), top)

    def search_space(
        self, point: Floats, degree: int, cutoff: float, known: Sequence[Expansion] = ()
    ) -> PlanarSpace:
        return self.at(next((each for each in self.degrees if each >= degree), self.degrees[-1]))

    def polynomial_space(self, expansion: Expansion, degree: int) -> PlanarSpace:
        return self.at(degree)

    def measure(self, functions: Expansion, formula: Formula) -> Floats:
        return functions.measure(formula)

    def natural_cutoff(self, point: Floats) -> float:
        return np.inf

    def prepare(self, point: Floats) -> None:
        pass


class PlanarSpace:
    slack, rim, clearing_steps, emphasis, has_cheap_sign = 0.0, RIM, 0, 1.0, False

    def __init__(self, geometry: Planar, degree: int) -> None:
        self._geometry, self.model, self.degree = geometry, geometry.model, degree
        self.gap = degree - max(
            (lower for lower in DEGREES if lower < degree - 2), default=max(degree - 2, 2)
        )
        self.cost = (1.5e-3 + 1.2e-6 * degree**2) * geometry.expense

    @cached_property
    def _exact(self) -> Equations:
        return Equations(self.model, self.degree, self.gap, EXACT)

    @cached_property
    def _rough(self) -> Equations:
        return Equations(self.model, self.degree, self.gap, ROUGH)

    @property
    def size(self) -> int:
        return len(self.components)

    @property
    def components(self) -> Ints:
        return self._exact.components

    @property
    def last_terms(self) -> Floats:
        return self._exact.last_terms

    def __reduce__(self) -> tuple[Any, ...]:
        return _space_at, (self._geometry, self.degree)

    def run(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        return loop(self._rough if loop in (attempt_all, trace) else self._exact, *arguments)

    def equation_rows(self, point: Floats) -> Bools:
        return self.components == np.arange(self.components[-1] + 1)[:, None]

    def indices(self, x: Floats, parameters: Floats, unstable: Ints, leaders: Ints | None = None) -> Ints:
        return unstable if form_of(self.model).has_evolution else np.full(len(x), NO_INDEX)

    def are_steady(self, roots: Corrections) -> Bools:
        if not self.model.periodic:
            return np.ones(len(roots.x), bool)
        return np.array([not each.drift > DRIFT for each in self._linearised(roots)], bool)

    def resolves_modes(self, roots: Corrections) -> Bools:
        return np.array([each.resolves_modes() for each in self._linearised(roots)], bool)

    def cost_of_signs(self, roots: Corrections) -> float:
        return sum(each.cost_of_signature() for each in self._linearised(roots))

    def nearest_copies(self, roots: Floats, x: Floats, point: Floats, scales: Floats) -> Floats:
        return self._exact.nearest_copies(roots, x, point, self.units(scales))

    def polished(self, x: Floats, point: Floats, scales: Floats) -> None:
        return None

    def units(self, scales: Floats) -> Floats:
        return self._exact.units(scales)

    def expand(self, x: Floats, parameters: Floats) -> Expansion:
        coefficients, ends = self._blank(len(x)), np.empty((len(x), 2))
        for row, basis in enumerate(map(self._exact.basis, parameters)):
            coefficients[row] = [basis.series(*each) for each in enumerate(basis.split(x[row]))]
            ends[row] = basis.domain[0]
        return Expansion.of_series(self.model, coefficients, ends, self._scalars(x), parameters)

    def direction(self, change: Floats, at: Expansion) -> Expansion:
        coefficients = self._blank(len(change))
        for row, basis in enumerate(map(self._exact.basis, at.parameters)):
            coefficients[row] = [*map(Frame.series, basis.frames, basis.split(change[row]))]
        degrees = np.array([self.degree])
        return replace(
            at, coefficients=coefficients[:, :, None], degrees=degrees, scalars=self._scalars(change)
        )

    def project(self, expansion: Expansion) -> Floats:
        x = np.empty((len(expansion), self.size))
        for row, basis in enumerate(map(self._exact.basis, expansion.parameters)):
            amplitudes = (basis.project(*each) for each in enumerate(expansion.coefficients[row, :, 0]))
            x[row] = np.concatenate([*amplitudes, expansion.scalars[row]], axis=None)
        return x

    def admissible(self, x: Floats, point: Floats) -> Floats:
        return x

    def coarser(self) -> list[PlanarSpace]:
        return [self._geometry.at(self.degree - self.gap)]

    def finer(self) -> PlanarSpace | None:
        return next((self._geometry.at(each) for each in self._geometry.degrees if each > self.degree), None)

    def longer(self, stretch: float = 2.0) -> None:
        return None

    def resolving(self, waves: Waves) -> PlanarSpace | None:
        """A Galerkin space shows an unstable layer long before it resolves it, so only the waves count."""
        needed = DEGREES[0] + waves.numbers.max() * np.ptp(waves.breaks) / 2
        higher = (each for each in self._geometry.degrees if each >= max(needed, self.degree))
        return next(map(self._geometry.at, higher), None)

    def following(self, here: Expansion, ahead: Expansion, scales: Floats) -> PlanarSpace:
        return self

    def witness(self) -> PlanarSpace | None:
        return self._geometry.at(WITNESS_DEGREE) if self.degree < WITNESS_DEGREE else None

    def defects(self, functions: Expansion, allowed: Floats) -> Floats:
        """The sum of the coefficients is about ten times the largest value of their series."""
        lost = tails(functions, self.gap + functions.terms - 1 - self.degree)[:, :, 0]
        return (lost / (10 * allowed[:, : lost.shape[1]])).max(axis=1)

    def hidden_errors(self, solutions: Expansion) -> Floats:
        errors = np.zeros((len(solutions), self.components[-1] + 1))
        for row, own in enumerate(errors[:, : len(self.model.unknowns)]):
            own += missed_loads(solutions[row]) + (
                missing_waves(solutions[row]) if self.model.periodic else 0
            )
        return errors

    def fits(self, solutions: Expansion, scales: Floats) -> Bools:
        return np.ones(len(solutions), bool)

    meets_conditions = fits

    def adapted(self, functions: Expansion, allowed: Floats, scales: Floats) -> PlanarSpace | None:
        degrees, defect = self._geometry.degrees, self.defects(functions, allowed).max()
        if defect <= 1:
            lower = (self._geometry.at(each) for each in degrees if each < self.degree)
            return next((space for space in lower if space.defects(functions, allowed).max() <= 0.3), self)
        patience = PATIENT_DEGREE * max(dominant_wavenumber(functions[0]), 1)
        if self.degree >= max(patience, self._geometry.max_degree or 0):
            decay = min(defect / (self.coarser()[0].defects(functions, allowed).max() - defect), 1)
            gain = decay ** -((degrees[-1] - self.degree) / self.gap)
            if gain < defect and (gain < WORTHWHILE or (allowed[0] / scales).max() * defect < 1e-3):
                return None
        return self.finer()

    def resolves_terms(self, point: Floats) -> bool:
        spaces = (self, self._geometry.at(max(WITNESS_DEGREE, 2 * self.degree)))
        here, there = (np.linalg.norm(each._exact.residual(each._exact.probe, point)) for each in spaces)
        data = self.expand(np.zeros((1, self.size)), point[None])
        is_rough = self.defects(data, sizes(data) + np.finfo(float).tiny)[0] > FOLLOWED
        return not (abs(here - there) > FOLLOWED * there or is_rough)

    def _linearised(self, roots: Corrections) -> Iterator[Linearisation]:
        return map(self._exact.linearise, roots.x, roots.parameters, roots.scales)

    def _blank(self, rows: int) -> Floats:
        return np.empty((rows, len(self.model.unknowns), self.degree + 1, self.degree + 1))

    def _scalars(self, x: Floats) -> Floats:
        return x[:, self._exact.parts[-1].stop :].copy()


def _space_at(geometry: Planar, degree: int) -> PlanarSpace:
    return geometry.at(degree)
