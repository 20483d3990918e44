"""Parameter values as typed: `a=2`, `a=1,2,5`, `a=0:1:11`, `a=1e-3:1:4:log`."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.checks.parameters import parameter_name
from contdefl.problem.language.numbers import to_integer, to_number
from contdefl.problem.limits import MAX_GRID_POINTS
from contdefl.problem.names import quoted
from contdefl.problem.problem import Problem

_FORMS = "Write START:STOP:COUNT, START:STOP:COUNT:log, a list such as 1,2,5, or one value."
_EXACT_INTEGERS = 2**53  # floats hold every integer below this
_TIDIED_COUNT = 10_000  # longer logarithmic ranges are left as computed


class LogRange(np.ndarray):
    """Values that were asked for with `:log`, which two values alone would not show."""


def parse_assignments(problem: Problem, texts: Iterable[str] | None) -> dict[str, float | Floats]:
    """Each `NAME=VALUES` as a number, which fixes the parameter, or as an array, which is an axis."""
    assigned: dict[str, float | Floats] = {}
    for text in texts or ():
        typed, equals, values = text.replace("＝", "=").partition("=")
        if not equals or not typed.strip():
            example = next(iter(problem.parameters), "lam")
            raise InputError(f"{quoted(text)} is not of the form NAME=VALUE. Write, say, -p {example}=1.5.")
        name = parameter_name(problem.model, typed)
        if name in assigned:
            raise InputError(f"The parameter {name} is given twice. Give it once; a list is {name}=1,2,5.")
        assigned[name] = parse_values(name, values)
    return assigned


def parse_values(name: str, text: str) -> float | Floats:
    """One value, a list or a range for the parameter `name`."""
    text = "".join(
        unicodedata.normalize("NFKC", c) if c.isspace() or c in "：，；" else c for c in text
    ).strip()
    label = quoted(f"{name}={text}")
    if not text:
        raise InputError(f"{label} has no value. {_FORMS}")
    if _has_decimal_comma(text):
        raise InputError(
            f"{label} seems to have a decimal comma. Write decimals with a point (0.5). {_FORMS}"
        )
    if ":" in text:
        return _parse_range(label, [part.strip() for part in text.split(":")])
    if ";" in text or ".." in text or "…" in text or re.search(r"\d\s+[\d.]", text):
        raise InputError(f"{label} is malformed. {_FORMS}")
    if re.fullmatch(r"[\d.]+\s*[-–—]\s*[\d.]+", text):
        raise InputError(f"{label} could be a range or a difference. {_FORMS}")
    if "," not in text:
        return to_number(text, f"The value of {name}")
    items = (text[1:-1] if text[0] + text[-1] == "[]" else text).removesuffix(",").split(",")
    if not all(item.strip() for item in items):
        raise InputError(f"{label} has an empty item. {_FORMS}")
    return np.array([to_number(item, f"A value of {name}") for item in items])


def _has_decimal_comma(text: str) -> bool:
    """Whether a comma between digits cannot be meant to part a list. A plain `0,5` is a list."""
    if not re.search(r"\d,\d", text):
        return False
    other_separator = re.search(r"[:;]|\d\s+[-+\d]" if "." in text else r"[:;]|\d,?\s+[-+\d]", text)
    return bool(other_separator or re.search(r",0\d", text))


def _parse_range(label: str, parts: list[str]) -> Floats:
    if len(parts) not in (3, 4) or not all(parts) or (len(parts) == 4 and parts[3].lower() != "log"):
        raise InputError(f"{label} is a malformed range. {_FORMS}")
    start = to_number(parts[0], f"START of the range {label}")
    stop = to_number(parts[1], f"STOP of the range {label}")
    what = f"In the range {label}, which is START:STOP:COUNT, the number of grid points"
    count = to_integer(parts[2], what, 1, MAX_GRID_POINTS)
    if count == 1 and start != stop:
        raise InputError(f"The range {label} needs a COUNT of at least 2 to hold both its ends. {_FORMS}")
    if count > 1 and start == stop:
        raise InputError(f"The range {label} has one value repeated. Make START and STOP differ.")
    if len(parts) == 3:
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
