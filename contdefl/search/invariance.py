"""Whether a change of variables and signs leaves a problem as it is.

The equations and conditions are evaluated on random functions of many sizes, and again on their images. It
is a symmetry if the second equations are constant combinations of the first, and likewise the conditions.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Field, Parameter, Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral, PointValue
from contdefl.spectral.expansion import Expansion

# A term that breaks the symmetry stands out against the others at one of these sizes.
SIZES = np.array([0.3, 1e-4, 3.0, 1e2, 1e5])[:, None, None]
PLACES = 96  # where a formula depends on the place: enough to meet a narrow source
AGREEMENT = 1e-10
FAR = 20.0  # how far the places reach towards an infinite end


@dataclass(frozen=True)
class Symmetry:
    """Reflects variables about the middle of the domain, may then swap the two, and changes some signs."""

    reflections: tuple[int, ...]  # for each variable, -1 if it is reflected and 1 if not
    swap: bool
    signs: tuple[int, ...]  # for each unknown, then each scalar

    @property
    def order(self) -> tuple[int, ...]:
        """For each variable, the one that takes its place."""
        return (1, 0) if self.swap else tuple(range(len(self.reflections)))

    def apply(self, expansion: Expansion) -> Expansion:
        unknowns, signs, (along, *_) = len(expansion.model.unknowns), np.array(self.signs), self.reflections
        factors = signs[:unknowns, None]
        for reflection in self.reflections:
            factors = np.multiply.outer(factors, reflection ** np.arange(expansion.terms))
        coefficients, breaks = expansion.coefficients[:, :, ::along] * factors, expansion.breaks.copy()
        if self.swap:
            coefficients = np.ascontiguousarray(coefficients.swapaxes(3, 4))
        if along < 0:
            breaks[:, 1:-1] = (breaks[:, :1] + breaks[:, -1:]) - breaks[:, -2:0:-1]
        degrees, scalars = expansion.degrees[::along].copy(), expansion.scalars * signs[unknowns:]
        return Expansion(expansion.model, coefficients, degrees, breaks, scalars, expansion.parameters)


def identity(model: Model) -> Symmetry:
    return Symmetry((1,) * len(model.variables), False, (1,) * (len(model.unknowns) + len(model.scalars)))


def preserves(symmetry: Symmetry, model: Model, formulas: tuple[Formula, ...], parameters: Floats) -> Bools:
    """For each row of parameters, or once for all if they play no part."""
    holds = _agrees(symmetry, model, formulas, parameters, 2)
    if holds.any() and any(map(_depends_on_place, formulas)):
        return _agrees(symmetry, model, formulas, parameters, PLACES)
    return holds


def _agrees(
    symmetry: Symmetry, model: Model, formulas: tuple[Formula, ...], parameters: Floats, places: int
) -> Bools:
    with np.errstate(all="ignore"):
        probes = (_Probe(model, parameters, change, places) for change in (identity(model), symmetry))
        before, after = (np.stack(np.broadcast_arrays(*map(probe.evaluate, formulas))) for probe in probes)
        return _same_span(*np.broadcast_arrays(before, after))


def _depends_on_place(formula: Formula) -> bool:
    return any(
        isinstance(atom, Coordinate) or (isinstance(atom, Integral) and _depends_on_place(atom.integrand))
        for atom in formula.atoms
    )


def _same_span(before: Floats, after: Floats) -> Bools:
    """The arrays are (formula, parameter point, size, sample, place)."""
    finite, finite_after = np.asarray(np.isfinite([before, after]).all(axis=1))
    both = np.where(finite & finite_after, [before, after], 0).reshape(2, *before.shape[:3], -1)
    # Every formula, and then every size, gets the same weight.
    largest = np.abs(both).max(axis=4, keepdims=True)
    typical = np.where(largest > 0, largest, np.inf).min(axis=3, keepdims=True)
    both /= typical * np.maximum((largest / typical).max(axis=(0, 1)), 1)
    vectors = both.reshape(2 * len(before), before.shape[1], -1)
    for k in range(len(before)):
        unit = vectors[k] / np.maximum(np.linalg.norm(vectors[k], axis=1, keepdims=True), AGREEMENT)
        vectors[k + 1 :] -= (vectors[k + 1 :] * unit).sum(axis=2, keepdims=True) * unit
    agree = np.abs(vectors[len(before) :]).max(axis=(0, 2)) < AGREEMENT
    return agree & (finite == finite_after).all(axis=(1, 2, 3)) & finite.any(axis=(1, 2, 3))


class _Probe(dict[Atom, Any]):
    """The atoms' values for the images of random functions, at the images of random places.

    Values are (parameter point, size, sample, place), or broadcast to that. Each derivative of each unknown
    is a function of its own, since a symmetry must hold whatever values they take.
    """

    def __init__(self, model: Model, parameters: Floats, symmetry: Symmetry, places: int) -> None:
        self.update({Parameter(k): column[:, None, None, None] for k, column in enumerate(parameters.T)})
        self._symmetry, self._unknowns = symmetry, len(model.unknowns)
        self._samples = 4 + len(model.conditions)
        moving = any(end is not None and end.atoms for pair in model.domain for end in pair)
        ends = model.ends(parameters if moving else parameters[:1])
        middle = np.where(np.isfinite(ends), ends, 0).sum(axis=2, keepdims=True)
        ends = np.where(np.isfinite(ends), ends, middle + np.sign(ends) * FAR)
        ends = ends.transpose(1, 2, 0)[..., None, None, None]
        self._middle, self._half = ends.mean(axis=1), (ends[:, 1] - ends[:, 0]) / 2
        # An additive recurrence spreads the places evenly over [-1, 1] or its square.
        spread = 2 * (np.outer([0.6180339887, 0.4142135624], np.arange(1, places + 1)) % 1) - 1
        self._places = [symmetry.reflections[axis] * spread[axis] for axis in symmetry.order]

    def evaluate(self, formula: Formula) -> Floats:
        return formula(self) + np.zeros((1, len(SIZES), self._samples, 1))

    def __missing__(self, atom: Atom) -> Any:
        match atom:
            case Coordinate(axis):
                value = self._middle[axis] + self._half[axis] * self._places[axis]
            case Field():
                value = self._field(atom, self._places)
            case PointValue(field, place, side):
                value = self._field(field, [self._mapped(axis, at) for axis, at in enumerate(place)], side)
            case Scalar(position):
                k = self._unknowns + position
                value = self._symmetry.signs[k] * SIZES * _random_wave((k,), self._samples)[0]
            case Integral(integrand):
                value = self.evaluate(integrand).mean(axis=3, keepdims=True)
            case _:
                raise KeyError(atom)
        self[atom] = value
        return value

    def _mapped(self, axis: int, place: End | Formula | None) -> Any:
        if place is None:
            return self._places[axis]
        if isinstance(place, End):
            return 2.0 * place - 1
        return (place(self) - self._middle[axis]) / self._half[axis]

    def _field(self, field: Field, places: list[Any], side: int = 0) -> Floats:
        symmetry = self._symmetry
        derivative = tuple(field.derivative[axis] for axis in symmetry.order)
        offset, phase, *frequencies = _random_wave(
            (field.unknown, *derivative, 1 + side * symmetry.reflections[0]), self._samples
        )
        factor = symmetry.signs[field.unknown] * SIZES
        for axis, (reflection, other) in enumerate(zip(symmetry.reflections, symmetry.order, strict=True)):
            phase = phase + frequencies[axis] * reflection * places[other]
            stretch = reflection if axis == other else reflection * self._half[axis] / self._half[other]
            factor = factor * stretch ** derivative[axis]
        return factor * (offset + np.sin(phase))


@lru_cache(maxsize=256)
def _random_wave(key: tuple[int, ...], samples: int) -> Floats:
    """(4, samples, 1): an offset, a phase and two frequencies. The first sample is positive, for log(u)."""
    wave = np.random.default_rng([len(key), *key]).uniform(-2, 2, (4, samples, 1))
    wave[0, 0] = 2 + wave[0, 0] / 4
    return wave
