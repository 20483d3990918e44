"""Ranges of values: `0:1:11` and `1e-3:1:4:log`, or as NumPy's calls."""

import math
import re
from fractions import Fraction

import numpy as np

from contdefl.arrays import Floats
from contdefl.errors import InputError, warn_of_input
from contdefl.problem.language.numbers import to_integer, to_number
from contdefl.problem.limits import MAX_GRID_POINTS
from contdefl.problem.names import printable, split_outside_brackets

FORMS = "Write START:STOP:COUNT, START:STOP:COUNT:log, a list such as 1,2,5, or one value."
_CALL = re.compile(r"(?:np\.|numpy\.)?(linspace|geomspace|logspace|arange)\s*\((.*)\)")
_EXACT_INTEGERS = 2**53  # floats hold every integer below this
_TIDIED_COUNT = 10_000  # longer logarithmic ranges are left as computed
_WHOLE = 1e-9  # a number of steps this near a whole one is whole


class LogRange(np.ndarray):
    """Values that were asked for with `:log`, which two values alone would not show."""


def colon_range(label: str, parts: list[str]) -> Floats:
    is_log = parts[-1].lower() == "log"
    parts = parts[:-1] if is_log else parts
    if len(parts) == 2 and all(part and part.count("(") == part.count(")") for part in parts):
        whole = printable(":".join([*parts, "20", *["log"] * is_log]))
        raise InputError(f"{label} is a malformed range: the count is missing. Write, say, {whole}.")
    if len(parts) != 3 or not all(parts):
        raise InputError(f"{label} is a malformed range. {FORMS}")
    start, second, third = _numbers(label, parts)
    is_count = third == int(third) and third >= 1 + (start != second)
    if not (is_log or is_count):
        _refuse_steps(label, start, second, third)
    values = _range(label, start, second, third, is_log)
    if not is_log and second and (steps := (third - start) / second) >= 1 and _is_whole(steps):
        low, high, count = f"{start:.12g}", f"{second:.12g}", len(values)
        warn_of_input(
            f"{label} is START:STOP:COUNT, so it has {count} values from {low} to {high}. For steps of "
            f"{high} up to {count}, as in MATLAB, write {_in_steps(start, third, second)}. "
            f"linspace({low},{high},{count}) gives the first without this warning."
        )
    return values


def called_range(label: str, text: str) -> Floats | None:
    """None if the text is no such call."""
    if not (call := _CALL.fullmatch(text)):
        return None
    function, parts = call[1], split_outside_brackets(re.sub(r",\s*(num|step)\s*=", ",", call[2]), ",")
    if len(parts) != 3:
        last = "STEP" if function == "arange" else "COUNT"
        raise InputError(f"{label} needs three numbers. Write {function}(START, STOP, {last}).")
    start, stop, third = _numbers(label, parts)
    if function == "arange":
        if not (third and 0 < (steps := (stop - start) / third) <= MAX_GRID_POINTS):
            raise InputError(f"{label} must give from 1 to {MAX_GRID_POINTS:,} values. Check its STEP.")
        count = max(math.ceil(steps - _WHOLE), 1)
        return _linear(start, float(Fraction(repr(start)) + (count - 1) * Fraction(repr(third))), count)
    if function == "logspace":
        start, stop = (to_number(f"10^({end!r})", f"An end of {label}") for end in (start, stop))
    return _range(label, start, stop, third, function != "linspace")


def _numbers(label: str, parts: list[str]) -> list[float]:
    names = ("first", "second", "third")
    return [to_number(part, f"The {name} part of {label}") for name, part in zip(names, parts, strict=True)]


def _is_whole(steps: float) -> bool:
    return math.isfinite(steps) and abs(steps - round(steps)) <= _WHOLE * max(steps, 1)


def _in_steps(start: float, stop: float, step: float) -> str:
    """The range that goes in such steps, no further than `stop`; empty if there is none."""
    if not (step and 1 - _WHOLE <= (steps := (stop - start) / step) < math.inf):
        return ""
    count = round(steps) if _is_whole(steps) else math.floor(steps)
    return f"{start:.12g}:{start + count * step:.12g}:{count + 1}"


def _refuse_steps(label: str, start: float, second: float, third: float) -> None:
    """The step may come last, as in NumPy, or second, as in MATLAB."""
    offers = [
        f"For steps of {step:.12g}, write {offer}."
        for stop, step in ((second, third), (third, second))
        if (offer := _in_steps(start, stop, step))
    ]
    if offers:
        rule = "COUNT is the number of values, a whole number and at least 2"
        raise InputError(
            f"{label} is read as START:STOP:COUNT, where {rule}. {' '.join(dict.fromkeys(offers))}"
        )


def _range(label: str, start: float, stop: float, number: float, is_log: bool) -> Floats:
    count = to_integer(
        repr(number).removesuffix(".0"), f"The number of values of {label}", 1, MAX_GRID_POINTS
    )
    if count == 1 and start != stop:
        raise InputError(f"The range {label} needs a COUNT of at least 2 to hold both its ends. {FORMS}")
    if count > 1 and start == stop:
        raise InputError(f"The range {label} has one value repeated. Make START and STOP differ.")
    if not is_log:
        return _linear(start, stop, count)
    if np.sign(start) * np.sign(stop) <= 0:
        raise InputError(f"The log range {label} needs START and STOP of one sign, and neither of them 0.")
    return _geometric(start, stop, count).view(LogRange)


def _linear(start: float, stop: float, count: int) -> Floats:
    """Even steps, worked out in whole numbers where they fit, so that 0.3 and 0 come out as typed."""
    first, last = Fraction(repr(start)), Fraction(repr(stop))
    scale = math.lcm(first.denominator, last.denominator)
    steps = max(count - 1, 1)
    index = np.arange(count)
    if max(abs(first), abs(last), Fraction(1)) * scale * steps < _EXACT_INTEGERS:
        return (int(first * scale) * (steps - index) + int(last * scale) * index) / (scale * steps)
    return start * ((steps - index) / steps) + stop * (index / steps)


def _geometric(start: float, stop: float, count: int) -> Floats:
    """Even ratios, with values that are a rounding error from a short decimal moved onto it."""
    with np.errstate(all="ignore"):
        values = np.geomspace(start, stop, count)
    if count > _TIDIED_COUNT:
        return values
    short = np.array([float(f"{value:.8g}") for value in values])
    return np.where(np.abs(short - values) <= 1e-14 * np.abs(values), short, values)
