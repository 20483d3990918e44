"""The load that a space's nodes miss, as when a narrow source lies between them.

Two spaces may both miss it, and agree. So the residual is integrated once more, on a far finer rule.
"""

from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model, along
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.planar.axes import axis_at
from contdefl.spectral.planar.harmonics import sampled

FINE_DEGREE = 320  # its nodes are 1/300 of the domain apart
SMOOTH = 1e-6  # terms whose integral the nodes have this well cannot hide a load


def missed_loads(solution: Expansion) -> Floats:
    """(unknowns,): about the error that each equation's causes."""
    model, degree = solution.model, solution.terms - 1
    errors, stretch = np.zeros(len(model.unknowns)), 2 / np.diff(solution.domain[0])[:, 0]
    for j, (equation, order) in enumerate(zip(model.equations, model.orders, strict=True)):
        if _has_rough_terms(model, j, degree, tuple(solution.parameters[0])):
            (own, weights), (fine, fine_weights) = _rule(model, degree), _rule(model, FINE_DEGREE)
            inputs = sampled(solution, equation.atoms, own)
            missed = (equation(sampled(solution, equation.atoms, fine)) * fine_weights).sum()
            missed -= (equation(inputs) * weights).sum()
            slopes = (equation.derivative(Field(j, along(axis, order)))(inputs) for axis in (0, 1))
            errors[j] = abs(missed) / (
                np.array([np.median(np.abs(each)) for each in slopes]) @ stretch**order
            )
    return np.nan_to_num(errors, posinf=0)


@lru_cache(maxsize=256)
def _has_rough_terms(model: Model, equation: int, degree: int, point: tuple[float, ...]) -> bool:
    if not {Coordinate(0), Coordinate(1)} & model.equations[equation].atoms:
        return False
    (own, size), (fine, _) = (_typical_load(model, equation, each, point) for each in (degree, FINE_DEGREE))
    return abs(own - fine) > SMOOTH * size


@lru_cache(maxsize=256)
def _typical_load(model: Model, equation: int, degree: int, point: tuple[float, ...]) -> tuple[float, float]:
    """And that of its absolute value; with a constant for each unknown, and no derivatives."""
    formula, (points, weights) = model.equations[equation], _rule(model, degree)
    inputs: dict[Atom, object] = {
        atom: np.float64(0.0 if isinstance(atom, Field) and any(atom.derivative) else 0.7)
        for atom in formula.atoms
    }
    inputs |= {Parameter(k): np.float64(value) for k, value in enumerate(point)}
    for axis, ends in enumerate(model.ends(np.array(point))):
        inputs[Coordinate(axis)] = np.expand_dims(np.interp(points[axis], [-1, 1], ends), 1 - axis)
    loads = formula(inputs) * weights
    return float(loads.sum()), float(np.abs(loads).sum())


@lru_cache(maxsize=8)
def _rule(model: Model, degree: int) -> tuple[list[Floats], Floats]:
    """The nodes of each variable. The weights fall to 0 at the sides, as Green's function does."""
    axes = [axis_at(degree, axis in model.periodic) for axis in (0, 1)]
    points = [axis.nodes[1:-1] for axis in axes]
    bubbles = [1 if k in model.periodic else 1 - nodes**2 for k, nodes in enumerate(points)]
    return points, np.outer(*(axis.weights[1:-1] * each for axis, each in zip(axes, bubbles, strict=True)))
