"""The problems that can be solved on a rectangle, and the reason why another cannot."""

from collections.abc import Sequence

import numpy as np

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.checks.domain import first_failure
from contdefl.problem.language.places import at_place
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.statements import Statement
from contdefl.problem.model import Model
from contdefl.problem.symbolic.algebra import atoms_of, value_of
from contdefl.problem.symbolic.atoms import Atom, End, Field, Parameter
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral, PointValue
from contdefl.problem.symbolic.rates import rates_in, steady, with_time_order

Side = tuple[End | None, ...]
_SECOND = (Field(0, (2, 0)), Field(0, (0, 2)))
_SIDES = ((End.LOW, None), (End.HIGH, None), (None, End.LOW), (None, End.HIGH))


def check_declarations(scope: Scope) -> None:
    if len(scope.unknowns) > 1:
        raise InputError("On a rectangle there can be only one unknown. Systems are solved on intervals.")
    if scope.scalars:
        raise InputError("On a rectangle there can be no `scalars`. Make them parameters, and sweep them.")
    if any(None in ends for ends in scope.domain):
        raise InputError(
            "A rectangle must be finite. Replace inf in `domain` by a number or a parameter."
            + " If t is the time, leave it out of `domain`: u_t needs no interval." * ("t" in scope.variables)
        )


def check_equation(statement: Statement, equation: Formula, scope: Scope) -> None:
    u, (x, y) = scope.unknowns[0], scope.variables

    def refusal(reason: str, field: Field | None = None) -> InputError:
        form = f"a*{u}_{x}{x} + b*{u}_{y}{y} + F({x}, {y}, {u}, {u}_{x}, {u}_{y}) = 0"
        rule = "where a and b have one sign and hold only numbers and parameters"
        return statement.error(f"{reason} On a rectangle the equation must be {form}, {rule}.", field)

    for atom in atoms_of(equation.expression):
        if isinstance(atom, PointValue | Integral):
            raise statement.error(
                "on a rectangle an equation cannot hold a value at a place, or an integral. "
                "If a product is meant, write `*` before the bracket.",
                atom,
            )
        if isinstance(atom, Field) and sum(atom.derivative) > 1 and atom not in _SECOND:
            kind = "a mixed derivative" if sum(atom.derivative) == 2 else "of an order above 2"
            raise refusal(f"{scope.field_name(atom)} is {kind}.", atom)
    for field in _SECOND:
        name, inputs = scope.field_name(field), equation.derivative(field).atoms
        if field not in equation.atoms:
            raise refusal(f"it has no {name}, so it is not elliptic.")
        if inputs & set(_SECOND):
            raise refusal(f"it is not linear in {name}.", field)
        if not all(isinstance(atom, Parameter) for atom in inputs):
            raise refusal(f"the coefficient of {name} varies. If both have one factor, divide by it.", field)
    a, b = (equation.derivative(field) for field in _SECOND)
    if (value_of(a.expression) or 0) * (value_of(b.expression) or 0) < 0:
        raise refusal("the second derivatives have opposite signs, so it is hyperbolic.", _SECOND[1])


def check_time_derivatives(statement: Statement, equation: Formula, scope: Scope) -> None:
    for atom in rates_in(equation.expression):
        if not isinstance(atom, Field) or sum(atom.derivative) > 2:
            raise statement.error(
                f"on a rectangle a time derivative can act on {scope.unknowns[0]}, and on its first and "
                "second derivatives, in the place where the equation holds.",
                atom,
            )


def check_elliptic(model: Model, values: Sequence[float | Floats]) -> None:
    """Refuses parameters at which the second derivatives do not have coefficients of one sign."""
    inputs: dict[Atom, float | Floats] = {Parameter(k): value for k, value in enumerate(values)}
    a, b = (model.equations[0].derivative(field) for field in _SECOND)
    if failure := first_failure(np.sign(a(inputs)) * np.sign(b(inputs)) > 0, [a, b], model, inputs):
        (first, second), where = failure
        raise InputError(
            f"The equation is not elliptic{where}: its second derivatives have the coefficients "
            f"{first + 0:g} and {second + 0:g}. They must have one sign. Keep the parameters away from there."
        )


def by_side(conditions: Sequence[tuple[Statement, Formula]], scope: Scope) -> tuple[Formula, ...]:
    """One condition for each side, with the side's own value put in for the variable that is fixed on it."""
    found: dict[Side, Formula] = {}
    for statement, condition in conditions:
        side = _side_of(statement, condition, scope)
        if side in found:
            raise statement.error(
                f"this is a second condition on {_side_name(side, scope)}. Each side has one."
            )
        found[side] = Formula(at_place(condition.expression, side, scope.domain))
        _check_kind(statement, found[side], side, scope)
    if missing := [_side_name(side, scope) for side in _SIDES if side not in found]:
        raise InputError(
            f"A rectangle needs 4 conditions, one for each side, but there is none on {' or '.join(missing)}."
        )
    return tuple(found[side] for side in _SIDES)


def _side_of(statement: Statement, condition: Formula, scope: Scope) -> Side:
    u, (x, y) = scope.unknowns[0], scope.variables
    rule = (
        f"On a rectangle each condition holds along one whole side, as in {u}(0, {y}) = 0 or {u}({x}, 1) = 0."
    )
    sides = set()
    for atom in atoms_of(condition.expression):
        if isinstance(atom, Field | Integral):
            raise statement.error(f"this is not a value on a side. {rule}", atom)
        if isinstance(atom, PointValue):
            if atom.place not in _SIDES:
                raise statement.error(f"this place is not a side. {rule}", atom)
            sides.add(_SIDES[_SIDES.index(atom.place)])
    if len(sides) != 1:
        raise statement.error(f"it joins different sides, as a periodic condition does. {rule}")
    return sides.pop()


def _check_kind(statement: Statement, condition: Formula, side: Side, scope: Scope) -> None:
    """The highest derivative in a condition must enter linearly, with a coefficient that is given."""
    plain, across = Field(0, (0, 0)), Field(0, tuple(int(end is not None) for end in side))
    u, normal = scope.unknowns[0], scope.field_name(across)
    rule = (
        f"On this side the condition must give {u} (Dirichlet), or be b*{normal} + g({u}) = 0 "
        "(Neumann or Robin)."
    )
    rates, condition = rates_in(condition.expression), Formula(steady(condition.expression))
    values = [atom for atom in atoms_of(condition.expression) if isinstance(atom, PointValue)]
    for rate in rates:
        if with_time_order(rate, 0) != PointValue(plain, side) or PointValue(across, side) not in values:
            raise statement.error(
                f"on a rectangle a condition can hold the time derivatives of {u} itself, beside {normal}.",
                rate,
            )
    for value in values:
        if value.field not in (plain, across):
            name = scope.field_name(value.field)
            raise statement.error(f"{name} is not the first derivative across the side. {rule}", value)
    if not values:
        raise statement.error(f"{u} drops out of it on this side. {rule}")
    leading = max(values, key=lambda value: value.field.derivative)
    if condition.derivative(leading).atoms & set(values):
        name = scope.field_name(leading.field)
        raise statement.error(f"the coefficient of {name} depends on the unknown. {rule}", leading)


def _side_name(side: Side, scope: Scope) -> str:
    axis = int(side[0] is None)
    return f"the side where {scope.variables[axis]} is {'highest' if side[axis] else 'lowest'}"
