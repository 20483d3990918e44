"""A function at a place, as it is typed: u(0), u(x=0), u(0, y), u'(0.4-)."""

from collections.abc import Sequence
from typing import Any

from lark import Token, Tree
from sympy import Expr

from contdefl.problem.language.advice import on_extra_places
from contdefl.problem.language.grammar import Node, start_of
from contdefl.problem.language.inspection import size_of
from contdefl.problem.language.places import as_place, at_place, is_never_inside
from contdefl.problem.language.products import is_a
from contdefl.problem.language.reader import SAMPLING_WORK, Reader
from contdefl.problem.language.scope import Scope
from contdefl.problem.symbolic.algebra import atoms_of
from contdefl.problem.symbolic.atoms import End, Parameter, Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Place
from contdefl.problem.symbolic.identities import divides_by_radius


def called_at(reader: Reader, function: Expr, call: Tree[Token], is_in_equation: bool) -> Expr:
    """In an equation, u(1 - a) and f'(1/K) are as likely products as values."""
    head, bracket, *arguments = call.children
    places = _by_axis(reader, bracket, arguments)
    if len(reader.scope.variables) == 1 and is_a(places[0], "sided"):
        *terms, sign = places[0].children
        return _limit(reader, function, Tree("sum", terms) if len(terms) > 1 else terms[0], sign)
    place = [None if node is None else _place(reader, node, axis, call) for axis, node in enumerate(places)]
    if is_in_equation and len(arguments) == 1 and _may_be_a_factor(arguments[0], place[0], reader.scope):
        raise _product_or(reader, call, f"{{head}}({reader.scope.variables[0]} = {{inside}})")
    return value_at(reader, function, place, head)


def _may_be_a_factor(node: Node, place: Place, scope: Scope) -> bool:
    """Not if it is one name or number, a listed point, or a share of the domain such as L/2."""
    if not isinstance(place, Formula) or place in scope.interior or not is_a(node, "sum", "product", "power"):
        return False
    shaping = {atom for point in (*scope.domain[0], *scope.interior) if point for atom in point.atoms}
    return is_a(node, "sum") or not place.atoms <= shaping


def value_at(reader: Reader, function: Expr, place: Sequence[Place], mark: Node) -> Expr:
    scope = reader.scope
    if scope.is_disc and place[0] is End.LOW:  # at the centre all angles are one place
        place = (End.LOW, End.LOW if place[1] is None else place[1])
        if divides_by_radius(Formula(function)):
            raise reader.error("this divides by the radius, which is 0 here. Give a small one: 1e-4.", mark)
    return function if set(place) == {None} else at_place(function, tuple(place), scope.domain)


def place_of(reader: Reader, node: Node, axis: int) -> Place:
    return _place(reader, node, axis, None)


def _by_axis(reader: Reader, bracket: Node, arguments: Sequence[Any]) -> list[Any]:
    """None for a variable that is left out, as y is in u(x=0)."""
    scope = reader.scope
    variables, named = scope.variables, {}
    for position, argument in enumerate(arguments):
        parts: Any = argument.children if is_a(argument, "relation") else ()
        name = (
            scope.declared(parts[0])
            if len(parts) == 3 and parts[1] == "=" and is_a(parts[0], "NAME")
            else None
        )
        named[variables.index(name) if name in variables else position] = (
            parts[2] if name in variables else argument
        )
    is_all_named = all(is_a(argument, "relation") for argument in arguments)
    if (
        len(named) < len(arguments)
        or len(arguments) > len(variables)
        or not (is_all_named or len(named) == len(variables))
    ):
        words = [str(each) if isinstance(each, Token) else "" for each in arguments]
        hint = f" {on_extra_places(words[0], words[-1], scope)}" * (len(words) > len(variables))
        raise reader.error(f"a place is given as ({', '.join(variables)}).{hint}", bracket)
    return [named.get(axis) for axis in range(len(variables))]


def _limit(reader: Reader, function: Expr, node: Node, sign: Node) -> Expr:
    place, side = place_of(reader, node, 0), -1 if sign == "-" else 1
    if place is None:
        raise reader.error(f"a value is missing after `{sign}`.", sign)
    if place is (End.LOW if side < 0 else End.HIGH):
        raise reader.error("this side of the end lies outside the domain. Leave out the sign.", sign)
    return at_place(function, (place,), reader.scope.domain, side)


def _place(reader: Reader, node: Node, axis: int, call: Tree[Token] | None) -> Place:
    scope, variable = reader.scope, reader.scope.variables[axis]
    if isinstance(node, Token) and scope.declared(node) == variable:
        return None
    expression = reader.end(node)
    if not scope.domain:
        raise reader.error("an end of the domain may hold only numbers, parameters and scalars.", node)
    if not all(type(atom) in (Parameter, Scalar) for atom in atoms_of(expression)):
        rule = f"a place must be {variable} itself, or hold only scalars, numbers and parameters."
        if call is None or len(scope.variables) > 1:
            raise reader.error(rule, node)
        raise _product_or(reader, call, f"a value of {{head}} elsewhere; but {rule[:-1]}", node)
    scope.work += SAMPLING_WORK + sum(map(size_of, filter(None, scope.domain[axis])))
    place = as_place(expression, scope, axis)
    if isinstance(place, Formula) and is_never_inside(place, scope.domain, axis):
        raise reader.error(
            f"{variable} = {place({}):.15g} is outside the domain. Move the place, or change `domain`. "
            "To mean an end, write it as it is written there.",
            node,
        )
    return place


def head_and_inside(reader: Reader, call: Tree[Token]) -> tuple[str, str, int]:
    """The text before the brackets and between them, and where they end."""
    source, opening = reader.source, start_of(call.children[1])
    depths = source.depths
    stop = depths.index(depths[opening] - 1, opening)
    return source.excerpt_of(start_of(call), opening), source.excerpt_of(opening + 1, stop), stop + 1


def _product_or(reader: Reader, call: Tree[Token], other: str, mark: Node | None = None) -> Exception:
    head, inside, _ = head_and_inside(reader, call)
    other = other.replace("{head}", head).replace("{inside}", inside)
    message = f"`{head}({inside})` can be read in two ways. Write {head}*({inside}), or {other}."
    return reader.error(message, call if mark is None else mark)
