"""The data along one side, as a series.

A search or a sweep mostly just scales the data or adds to it. So the part that varies along the side is
fitted once, for the few parameters that it holds.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from sympy import Add, Expr, Mul

from contdefl.arrays import Floats
from contdefl.problem.symbolic.algebra import ONE, ZERO, add, atoms_of, multiply
from contdefl.problem.symbolic.atoms import Atom, Coordinate
from contdefl.problem.symbolic.formula import Bundle, Formula
from contdefl.spectral.planar.axes import Axis


class Trace:
    """`along` is the side's own variable."""

    def __init__(self, data: Expr, along: int) -> None:
        self._variable = Coordinate(along)
        offset, factor, shape = map(Formula, self._taken_apart(data))
        self._numbers, self._shape = Bundle([offset, factor]), shape
        self._held = sorted(shape.atoms - {self._variable}, key=repr)
        self.formula = Formula(data)

    def series(self, axis: Axis, ends: Floats, parameters: Mapping[Atom, Any]) -> Floats:
        offset, factor = self._numbers(parameters)
        held = ((atom, parameters[atom]) for atom in self._held)
        shape = _fitted(self._shape, axis, self._variable, ends[0], ends[1], *held)
        return offset * axis.one + factor * shape

    def _taken_apart(self, data: Expr) -> tuple[Expr, Expr, Expr]:
        """As offset + factor * shape, where only the shape varies."""
        if self._variable not in atoms_of(data):
            return data, ZERO, ZERO
        fixed = [
            each for each in data.args if isinstance(data, Add | Mul) and self._variable not in atoms_of(each)
        ]
        if not fixed:
            return ZERO, ONE, data
        join = add if isinstance(data, Add) else multiply
        offset, factor, shape = self._taken_apart(join(*(each for each in data.args if each not in fixed)))
        return join(offset, *fixed), factor if isinstance(data, Add) else multiply(factor, *fixed), shape


@lru_cache(maxsize=64)
def _fitted(
    shape: Formula, axis: Axis, variable: Atom, low: float, high: float, *held: tuple[Atom, float]
) -> Floats:
    def along_side(points: Floats) -> Floats:
        places = (low * (1 - points) + high * (1 + points)) / 2
        return shape({**dict(held), variable: places}) + np.zeros_like(places)

    return axis.fit(along_side)
