"""An equation taken apart into its highest derivatives and the rest.

Where their coefficient varies, and no solution can make it vanish, the equation is divided by it. That moves
no solution, and leaves a principal part that the fast solver is close to, however great the contrast.
"""

from sympy import Add, Expr

from contdefl.problem.model import Model, along
from contdefl.problem.symbolic.algebra import (
    ONE,
    ZERO,
    Leaf,
    add,
    apply,
    atoms_of,
    divide,
    multiply,
    nodes,
    number,
    operation,
    substitute,
    subtract,
    value_of,
)
from contdefl.problem.symbolic.atoms import Coordinate, Field, Parameter
from contdefl.problem.symbolic.calculus import partial_derivative
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.identities import cancels, keeps_its_sign

_RADIUS = Leaf(Coordinate(0))


class Principal:
    """Of one equation.

    If the coefficients of the two pure derivatives of its order are constant once it is divided, they are
    `strength` times `diffusion`. On a disc or an annulus they must be those of a Laplacian. If that part
    `is_diagonal` in the modes, `rest` leaves it out.
    """

    def __init__(self, model: Model, unknown: int) -> None:
        self._unknown, self._order = unknown, model.orders[unknown]
        whole = model.equations[unknown].expression
        self._steady = steady_part(whole)
        first, second = (self._typed(unknown, axis) for axis in (0, 1))
        second = multiply(second, *[_RADIUS] * (self._order * model.is_polar))
        highest = {Field(unknown, (self._order - k, k)) for k in range(self._order + 1)}
        self.is_fully_nonlinear = self._order > 0 and any(
            highest.intersection(atoms_of(partial_derivative(self._steady, field))) for field in highest
        )
        self._is_isotropic = not self.is_fully_nonlinear and cancels(subtract(first, second))
        second = first if self._is_isotropic else second
        is_constant = all(isinstance(atom, Parameter) for atom in atoms_of(first, second))
        mean = first if self._is_isotropic else multiply(number(0.5), add(first, second))
        self.is_divided = self._order > 0 and not is_constant and keeps_its_sign(mean)
        self._divisor = mean if self.is_divided else ONE
        self.diffusion: tuple[Formula, Formula] | None = None
        self.strength = Formula(first if is_constant and self._is_isotropic else ONE)
        if self._order and self._is_isotropic and (is_constant or self.is_divided):
            self.diffusion = Formula(ONE), Formula(ONE)
        elif self._order and is_constant and not model.is_polar:
            self.diffusion = Formula(first), Formula(second)
        has_modes = not model.is_polar or middle_radius(model) > 0
        self.is_diagonal = self._order == 2 and self.diffusion is not None and has_modes
        rest = self._without_laplacian(first, model.is_polar) if self.is_diagonal else self._steady
        self.rest = divide(add(rest, *increments(whole)), self._divisor)

    def coefficient(self, unknown: int, axis: int) -> Expr:
        """Of an unknown's derivative of this order along one variable. On a side it may be 0 / 0."""
        if not self.is_divided:
            return self._typed(unknown, axis)
        if self._typed(unknown, axis) == self._divisor:
            return ONE
        return apply("masked", self._typed(unknown, axis), divide(ONE, self._divisor))

    def _typed(self, unknown: int, axis: int) -> Expr:
        return partial_derivative(self._steady, Field(unknown, along(axis, self._order)))

    def _without_laplacian(self, coefficient: Expr, is_polar: bool) -> Expr:
        rest = substitute(self._steady, {Field(self._unknown, along(axis, 2)): ZERO for axis in (0, 1)})
        if not is_polar:
            return rest
        slope = Field(self._unknown, (1, 0))
        rest = subtract(rest, divide(multiply(coefficient, Leaf(slope)), _RADIUS))
        return substitute(rest, {slope: ZERO}) if cancels(partial_derivative(rest, slope)) else rest


def middle_radius(model: Model) -> float:
    """In half-widths, of a disc or an annulus of one shape at all parameters; else 0, for straight modes."""
    if not (model.is_polar and model.periodic):
        return 0.0
    inner, outer = (value_of(end.expression) for end in model.domain[0] if end)
    if model.is_disc:
        return 1.0
    return 0.0 if inner is None or outer is None else (outer + inner) / (outer - inner)


def increments(expression: Expr) -> list[Expr]:
    """The terms that the dynamics add. They have no value, so they are no part of the principal part."""
    terms = Add.make_args(expression)
    return [term for term in terms if any(operation(node) == "increment" for node in nodes(term))]


def steady_part(expression: Expr) -> Expr:
    added = increments(expression)
    return add(*(term for term in Add.make_args(expression) if term not in added))
