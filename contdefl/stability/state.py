"""A solution as a root of the linearised model, whose further parameters `problem.dynamics` describes."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Parameter
from contdefl.problem.symbolic.functionals import all_atoms
from contdefl.spectral.expansion import Expansion

# Beside this multiple of M or N, nothing is left of J in a sum.
DOMINANT = 2.0**200


def as_state(solution: Expansion) -> Expansion:
    assert solution.model.linearised
    parameters = np.hstack([solution.parameters, np.zeros((len(solution), 2)), solution.scalars])
    return replace(solution, model=solution.model.linearised, parameters=parameters)


def parameters_for(state: Expansion, first: float, second: float) -> Floats:
    """Those at which the Jacobian is J + first M + second N."""
    point, position = state.parameters[0].copy(), _position(state.model)
    point[position : position + 2] = first, second
    return point


@lru_cache(maxsize=32)
def is_second_order(linearised: Model) -> bool:
    formulas = (*linearised.equations, *linearised.conditions)
    return Parameter(_position(linearised) + 1) in all_atoms(*(each.expression for each in formulas))


def _position(linearised: Model) -> int:
    return len(linearised.parameters) - len(linearised.scalars) - 2
