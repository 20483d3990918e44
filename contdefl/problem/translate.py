"""From the syntax tree of one text to symbolic expressions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from lark import Token, Tree
from sympy import Expr

from contdefl.errors import InputError
from contdefl.problem import algebra, limits
from contdefl.problem.algebra import (
    ONE,
    ZERO,
    Leaf,
    add,
    apply,
    atoms_of,
    multiply,
    negate,
    subtract,
    value_of,
)
from contdefl.problem.atoms import Atom, Coordinate, Extremum, Field, Integral, Parameter
from contdefl.problem.calculus import total_derivative
from contdefl.problem.formula import Formula
from contdefl.problem.grammar import DECIMAL_COMMA, Node, parse, start_of
from contdefl.problem.inspection import extent, has_jump, product_lengths, varies
from contdefl.problem.names import counted, spelled
from contdefl.problem.places import Place, as_place, at_place, is_never_inside
from contdefl.problem.scope import CONSTANTS, FUNCTIONS, POINTWISE, Scope
from contdefl.problem.source import Source

_MISSING_TIMES = "For a product, write `*` before the bracket."


class Translator:
    def __init__(self, source: Source, scope: Scope, outer: Translator | None = None) -> None:
        self.source, self.scope = source, scope
        self.tree = parse(source)
        self.origins: dict[Atom, Node] = {}  # where each atom is first written
        self._depth: int = outer._depth if outer else 0
        self._reading: tuple[Source, ...] = (*outer._reading, source) if outer else (source,)

    def error(self, message: str, node: Node | None = None) -> InputError:
        return self.source.error(message, None if node is None else start_of(node))

    def expression(self, node: Node) -> Expr:
        """The meaning of a whole side of the text."""
        expression = self._value(node)
        self._check_limits(expression, node)
        return expression

    def end(self, node: Node) -> Expr:
        """An expression that may also be inf or -inf."""
        words = self.source.plain[start_of(node) :].partition(")")[0].partition(",")[0].lower()
        infinite = "".join(words.split()) in [s + w for s in ("", "+", "-") for w in ("inf", "infinity")]
        if infinite and not self.scope.declared(words.strip(" +-")):
            return algebra.number(float("".join(words.split())))
        return self.expression(node)

    def shorthand(self, name: str, node: Node) -> Expr:
        """The meaning of a declared name. A definition is read when it is first needed."""
        if name not in self.scope.meanings:
            source = self.scope.shorthands[name]
            if source in self._reading:
                raise self.error(f"{name} is defined in terms of itself. Break the circle.", node)
            inner = Translator(source, self.scope, self)
            self.scope.meanings[name] = inner.expression(inner.tree)
        return self.scope.meanings[name]

    def _value(self, node: Node) -> Expr:
        self._depth += 1
        if self._depth > limits.MAX_NESTING:
            raise self.error(f"the nesting is deeper than the limit of {limits.MAX_NESTING} levels.", node)
        value = self._token(node) if isinstance(node, Token) else self._operation(node)
        self._depth -= 1
        if isinstance(value, algebra.NonFinite):
            raise self.error("this is not a finite real number: it overflows, or is undefined.", node)
        if isinstance(node, Token) or node.data in ("call", "primed"):
            for atom in atoms_of(value):
                self.origins.setdefault(atom, node)
        return value

    def _token(self, token: Token) -> Expr:
        if token.type == "NUMBER":
            return algebra.number(float(token))
        if (meaning := self._meaning(str(token), token)) is None:
            raise self.error(self.scope.advice_on(token), token)
        return meaning

    def _meaning(self, typed: str, token: Token) -> Expr | None:
        if name := self.scope.declared(typed):
            return self.shorthand(name, token)
        stem, _, subscript = typed.rpartition("_")
        if (axes := self.scope.axes(subscript)) and (name := self.scope.declared(stem)):
            return self._differentiated(self.shorthand(name, token), axes, token)
        if typed.startswith("Δ") and (name := self.scope.declared(typed[1:])) in self.scope.unknowns:
            return self._laplacian(self.scope.meanings[name], token)
        return CONSTANTS.get(spelled(typed))

    def _operation(self, tree: Tree) -> Expr:
        first, second, *_ = parts = tree.children
        match tree.data:
            case "sum":
                terms = zip(["+", *parts[1::2]], map(self._value, parts[::2]), strict=True)
                return add(*(term if sign == "+" else negate(term) for sign, term in terms))
            case "product":
                return self._product(parts)
            case "signed":
                return self._value(second) if first == "+" else negate(self._value(second))
            case "power" if first == "e" and not self.scope.declared("e"):
                return apply("exp", self._value(parts[2]))
            case "power":
                return apply("power", self._value(first), self._value(parts[2]))
            case "group":
                return self._value(second)
            case "laplacian":
                return self._laplacian(self._value(second), first)
            case "primed" | "subscripted":
                return self._differentiated(self._value(first), self._axes(first, second), second)
            case "call":
                return self._call(first, second, parts[2:])
        raise self.error("a comparison cannot stand here. Use where(a < b, then, otherwise).", second)

    def _product(self, parts: Sequence[Node]) -> Expr:
        if len(parts) // 2 >= limits.MAX_FACTORS:
            raise self.error(
                f"this product has more than the limit of {limits.MAX_FACTORS} factors.", parts[0]
            )
        total = self._value(parts[0])
        for sign, node in zip(parts[1::2], parts[2::2], strict=True):
            factor = self._value(node)
            if sign == "/" and value_of(factor) == 0:
                raise self.error("this divides by zero.", node)
            total = multiply(total, factor) if sign == "*" else algebra.divide(total, factor)
        return total

    def _axes(self, operand: Node, mark: Token) -> list[int]:
        variables = self.scope.variables
        if mark.type == "PRIMES" and len(variables) == 1:
            return [0] * len(mark)
        if mark.type == "SUBSCRIPT" and (axes := self.scope.axes(mark.strip("_{}"))):
            return axes
        forms = " or ".join(f"u_{variable}" for variable in variables)
        raise self.error(
            f"this names no variable to differentiate by. {forms and f'Write it as in {forms}.'}", mark
        )

    def _differentiated(self, expression: Expr, axes: list[int], mark: Node) -> Expr:
        if not varies(expression):
            raise self.error("this differentiates a single number. The derivative at a place is u'(0).", mark)
        too_high = f"this derivative is above the limit of order {limits.MAX_ORDER}."
        if len(axes) > limits.MAX_ORDER:
            raise self.error(too_high, mark)
        for axis in axes:
            self._check_limits(expression, mark, sum(n * n for n in product_lengths(expression)))
            if has_jump(expression, self.scope):
                raise self.error(
                    "this differentiates across a jump of `where`, `sign` or the slope of `abs`, and would lose "
                    "it. Make what is differentiated an unknown: for (k*u')' write q', and add k*u' = q.",
                    mark,
                )
            expression = total_derivative(expression, axis)
        if any(isinstance(a, Field) and sum(a.derivative) > limits.MAX_ORDER for a in atoms_of(expression)):
            raise self.error(too_high, mark)
        return expression

    def _laplacian(self, expression: Expr, mark: Node) -> Expr:
        axes = range(len(self.scope.variables) or 1)
        return add(*(self._differentiated(expression, [axis, axis], mark) for axis in axes))

    def _call(self, head: Node, bracket: Token, arguments: Sequence[Node]) -> Expr:
        if not isinstance(head, Token) or head.type == "NUMBER":
            function = self._value(head) if isinstance(head, Tree) and head.data != "group" else None
        else:
            function = self._meaning(str(head), head)
            if function is None or not varies(function):
                if head in FUNCTIONS:
                    return self._function(head, arguments)
                if function is None and head == "Δ":
                    return self._function(head.update(value="laplacian"), arguments)
                if function is None:
                    raise self.error(self.scope.advice_on(head, called=True), head)
        if (
            function is None
            or not varies(function)
            or isinstance(getattr(function, "atom", None), Coordinate)
        ):
            raise self.error(f"an operator is missing. {_MISSING_TIMES}", bracket)
        variables = self.scope.variables
        if len(arguments) != len(variables):
            hint = DECIMAL_COMMA if len(arguments) > len(variables) else ""
            raise self.error(f"a place is given as ({', '.join(variables)}). {hint}".rstrip(), bracket)
        place = tuple(self._place(argument, axis) for axis, argument in enumerate(arguments))
        return function if set(place) == {None} else at_place(function, place, self.scope.domain)

    def _place(self, node: Node, axis: int) -> Place:
        scope, expression = self.scope, self.end(node)
        if expression == Leaf(Coordinate(axis)):
            return None
        if not scope.domain:
            raise self.error("an end of the domain may hold only numbers and parameters.", node)
        if not all(isinstance(atom, Parameter) for atom in atoms_of(expression)):
            message = f"a place must be {scope.variables[axis]} itself, or hold only numbers and parameters."
            raise self.error(f"{message} {_MISSING_TIMES}", node)
        place = as_place(expression, scope.domain, axis, list(scope.parameters.values()))
        if isinstance(place, Formula) and is_never_inside(place, scope.domain, axis):
            raise self.error(
                f"{scope.variables[axis]} = {place({}):.15g} is outside the domain. Move the place, or change "
                "`domain`. To mean an end, write it as it is written there.",
                node,
            )
        return place

    def _function(self, name: Token, arguments: Sequence[Node]) -> Expr:
        wanted = 3 if name == "where" else 1
        if len(arguments) != wanted:
            cures = {
                "where": "Write where(a < b, then, otherwise).",
                "max": "It runs over the domain; the larger of two values is where(a > b, a, b).",
                "min": "It runs over the domain; the smaller of two values is where(a < b, a, b).",
                "integral": "It runs over the whole domain.",
            }
            raise self.error(
                f"{name} takes {counted(wanted, 'argument')}. {cures.get(name, DECIMAL_COMMA)}", name
            )
        if name == "where":
            return apply("where", self._truth(arguments[0]), *map(self._value, arguments[1:]))
        argument = self._value(arguments[0])
        if name in POINTWISE:
            return apply(POINTWISE[name], argument)
        if name == "laplacian":
            return self._laplacian(argument, name)
        self._check_limits(argument, name)
        if name == "integral":
            return Leaf(Integral(Formula(argument)))
        return (
            Leaf(Extremum("max" if name == "max" else "min", Formula(argument)))
            if varies(argument)
            else argument
        )

    def _truth(self, node: Node) -> Expr:
        """1 where a comparison, or each one of a chain, holds; 0 elsewhere."""
        if isinstance(node, Tree) and node.data == "group":
            node = node.children[1]
        if not isinstance(node, Tree) or node.data != "relation":
            raise self.error("`where` starts with a comparison: where(a < b, then, otherwise).", node)
        truths = []
        for sign, (a, b) in zip(
            node.children[1::2], pairwise(map(self._value, node.children[::2])), strict=True
        ):
            if sign in ("=", "==", "!="):
                differ = apply("step", apply("abs", subtract(a, b)), ZERO)
                truths.append(differ if sign == "!=" else subtract(ONE, differ))
            else:
                excess = subtract(b, a) if "<" in sign else subtract(a, b)
                truths.append(apply("step", excess, ONE if "=" in sign else ZERO))
        return multiply(*truths)

    def _check_limits(self, expression: Expr, node: Node, work: int = 0) -> None:
        size, depth = extent(expression)
        self.scope.work += size + work
        if self.scope.work > limits.MAX_OPERATIONS or depth > limits.MAX_NESTING:
            raise self.error(
                "with definitions and derivatives written out, the problem is beyond the limit of "
                f"{limits.MAX_OPERATIONS:,} operations or {limits.MAX_NESTING} levels of nesting.",
                node,
            )
        if max(product_lengths(expression), default=0) > limits.MAX_FACTORS:
            raise self.error(f"a product has more than the limit of {limits.MAX_FACTORS} factors.", node)
        if not all(math.isfinite(value_of(part) or 0) for part in algebra.nodes(expression)):
            raise self.error("a constant in this overflows, or is undefined.", node)
