"""The terms by which the weak form meets the conditions that the basis does not.

A condition G = 0 is read as a *misfit* G / G' of the derivative that it gives, and adds a term along its
side:

- for a flux, a moment or a shear, the one that integration by parts would leave. A semilinear equation then
  has just its usual weak form.
- for a value, Nitsche's penalty.

A true solution makes every term vanish, so none of them can move it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from sympy import Expr

from contdefl.problem.model import Model, Role, along
from contdefl.problem.symbolic.algebra import (
    ZERO,
    Leaf,
    add,
    apply,
    atoms_of,
    compare,
    divide,
    multiply,
    negate,
    number,
    substitute,
    subtract,
    value_of,
)
from contdefl.problem.symbolic.atoms import Atom, End, Field
from contdefl.problem.symbolic.calculus import partial_derivative
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.spectral.planar.frame import PLAIN, Derivative
from contdefl.spectral.planar.principal import Principal, increments, steady_part

Region = tuple[End | None, ...]  # for each variable an end, or None for all between them

# A Robin condition whose slope has a weight of zero is met as one with this weight, relative to the value's.
LEAST_SLOPE_WEIGHT = 1e-10


class Term(NamedTuple):
    """An expression, integrated over a region against a derivative of one equation's test functions."""

    region: Region
    equation: int
    test: Derivative
    expression: Expr


@dataclass(frozen=True)
class Penalty(Atom):
    """Nitsche's, across this variable: well above the steepest slope of a polynomial of height 1."""

    axis: int


class Boundary:
    def __init__(
        self, model: Model, conditions: Mapping[Role, Formula], principals: Sequence[Principal]
    ) -> None:
        self._orders, self._principals = model.orders, principals
        self._excesses = {role: _excess(role, condition) for role, condition in conditions.items()}

    def terms(self) -> Iterator[Term]:
        for role in self._excesses:
            yield from self._natural(role) if role.order else self._nitsche(role)
        for unknown, low, high in product(range(len(self._orders)), End, End):
            yield from self._corner_force(unknown, (low, high))

    def _natural(self, role: Role) -> Iterator[Term]:
        """In each equation with this unknown's highest derivative, and a condition of the same kind."""
        order, excess = self._orders[role.unknown], self._excesses[role]
        test = order - 1 - role.order
        for i, principal in enumerate(self._principals):
            if self._orders[i] == order and role._replace(unknown=i) in self._excesses:
                is_by_parts = i == role.unknown and principal.is_diagonal
                weight = multiply(
                    number(_outward(role) * (-1) ** test), principal.coefficient(role.unknown, role.axis)
                )
                misfit = excess if is_by_parts else add(excess, Leaf(role.value.field))
                yield Term(role.place, i, along(role.axis, test), multiply(weight, misfit))

    def _nitsche(self, role: Role) -> Iterator[Term]:
        own, across = role.unknown, along(role.axis, 1)
        weight, misfit = (
            self._principals[own].coefficient(own, role.axis),
            add(self._excesses[role], Leaf(role.value.field)),
        )
        load, outward = multiply(Leaf(Penalty(role.axis)), misfit), number(_outward(role))
        if self._principals[own].is_diagonal:  # it has been integrated by parts, which is undone here
            load = subtract(load, multiply(outward, Leaf(Field(own, across))))
        yield Term(role.place, own, PLAIN, multiply(weight, load))
        yield Term(role.place, own, across, negate(multiply(outward, weight, misfit)))

    def _corner_force(self, unknown: int, corner: tuple[End, End]) -> Iterator[Term]:
        """Where two free edges of a plate meet, their twisting moments must add up to no force."""
        edges = [[Role(axis, end, unknown, order) for order in (2, 3)] for axis, end in enumerate(corner)]
        if not all(role in self._excesses for edge in edges for role in edge):
            return
        for axis, edge in enumerate(edges):
            bending, twisting = (
                partial_derivative(
                    self._excesses[role], Field(unknown, (times, 2) if axis == 0 else (2, times))
                )
                for times, role in enumerate(edge)
            )
            weight = multiply(
                number(0.5 if corner[0] == corner[1] else -0.5),
                self._principals[unknown].coefficient(unknown, axis),
            )
            yield Term(
                corner,
                unknown,
                PLAIN,
                multiply(weight, subtract(bending, twisting), Leaf(Field(unknown, (1, 1)))),
            )


def _outward(role: Role) -> int:
    return 2 * role.end - 1


def _excess(role: Role, condition: Formula) -> Expr:
    """The misfit less the derivative itself, which mostly drops out. Values on the side become fields."""
    values = (atom for atom in condition.atoms if isinstance(atom, PointValue) and None in atom.place)
    whole, given = (
        substitute(condition.expression, {value: Leaf(value.field) for value in values}),
        role.value.field,
    )
    steady = steady_part(whole)
    weight = partial_derivative(steady, given)
    if given in atoms_of(weight):
        return subtract(divide(whole, weight), Leaf(given))
    if role.order and value_of(weight) is None:
        lower = partial_derivative(steady, Field(role.unknown, along(role.axis, role.order - 1)))
        least = multiply(number(LEAST_SLOPE_WEIGHT * _outward(role)), lower)
        weight = apply("where", compare(weight, "=", ZERO), least, weight)
    return divide(add(substitute(steady, {given: ZERO}), *increments(whole)), weight)
