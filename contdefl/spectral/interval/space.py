"""Piecewise polynomials on one mesh, whose equations the kernel solves. See `spectral.space.Space`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache
from math import prod
from typing import Any

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.kernel import runtime
from contdefl.kernel.equations import Equations
from contdefl.kernel.program import compile_model
from contdefl.problem.model import Model
from contdefl.roots.newton import Corrections, solve_all
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.interval import adaptation
from contdefl.spectral.interval.basis import tables_for, to_trial_functions, trial_functions
from contdefl.spectral.interval.conditions import are_met_nearby, corrections
from contdefl.spectral.interval.drift import Drift, drift_between
from contdefl.spectral.interval.extended import GAIN, effects_of_rounded_data, extended_residual
from contdefl.spectral.interval.features import finder_for
from contdefl.spectral.interval.layout import motion_of, pieces_of
from contdefl.spectral.interval.mesh import GAP, Mesh, anchors_at, core_of, limits_for
from contdefl.spectral.interval.stability import unstable_modes
from contdefl.spectral.legendre import along_rows
from contdefl.spectral.metric import sizes
from contdefl.spectral.space import Waves, residuals_of

FARTHEST = 1e30  # cut-off, in units of the reach
MOST_KEPT_PIECES = 24
KINKED = 1e-3  # about the defect of a piece with a jump inside


class IntervalSpace:
    """The mesh is that for these `anchors`, and moves with them. `reach` is as in `layout.pieces_of`."""

    gap, has_cheap_sign = GAP, True

    def __init__(
        self,
        model: Model,
        mesh: Mesh,
        anchors: Floats,
        reach: float,
        own_tables: bool = False,
        drift: Drift | None = None,
    ) -> None:
        self._drift = drift
        self.model, self.mesh, self.anchors, self.reach = model, mesh, anchors, reach
        self._limits, self._finder, self._own_tables = limits_for(model), finder_for(model), own_tables
        degrees, unknowns = mesh.degrees.tolist(), len(model.unknowns)
        widths, self._terms = [unknowns * (degree + 1) for degree in degrees], max(degrees) + 1
        self._padded = (unknowns, len(degrees), self._terms)  # the shape of one row of coefficients
        self._is_padded = len(degrees) > 1 and (unknowns > 1 or min(degrees) < max(degrees))  # else x has it
        self.size = sum(widths) + len(model.scalars)
        self.cost = 8e-6 + sum(width * (2e-7 + 1e-8 * width + 2e-10 * width**2) for width in widths)
        self.rim = 0.0  # pieces are graded towards a rough end
        self.slack = KINKED * bool(self._finder.moving_switches)
        self._moves = drift is not None or any(anchor.atoms for anchor in model.anchors)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.model, self.mesh, self.anchors, self.reach
        return (
            (IntervalSpace, (*arguments, True)) if self._own_tables else (space_on, (*arguments, self._drift))
        )

    @cached_property
    def clearing_steps(self) -> int:
        """Each gains a dozen digits on the noise of the start, which a thin piece magnifies."""
        thinness = np.log10((self.mesh.breaks[-1] - self.mesh.breaks[0]) / self.mesh.widths.min())
        return min(int(thinness * max(max(self.model.orders) - 1, 0) / 12), 4) if np.isfinite(thinness) else 0

    @cached_property
    def _places(self) -> Ints:
        """Of the entries of x, in a row of coefficients."""
        places = np.arange(prod(self._padded)).reshape(self._padded).swapaxes(0, 1)
        return places[places % self._terms <= self.mesh.degrees[:, None, None]]

    @cached_property
    def _corrections(self) -> Callable[[tuple[float, ...]], tuple[Ints, Floats]]:
        return lru_cache(4)(self._find_corrections)

    @cached_property
    def equations(self) -> Equations:
        degrees = (self._terms - 1,) if self._own_tables else self._limits.tabulated
        tables = tables_for(self.model, degrees, len(self.mesh.degrees) == 1)
        table = np.searchsorted(degrees, self.mesh.degrees)
        pieces = pieces_of(self.model, self.mesh, self.anchors, self.reach, tables, table, self._drift)
        return Equations(compile_model(self.model).program, tables, pieces)

    @cached_property
    def components(self) -> Ints:
        return self.equations.pieces.components

    def run(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        return runtime.run(loop, self.equations, *arguments)

    def equation_rows(self, point: Floats) -> Bools:
        pattern, unknowns = self.equations.pieces.pattern, np.arange(len(self.model.unknowns))[:, None]
        conditions = np.delete(
            pattern.dense_rows[: len(self.model.conditions)], self.corrections_at(point)[0]
        )
        return np.vstack(
            [
                (self.components == unknowns) & pattern.tested[: self.size],
                np.arange(self.size) == conditions[:, None],
            ]
        )

    def indices(self, x: Floats, parameters: Floats, unstable: Ints, leaders: Ints | None = None) -> Ints:
        return unstable_modes(
            self.model, lambda rows: self.expand(x[rows], parameters[rows]), len(x), leaders
        )

    def are_steady(self, roots: Corrections) -> Bools:
        return np.ones(len(roots.x), bool)

    resolves_modes = are_steady  # they are counted on a mesh of their own

    def cost_of_signs(self, roots: Corrections) -> float:
        return 0.0

    def nearest_copies(self, roots: Floats, x: Floats, point: Floats, scales: Floats) -> Floats:
        return roots

    def polished(self, x: Floats, point: Floats, scales: Floats) -> tuple[Floats, Floats] | None:
        solution = self.expand(x[None], point[None])
        if (residual := extended_residual(self.equations, solution)) is None:
            return None
        sides = np.vstack([residual, effects_of_rounded_data(self.equations, x, point)])
        sides *= self.run(solve_all, x, point, scales, sides[:0])
        self.run(solve_all, x, point, scales, sides)
        sides *= self.units(scales)
        step, *effects = sizes(self.direction(sides, solution[[0] * len(sides)]))
        return x - sides[0], 30 * GAIN * step + sum(effects)

    def units(self, scales: Floats) -> Floats:
        units = scales[self.components]
        units[: self.size - len(self.model.scalars)] *= len(self.mesh.degrees) ** 0.5
        return units

    @cached_property
    def emphasis(self) -> Floats | float:
        terms = np.append(self._places % self._terms, [0] * len(self.model.scalars))
        return 1 / np.maximum(terms, 1) ** 2 if self.slack else 1.0

    @cached_property
    def last_terms(self) -> Floats:
        _, piece, term = np.unravel_index(self._places, self._padded)
        return np.append(term > self.mesh.degrees[piece] - GAP, np.zeros(len(self.model.scalars)))

    def expand(self, x: Floats, parameters: Floats) -> Expansion:
        coefficients, scalars = self._series(x)
        return Expansion(
            self.model,
            coefficients,
            self.mesh.degrees,
            self._breaks(parameters, scalars),
            scalars,
            parameters,
        )

    def direction(self, change: Floats, at: Expansion) -> Expansion:
        coefficients, scalars = self._series(change)
        return Expansion(self.model, coefficients, self.mesh.degrees, at.breaks, scalars, at.parameters)

    def project(self, expansion: Expansion) -> Floats:
        breaks = self._breaks(expansion.parameters, expansion.scalars)
        series = expansion.on_pieces(breaks[:1] if not self._moves else breaks, self.mesh.degrees)
        return self._weights(series.coefficients, expansion.scalars)

    def admissible(self, x: Floats, point: Floats) -> Floats:
        rows, changes = self.corrections_at(point)
        residuals = residuals_of(self, x, np.tile(point, (len(x), 1)))
        return x - np.nan_to_num(residuals[:, self.equations.pieces.pattern.dense_rows[rows]]) @ changes

    def corrections_at(self, point: Floats) -> tuple[Ints, Floats]:
        """The linear conditions, and the changes of x that raise each of them by 1."""
        return self._corrections(tuple(point.tolist()))

    def _find_corrections(self, values: tuple[float, ...]) -> tuple[Ints, Floats]:
        model, point = self.model, np.array(values, float)
        breaks = self._breaks(point[None], np.array([model.typical_scalars], float))
        interfaces = self.mesh.nearest_break(self.anchors[[*map(model.anchors.index, model.interfaces)]])
        walls = breaks[0, [0, *interfaces, -1]]
        rows, functions = corrections(model, point, walls, int(self.mesh.degrees.min()))
        if not len(rows):
            return rows, np.empty((0, self.size))
        # Above the polynomials' own degree there is only rounding.
        series = functions.on_pieces(breaks, np.full_like(self.mesh.degrees, functions.terms - 1))
        return rows, self._weights(series.at_degrees(self.mesh.degrees).coefficients, functions.scalars)

    def coarser(self) -> list[IntervalSpace]:
        return self._coarser

    @cached_property
    def _coarser(self) -> list[IntervalSpace]:
        return [self._on(self.mesh._replace(degrees=self.mesh.degrees - by)) for by in (GAP, GAP // 2)]

    def finer(self) -> IntervalSpace | None:
        return self._finer

    @cached_property
    def _finer(self) -> IntervalSpace | None:
        mesh, limits = self.mesh, self._limits
        degrees = limits.at_least(mesh.degrees + GAP, len(mesh.degrees))
        mesh = Mesh(mesh.breaks, degrees).with_breaks(
            (mesh.breaks[:-1] + mesh.widths / 2)[degrees == mesh.degrees]
        )
        return self._within_limit(limits.lifted(mesh))

    def longer(self, stretch: float = 2.0) -> IntervalSpace | None:
        if None not in self.model.domain[0]:
            return None
        breaks, degrees = self.mesh
        low, high = core_of(self.anchors)
        new = np.clip(degrees[[0, -1]], self._limits.usual, self._limits.highest)
        if self.model.domain[0][0] is None:
            breaks = np.append(stretch * breaks[0] - (stretch - 1) * low, breaks)
            degrees = np.append(new[0], degrees)
        if self.model.domain[0][1] is None:
            breaks = np.append(breaks, stretch * breaks[-1] - (stretch - 1) * high)
            degrees = np.append(degrees, new[1])
        return self._on(Mesh(breaks, degrees))

    def resolving(self, waves: Waves) -> IntervalSpace | None:
        mesh = adaptation.resolving(self.mesh, waves, self._limits)
        return self if mesh is self.mesh else mesh and self._within_limit(mesh)

    def witness(self) -> None:
        return None

    def defects(self, functions: Expansion, allowed: Floats) -> Floats:
        return adaptation.defects(functions, allowed)

    def hidden_errors(self, solutions: Expansion) -> Floats:
        return np.zeros((len(solutions), self.components[-1] + 1))

    def meets_conditions(self, solutions: Expansion, scales: Floats) -> Bools:
        return are_met_nearby(solutions, scales)

    def fits(self, solutions: Expansion, scales: Floats) -> Bools:
        is_alone = len(self.mesh.degrees) == 1  # then a wiggle would show in the error
        fitting = np.ones(len(solutions), bool) if is_alone else self.meets_conditions(solutions, scales)
        for row in np.flatnonzero(fitting & self._finder.may_have_features(solutions)):
            features = self._finder.features(solutions[row], scales[row])
            mesh = Mesh(solutions.breaks[row], solutions.degrees)
            fitting[row] = features.are_kept_by(mesh) and not features.lie_beyond(mesh)
        return fitting

    def adapted(self, functions: Expansion, allowed: Floats, scales: Floats) -> IntervalSpace | None:
        anchors = (
            anchors_at(self.model, functions.parameters[0], functions.scalars[0])
            if self._moves
            else self.anchors
        )
        features = self._finder.features(functions[0], scales)
        here = Mesh(functions.breaks[0], functions.degrees)
        mesh = adaptation.adapted(functions, allowed, self._limits, anchors, features)
        if len(mesh.degrees) > self._limits.pieces or np.ptp(mesh.breaks) > FARTHEST * self.reach:
            return None
        drift = self._drift and self._drift.resting_at(functions.parameters[0])
        space = (
            self
            if all(own.tolist() == other.tolist() for own, other in zip(mesh, here, strict=True))
            else space_on(self.model, mesh, anchors, self.reach, drift)
        )
        return space.longer() if features.lie_beyond(mesh) else space

    def following(self, here: Expansion, ahead: Expansion, scales: Floats) -> IntervalSpace:
        drift = drift_between(here, ahead, scales) if len(self.mesh.degrees) > 1 and not self.slack else None
        if drift is None and self._drift is None:
            return self
        anchors = anchors_at(self.model, here.parameters[0], here.scalars[0])
        return space_on(self.model, Mesh(here.breaks[0], here.degrees), anchors, self.reach, drift)

    def resolves_terms(self, point: Floats) -> bool:
        return self._finder.resolves_terms(self.mesh, point)

    def _on(self, mesh: Mesh) -> IntervalSpace:
        return space_on(self.model, mesh, self.anchors, self.reach, self._drift)

    def _within_limit(self, mesh: Mesh) -> IntervalSpace | None:
        return self._on(mesh) if len(mesh.degrees) <= self._limits.pieces else None

    def _breaks(self, parameters: Floats, scalars: Floats) -> Floats:
        if not self._moves:
            return self.mesh.breaks[None].repeat(len(parameters), axis=0)
        anchors = anchors_at(self.model, parameters, scalars)
        breaks = self.mesh.breaks + (anchors - self.anchors) @ motion_of(self.mesh, self.anchors)
        if drift := self._drift:
            breaks += np.outer(parameters[:, drift.position] - drift.rest, drift.speeds_at(self.mesh.breaks))
        breaks[:, self.mesh.nearest_break(self.anchors)] = anchors
        return breaks

    def _series(self, x: Floats) -> tuple[Floats, Floats]:
        count = self.size - len(self.model.scalars)
        if self._is_padded:
            padded = np.zeros((len(x), prod(self._padded)))
            padded[:, self._places] = x[:, :count]
        else:
            padded = x[:, :count]
        there = _bases(self.model.orders, self._terms)[0]
        return _for_each_unknown(padded.reshape(len(x), *self._padded), there), x[:, count:].copy()

    def _weights(self, coefficients: Floats, scalars: Floats) -> Floats:
        back = _bases(self.model.orders, self._terms)[1]
        padded = _for_each_unknown(coefficients, back).reshape(len(coefficients), prod(self._padded))
        x = padded.take(self._places, axis=1) if self._is_padded else padded
        return np.concatenate([x, scalars], axis=1) if scalars.shape[1] else x


def _for_each_unknown(series: Floats, matrices: Floats) -> Floats:
    return along_rows(series, matrices[0]) if len(matrices) == 1 else series @ matrices


def space_on(
    model: Model, mesh: Mesh, anchors: Floats, reach: float, drift: Drift | None = None
) -> IntervalSpace:
    """Small spaces are kept: to set one up takes longer than to solve in it."""
    if drift or len(mesh.degrees) > MOST_KEPT_PIECES:
        return IntervalSpace(model, mesh, anchors, reach, drift=drift)
    return _kept(model, *(tuple(each.tolist()) for each in (*mesh, anchors)), reach)


@lru_cache(maxsize=512)
def _kept(
    model: Model,
    breaks: tuple[float, ...],
    degrees: tuple[int, ...],
    anchors: tuple[float, ...],
    reach: float,
) -> IntervalSpace:
    return IntervalSpace(model, Mesh(np.array(breaks), np.array(degrees)), np.array(anchors), reach)


@lru_cache(maxsize=64)
def _bases(orders: tuple[int, ...], terms: int) -> tuple[Floats, Floats]:
    """(unknowns, terms, terms): from the entries of x to Legendre coefficients, and back."""
    there, back = (
        np.array([way(terms - 1, order) for order in orders]) for way in (trial_functions, to_trial_functions)
    )
    return there, back
