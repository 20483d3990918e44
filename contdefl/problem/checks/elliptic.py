"""Whether equations in two variables are elliptic, as far as that can be told without a solution."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.checks.domain import first_failure
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.statements import Statement
from contdefl.problem.model import Model, along
from contdefl.problem.symbolic.algebra import add, multiply, number, substitute
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter
from contdefl.problem.symbolic.formula import Formula

HIGHEST_ORDER = 4
_ANGLES = np.linspace(0, np.pi, 48, endpoint=False)
_SHARES = (0.53, 0.037, 0.971)  # of each variable; off the middle and the sides, where x^2 may vanish
_MARCH = (
    "Such an equation is marched from initial values, and has no conditions on all sides. If one variable is "
    "the time, leave it out of `domain`, and write u_t or u_tt: that gives the steady states and their "
    "stability."
)


def check_equation(statement: Statement, equation: Formula, unknown: int, order: int, scope: Scope) -> None:
    """`order` is that of its own unknown. An equation of order 0 gives the unknown place by place."""
    name = scope.unknowns[unknown]
    for atom in equation.atoms:
        if isinstance(atom, Field) and sum(atom.derivative) > HIGHEST_ORDER:
            raise statement.error(
                f"{scope.field_name(atom)} has an order above {HIGHEST_ORDER}, the most in two variables. "
                f"Make a part of it an unknown of its own, as in w = laplacian({name}).",
                atom,
            )
    if order % 2:
        raise statement.error(
            f"it is of order {order} in {name}, but an elliptic equation is of order 2 or 4. Eliminate that "
            "unknown: write a flux as a gradient, and an incompressible flow by its stream function."
        )
    for field in (Field(unknown, along(axis, order)) for axis in (0, 1)):
        if field not in equation.atoms:
            raise statement.error(f"it has no {scope.field_name(field)}, so it is not elliptic. {_MARCH}")


def check_elliptic(model: Model, values: Sequence[float | Floats]) -> None:
    """Refuses a principal part that is given, and that vanishes for some direction of a wave."""
    inputs: dict[Atom, float | Floats] = {Parameter(k): value for k, value in enumerate(values)}
    for (unknown, order), shares in product(enumerate(model.orders), product(_SHARES, repeat=2)):
        coefficients = _principal_part(model, unknown, shares) if order else None
        if coefficients and (
            failure := first_failure(
                _is_definite([each(inputs) for each in coefficients]), coefficients, model, inputs
            )
        ):
            numbers, where = failure
            x, y = model.variables
            terms = [f"{model.unknowns[unknown]}_{x * (order - k)}{y * k}" for k in range(order + 1)]
            listed = ", ".join(
                f"{value + 0:g} for {term}"
                for k, (value, term) in enumerate(zip(numbers, terms, strict=True))
                if value or k in (0, order)
            )
            is_wave = order == 2 and numbers[1] ** 2 > 4 * numbers[0] * numbers[2]
            raise InputError(
                f"The equation for {model.unknowns[unknown]} is not elliptic{where}: its highest derivatives "
                f"have the coefficients {listed}, so it is {'hyperbolic' if is_wave else 'degenerate'}. "
                + ("Keep the parameters away from there." if where else f"Check the signs. {_MARCH}")
            )


@lru_cache(maxsize=256)
def _principal_part(model: Model, unknown: int, shares: tuple[float, ...]) -> list[Formula] | None:
    """Its coefficients at a place of the domain; None if they depend on the solution."""
    order, equation = model.orders[unknown], model.equations[unknown]
    coefficients = [equation.derivative(Field(unknown, (order - k, k))) for k in range(order + 1)]
    if not all(isinstance(atom, Parameter | Coordinate) for each in coefficients for atom in each.atoms):
        return None
    place: dict[Atom, object] = {
        Coordinate(axis): add(
            multiply(number(1 - share), low.expression), multiply(number(share), high.expression)
        )
        for axis, (share, (low, high)) in enumerate(zip(shares, model.domain, strict=True))
        if low and high
    }
    return [Formula(substitute(each.expression, place)) for each in coefficients]


def _is_definite(coefficients: Sequence[Floats]) -> object:
    """The variables are first scaled so that the two pure derivatives weigh alike."""
    order, first, last = len(coefficients) - 1, coefficients[0], coefficients[-1]
    is_definite = np.sign(first) * np.sign(last) > 0
    with np.errstate(all="ignore"):
        ratio = np.abs(np.divide(first, last)) ** (1 / order)
        for angle in _ANGLES if any(np.any(each) for each in coefficients[1:-1]) else ():
            waves = (np.cos(angle) ** (order - k) * (ratio * np.sin(angle)) ** k for k in range(order + 1))
            is_definite = is_definite & (sum(map(np.multiply, coefficients, waves)) / first > 1e-12)
    return is_definite
