"""Single numbers from files, keywords and the command line."""

import math
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from contdefl.errors import InputError
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.source import Source
from contdefl.problem.language.translate import Translator
from contdefl.problem.names import quoted
from contdefl.problem.symbolic.algebra import value_of


def to_number(value: object, what: str) -> float:
    """A finite number, from a number or from text such as `2*pi`. `what` names it in an error."""
    if not isinstance(value, str) and getattr(value, "shape", None) == ():
        value = np.asarray(value).item()
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        raise InputError(f"{what} must be a number, not {quoted(value)}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    except ValueError:
        number = _worked_out(value, what) if isinstance(value, str) else math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {quoted(value)}.")
    return number + 0.0  # turns -0.0 into 0.0


def to_integer(value: object, what: str, low: int, high: int) -> int:
    """A whole number from `low` to `high`."""
    exact = isinstance(value, Integral) and not isinstance(value, bool)
    number = int(value) if exact else to_number(value, what)  # type: ignore[call-overload]
    if number != int(number) or not low <= number <= high:
        raise InputError(f"{what} must be a whole number from {low:,} to {high:,}, not {quoted(value)}.")
    return int(number)


def _worked_out(text: str, what: str) -> float:
    label = what[0].lower() + what[1:] if what.split()[0].istitle() else what
    reader = Translator(Source(text, f"{label}, which must be a number"), Scope())
    value = value_of(reader.expression(reader.tree))
    return math.nan if value is None else value
