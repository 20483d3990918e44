"""Functions of atoms that can be evaluated on arrays and differentiated exactly."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from sympy import Expr

from contdefl.arrays import Floats
from contdefl.problem.symbolic import algebra
from contdefl.problem.symbolic.atoms import Atom
from contdefl.problem.symbolic.calculus import partial_derivative
from contdefl.problem.symbolic.tape import Tape


class Formula:
    """An expression, equal to any other of the same form.

    Calling it evaluates it, with broadcasting, from `values[atom]` for each of its atoms. A value that does
    not exist is NaN or inf, without a warning. The result may be one of the inputs: do not write to it.
    """

    def __init__(self, expression: Expr) -> None:
        self.expression = expression
        self._derivatives: dict[Atom, Formula] = {}

    @cached_property
    def atoms(self) -> frozenset[Atom]:
        """Its inputs. What stands inside an integral, an extremum or a point value is not among them."""
        return frozenset(algebra.atoms_of(self.expression))

    @property
    def is_zero(self) -> bool:
        return algebra.value_of(self.expression) == 0

    def __call__(self, values: Mapping[Any, Any]) -> Floats:
        return self._tape.run(values)[0]

    def derivative(self, atom: Atom) -> Formula:
        """The partial derivative, piece by piece where there are kinks or jumps."""
        derivative = self._derivatives.get(atom)
        if derivative is None:
            derivative = self._derivatives[atom] = Formula(partial_derivative(self.expression, atom))
        return derivative

    def substitute(self, values: Mapping[Any, float]) -> Formula:
        numbers = {atom: algebra.number(value) for atom, value in values.items()}
        return Formula(algebra.substitute(self.expression, numbers))

    @cached_property
    def _tape(self) -> Tape:
        return Tape([self.expression])

    @cached_property
    def _text(self) -> str:
        return f"Formula({algebra.describe(self.expression)})"

    def __repr__(self) -> str:
        return self._text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.expression == other.expression

    def __hash__(self) -> int:
        return hash(self.expression)

    def __reduce__(self) -> tuple[type[Formula], tuple[Expr]]:
        return Formula, (self.expression,)


class Bundle:
    """Formulas that are evaluated together, sharing their common subexpressions."""

    def __init__(self, formulas: Iterable[Formula]) -> None:
        expressions = [formula.expression for formula in formulas]
        self.atoms = frozenset(algebra.atoms_of(*expressions))
        self._tape = Tape(expressions)

    def __call__(self, values: Mapping[Any, Any]) -> list[Floats]:
        return self._tape.run(values)
