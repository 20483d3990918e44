"""From the syntax tree of one text to symbolic expressions."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from lark import Token, Tree
from sympy import Expr

from contdefl.problem import limits
from contdefl.problem.language.advice import on_name
from contdefl.problem.language.functions import function_call
from contdefl.problem.language.grammar import TOO_DEEP, Node, start_of
from contdefl.problem.language.grouping import syntax_tree
from contdefl.problem.language.inspection import varies
from contdefl.problem.language.items import token_at
from contdefl.problem.language.point_values import called_at, head_and_inside
from contdefl.problem.language.products import is_a
from contdefl.problem.language.reader import SAMPLING_WORK, Reader
from contdefl.problem.language.scope import CONSTANTS, FUNCTIONS, INFINITY, Scope
from contdefl.problem.language.source import Source
from contdefl.problem.language.words import Words
from contdefl.problem.names import counted, lookup, spelled
from contdefl.problem.symbolic import algebra
from contdefl.problem.symbolic.algebra import Leaf, add, apply, atoms_of, multiply, negate
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter
from contdefl.problem.symbolic.calculus import partial_derivative
from contdefl.problem.symbolic.domains import is_nil, with_domain_of
from contdefl.problem.symbolic.functionals import all_atoms
from contdefl.problem.symbolic.vectors import VECTOR, kind_of

_NABLAS = {"∇": "grad", "∇*": "div", "∇.": "div"}  # the others are Laplacians


class Translator(Reader):
    """`given` has the values of the arguments, while a function that the user has defined is read."""

    def __init__(
        self, source: Source, scope: Scope, outer: Translator | None = None, given: Mapping[str, Expr] = {}
    ) -> None:
        super().__init__(source, scope)
        self._given, self._words = given, Words(scope, given)
        self.tree = syntax_tree(source, self._words)
        self.origins: dict[Atom, Node] = {}  # where each atom is first written
        self.is_equation = False
        self._depth: int = outer._depth if outer else 0
        self._reading: tuple[Source, ...] = (*outer._reading, source) if outer else (source,)

    def expression(self, node: Node) -> Expr:
        """The meaning of a whole side of the text."""
        return self.scalar(self.definition(node), node)

    def definition(self, node: Node) -> Expr:
        """That, or a vector."""
        return self.within_limits(self.value(node), node)

    def end(self, node: Node) -> Expr:
        sign, word = node.children if isinstance(node, Tree) and node.data == "signed" else ("+", node)
        if isinstance(word, Token) and word.lower() in INFINITY and not self._words.is_declared(word):
            return algebra.number(math.inf if sign == "+" else -math.inf)
        return self.expression(node)

    def value(self, node: Node) -> Expr:
        self._depth += 1
        if self._depth > limits.MAX_NESTING:
            raise self.error(TOO_DEEP, node)
        value = self._token(node) if isinstance(node, Token) else self._operation(node)
        self._depth -= 1
        if isinstance(value, algebra.NonFinite):
            raise self.error("this is not a finite real number: it overflows, or is undefined.", node)
        if isinstance(node, Token) or node.data in ("call", "primed"):
            for atom in atoms_of(value):
                self.origins.setdefault(atom, node)
        return value

    def enclosed(self, node: Node) -> Expr:
        origins, self.origins = self.origins, {}
        value, self.origins = self.value(node), origins
        return value

    def _token(self, token: Token) -> Expr:
        if token.type == "NUMBER":
            return algebra.number(float(token))
        if (meaning := self._meaning(token)) is not None:
            return meaning
        if name := lookup(token, self.scope.measures):
            return self._named(self.scope.measures[name], token)
        raise self.error(on_name(token, self._words), token)

    def _meaning(self, token: Token) -> Expr | None:
        scope = self.scope
        if (meaning := self._declared(token, token)) is not None:
            return meaning
        stem, _, subscript = token.rpartition("_")
        axes, times = scope.axes_and_time_order(subscript)
        is_derivative = bool(stem and (axes or times)) and not (times and lookup(token, scope.measures))
        if is_derivative and (function := self._declared(stem, token)) is not None:
            return self.derivative(function, axes, times, token)
        name = stem if is_derivative else token
        if name.startswith("Δ") and lookup(name[1:], (*self._given, *scope.unknowns)):
            laplacian = self.calculus(token).laplacian(self._declared(name[1:], token))
            return self.derivative(laplacian, axes, times, token) if is_derivative else laplacian
        return CONSTANTS.get(spelled(token))

    def _declared(self, typed: str, token: Node) -> Expr | None:
        scope = self.scope
        if name := lookup(typed, self._given):
            return self._given[name]
        if (name := scope.declared(typed)) is None:
            return None
        if name in scope.atoms:
            return Leaf(scope.atoms[name])
        if not all(map(self._words.is_declared, arguments := scope.arguments.get(name, ()))):
            raise self.error(f"{name} is a function. Write it as {name}({', '.join(arguments)}).", token)
        inherited = {each: self._given[each] for each in arguments if each in self._given}
        return self._named(scope.definitions[name], token, inherited)

    def _named(self, source: Source, token: Node, given: Mapping[str, Expr] = {}) -> Expr:
        """A definition or a measure, which is read when it is first needed.

        An argument with a declared name replaces that name in the definitions that the function uses, too.
        """
        if source in self._reading:
            raise self.error(f"{token} is defined in terms of itself. Break the circle.", token)
        given = {name: value for name, value in self._given.items() if name in self.scope.names} | dict(given)
        if given or source not in self.scope.read:
            inner = Translator(source, self.scope, self, given)
            value = inner.value(inner.tree)
            if given:
                return self.within_limits(value, token, SAMPLING_WORK + len(source.plain))
            self.scope.read[source] = value
        return self.within_limits(self.scope.read[source], token)

    def _operation(self, tree: Tree[Token]) -> Expr:
        parts: list[Any] = tree.children
        first, second = parts[:2]
        match tree.data:
            case "sum":
                signed = zip(["+", *parts[1::2]], map(self.value, parts[::2]), strict=True)
                terms = [term if sign == "+" else negate(term) for sign, term in signed]
                return with_domain_of(terms, add(*terms))
            case "product":
                return self._product(["*", *parts[1::2]], parts[::2])
            case "signed":
                return self.value(second) if first == "+" else negate(self.value(second))
            case "power" if first == "e" and not self._words.is_declared("e"):
                return apply("exp", self.value(parts[2]))
            case "power":
                operands = [self.value(first), self.value(parts[2])]
                power = apply("power", *operands)
                return with_domain_of(operands, power) if power.is_Number else power
            case "group":
                return self.value(second)
            case "absolute":
                return function_call(self, first.update(value="abs"), [second])
            case "nabla" if "4" in first:
                return self.calculus(first).laplacian(function_call(self, first.update(value="Δ"), [second]))
            case "nabla":
                return function_call(
                    self, first.update(value=_NABLAS.get("".join(first.split()), "Δ")), [second]
                )
            case "primed" | "subscripted":
                return self.derivative(self.enclosed(first), *self._axes(second), second)
            case "call":
                return self._call(tree)
            case "sided":
                raise self.error(f"a value is missing after `{parts[-1]}`.", parts[-1])
        raise self.error("a comparison cannot stand here. Use where(a < b, then, otherwise).", second)

    def _product(self, signs: Sequence[str], nodes: Sequence[Any]) -> Expr:
        above: list[Expr] = []
        below: list[Expr] = []
        for sign, node in zip(signs, nodes, strict=True):
            (above if sign == "*" else below).append(factor := self.value(node))
            if sign == "/" and is_nil(factor):
                raise self.error("this divides by zero.", node)
        gradients = [node for node in nodes if is_a(node, "nabla") and node.children[0] == "∇"]
        vectors = [factor for factor in above if kind_of(factor) == VECTOR] if len(gradients) == 2 else []
        if len(vectors) == 2:  # ∇u·∇v
            dot = function_call(self, token_at("NAME", "dot", start_of(gradients[0])), gradients)
            above = [dot, *(factor for factor in above if factor not in vectors)]
        if any(map(is_nil, above)):
            return with_domain_of([*above, apply("reciprocal", multiply(*below))], algebra.ZERO)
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

    def _call(self, call: Tree[Token]) -> Expr:
        """A function of its arguments, or a function over the domain at a place."""
        head: Any = call.children[0]
        word, primes = head.children if is_a(head, "primed") else (head, "")
        name = (is_a(word, "NAME") and not lookup(word, self._given) and self.scope.declared(word)) or ""
        if name in self.scope.arguments and not self._is_over_the_domain(name, word):
            return self._applied(name, word, len(primes), call.children[2:])
        if is_a(head, "NAME"):
            function = self._meaning(head)
            if head in FUNCTIONS and (function is None or not varies(function)):
                return function_call(self, head, call.children[2:])
            if function is None:
                raise self.error(on_name(head, self._words, called=True), head)
        else:
            function = self.enclosed(head)
        if name in self.scope.definitions and self._is_read_as_it_stands(name, bool(primes), call):
            return function
        if not varies(function):
            text, inside, _ = head_and_inside(self, call)
            raise self.error(f"{text} is a number. For a product, write {text}*({inside}).", call.children[1])
        return called_at(self, function, call, self.is_equation)

    def _is_over_the_domain(self, name: str, token: Token) -> bool:
        """Whether it is defined like flux(x) = k*u', so that its argument is a place."""
        if self.scope.arguments[name] != self.scope.variables:
            return False
        return any(isinstance(atom, Field) for atom in atoms_of(self._declared(name, token)))

    def _applied(self, name: str, token: Token, primes: int, arguments: Sequence[Node]) -> Expr:
        """A function that the user has defined. Its primes are derivatives by its argument."""
        formal, source = self.scope.arguments[name], self.scope.definitions[name]
        if len(arguments) != len(formal):
            raise self.error(f"{name}({', '.join(formal)}) takes {counted(len(formal), 'argument')}.", token)
        values = list(map(self.value, arguments))
        if not primes:
            return self._named(source, token, dict(zip(formal, values, strict=True)))
        argument = Parameter(-1 - len(self._reading))  # no problem has such a one
        function = self._named(source, token, dict.fromkeys(formal, Leaf(argument)))
        if len(formal) > 1 or all_atoms(function).count(argument) > atoms_of(function).count(argument):
            raise self.error(
                f"a prime needs a function of one number. Write out this derivative of {name}.", token
            )
        for _ in range(primes):
            function = self.within_limits(partial_derivative(function, argument), token)
        return algebra.substitute(function, {argument: values[0]})

    def _is_read_as_it_stands(self, name: str, is_primed: bool, call: Tree[Token]) -> bool:
        """Whether this is f(u), where f is defined without arguments, and in terms of that u."""
        arguments = call.children[2:]
        if any(is_a(each, "sided", "relation") for each in arguments):
            return False
        values = [self.end(each) for each in arguments]
        if not any(isinstance(atom, Field) for atom in atoms_of(*values)):
            return False
        own = set(atoms_of(self._declared(name, call.children[0])))
        held = {
            value.atom
            for value in values
            if isinstance(value, Leaf) and not isinstance(value.atom, Coordinate)
        }
        if all(isinstance(value, Leaf) for value in values) and held <= own and not is_primed:
            return True
        text, inside, stop = head_and_inside(self, call)
        other = f'define {name} with its argument, as in "{name}(s)" = "exp(s)"'
        raise self.source.ambiguity(start_of(call), stop, f"{text}*({inside})", other)
