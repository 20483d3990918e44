"""Which conditions can be built into the trial space, and how."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import End, Parameter
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.spectral.legendre import differentiate, vandermonde


@dataclass(frozen=True)
class Constraint:
    """The condition sum(weight * point value) + offset(parameters) = 0 on one unknown."""

    unknown: int
    terms: tuple[tuple[float, PointValue], ...]
    offset: Formula

    @property
    def order(self) -> int:
        return max(value.field.derivative[0] for _, value in self.terms)

    def row(self, degree: int, ends: Floats) -> Floats:
        """The sum as a functional of Legendre coefficients, on the domain with these ends."""
        identity, stretch = np.eye(degree + 1), 2 / (ends[1] - ends[0])
        total = np.zeros(degree + 1)
        for weight, value in self.terms:
            (times,), (place,) = value.field.derivative, value.place
            assert place is not None
            mapped = 2.0 * place - 1 if isinstance(place, End) else (place({}) - ends[0]) * stretch - 1
            total += weight * stretch**times * differentiate(identity, times) @ vandermonde(mapped, degree)
        return total


def has_fixed_ends(model: Model) -> bool:
    return not any(end.atoms for end in model.domain[0] if end is not None)


@lru_cache(maxsize=16)
def split_conditions(model: Model) -> tuple[tuple[Constraint, ...], tuple[Formula, ...]]:
    """The conditions to build in, and those to append to the equations as rows."""
    constraints = [_as_constraint(condition, has_fixed_ends(model)) for condition in model.conditions]
    appended = (formula for formula, found in zip(model.conditions, constraints, strict=True) if not found)
    return tuple(filter(None, constraints)), tuple(appended)


def _as_constraint(condition: Formula, fixed_ends: bool) -> Constraint | None:
    """A condition is built in if its functional on [-1, 1] is the same for all parameters, up to a factor."""
    if not all(isinstance(atom, PointValue | Parameter) for atom in condition.atoms):
        return None
    values = sorted((atom for atom in condition.atoms if isinstance(atom, PointValue)), key=repr)
    weights = [condition.derivative(value) for value in values]
    if len({value.field.unknown for value in values}) != 1 or any(weight.atoms for weight in weights):
        return None
    inner = [place for value in values for place in value.place if isinstance(place, Formula)]
    if any(place.atoms for place in inner):
        return None
    if not fixed_ends and (inner or len({value.field for value in values}) > 1):
        return None
    terms = tuple((float(weight({})), value) for weight, value in zip(weights, values, strict=True))
    if not all(weight for weight, _ in terms):  # a jump, such as sign(u(0)), has no slope but is not linear
        return None
    return Constraint(values[0].field.unknown, terms, condition.substitute(dict.fromkeys(values, 0.0)))
