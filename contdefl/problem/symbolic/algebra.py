"""Symbolic expressions over atoms.

SymPy flattens, orders and collects sums and products. Every other operation is a `Call` that it cannot see
into, so it never turns sqrt(u)^2 or u^2/u into u, works out a tower of powers, or finds a complex value.
Constants are folded in floating point, just as they would be evaluated.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from sympy import Expr
from sympy.core.symbol import Str

from contdefl.problem.symbolic.atoms import Atom
from contdefl.problem.symbolic.operations import OPERATIONS

ZERO, ONE = sympy.S.Zero, sympy.S.One
_LARGEST_INTEGER = 2**31
_SYMPY_OPERATIONS = {sympy.Add: "add", sympy.Mul: "multiply", sympy.Pow: "power"}  # Pow: a repeated factor


class Leaf(sympy.Symbol):
    """The symbol of an atom. Its name is generated, so that sums have one order in every process."""

    __slots__ = ("atom",)
    atom: Atom

    def __new__(cls, atom: Atom) -> Leaf:
        leaf = sympy.Symbol.__xnew__(cls, repr(atom))
        leaf.atom = atom
        return leaf

    def __getnewargs_ex__(self) -> tuple[tuple[Atom], dict[str, Any]]:
        return (self.atom,), {}


class NonFinite(sympy.Symbol):
    """inf, -inf or nan, hidden from SymPy's own rules for them."""


class Call(Expr):
    """One of the operations, applied to operands."""

    is_commutative = True

    @property
    def name(self) -> str:
        return self.args[0].name


def operands(expression: Expr) -> tuple[Expr, ...]:
    return expression.args[1:] if isinstance(expression, Call) else expression.args


def operation(expression: Expr) -> str:
    """The name of the outermost operation; empty for an atom or a number."""
    if isinstance(expression, Call):
        return expression.name
    return _SYMPY_OPERATIONS.get(type(expression), "")


def number(value: float) -> Expr:
    value = float(value)
    if not math.isfinite(value):
        return NonFinite(str(value))
    if value.is_integer() and abs(value) < _LARGEST_INTEGER:
        return sympy.Integer(int(value))
    return sympy.Float(value, precision=53)


def value_of(expression: Expr) -> float | None:
    """The value of a constant; None for anything else."""
    if isinstance(expression, NonFinite):
        return float(expression.name)
    return float(expression) if expression.is_Number else None


def add(*terms: Expr) -> Expr:
    constants, others = _split_constants(terms)
    return sympy.Add(number(sum(constants)), *others)


def multiply(*factors: Expr) -> Expr:
    constants, others = _split_constants(factors)
    return sympy.Mul(number(math.prod(constants)), *others)


def negate(expression: Expr) -> Expr:
    return multiply(-ONE, expression)


def subtract(left: Expr, right: Expr) -> Expr:
    return add(left, negate(right))


def divide(top: Expr, bottom: Expr) -> Expr:
    top_value, bottom_value = value_of(top), value_of(bottom)
    if top_value is not None and bottom_value:
        return number(top_value / bottom_value)
    return multiply(top, apply("reciprocal", bottom))


def apply(name: str, *arguments: Expr) -> Expr:
    """The operation `name` on these operands, worked out as far as its constant operands allow."""
    if name in ("add", "multiply"):
        return (add if name == "add" else multiply)(*arguments)
    values = [value_of(argument) for argument in arguments]
    if None not in values:
        with np.errstate(all="ignore"):
            return number(OPERATIONS[name](*values))
    match name, values:
        case "power", [None, 0]:
            return ONE
        case "power", [None, 1]:
            return arguments[0]
        case "power", [None, float(exponent)] if exponent < 0 and exponent.is_integer():
            return apply("reciprocal", apply("power", arguments[0], number(-exponent)))
        case "where", [0 | 1 as truth, _, _]:
            return arguments[1 if truth else 2]
        case "masked", [first, second] if first is not None or (second is not None and math.isfinite(second)):
            return multiply(*arguments)
    return Call(Str(name), *arguments)


def compare(left: Expr, sign: str, right: Expr) -> Expr:
    """1 where the comparison holds, 0 where it does not, and NaN where a side is NaN."""
    if sign in ("=", "==", "!="):
        differ = apply("step", apply("abs", subtract(left, right)), ZERO)
        return differ if sign == "!=" else subtract(ONE, differ)
    excess = subtract(right, left) if "<" in sign else subtract(left, right)
    return apply("step", excess, ONE if "=" in sign else ZERO)


def nodes(*expressions: Expr) -> Iterator[Expr]:
    """Each distinct subexpression after its operands, in the same order in every process."""
    seen = set()
    pending = [(expression, False) for expression in reversed(expressions)]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            yield node
        elif node not in seen:
            seen.add(node)
            pending += [(node, True), *((operand, False) for operand in reversed(operands(node)))]


def fold(expression: Expr, visit: Callable[[Expr, Sequence[Any]], Any]) -> Any:
    """`visit(node, its operands' results)` from the leaves up, once for each distinct node."""
    results: dict[Expr, Any] = {}
    for node in nodes(expression):
        results[node] = visit(node, [results[operand] for operand in operands(node)])
    return results[expression]


def atoms_of(*expressions: Expr) -> list[Atom]:
    return [node.atom for node in nodes(*expressions) if isinstance(node, Leaf)]


def substitute(expression: Expr, replacements: Mapping[Atom, Expr]) -> Expr:
    def visit(node: Expr, parts: Sequence[Expr]) -> Expr:
        if isinstance(node, Leaf):
            return replacements.get(node.atom, node)
        return node if tuple(parts) == operands(node) else apply(operation(node), *parts)

    return fold(expression, visit)


def describe(expression: Expr) -> str:
    """A text that is equal only for expressions of equal form."""

    def visit(node: Expr, parts: Sequence[str]) -> str:
        if parts:
            return f"{operation(node)}({', '.join(parts)})"
        return node.name if isinstance(node, Leaf) else repr(value_of(node))

    return fold(expression, visit)


def _split_constants(expressions: Sequence[Expr]) -> tuple[list[float], list[Expr]]:
    values = [value_of(expression) for expression in expressions]
    others = [expression for expression, value in zip(expressions, values, strict=True) if value is None]
    return [value for value in values if value is not None], others
