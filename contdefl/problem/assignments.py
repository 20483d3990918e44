"""Parameter values as typed: `a=2`, `a=1,2,5`, `a=0:1:11`, `a=1e-3:1:4:log`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.checks.parameters import parameter_name
from contdefl.problem.language.grammar import NAME
from contdefl.problem.language.numbers import to_number
from contdefl.problem.names import bracket_depths, quoted, split_outside_brackets
from contdefl.problem.problem import Problem
from contdefl.problem.ranges import FORMS, called_range, colon_range

_NEXT_ASSIGNMENT = re.compile(rf"[,;\s]\s*(?={NAME}\s*=(?![^(]*\)))")
_NUMBER = r"[-+−]?[\d.]+([eE][-+]?\d+)?"
_BRACKETS = ("[]", "()", "{}")


def parse_assignments(problem: Problem, texts: Iterable[str] | None) -> dict[str, float | Floats]:
    """Each `NAME=VALUES` as a number, which fixes the parameter, or as an array, which is an axis."""
    assigned: dict[str, float | Floats] = {}
    given = (each.replace("＝", "=").strip() for each in texts or ())
    for text in (part for each in given for part in _NEXT_ASSIGNMENT.split(each)):
        typed, equals, values = text.partition("=")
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
        raise InputError(f"{label} has no value. {FORMS}")
    if (values := called_range(label, text)) is not None:
        return values
    inner, is_enclosed = _without_brackets(text)
    if _has_decimal_comma(text):
        raise InputError(f"{label} seems to have a decimal comma. Write decimals with a point (0.5). {FORMS}")
    if ":" in text:
        return colon_range(label, [part.strip() for part in inner.split(":")])
    if is_enclosed and _is_parted_by_blanks(text[0], inner):
        text = inner = ",".join(split_outside_brackets(" ".join(inner.split()), " "))
    if ";" in text or ".." in text or "…" in text or re.search(r"\d\s+[\d.]", text):
        raise InputError(f"{label} is malformed. {FORMS}")
    if re.fullmatch(r"[\d.]+\s*[-–—]\s*[\d.]+", text):
        raise InputError(f"{label} could be a range or a difference. {FORMS}")
    items = split_outside_brackets(inner, ",")
    if len(items) == 1:
        return to_number(text, f"The value of {name}")
    return _listed(name, label, items if items[-1].strip() else items[:-1])


def _without_brackets(text: str) -> tuple[str, bool]:
    is_enclosed = text[0] + text[-1] in _BRACKETS and all(bracket_depths(text)[:-1])
    return text[1:-1].strip() if is_enclosed else text, is_enclosed


def _is_parted_by_blanks(bracket: str, inner: str) -> bool:
    """As MATLAB's [0 pi/4 -1] is, and not [1 - 2]. In round brackets only plain numbers are."""
    parts = split_outside_brackets(" ".join(inner.split()), " ")
    whole = r"[-+−]?[\w.(](.*[\w.)])?" if bracket == "[" else _NUMBER
    return len(parts) > 1 and "," not in inner and all(re.fullmatch(whole, part) for part in parts)


def _listed(name: str, label: str, items: list[str]) -> Floats:
    if not all(item.strip() for item in items):
        raise InputError(f"{label} has an empty item. {FORMS}")
    values = np.array([to_number(item, f"A value of {name}") for item in items])
    is_in_order = (np.diff(values) >= 0).all() or (np.diff(values) <= 0).all()
    if (
        len(set(values)) < len(values)
        and not is_in_order
        and all(re.fullmatch(r"-?\d+", each) for each in items)
    ):
        raise InputError(
            f"{label} has a repeated value, as a list with decimal commas would. Give each value once, and "
            "write decimals with a point (0.5)."
        )
    return values


def _has_decimal_comma(text: str) -> bool:
    """Whether a comma between digits cannot be meant to part a list. A plain `0,5` is a list."""
    if not re.search(r"\d,\d", text):
        return False
    other_separator = re.search(r"[:;]|\d\s+[-+\d]" if "." in text else r"[:;]|\d,?\s+[-+\d]", text)
    return bool(other_separator or re.search(r",0\d", text))
