"""A model taken apart into a u_xx + b u_yy + F = 0 and the conditions on its four sides."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from sympy import Add

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.algebra import add, operation
from contdefl.problem.symbolic.atoms import Atom, End, Field, Parameter
from contdefl.problem.symbolic.formula import Bundle, Formula
from contdefl.problem.symbolic.functionals import PointValue

VALUE = Field(0, (0, 0))
GRADIENT = (Field(0, (1, 0)), Field(0, (0, 1)))
CURVATURES = (Field(0, (2, 0)), Field(0, (0, 2)))
SECOND = (*CURVATURES, Field(0, (1, 1)))

# A Robin condition whose slope has a weight of zero is met as one with this weight, relative to the value's.
LEAST_SLOPE_WEIGHT = 1e-10


class Side:
    """The condition weight * du/d(axis) + rest(u) = 0 at one end of an axis. It is `fixed` with no slope."""

    def __init__(self, axis: int, end: End, condition: Formula) -> None:
        self.axis, self.end, self.outward = axis, end, 2 * end - 1
        place = (end, None) if axis == 0 else (None, end)
        self._value, slope = PointValue(VALUE, place), PointValue(GRADIENT[axis], place)
        self.fixed = slope not in condition.atoms
        rest = condition.substitute({slope: 0.0})
        self._parts = Bundle([condition.derivative(slope), rest, rest.derivative(self._value)])

    @property
    def nodes(self) -> tuple[Any, Any]:
        """Where the side lies in an array over the closed rule, without its corners."""
        across, along = -int(self.end), slice(1, -1)
        return (across, along) if self.axis == 0 else (along, across)

    def data(self, inputs: Mapping[Atom, Any]) -> Floats:
        """The values of u on a fixed side."""
        _, rest, factor = self._parts({**inputs, self._value: np.float64(0)})
        return -rest / factor

    def flux(self, inputs: Mapping[Atom, Any], u: Floats) -> tuple[Floats, Floats]:
        """The outward derivative that a free side asks for, and its derivative with respect to u."""
        weight, rest, factor = self._parts({**inputs, self._value: u})
        weight = np.where(weight == 0, LEAST_SLOPE_WEIGHT * factor, weight * self.outward)
        return -rest / weight, -factor / weight


class Form:
    def __init__(self, model: Model) -> None:
        # An increment has no value, so it is no part of the principal part, whatever it acts on.
        terms = Add.make_args(model.equations[0].expression)
        increments = [term for term in terms if operation(term) == "increment"]
        equation = Formula(add(*(term for term in terms if term not in increments)))
        self.diffusion = Bundle([equation.derivative(field) for field in CURVATURES])
        source = Formula(add(equation.substitute(dict.fromkeys(CURVATURES, 0.0)).expression, *increments))
        self.fields = (VALUE, *(field for field in (*GRADIENT, *SECOND) if field in source.atoms))
        self.source = Bundle([source])
        self.source_and_partials = Bundle([source, *(source.derivative(field) for field in self.fields)])
        places = [(axis, end) for axis in (0, 1) for end in End]
        self.sides = [Side(*place, formula) for place, formula in zip(places, model.conditions, strict=True)]
        self.free_sides = [side for side in self.sides if not side.fixed]
        fixed = [formula for side, formula in zip(self.sides, model.conditions, strict=True) if side.fixed]
        ends = [end for ends in model.domain for end in ends if end is not None]
        atoms = self.diffusion.atoms.union(*(formula.atoms for formula in (*fixed, *ends)))
        # The other parameters leave the modes and the lifting of the boundary data as they are.
        self.is_structural = np.array([Parameter(k) in atoms for k in range(len(model.parameters))], bool)

    def fixed_ends(self, axis: int) -> tuple[bool, bool]:
        return self.sides[2 * axis].fixed, self.sides[2 * axis + 1].fixed


form_of = lru_cache(maxsize=16)(Form)
