"""Exact derivatives. Each shared subexpression is differentiated once, so the work is bounded."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from sympy import Expr

from contdefl.problem.symbolic.algebra import (
    ONE,
    ZERO,
    Leaf,
    add,
    apply,
    divide,
    fold,
    multiply,
    negate,
    number,
    operands,
    operation,
    subtract,
    value_of,
)
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field


def _square(x: Expr) -> Expr:
    return apply("power", x, number(2))


def _arcsine_slope(x: Expr) -> Expr:
    return divide(ONE, apply("sqrt", subtract(ONE, _square(x))))


def _erf_slope(x: Expr) -> Expr:
    return multiply(number(2 / math.sqrt(math.pi)), apply("exp", negate(_square(x))))


# The slope of f at x, given x and f(x).
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "exp": lambda x, f: f,
    "log": lambda x, f: divide(ONE, x),
    "sin": lambda x, f: apply("cos", x),
    "cos": lambda x, f: negate(apply("sin", x)),
    "tan": lambda x, f: add(ONE, _square(f)),
    "asin": lambda x, f: _arcsine_slope(x),
    "acos": lambda x, f: negate(_arcsine_slope(x)),
    "atan": lambda x, f: divide(ONE, add(ONE, _square(x))),
    "sinh": lambda x, f: apply("cosh", x),
    "cosh": lambda x, f: apply("sinh", x),
    "tanh": lambda x, f: subtract(ONE, _square(f)),
    "sech": lambda x, f: negate(multiply(f, apply("tanh", x))),
    "csch": lambda x, f: negate(divide(f, apply("tanh", x))),
    "asinh": lambda x, f: divide(ONE, apply("sqrt", add(_square(x), ONE))),
    "acosh": lambda x, f: divide(ONE, apply("sqrt", subtract(_square(x), ONE))),
    "atanh": lambda x, f: divide(ONE, subtract(ONE, _square(x))),
    "log10": lambda x, f: divide(number(1 / math.log(10)), x),
    "log2": lambda x, f: divide(number(1 / math.log(2)), x),
    "expm1": lambda x, f: apply("exp", x),
    "log1p": lambda x, f: divide(ONE, add(ONE, x)),
    "erf": lambda x, f: _erf_slope(x),
    "erfc": lambda x, f: negate(_erf_slope(x)),
    "abs": lambda x, f: apply("sign", x),
    "reciprocal": lambda x, f: negate(_square(f)),
    "vanishing": lambda x, f: ZERO,
}
# The slope of a Bessel function, as multiples of those of the next lower and the next higher order.
_BESSEL_SLOPES = {
    "besselj": (0.5, -0.5),
    "bessely": (0.5, -0.5),
    "besseli": (0.5, 0.5),
    "besselk": (-0.5, -0.5),
}


def partial_derivative(expression: Expr, atom: Atom) -> Expr:
    return differentiate(expression, lambda other: ONE if other == atom else ZERO)


def total_derivative(expression: Expr, axis: int) -> Expr:
    """The derivative along a variable, on which the unknown functions depend too."""

    def of_atom(atom: Atom) -> Expr:
        if isinstance(atom, Field):
            return Leaf(
                replace(atom, derivative=tuple(n + (k == axis) for k, n in enumerate(atom.derivative)))
            )
        return ONE if atom == Coordinate(axis) else ZERO

    return differentiate(expression, of_atom)


def differentiate(expression: Expr, of_atom: Callable[[Atom], Expr]) -> Expr:
    """By the chain rule, from the derivative of each atom."""

    def visit(node: Expr, changes: Sequence[Expr]) -> Expr:
        if isinstance(node, Leaf):
            return of_atom(node.atom)
        return ZERO if all(change is ZERO for change in changes) else _chain_rule(node, changes)

    return fold(expression, visit)


def _chain_rule(node: Expr, changes: Sequence[Expr]) -> Expr:
    parts = operands(node)
    match operation(node):
        case "add":
            return add(*changes)
        case "multiply":
            changing = [k for k, change in enumerate(changes) if change is not ZERO]
            return add(*(multiply(*parts[:k], changes[k], *parts[k + 1 :]) for k in changing))
        case "masked":
            return add(apply("masked", changes[0], parts[1]), apply("masked", parts[0], changes[1]))
        case "power":
            return _power_rule(node, *changes)
        case "sqrt":
            return apply("masked", changes[0], divide(number(0.5), node))
        case "cbrt":
            return apply("masked", changes[0], divide(number(1 / 3), _square(node)))
        case "atan2":
            turn = subtract(multiply(parts[1], changes[0]), multiply(parts[0], changes[1]))
            return divide(turn, add(*map(_square, parts)))
        case "maximum" | "minimum" as name:
            lead = subtract(*(parts if name == "maximum" else parts[::-1]))
            shares = (apply("step", excess, number(0.5)) for excess in (lead, negate(lead)))
            return add(*(apply("masked", *pair) for pair in zip(shares, changes, strict=True)))
        case name if name in _BESSEL_SLOPES:
            beside = (apply(name, add(parts[0], step), parts[1]) for step in (-ONE, ONE))
            slope = add(*map(multiply, map(number, _BESSEL_SLOPES[name]), beside))
            return multiply(slope, changes[1]) if changes[0] is ZERO else number(math.nan)
        case "where":
            return apply("where", parts[0], *changes[1:])
        case "increment":
            return multiply(changes[0], parts[1])
        case "sign" | "step" | "flat":
            # Zero in value, but it keeps its atoms, so that a jump is never taken for a linear term.
            return apply("flat", parts[0])
        case name:
            return multiply(_SLOPES[name](parts[0], node), changes[0])


def _power_rule(node: Expr, base_change: Expr, exponent_change: Expr) -> Expr:
    """The masks keep the slopes of u^p and u*abs(u)^p finite at u = 0."""
    base, exponent = operands(node)
    slope = apply("masked", exponent, apply("power", base, subtract(exponent, ONE)))
    is_smooth = (value_of(exponent) or 0) >= 1
    through_base = apply("multiply" if is_smooth else "masked", base_change, slope)
    if exponent_change is ZERO:
        return through_base
    return add(through_base, multiply(exponent_change, apply("masked", node, apply("log", base))))
