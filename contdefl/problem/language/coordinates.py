"""The gradient, the divergence, the Laplacian and the integral, in Cartesian and in polar coordinates."""

from collections.abc import Callable, Sequence

from sympy import Expr

from contdefl.problem.language.inspection import varies
from contdefl.problem.language.scope import Scope
from contdefl.problem.symbolic.algebra import ONE, ZERO, Leaf, add, apply, divide, multiply
from contdefl.problem.symbolic.atoms import Coordinate
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral
from contdefl.problem.symbolic.vectors import components, vector_of


class Calculus:
    """`differentiated` takes derivatives along a list of axes, and refuses what has none."""

    def __init__(self, scope: Scope, differentiated: Callable[[Expr, list[int]], Expr]) -> None:
        self._is_polar, self._differentiated = scope.is_polar, differentiated
        self._radius = Leaf(Coordinate(0)) if scope.is_polar else ONE
        # The distance that a unit of each variable covers.
        self._metric = [ONE, self._radius][: len(scope.variables) or 1]

    def gradient(self, function: Expr) -> Expr:
        return vector_of(
            divide(self._differentiated(function, [axis]), unit) for axis, unit in enumerate(self._metric)
        )

    def divergence(self, parts: Sequence[Expr]) -> Expr:
        slopes = (
            divide(self._differentiated(part, [axis]), unit)
            for axis, (part, unit) in enumerate(zip(parts, self._metric, strict=True))
            if varies(part)
        )
        return add(*slopes, divide(parts[0], self._radius) if self._is_polar else ZERO)

    def laplacian(self, function: Expr) -> Expr:
        curvatures = (
            divide(divide(self._differentiated(function, [axis, axis]), unit), unit)
            for axis, unit in enumerate(self._metric)
        )
        spreading = divide(self._differentiated(function, [0]), self._radius) if self._is_polar else ZERO
        return add(*curvatures, spreading)

    def length(self, vector: Expr) -> Expr:
        parts = components(vector, len(self._metric))
        return apply("sqrt", add(*map(multiply, parts, parts))) if len(parts) > 1 else apply("abs", *parts)

    def integral(self, function: Expr) -> Expr:
        return Leaf(Integral(Formula(multiply(self._radius, function))))
