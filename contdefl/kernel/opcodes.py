"""The interpreter of a tape: each step fills one register, a row of values, from up to three others.

A function is added with a member here and a line in `_apply`. One with an order, as Bessel's have, takes that
order as its first operand.
"""

import math
from enum import IntEnum, auto

import numpy as np
from scipy.special import iv, jv, kv, yv

from contdefl.arrays import Floats, Ints
from contdefl.kernel.lanes import WIDTH, load, spread, store

COORDINATE, COORDINATE_ROUNDING, FIRST_FIELD = range(3)  # registers
# A tail that decays to zero ends in errors of either sign. A base that is negative by this share of its
# largest size counts as zero, so that y^(3/2) has a value there.
EDGE_OF_DOMAIN = 1e-10


class Opcode(IntEnum):
    """Named as in `problem.symbolic.operations`, but for the first two."""

    LOAD = 0  # a number, by its position
    SHIFTED = auto()  # x plus a number, without the rounding of x: a layer can be far thinner than x is large
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    NEGATIVE = auto()
    RECIPROCAL = auto()
    POWER = auto()
    SQRT = auto()
    CBRT = auto()
    EXP = auto()
    EXPM1 = auto()
    LOG = auto()
    LOG1P = auto()
    LOG2 = auto()
    LOG10 = auto()
    SIN = auto()
    COS = auto()
    TAN = auto()
    ASIN = auto()
    ACOS = auto()
    ATAN = auto()
    ATAN2 = auto()
    SINH = auto()
    COSH = auto()
    TANH = auto()
    SECH = auto()
    CSCH = auto()
    ASINH = auto()
    ACOSH = auto()
    ATANH = auto()
    ERF = auto()
    ERFC = auto()
    BESSELJ = auto()
    BESSELY = auto()
    BESSELI = auto()
    BESSELK = auto()
    ABS = auto()
    SIGN = auto()
    STEP = auto()
    FLAT = auto()
    VANISHING = auto()
    INCREMENT = auto()
    MAXIMUM = auto()
    MINIMUM = auto()
    MASKED = auto()
    WHERE = auto()


def run_steps(steps: Ints, numbers: Floats, registers: Floats, count: int) -> None:
    """Each step is (opcode, target, three sources, whether it varies).

    `count` values of each row are used.
    """
    for step in range(len(steps)):
        opcode, target = steps[step, 0], registers[steps[step, 1]]
        used = count if steps[step, 5] else 1
        if opcode == Opcode.LOAD:
            value = numbers[steps[step, 2]]
        else:
            a, b, c = registers[steps[step, 2]], registers[steps[step, 3]], registers[steps[step, 4]]
            if used > 1:
                _apply_along(opcode, target, a, b, c, used)
                continue
            value = _apply(opcode, a[0], b[0], c[0])
        for k in range(0, count, WIDTH):
            store(target, k, spread(value))


def _apply_along(opcode: int, target: Floats, a: Floats, b: Floats, c: Floats, count: int) -> None:
    if opcode == Opcode.ADD:
        for k in range(0, count, WIDTH):
            store(target, k, load(a, k) + load(b, k))
    elif opcode == Opcode.SUBTRACT:
        for k in range(0, count, WIDTH):
            store(target, k, load(a, k) - load(b, k))
    elif opcode == Opcode.MULTIPLY:
        for k in range(0, count, WIDTH):
            store(target, k, load(a, k) * load(b, k))
    elif opcode == Opcode.DIVIDE:
        for k in range(0, count, WIDTH):
            store(target, k, load(a, k) / load(b, k))
    elif opcode == Opcode.SHIFTED:
        for k in range(0, count, WIDTH):
            store(target, k, (load(a, k) + load(b, k)) + load(c, k))
    elif opcode == Opcode.NEGATIVE:
        for k in range(0, count, WIDTH):
            store(target, k, -1.0 * load(a, k))
    else:
        edge = 0.0
        for k in range(count if opcode in (Opcode.POWER, Opcode.SQRT) else 0):
            edge = max(edge, EDGE_OF_DOMAIN * a[k])
        for k in range(count):
            on_edge = -edge <= a[k] < 0 and (opcode == Opcode.SQRT or b[k] != np.floor(b[k]))
            target[k] = _apply(opcode, 0.0 * edge if on_edge else a[k], b[k], c[k])


def _apply(opcode: int, a: float, b: float, c: float) -> float:
    # fmt: off
    if opcode == Opcode.ADD: return a + b
    if opcode == Opcode.SUBTRACT: return a - b
    if opcode == Opcode.MULTIPLY: return a * b
    if opcode == Opcode.DIVIDE: return a / b
    if opcode == Opcode.NEGATIVE: return -a
    if opcode == Opcode.RECIPROCAL: return 1 / a
    if opcode == Opcode.SHIFTED: return (a + b) + c
    if opcode == Opcode.POWER: return np.power(a, b)
    if opcode == Opcode.SQRT: return np.sqrt(a)
    if opcode == Opcode.CBRT: return np.cbrt(a)
    if opcode == Opcode.EXP: return np.exp(a)
    if opcode == Opcode.EXPM1: return np.expm1(a)
    if opcode == Opcode.LOG: return np.log(a)
    if opcode == Opcode.LOG1P: return np.log1p(a)
    if opcode == Opcode.LOG2: return np.log2(a)
    if opcode == Opcode.LOG10: return np.log10(a)
    if opcode == Opcode.SIN: return np.sin(a)
    if opcode == Opcode.COS: return np.cos(a)
    if opcode == Opcode.TAN: return np.tan(a)
    if opcode == Opcode.ASIN: return np.arcsin(a)
    if opcode == Opcode.ACOS: return np.arccos(a)
    if opcode == Opcode.ATAN: return np.arctan(a)
    if opcode == Opcode.ATAN2: return np.arctan2(a, b)
    if opcode == Opcode.SINH: return np.sinh(a)
    if opcode == Opcode.COSH: return np.cosh(a)
    if opcode == Opcode.TANH: return np.tanh(a)
    if opcode == Opcode.SECH: return 1 / np.cosh(a)
    if opcode == Opcode.CSCH: return 1 / np.sinh(a)
    if opcode == Opcode.ASINH: return np.arcsinh(a)
    if opcode == Opcode.ACOSH: return np.arccosh(a)
    if opcode == Opcode.ATANH: return np.arctanh(a)
    if opcode == Opcode.ERF: return math.erf(a)
    if opcode == Opcode.ERFC: return math.erfc(a)
    if opcode == Opcode.BESSELJ: return jv(a, b)
    if opcode == Opcode.BESSELY: return yv(a, b)
    if opcode == Opcode.BESSELI: return iv(a, b)
    if opcode == Opcode.BESSELK: return kv(a, b)
    if opcode == Opcode.ABS: return abs(a)
    if opcode == Opcode.SIGN: return np.sign(a)
    if opcode == Opcode.STEP: return b if a == 0 else (1 + np.sign(a)) / 2
    if opcode == Opcode.FLAT: return 0.0 * np.sign(a)
    if opcode == Opcode.VANISHING: return 0.0 * a
    if opcode == Opcode.INCREMENT: return 0.0 * a
    if opcode == Opcode.MAXIMUM: return np.maximum(a, b)
    if opcode == Opcode.MINIMUM: return np.minimum(a, b)
    if opcode == Opcode.MASKED: return 0.0 if a == 0 else a * b
    if opcode == Opcode.WHERE: return (c if a == 0 else b) + 0.0 * a
    # fmt: on
    return np.nan
