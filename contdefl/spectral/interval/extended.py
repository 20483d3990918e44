"""Iterative refinement of an ill-conditioned root, with the residual in extended precision.

The rounding errors of the residual move a root by epsilon times the condition number. Where the terms of an
equation nearly cancel, that is far more than the rounding of the problem's own numbers does. NumPy's long
double has three more digits on x86; where it has none, or a function lacks it, nothing is gained.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from contdefl.arrays import EPSILON, Floats
from contdefl.kernel import runtime
from contdefl.kernel.equations import Equations
from contdefl.kernel.program import compile_model
from contdefl.kernel.state import ANYWHERE
from contdefl.problem.symbolic.atoms import Coordinate
from contdefl.roots.newton import evaluate_all
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import differentiate, gauss, node_count

GAIN = float(np.finfo(np.longdouble).eps) / EPSILON
_NUDGE = 1e-8


def extended_residual(equations: Equations, solution: Expansion) -> Floats | None:
    """That of the kernel, for one function. None unless the equations are local and smooth."""
    model, (program, tables, pieces) = solution.model, equations
    compiled, pattern = compile_model(model), pieces.pattern
    series = solution.coefficients[0].astype(np.longdouble)
    if GAIN > 0.1 or program.switches or program.integrals or (pieces.point_breaks == ANYWHERE).any():
        return None
    breaks, terms = solution.breaks[0].astype(np.longdouble), solution.terms
    halves, (nodes, weights, values) = np.diff(breaks)[:, None] / 2, _rule(terms)
    fields = {
        field: differentiate(series[field.unknown], *field.derivative) / halves ** field.derivative[0]
        for field in compiled.fields
    }
    ends = {
        field: own @ np.array([[-1.0], [1]]).T ** np.arange(terms)[:, None] for field, own in fields.items()
    }
    inputs: dict[Any, Any] = model.numbers(
        *(each[0].astype(np.longdouble) for each in (solution.parameters, solution.scalars))
    )
    for point, at in zip(compiled.points, pieces.point_breaks, strict=True):
        inputs[point] = (
            ends[point.field][at, 0] if at == 0 or point.side > 0 else ends[point.field][at - 1, 1]
        )
    inputs |= {field: own @ values.T for field, own in fields.items()}
    inputs[Coordinate(0)] = breaks[:-1, None] + halves * (1 + nodes)
    residual = np.zeros(pattern.starts[-1])
    try:
        for i, equation in enumerate(model.equations):
            moments = (equation(inputs) * weights) @ values @ tables.test_series[i, :terms, :terms].T
            for piece, count in enumerate(pieces.terms):
                residual[pattern.starts[piece] + i * count :][:count] = moments[piece, :count]
        residual[pattern.dense_rows[: len(model.conditions)]] = [
            condition(inputs) for condition in model.conditions
        ]
    except TypeError:
        return None
    for rows, field in zip(pattern.joint_rows[1:-1].T, program.joint_fields, strict=True):
        both = ends[compiled.fields[field]]
        residual[rows[rows >= 0]] = (both[1:, 0] - both[:-1, 1])[rows >= 0]
    return residual[: len(pieces.components)]


def effects_of_rounded_data(equations: Equations, x: Floats, point: Floats) -> Floats:
    """(changes, size): of the residual, from the rounding of each inexact number in the problem."""
    program, pieces = equations.program, equations.pieces
    variants = [(equations, point), *((equations, nudged) for nudged in _nudged(point))]
    variants += [
        (equations._replace(program=program._replace(constants=each)), point)
        for each in _nudged(program.constants)
    ]
    if _nudged(pieces.breaks[[0, -1]]):
        variants.append(
            (equations._replace(pieces=pieces._replace(breaks=pieces.breaks * (1 + _NUDGE))), point)
        )
    residuals = np.empty((len(variants), 1, len(x)))
    for (variant, parameters), residual in zip(variants, residuals, strict=True):
        runtime.run(evaluate_all, variant, np.array([x]), np.array([parameters]), residual)
    return (residuals[1:, 0] - residuals[0]) * (2 * EPSILON / _NUDGE)


def _nudged(numbers: Floats) -> list[Floats]:
    inexact = np.unique(numbers[np.frexp(numbers)[0] * 2**24 % 1 != 0])
    return [np.where(numbers == each, each * (1 + _NUDGE), numbers) for each in inexact]


@lru_cache(maxsize=16)
def _rule(terms: int) -> tuple[Any, Any, Any]:
    """Gauss's nodes and weights, and the Legendre polynomials there."""
    count = node_count(terms - 1)
    nodes = gauss(count)[0].astype(np.longdouble)
    for _ in range(2):
        below, value = legvander(nodes, count)[:, -2:].T
        slope = count * (below - nodes * value) / ((1 - nodes) * (1 + nodes))
        nodes = nodes - value / slope
    return nodes, 2 / ((1 - nodes) * (1 + nodes) * slope**2), legvander(nodes, terms - 1)
