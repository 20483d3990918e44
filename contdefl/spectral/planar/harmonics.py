"""The waves that a Fourier series lacks.

A pattern with m-fold symmetry has only every m-th wave, and data may have just one short one. So two spaces
can agree, and both be wrong. But the equations and conditions then leave such waves in their residuals, and
each, divided by their stiffness against it, is about the missing amplitude.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.spectral import fourier
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import gauss
from contdefl.spectral.measures.quantities import Quantities
from contdefl.spectral.planar.axes import legendre_at
from contdefl.spectral.planar.form import Differentiated

LINES = 20  # along the periodic variable, on which an equation is sampled
SAMPLES = 1024  # on each, where the formula names that variable; else a few for each term will do


def missing_waves(solution: Expansion) -> Floats:
    """(unknowns,): their largest size."""
    model, waves = solution.model, fourier_terms(solution)[0]
    missing = np.zeros(len(model.unknowns))
    for axis, unknown, formula, lines in _formulas(model):
        terms = waves.shape[1 + axis]
        count = SAMPLES if Coordinate(axis) in formula.values.atoms else 4 * terms
        points = [lines, lines]
        points[axis] = (2 * np.arange(count) + 1) / count - 1
        (residual,), partials = formula.linearised(sampled(solution, formula.values.atoms, points))
        shape, rate = [*map(len, points)], 2 * np.pi / np.ptp(solution.domain[0, axis])
        numbers = np.expand_dims(rate * np.arange(count // 2 + 1), 1 - axis)
        # Against a wave along a side, a slope across it is as stiff as one along it.
        across = len(lines) == 1
        stiffness = sum(
            np.abs(np.broadcast_to(partial, shape)).mean(axis, keepdims=True)
            * numbers ** field.derivative[axis]
            * (across * numbers / _radius(solution, lines)) ** field.derivative[1 - axis]
            for _, atom, partial in partials
            if (field := _field_of(atom)) and field.unknown == unknown
        )
        amplitudes = np.fft.rfft(np.broadcast_to(residual, shape), axis=axis) / stiffness
        lacking = np.fft.irfft(np.where(numbers > rate * (terms // 2 + 0.5), amplitudes, 0), axis=axis)
        missing[unknown] = np.fmax.reduce(np.abs(lacking), axis=None, initial=missing[unknown])
    return missing


def dominant_wavenumber(function: Expansion) -> int:
    """0 if no variable is periodic."""
    waves, found = np.abs(fourier_terms(function)[0]), [0]
    for axis in function.model.periodic:
        sizes = waves.max(axis=(0, 2 - axis))
        found.append((int((sizes[1:] > 0.9 * sizes[1:].max()).argmax()) + 2) // 2)
    return max(found)


def sampled(solution: Expansion, atoms: Iterable[Atom], points: list[Floats]) -> dict[Atom, Floats]:
    """On the product of these points of [-1, 1]."""
    waves, quantities = fourier_terms(solution)[0], Quantities(solution)
    return {atom: _value(atom, solution, waves, points, quantities) for atom in atoms}


def fourier_terms(functions: Expansion) -> Floats:
    return fourier.along_periodic(functions.coefficients[:, :, 0], functions.model.periodic)


@lru_cache(maxsize=16)
def _formulas(model: Model) -> list[tuple[int, int, Differentiated, Floats]]:
    """The equations and conditions along each periodic axis, with their unknowns and their lines."""

    def along(axis: int) -> Iterator[tuple[int, int, Differentiated, Floats]]:
        for unknown, equation in enumerate(model.equations):
            yield axis, unknown, Differentiated([equation.expression]), gauss(LINES)[0]
        for role, condition in zip(model.roles, model.conditions, strict=False):
            yield axis, role.unknown, Differentiated([condition.expression]), np.array([2.0 * role.end - 1])

    return [each for axis in model.periodic for each in along(axis)]


def _field_of(atom: Atom) -> Field | None:
    if isinstance(atom, PointValue) and None in atom.place:
        return atom.field
    return atom if isinstance(atom, Field) else None


def _value(
    atom: Atom, solution: Expansion, waves: Floats, points: list[Floats], quantities: Quantities
) -> Floats:
    ends = solution.domain[0]
    if isinstance(atom, Coordinate):
        return np.expand_dims(np.interp(points[atom.axis], [-1, 1], ends[atom.axis]), 1 - atom.axis)
    if (field := _field_of(atom)) is None:
        return quantities[atom][0]
    first, second = (
        _table(points[axis].tobytes(), waves.shape[1 + axis], times, axis in solution.model.periodic)
        * (2 / np.ptp(ends[axis])) ** times
        for axis, times in enumerate(field.derivative)
    )
    return first.T @ waves[field.unknown] @ second


@lru_cache(maxsize=32)
def _table(points: bytes, terms: int, derivative: int, is_periodic: bool) -> Floats:
    at = np.frombuffer(points)
    return fourier.waves_at(at, terms, derivative) if is_periodic else legendre_at(at, terms - 1, derivative)


def _radius(solution: Expansion, lines: Floats) -> float:
    """Of a rim; 1 in Cartesian coordinates, and for lines inside."""
    return (
        float(solution.domain[0, 0, int(lines[0] > 0)])
        if solution.model.is_polar and len(lines) == 1
        else 1.0
    )
