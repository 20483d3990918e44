"""What the form of an expression shows: that it is always 0, or never. Samples can miss a narrow term."""

from collections.abc import Sequence
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Expr

from contdefl.problem.symbolic.algebra import Leaf, fold, operands, operation, value_of
from contdefl.problem.symbolic.atoms import Coordinate, Parameter
from contdefl.problem.symbolic.formula import Formula

MOST_TERMS = 500  # multiplied out


def cancels(expression: Expr) -> bool:
    """By the rules of sums, products and quotients; False where that is too dear to tell."""
    plain, terms = fold(expression, partial(_as_polynomial, {}))
    return terms <= MOST_TERMS and sympy.expand(plain) == 0


def keeps_its_sign(expression: Expr) -> bool:
    """Whatever the unknowns are. A part that holds none of them is taken to be positive, or else a number."""
    return fold(expression, _sign_of).is_strict


def divides_by_radius(formula: Formula) -> bool:
    """Whether it loses its value where the first variable is 0."""
    values = formula({**dict.fromkeys(formula.atoms, np.float64(0.7)), Coordinate(0): np.array([0, 0.1])})
    return np.isfinite(values + np.zeros(2)).tolist() == [False, True]


class _Sign(NamedTuple):
    sign: int  # 0 if it can have both
    is_strict: bool = False
    is_given: bool = False


def _sign_of(node: Expr, parts: Sequence[_Sign]) -> _Sign:
    name, signs = operation(node), [part.sign for part in parts]
    if (value := value_of(node)) is not None:
        return _Sign(-1 if value < 0 else 1, value != 0, True)
    if isinstance(node, Leaf):
        return _Sign(1, True, True) if isinstance(node.atom, Coordinate | Parameter) else _Sign(0)
    is_given = all(part.is_given for part in parts)
    if name == "multiply":
        return _Sign(prod(signs), all(part.is_strict for part in parts), is_given)
    if name == "add" and len(set(signs)) == 1:
        return _Sign(signs[0], any(part.is_strict for part in parts), is_given)
    if name == "reciprocal":
        return parts[0]
    if is_given or name in ("exp", "cosh", "sech"):
        return _Sign(1, True, is_given)
    if name == "abs" or (name == "power" and value_of(operands(node)[1]) in range(2, 100, 2)):
        return _Sign(1, parts[0].is_strict)
    return _Sign(1, parts[0].is_strict) if name in ("power", "sqrt") and signs[0] > 0 else _Sign(0)


def _as_polynomial(
    names: dict[Expr, Expr], node: Expr, parts: Sequence[tuple[Expr, int]]
) -> tuple[Expr, int]:
    """With a new symbol for each function's value; and a bound on its terms."""
    match operation(node), parts:
        case "", _:
            return node, 1
        case "add", _:
            return sympy.Add(*(part for part, _ in parts)), sum(terms for _, terms in parts)
        case "multiply", _:
            return sympy.Mul(*(part for part, _ in parts)), prod(terms for _, terms in parts)
        case "reciprocal", [(part, 1)] if part != 0:
            return 1 / part, 1
        case "power", [(base, 1), (exponent, _)] if (
            exponent.is_Integer and abs(value_of(exponent) or 0) < 100
        ):
            return base**exponent, 1
    return names.setdefault(node, sympy.Dummy()), 1
