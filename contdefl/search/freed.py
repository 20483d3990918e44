"""The problem with more parameters, each of which frees one thing. Where they are 0 it is the user's.

After the user's parameters stand:

- the logarithm of a factor on the highest derivatives of an interval;
- for each condition, a number that is added to it;
- for each equation, a constant that is added to it;
- for each variable that is not periodic, the slope of a ramp that is added to the first equation, which
  breaks a mirror symmetry.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from contdefl.problem.model import Model
from contdefl.problem.symbolic import algebra
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter
from contdefl.problem.symbolic.formula import Formula
from contdefl.spectral.expansion import Expansion


class Freed:
    def __init__(self, model: Model) -> None:
        self.original, self.diffusion = model, len(model.parameters)
        self.conditions = range(self.diffusion + 1, self.diffusion + 1 + len(model.conditions))
        self.sources = range(self.conditions.stop, self.conditions.stop + len(model.equations))
        self.ramps = range(self.sources.stop, self.sources.stop + len(model.variables))
        factor = algebra.apply("exp", algebra.Leaf(Parameter(self.diffusion)))
        fields = (atom for each in model.equations for atom in each.atoms if isinstance(atom, Field))
        highest: dict[Atom, algebra.Expr] = {
            field: algebra.multiply(factor, algebra.Leaf(field))
            for field in fields
            if field.derivative == (model.orders[field.unknown],) != (0,)
        }
        equations = [Formula(algebra.substitute(each.expression, highest)) for each in model.equations]
        ramps = (_ramp(model, *each) for each in enumerate(self.ramps))
        equations[0] = Formula(algebra.add(equations[0].expression, *ramps))
        self.model = replace(
            model,
            parameters=(*model.parameters, *[""] * (self.ramps.stop - self.diffusion)),
            equations=tuple(map(_plus, equations, self.sources)),
            conditions=tuple(map(_plus, model.conditions, self.conditions)),
        )
        self.model.pickle_as(_freed_model, model)

    def __reduce__(self) -> tuple[Any, ...]:
        return freed_for, (self.original,)

    def lifted(self, functions: Expansion) -> Expansion:
        """The user's functions as those of the freed problem."""
        added = len(self.model.parameters) - self.diffusion
        return replace(
            functions, model=self.model, parameters=np.pad(functions.parameters, ((0, 0), (0, added)))
        )

    def lowered(self, functions: Expansion) -> Expansion:
        return replace(functions, model=self.original, parameters=functions.parameters[:, : self.diffusion])


@lru_cache(maxsize=16)
def freed_for(model: Model) -> Freed:
    return Freed(model)


def _freed_model(model: Model) -> Model:
    return freed_for(model).model


def _plus(formula: Formula, position: int) -> Formula:
    return Formula(algebra.add(formula.expression, algebra.Leaf(Parameter(position))))


def _ramp(model: Model, axis: int, position: int) -> algebra.Expr:
    """It is 0 in the middle, and so keeps a symmetry that also changes the sign."""
    if None in (ends := model.domain[axis]) or axis in model.periodic:
        return algebra.ZERO
    middle = algebra.multiply(algebra.number(0.5), algebra.add(*(end.expression for end in ends if end)))
    return algebra.multiply(
        algebra.Leaf(Parameter(position)), algebra.subtract(algebra.Leaf(Coordinate(axis)), middle)
    )
