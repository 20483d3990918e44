"""From the syntax tree of one text to symbolic expressions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

from lark import Token, Tree
from sympy import Expr

from contdefl.errors import InputError
from contdefl.problem import limits
from contdefl.problem.language import inspection
from contdefl.problem.language.advice import (
    ON_VECTORS,
    on_arguments,
    on_extra_places,
    on_lost_jump,
    on_name,
    on_time_derivative,
)
from contdefl.problem.language.coordinates import Calculus
from contdefl.problem.language.grammar import Node, parse, sides_and_signs, start_of
from contdefl.problem.language.inspection import varies
from contdefl.problem.language.places import as_place, at_place, is_never_inside
from contdefl.problem.language.scope import CONSTANTS, FUNCTIONS, OPERATORS, OTHER_SPELLINGS, POINTWISE, Scope
from contdefl.problem.language.source import Source
from contdefl.problem.names import lookup, spelled
from contdefl.problem.symbolic import algebra
from contdefl.problem.symbolic.algebra import Leaf, add, apply, atoms_of, multiply, negate
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Field, Parameter, Scalar
from contdefl.problem.symbolic.calculus import total_derivative
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Extremum, Place
from contdefl.problem.symbolic.identities import divides_by_radius
from contdefl.problem.symbolic.rates import time_derivative
from contdefl.problem.symbolic.vectors import SCALAR, VECTOR, components, kind_of

_MISSING_TIMES = "For a product, write `*` before the bracket."
_SAMPLING_WORK = 20  # in operations: the least that a place or a derivative costs, as both are sampled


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
        return self._scalar(self.definition(node), node)

    def definition(self, node: Node) -> Expr:
        """That, or a vector."""
        return self._within_limits(self._value(node), node)

    def end(self, node: Node) -> Expr:
        """An expression that may also be inf or -inf."""
        sign, word = node.children if isinstance(node, Tree) and node.data == "signed" else ("+", node)
        if isinstance(word, Token) and word.lower() in ("inf", "infinity") and not self.scope.declared(word):
            return algebra.number(math.inf if sign == "+" else -math.inf)
        return self.expression(node)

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

    def _enclosed(self, node: Node) -> Expr:
        """A function that is about to be reduced to a number, so that no error should point at its atoms."""
        origins, self.origins = self.origins, {}
        value, self.origins = self._value(node), origins
        return value

    def _scalar(self, value: Expr, node: Node) -> Expr:
        if kind_of(value) != SCALAR:
            raise self.error(f"a vector cannot stand here. {ON_VECTORS}", node)
        return value

    def _components(self, node: Node) -> list[Expr]:
        if kind_of(value := self._enclosed(node)) != VECTOR:
            raise self.error(f"this is not a vector. {ON_VECTORS}", node)
        return components(value, len(self.scope.variables))

    def _token(self, token: Token) -> Expr:
        if token.type == "NUMBER":
            return algebra.number(float(token))
        if (meaning := self._meaning(token)) is not None:
            return meaning
        if name := lookup(token, self.scope.measures):
            return self._named(self.scope.measures[name], token)
        raise self.error(on_name(token, self.scope), token)

    def _meaning(self, token: Token) -> Expr | None:
        scope = self.scope
        if name := scope.declared(token):
            return self._declared(name, token)
        stem, _, subscript = token.rpartition("_")
        if (axes := scope.axes(subscript)) and (name := scope.declared(stem)):
            return self._differentiated(self._declared(name, token), axes, token)
        axes, times = scope.axes_and_time_order(subscript)
        if times and (name := scope.declared(stem)) and not lookup(token, scope.measures):
            return self._derivative(self._declared(name, token), axes, times, token)
        if token.startswith("Δ") and (name := lookup(token[1:], scope.unknowns)):
            return self._laplacian(self._declared(name, token), token)
        if times and stem.startswith("Δ") and (name := lookup(stem[1:], scope.unknowns)):
            return self._derivative(self._laplacian(self._declared(name, token), token), axes, times, token)
        return CONSTANTS.get(spelled(token))

    def _declared(self, name: str, token: Token) -> Expr:
        scope = self.scope
        return Leaf(scope.atoms[name]) if name in scope.atoms else self._named(scope.definitions[name], token)

    def _named(self, source: Source, token: Token) -> Expr:
        """A definition or a measure, which is read when it is first needed."""
        if source in self._reading:
            raise self.error(f"{token} is defined in terms of itself. Break the circle.", token)
        if source not in self.scope.read:
            inner = Translator(source, self.scope, self)
            self.scope.read[source] = inner._value(inner.tree)
        return self._within_limits(self.scope.read[source], token)

    def _operation(self, tree: Tree[Token]) -> Expr:
        parts: list[Any] = tree.children
        first, second = parts[:2]
        match tree.data:
            case "sum":
                terms = zip(["+", *parts[1::2]], map(self._value, parts[::2]), strict=True)
                return add(*(term if sign == "+" else negate(term) for sign, term in terms))
            case "product":
                return self._product(["*", *parts[1::2]], parts[::2])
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
                return self._derivative(self._enclosed(first), *self._axes(second), second)
            case "call":
                return self._call(first, second, parts[2:])
            case "sided":
                raise self.error(f"a value is missing after `{parts[-1]}`.", parts[-1])
        raise self.error("a comparison cannot stand here. Use where(a < b, then, otherwise).", second)

    def _product(self, signs: Sequence[str], nodes: Sequence[Node]) -> Expr:
        above: list[Expr] = []
        below: list[Expr] = []
        for sign, node in zip(signs, nodes, strict=True):
            (above if sign == "*" else below).append(factor := self._value(node))
            if sign == "/" and algebra.value_of(factor) == 0:
                raise self.error("this divides by zero.", node)
        return algebra.divide(multiply(*above), multiply(*below))

    def _axes(self, mark: Token) -> tuple[list[int], int]:
        """And the order in time."""
        variables = self.scope.variables
        if mark.type == "PRIMES" and len(variables) < 2:
            return [0] * len(mark), 0
        if any(found := self.scope.axes_and_time_order(mark.strip("_{}"))):
            return found
        forms = " or ".join(f"u_{variable}" for variable in variables or "x")
        raise self.error(f"this names no variable to differentiate by. Write it as in {forms}.", mark)

    def _derivative(self, expression: Expr, axes: list[int], times: int, mark: Node) -> Expr:
        """Along the axes, and so many times in time."""
        expression = self._differentiated(expression, axes, mark) if axes else expression
        if times and (obstacle := on_time_derivative(expression, times, self.scope)):
            raise self.error(obstacle, mark)
        for _ in range(times):
            work = sum(length**2 for length in inspection.product_lengths(expression))
            expression = time_derivative(self._within_limits(expression, mark, work))
        return expression

    def _differentiated(self, expression: Expr, axes: list[int], mark: Node) -> Expr:
        if not varies(self._scalar(expression, mark)) or inspection.side_values(expression):
            raise self.error(
                "only a function can be differentiated. At a place, write u'(0) or u_x(0).", mark
            )
        if inspection.order_of(expression) + len(axes) > limits.MAX_ORDER:
            raise self.error(f"this derivative is above the limit of order {limits.MAX_ORDER}.", mark)
        for axis in axes:
            work = _SAMPLING_WORK + sum(length**2 for length in inspection.product_lengths(expression))
            if inspection.has_jump(self._within_limits(expression, mark, work), self.scope):
                raise self.error(on_lost_jump(self.scope), mark)
            expression = total_derivative(expression, axis)
        return expression

    def _laplacian(self, expression: Expr, mark: Node) -> Expr:
        return self._calculus(mark).laplacian(expression)

    def _calculus(self, mark: Node) -> Calculus:
        return Calculus(self.scope, partial(self._differentiated, mark=mark))

    def _call(self, head: Node, bracket: Token, arguments: Sequence[Node]) -> Expr:
        """A built-in function of its arguments, or a function over the domain at a place."""
        function = algebra.ONE
        if isinstance(head, Token) and head.type == "NAME":
            meaning = self._meaning(head)
            if (head in FUNCTIONS and (meaning is None or not varies(meaning))) or (head, meaning) == (
                "Δ",
                None,
            ):
                return self._function(head, arguments)
            if meaning is None:
                raise self.error(on_name(head, self.scope, called=True), head)
            if self.scope.declared(head) not in self.scope.variables:
                function = meaning
        elif isinstance(head, Tree) and (
            head.data in ("primed", "subscripted", "laplacian") or head.children[0] in OPERATORS
        ):
            function = self._enclosed(head)
        if not varies(function):
            raise self.error(f"an operator is missing. {_MISSING_TIMES}", bracket)
        variables = self.scope.variables
        if len(arguments) != len(variables):
            words = [str(each) if isinstance(each, Token) else "" for each in arguments]
            hint = f" {on_extra_places(words[0], words[-1], self.scope)}" * (len(words) > len(variables))
            raise self.error(f"a place is given as ({', '.join(variables)}).{hint}", bracket)
        if len(variables) == 1 and isinstance(sided := arguments[0], Tree) and sided.data == "sided":
            *terms, sign = sided.children
            return self._limit(function, Tree("sum", terms) if len(terms) > 1 else terms[0], sign)
        place = tuple(self._place(argument, axis) for axis, argument in enumerate(arguments))
        if self.scope.is_disc and place[0] is End.LOW:  # at the centre all angles are one place
            place = (End.LOW, End.LOW if place[1] is None else place[1])
            if divides_by_radius(Formula(function)):
                raise self.error("this divides by the radius, which is 0 here. Give a small one: 1e-4.", head)
        return function if set(place) == {None} else at_place(function, place, self.scope.domain)

    def _limit(self, function: Expr, node: Node, sign: Node) -> Expr:
        """A one-sided value, such as u(0.4-)."""
        place, side = self._place(node, 0), -1 if sign == "-" else 1
        if place is None:
            raise self.error(f"a value is missing after `{sign}`.", sign)
        if place is (End.LOW if side < 0 else End.HIGH):
            raise self.error("this side of the end lies outside the domain. Leave out the sign.", sign)
        return at_place(function, (place,), self.scope.domain, side)

    def _place(self, node: Node, axis: int) -> Place:
        scope, variable = self.scope, self.scope.variables[axis]
        if isinstance(node, Token) and scope.declared(node) == variable:
            return None
        expression = self.end(node)
        if not scope.domain:
            raise self.error("an end of the domain may hold only numbers, parameters and scalars.", node)
        if not all(type(atom) in (Parameter, Scalar) for atom in atoms_of(expression)):
            message = f"a place must be {variable} itself, or hold only scalars, numbers and parameters."
            raise self.error(f"{message} {_MISSING_TIMES}", node)
        scope.work += _SAMPLING_WORK + sum(map(inspection.size_of, filter(None, scope.domain[axis])))
        place = as_place(expression, scope, axis)
        if isinstance(place, Formula) and is_never_inside(place, scope.domain, axis):
            raise self.error(
                f"{variable} = {place({}):.15g} is outside the domain. Move the place, or change `domain`. "
                "To mean an end, write it as it is written there.",
                node,
            )
        return place

    def _function(self, name: Token, arguments: Sequence[Node]) -> Expr:
        function = OTHER_SPELLINGS.get(name, str(name))
        if function in ("max", "min") and len(arguments) > 1:
            return reduce(partial(apply, f"{function}imum"), map(self._value, arguments))
        if len(arguments) != {"where": 3, "atan2": 2, "dot": 2}.get(function, 1):
            raise self.error(on_arguments(function), name)
        if function == "where":
            return apply("where", self._truth(arguments[0]), *map(self._value, arguments[1:]))
        if function == "atan2":
            return apply("atan2", *map(self._value, arguments))
        if function in POINTWISE:
            value = self._value(arguments[0])
            is_length = function == "abs" and kind_of(value) == VECTOR
            return self._calculus(name).length(value) if is_length else POINTWISE[function](value)
        if name in (*OPERATORS, "Δ"):
            return self._operator(name, arguments)
        argument = Formula(
            self._scalar(self._within_limits(self._enclosed(arguments[0]), name), arguments[0])
        )
        if name == "integral":
            return self._calculus(name).integral(argument.expression)
        if not any(isinstance(atom, Field | Coordinate) for atom in argument.atoms):
            return argument.expression
        return Leaf(Extremum("max" if name == "max" else "min", argument))

    def _operator(self, name: Token, arguments: Sequence[Node]) -> Expr:
        calculus = self._calculus(name)
        if name == "dot":
            return add(*map(multiply, *map(self._components, arguments)))
        if name == "div":
            return calculus.divergence(self._components(arguments[0]))
        return (calculus.gradient if name == "grad" else calculus.laplacian)(self._enclosed(arguments[0]))

    def _truth(self, node: Node) -> Expr:
        """1 where a comparison, or each one of a chain, holds; 0 elsewhere."""
        sides, signs = sides_and_signs(node)
        if not signs:
            raise self.error("`where` starts with a comparison: where(a < b, then, otherwise).", node)
        values = list(map(self._value, sides))
        return multiply(*map(algebra.compare, values, signs, values[1:]))

    def _within_limits(self, expression: Expr, node: Node, work: int = 0) -> Expr:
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
