"""The symmetries of a problem at each parameter point, and the orbits of its solutions."""

from functools import lru_cache
from itertools import product

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.search.invariance import Symmetry, identity, preserves

MOST_FREE_SIGNS = 8  # with more unknowns than this, their signs change only all together
POINTS_AT_ONCE = 256  # bounds the memory of a test


def symmetries(model: Model, parameters: Floats) -> tuple[Symmetry, ...]:
    """The group at one parameter point, without the identity."""
    return _symmetries(model, tuple(parameters.tolist()))


def may_be_symmetric(model: Model, parameters: Floats) -> Bools:
    """For each row of parameters, whether the group there holds more than the identity."""
    symmetric = np.zeros(len(parameters), dtype=bool)
    for symmetry in _candidates(model):
        symmetric[~symmetric] = _holds(symmetry, model, parameters[~symmetric])
    return symmetric


@lru_cache(maxsize=1024)
def _symmetries(model: Model, point: tuple[float, ...]) -> tuple[Symmetry, ...]:
    return tuple(symmetry for symmetry in _candidates(model) if _holds(symmetry, model, np.array([point]))[0])


def _holds(symmetry: Symmetry, model: Model, parameters: Floats) -> Bools:
    holds = np.ones(len(parameters), dtype=bool)
    for start in range(0, len(parameters), POINTS_AT_ONCE):
        rows = slice(start, start + POINTS_AT_ONCE)
        for formulas in (model.conditions, model.equations):
            if holds[rows].any():
                holds[rows] &= preserves(symmetry, model, formulas, parameters[rows])
    return holds


@lru_cache(maxsize=16)
def _candidates(model: Model) -> tuple[Symmetry, ...]:
    """The changes that are not ruled out whatever the parameters."""
    reflections = product(*((1, -1) if (low is None) == (high is None) else (1,) for low, high in model.domain))
    swaps = (False, True)[: len(model.variables)]
    count = len(model.unknowns) + len(model.scalars)
    signs = product((1, -1), repeat=count) if count <= MOST_FREE_SIGNS else [(1,) * count, (-1,) * count]
    any_parameters = np.ones((2, len(model.parameters)))

    def is_possible(symmetry: Symmetry) -> bool:
        verdicts = (preserves(symmetry, model, part, any_parameters) for part in (model.conditions, model.equations))
        return all(len(verdict) > 1 or verdict[0] for verdict in verdicts)

    changes = (Symmetry(*choice) for choice in product(reflections, swaps, signs))
    return tuple(change for change in changes if change != identity(model) and is_possible(change))
