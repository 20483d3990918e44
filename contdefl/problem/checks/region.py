"""The domains in two variables: rectangles, and in polar coordinates discs, annuli and their sectors."""

from collections.abc import Sequence

import numpy as np

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.checks.domain import first_failure
from contdefl.problem.language.advice import NO_TIME_INTERVAL
from contdefl.problem.language.inspection import side_values
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.statements import Statement
from contdefl.problem.model import Model
from contdefl.problem.symbolic.algebra import value_of
from contdefl.problem.symbolic.atoms import Atom, Parameter, Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import PointValue, all_atoms

_DISC = 'domain = { r = [0, 1], theta = [0, "2*pi"] }'


def check_domain(scope: Scope) -> None:
    if len(scope.variables) == 1:
        if scope.is_polar:
            raise InputError(
                f"Polar coordinates need a radius and an angle, as in {_DISC}. For radial solutions alone, "
                "leave out `coordinates` and write u'' + u'/r."
            )
        return
    ends = [end for pair in scope.domain for end in pair]
    if None in ends:
        raise InputError(
            "With two variables the domain must be finite. Put a number or a parameter in place of inf."
            + f" {NO_TIME_INTERVAL}" * ("t" in scope.variables)
        )
    if any(isinstance(atom, Scalar) for end in filter(None, ends) for atom in end.atoms):
        raise InputError(
            "With two variables a scalar cannot move an end of the domain. Rescale that variable to [0, 1], "
            "which brings the scalar into the equations."
        )
    if scope.is_polar:
        if (inner := value_of(ends[0].expression) if ends[0] else None) and inner < 0:
            raise InputError(f"A radius cannot be negative. For a disc, start it at 0, as in {_DISC}.")
        _check_angle(scope)


def check_places(statement: Statement, equation: Formula) -> None:
    for value in side_values(equation.expression):
        raise statement.error(
            "an equation can hold a value at a point, but none along a line. "
            "If a product is meant, write `*` before the bracket.",
            value,
        )
    check_places_are_fixed(statement, equation)


def check_places_are_fixed(statement: Statement, formula: Formula) -> None:
    for value in all_atoms(formula.expression):
        for place in value.place if isinstance(value, PointValue) else ():
            if isinstance(place, Formula) and any(isinstance(atom, Scalar) for atom in place.atoms):
                raise statement.error(
                    "with two variables a scalar cannot move a place. Write numbers or parameters there.",
                    value,
                )


def check_radius(model: Model, values: Sequence[float | Floats]) -> None:
    inner = model.domain[0][0]
    if model.is_polar and inner and not model.is_disc:
        inputs: dict[Atom, float | Floats] = {Parameter(k): value for k, value in enumerate(values)}
        if failure := first_failure(inner(inputs) > 0, [inner], model, inputs):
            (radius,), where = failure
            raise InputError(
                f"The inner radius is {radius:g}{where}, but that of an annulus must be above 0. For a disc, "
                f"write the number 0 itself, as in {_DISC}, and give no condition there."
            )


def _check_angle(scope: Scope) -> None:
    if scope.is_whole_turn:
        return
    (radius, angle), typical = scope.variables, scope.typical_values()
    low, high = (float(end(typical)) for end in scope.domain[1] if end)
    is_too_wide = high - low > 2 * np.pi - 0.01
    if scope.is_disc or is_too_wide:
        sector = f"A sector cannot reach the centre: start {radius} above 0, with a condition there. "
        sector *= not is_too_wide
        raise InputError(
            f"The angle {angle} spans {high - low:.6g}, which is not a whole turn. {sector}"
            f'For a whole turn write "2*pi", in radians, with the radius first: {_DISC}.'
        )
