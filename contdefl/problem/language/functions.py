"""Calls of the functions that the language has."""

from collections.abc import Sequence
from functools import partial, reduce

from lark import Token
from sympy import Expr

from contdefl.problem import limits
from contdefl.problem.language.advice import on_arguments
from contdefl.problem.language.grammar import Node, sides_and_signs
from contdefl.problem.language.inspection import varies
from contdefl.problem.language.reader import Reader
from contdefl.problem.language.scope import BESSEL, OPERATORS, OTHER_SPELLINGS, POINTWISE
from contdefl.problem.symbolic import algebra
from contdefl.problem.symbolic.algebra import Leaf, add, apply, atoms_of, multiply
from contdefl.problem.symbolic.atoms import Parameter
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Extremum
from contdefl.problem.symbolic.vectors import VECTOR, kind_of

_ARGUMENTS = {"where": 3, **dict.fromkeys(("atan2", "dot", "pow", *BESSEL), 2)}  # the others take one


def function_call(reader: Reader, name: Token, arguments: Sequence[Node]) -> Expr:
    function = OTHER_SPELLINGS.get(name, str(name))
    if function == "diff":
        return _diff(reader, name, arguments)
    if function in ("max", "min") and len(arguments) > 1:
        return reduce(partial(apply, f"{function}imum"), map(reader.value, arguments))
    if len(arguments) != _ARGUMENTS.get(function, 1):
        raise reader.error(on_arguments(function), name)
    if function == "where":
        return apply("where", _truth(reader, arguments[0]), *map(reader.value, arguments[1:]))
    if function in OPERATORS:
        return _operator(reader, name, function, arguments)
    if function in ("integral", "max", "min"):
        return _reduction(reader, name, function, arguments[0])
    values = list(map(reader.value, arguments))
    if function in BESSEL and not all(isinstance(atom, Parameter) for atom in atoms_of(values[0])):
        raise reader.error(on_arguments(function), arguments[0])
    if function == "abs" and kind_of(values[0]) == VECTOR:
        return reader.calculus(name).length(*values)
    if function in POINTWISE:
        return POINTWISE[function](*values)
    return apply("power" if function == "pow" else function, *values)


def _operator(reader: Reader, name: Token, function: str, arguments: Sequence[Node]) -> Expr:
    calculus = reader.calculus(name)
    if function == "dot":
        return add(*map(multiply, *map(reader.components, arguments)))
    if function == "div":
        return calculus.divergence(reader.components(arguments[0]))
    return (calculus.gradient if function == "grad" else calculus.laplacian)(reader.enclosed(arguments[0]))


def _reduction(reader: Reader, name: Token, function: str, node: Node) -> Expr:
    argument = reader.scalar(reader.within_limits(reader.enclosed(node), name), node)
    if function == "integral":
        return reader.calculus(name).integral(argument)
    if not varies(argument):
        return argument
    return Leaf(Extremum("max" if function == "max" else "min", Formula(argument)))


def _diff(reader: Reader, name: Token, arguments: Sequence[Node]) -> Expr:
    """diff(u, x, 2) and diff(u, x, y), and on an interval also diff(u) and diff(u, 2)."""
    scope, (function, *rest) = reader.scope, arguments
    words = [str(each) if isinstance(each, Token) else "" for each in rest]
    if len(scope.variables) == 1 and (not words or words[0].isdecimal()):
        words.insert(0, scope.variables[0])
    axes, times = list[int](), 0
    for word, following in zip(words, [*words[1:], ""], strict=True):
        along, in_time = scope.axes_and_time_order(word)
        count = int(min(float(following), limits.MAX_ORDER + 1)) if following.isdecimal() else 1
        if len(along) + in_time != (not word.isdecimal()) or (word.isdecimal() and following.isdecimal()):
            raise reader.error(on_arguments("diff"), name)
        axes, times = axes + along * count, times + in_time * count
    if not words or words[0].isdecimal():
        raise reader.error(on_arguments("diff"), name)
    return reader.derivative(reader.enclosed(function), axes, times, name)


def _truth(reader: Reader, node: Node) -> Expr:
    """1 where a comparison, or each one of a chain, holds; 0 elsewhere."""
    sides, signs = sides_and_signs(node)
    if not signs:
        raise reader.error("`where` starts with a comparison: where(a < b, then, otherwise).", node)
    values = list(map(reader.value, sides))
    return multiply(*map(algebra.compare, values, signs, values[1:]))
