"""What every step of reading a text shares: errors that point into it, the limits, and derivatives."""

from abc import ABC, abstractmethod
from functools import partial

from sympy import Expr

from contdefl.errors import InputError
from contdefl.problem import limits
from contdefl.problem.language import inspection
from contdefl.problem.language.advice import ON_VECTORS, on_lost_jump, on_time_derivative
from contdefl.problem.language.coordinates import Calculus
from contdefl.problem.language.grammar import Node, start_of
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.source import Source
from contdefl.problem.symbolic.calculus import total_derivative
from contdefl.problem.symbolic.rates import time_derivative
from contdefl.problem.symbolic.vectors import SCALAR, VECTOR, components, kind_of

SAMPLING_WORK = 20  # in operations: the least that a place or a derivative costs, as both are sampled


class Reader(ABC):
    def __init__(self, source: Source, scope: Scope) -> None:
        self.source, self.scope = source, scope

    @abstractmethod
    def value(self, node: Node) -> Expr: ...

    @abstractmethod
    def enclosed(self, node: Node) -> Expr:
        """A function that is about to be reduced to a number, so that no error should point at its atoms."""

    @abstractmethod
    def end(self, node: Node) -> Expr:
        """An expression that may also be inf or -inf."""

    def error(self, message: str, node: Node | None = None) -> InputError:
        return self.source.error(message, None if node is None else start_of(node))

    def scalar(self, value: Expr, node: Node) -> Expr:
        if kind_of(value) != SCALAR:
            raise self.error(f"a vector cannot stand here. {ON_VECTORS}", node)
        return value

    def components(self, node: Node) -> list[Expr]:
        if kind_of(value := self.enclosed(node)) != VECTOR:
            raise self.error(f"this is not a vector. {ON_VECTORS}", node)
        return components(value, len(self.scope.variables))

    def derivative(self, expression: Expr, axes: list[int], times: int, mark: Node) -> Expr:
        """Along the axes, and so many times in time."""
        expression = self._differentiated(expression, axes, mark) if axes else expression
        if times and (obstacle := on_time_derivative(expression, times, self.scope)):
            raise self.error(obstacle, mark)
        for _ in range(times):
            work = sum(length**2 for length in inspection.product_lengths(expression))
            expression = time_derivative(self.within_limits(expression, mark, work))
        return expression

    def calculus(self, mark: Node) -> Calculus:
        return Calculus(self.scope, partial(self._differentiated, mark=mark))

    def within_limits(self, expression: Expr, node: Node, work: int = 0) -> Expr:
        size, depth = inspection.extent(expression)
        self.scope.work += size + work
        if self.scope.work > limits.MAX_OPERATIONS or depth > limits.MAX_NESTING:
            raise self.error(
                "with definitions and derivatives written out, the problem is beyond the limit of "
                f"{limits.MAX_OPERATIONS:,} operations or {limits.MAX_NESTING} levels of nesting.",
                node,
            )
        if max(inspection.product_lengths(expression), default=0) > limits.MAX_FACTORS:
            raise self.error(f"a product has more than the limit of {limits.MAX_FACTORS} factors.", node)
        if not inspection.has_finite_constants(expression):
            raise self.error("a constant in this overflows, or is undefined.", node)
        return expression

    def _differentiated(self, expression: Expr, axes: list[int], mark: Node) -> Expr:
        if not inspection.varies(self.scalar(expression, mark)) or inspection.side_values(expression):
            raise self.error(
                "only a function can be differentiated. At a place, write u'(0) or u_x(0).", mark
            )
        if inspection.order_of(expression) + len(axes) > limits.MAX_ORDER:
            raise self.error(f"this derivative is above the limit of order {limits.MAX_ORDER}.", mark)
        for axis in axes:
            work = SAMPLING_WORK + sum(length**2 for length in inspection.product_lengths(expression))
            if inspection.has_jump(self.within_limits(expression, mark, work), self.scope):
                raise self.error(on_lost_jump(self.scope), mark)
            expression = total_derivative(expression, axis)
        return expression
