"""What each operation of a formula does to arrays. None of them raises: a bad value is NaN or inf."""

from collections.abc import Callable
from typing import Any

import numpy as np

from contdefl.arrays import Floats

MAX_MULTIPLIED_POWER = 32  # up to here, repeated squaring is faster than pow and as good as exact


def is_small_whole(exponent: float) -> bool:
    return 2 <= exponent <= MAX_MULTIPLIED_POWER and exponent == int(exponent)


def by_squaring(base: Any, exponent: int, multiply: Callable[[Any, Any], Any]) -> Any:
    if exponent == 1:
        return base
    half = by_squaring(base, exponent // 2, multiply)
    square = multiply(half, half)
    return multiply(square, base) if exponent % 2 else square


def _power(base: Floats, exponent: Floats) -> Floats:
    """pow is slow, above all on negative numbers, and a parameter is often one whole number in a batch."""
    exponent = np.asarray(exponent)
    if 0 < exponent.size < np.size(base):
        first = exponent.item(0)
        same_shape = np.broadcast(base, exponent).shape == np.shape(base)
        if is_small_whole(first) and same_shape and (exponent == first).all():
            return by_squaring(base, int(first), np.multiply)
    return np.power(base, exponent, dtype=float)


def _masked(factor: Floats, other: Floats) -> Floats:
    """A product that is 0 where `factor` is, even if `other` is infinite there."""
    product = np.multiply(factor, other)
    return product if np.asarray(factor).all() else np.where(np.equal(factor, 0), 0.0, product)


def _where(truth: Floats, then: Floats, otherwise: Floats) -> Floats:
    """`truth` is 1, 0, or NaN where the comparison could not be made."""
    return np.where(truth, then, otherwise) + np.multiply(truth, 0.0)


def _special(name: str) -> Callable[..., Floats]:
    def function(*operands: Floats) -> Floats:
        import scipy.special  # slow to import, and seldom used

        return getattr(scipy.special, name)(*operands)

    return function


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "negative": np.negative,
    "multiply": np.multiply,
    "divide": np.divide,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "sech": lambda x: np.divide(1.0, np.cosh(x)),
    "csch": lambda x: np.divide(1.0, np.sinh(x)),
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "atan2": np.arctan2,
    "log10": np.log10,
    "log2": np.log2,
    "cbrt": np.cbrt,
    "expm1": np.expm1,
    "log1p": np.log1p,
    "erf": _special("erf"),
    "erfc": _special("erfc"),
    **{f"bessel{kind}": _special(f"{kind}v") for kind in "jyik"},  # of an order and an argument
    "maximum": np.maximum,
    "minimum": np.minimum,
    "abs": np.abs,
    "sign": np.sign,
    "power": _power,
    "reciprocal": lambda x: np.divide(1.0, x),
    "masked": _masked,
    "where": _where,
    "step": np.heaviside,  # its second operand is its value at 0
    "flat": lambda x: 0.0 * np.sign(x),  # the slope of a jump
    "vanishing": lambda x: np.multiply(0.0, x),  # what is left of a term that cancels: its domain
    "increment": lambda x, weight: 0.0 * x,  # weight times the change of x from its present value
}
