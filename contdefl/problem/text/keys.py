"""The keys of a problem file, checked for their shape and brought to one form. Expressions stay text."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from contdefl.errors import InputError
from contdefl.problem import limits
from contdefl.problem.language.advice import NO_TIME_INTERVAL
from contdefl.problem.language.grammar import NAME
from contdefl.problem.language.numbers import to_number
from contdefl.problem.names import (
    known_name,
    printable,
    quoted,
    spelled,
    split_outside_brackets,
    unknown_name,
)
from contdefl.problem.options import SETTINGS
from contdefl.problem.text.toml_text import write_toml

UNNAMED = "problem"
_REQUIRED = ("unknowns", "domain", "equations", "conditions")
_EXAMPLES = {
    "name": 'name = "bratu"',
    "description": 'description = "Heat from a reaction in a slab"',
    "unknowns": 'unknowns = ["u"]',
    "coordinates": 'coordinates = "polar"',
    "domain": "domain = { x = [0, 1] }",
    "time": 'time = "tau"',
    "parameters": "parameters = { lam = 1 }",
    "scalars": "scalars = { c = 15 }, with a typical value for each",
    "definitions": 'definitions = { rate = "exp(u)" }',
    "equations": "equations = [\"u'' + exp(u) = 0\"]",
    "conditions": 'conditions = ["u(0) = 0", "u(1) = 0"]',
    "measures": 'measures = { mid = "u(0.5)" }',
    "require": 'require = ["min(u) >= 0"]',
    "guesses": 'guesses = [{ u = "4*x*(1 - x)" }]',
    "solver": "solver = { tolerance = 1e-8 }",
}
_CALL = re.compile(r"([^()]*)\(([^()]*)\)\s*")
_OTHER_WORDS = {
    **dict.fromkeys(("bc", "bcs", "boundary", "boundary_conditions"), "conditions"),
    **dict.fromkeys(("params", "constants"), "parameters"),
    **dict.fromkeys(("ode", "odes", "pde", "eqs"), "equations"),
    "initial_guess": "guesses",
    **dict.fromkeys(("coords", "geometry"), "coordinates"),
    "interval": "domain",
    "options": "solver",
}


@dataclass(frozen=True)
class Keys:
    name: str
    description: str
    unknowns: tuple[str, ...]
    coordinates: str  # empty if they are Cartesian
    domain: dict[str, tuple[str, ...]]  # the ends, and any points between them
    time: str  # empty if it is not given
    parameters: dict[str, float]
    scalars: dict[str, float]
    definitions: dict[str, str]
    equations: tuple[str, ...]
    conditions: tuple[str, ...]
    measures: dict[str, str]
    require: tuple[str, ...]
    guesses: tuple[dict[str, str], ...]
    solver: dict[str, Any]

    def as_text(self, solver: Mapping[str, object]) -> str:
        """A problem file with these keys, and with the solver's options in their checked form."""
        domain = {name: [_as_number(end) for end in ends] for name, ends in self.domain.items()}
        return write_toml({**vars(self), "domain": domain, "solver": solver})


def _as_number(text: str) -> str | float:
    """An end is written as a number if that reads back as the same text."""
    is_plain = re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text) and repr(float(text)).removesuffix(".0") == text
    return float(text) if is_plain else text


def read_keys(given: Mapping[str, object]) -> Keys:
    given = _by_key({key: value for key, value in given.items() if value is not None})
    _check_key_names(given)
    unknowns = _unknowns(given["unknowns"])
    variables = _named("domain", given["domain"])
    _check_dimension(list(variables))
    parameters, scalars = (_named(key, given.get(key, {})) for key in ("parameters", "scalars"))
    guesses = _items("guesses", given.get("guesses", ()))
    keys = Keys(
        name=_line("name", given.get("name", "")) or UNNAMED,
        description=_line("description", given.get("description", "")),
        unknowns=unknowns,
        coordinates=_coordinates(given.get("coordinates", "cartesian")),
        domain={name: _points(name, points) for name, points in variables.items()},
        time=_name("time", _line("time", given["time"])) if "time" in given else "",
        parameters={
            name: to_number(v, f"The value of the parameter {name}") for name, v in parameters.items()
        },
        scalars={
            name: to_number(v, f"The typical value of the scalar {name}") for name, v in scalars.items()
        },
        definitions=_definitions(given.get("definitions", {})),
        equations=_texts("equations", given["equations"]),
        conditions=_texts("conditions", given["conditions"]),
        measures=_measures(given.get("measures", {})),
        require=_texts("require", given.get("require", ())),
        guesses=tuple(_guess(guess, unknowns) for guess in guesses),
        solver=_table("solver", given.get("solver", {})),
    )
    _check_distinct(keys)
    return keys


def signature_of(key: str) -> tuple[str, tuple[str, ...]]:
    """The name of a definition, and those of its arguments: `f(s, t)` has two."""
    match = _CALL.fullmatch(key)
    name, arguments = (match[1], match[2].split(",")) if match else (key, [])
    return _name("definitions", name), tuple(_name("definitions", each) for each in arguments)


def _by_key(given: Mapping[str, object]) -> dict[str, object]:
    """A key may have capitals, and be singular or plural."""
    forms = {form: key for key in _EXAMPLES for form in (key.removesuffix("s"), f"{key}s", key)}
    forms |= {"guess": "guesses", "requirement": "require", "requirements": "require"}
    keys: dict[str, object] = {}
    for typed, value in given.items():
        if (key := forms.get(typed.lower(), typed)) in keys:
            raise InputError(f"The key `{key}` is given twice, once as {quoted(typed)}. Join the two.")
        keys[key] = value
    return keys


def _check_key_names(given: Mapping[str, object]) -> None:
    for key in given:
        if key.replace("-", "_") in SETTINGS and key not in _EXAMPLES:
            raise InputError(f"{quoted(key)} is an option of the solver. Write solver = {{ {key} = ... }}.")
        if key.lower() in _OTHER_WORDS:
            raise InputError(f"Unknown key {quoted(key)}. Did you mean `{_OTHER_WORDS[key.lower()]}`?")
        if key not in _EXAMPLES:
            raise unknown_name("key", key, _EXAMPLES)
    for key in _REQUIRED:
        if key in given:
            continue
        for table, value in given.items():
            if isinstance(value, Mapping) and key in value:
                raise InputError(f"`{key}` has become a part of `{table}`. Move it above the line [{table}].")
        raise InputError(f"The key `{key}` is missing. Add, say, {_EXAMPLES[key]}.")


def _check_dimension(variables: list[str]) -> None:
    if not variables:
        raise _misshapen("domain", "have one variable, for an interval, or two, for a rectangle", {})
    if len(variables) > 2:
        cure = (
            NO_TIME_INTERVAL
            if "t" in variables
            else "Where the solutions do not depend on one of them, as about an axis, leave that one out."
        )
        raise InputError(
            f"`domain` has {len(variables)} variables, but only one or two space variables are supported: an "
            f"interval, a rectangle, a disc or an annulus. {cure}"
        )


def _coordinates(value: object) -> str:
    name = known_name("coordinate system", _line("coordinates", value).lower(), ("cartesian", "polar"))
    return "" if name == "cartesian" else name


def _misshapen(key: str, wanted: str, value: object) -> InputError:
    return InputError(f"`{key}` must {wanted}, not {quoted(value)}. Write, say, {_EXAMPLES[key]}.")


def _check_count(key: str, count: int, limit: int = limits.MAX_ENTRIES) -> None:
    if count > limit:
        raise InputError(f"`{key}` has {count:,} entries, above the limit of {limit}.")


def _line(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise _misshapen(key, "be text in quotes", value)
    return " ".join(printable(value).split())


def _items(key: str, value: object) -> list[object]:
    """A list; a lone item stands for a list of one."""
    items = list(value) if isinstance(value, list | tuple) else [value]
    _check_count(key, len(items))
    return items


def _texts(key: str, value: object) -> tuple[str, ...]:
    texts = []
    for item in _items(key, value):
        if not isinstance(item, str):
            raise _misshapen(key, "be a list of texts in quotes", item)
        lines = item.strip().splitlines()
        is_one_a_line = len(lines) > 1 and all("=" in line and "where" not in line for line in lines)
        texts += [_expression(key, line) for line in (lines if is_one_a_line else [item])]
    _check_count(key, len(texts))
    return tuple(texts)


def _expression(key: str, value: object) -> str:
    if isinstance(value, str):
        return re.sub(r"\s", " ", value).strip()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise _misshapen(key, "hold numbers, or expressions in quotes", value)
    if value in (math.inf, -math.inf):
        return str(value)
    return repr(to_number(value, f"A number in `{key}`")).removesuffix(".0")


def _table(key: str, value: object) -> dict[str, Any]:
    if isinstance(value, list | tuple) and not value:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise _misshapen(key, "be a table of names and values", value)
    _check_count(key, len(value))
    return dict(value)


def _name(key: str, typed: str) -> str:
    name = spelled(typed)
    if len(name) > limits.MAX_NAME_LENGTH:
        raise InputError(
            f"A name in `{key}` is longer than the limit of {limits.MAX_NAME_LENGTH} characters."
        )
    if not re.fullmatch(NAME, name):
        raise InputError(
            f"{quoted(typed)} in `{key}` cannot be a name. A name is a letter, then letters, digits or `_`; "
            "it has no arguments or primes."
        )
    return name


def _named(key: str, value: object) -> dict[str, Any]:
    named = {}
    for typed, entry in _table(key, value).items():
        name = _name(key, typed)
        if name in named:
            raise InputError(f"`{key}` has {name} twice: a Greek letter is the same name as its spelling.")
        named[name] = entry
    return named


def _unknowns(value: object) -> tuple[str, ...]:
    typed = [
        part for text in _texts("unknowns", value) for part in re.sub(r"\([\w ,]*\)", "", text).split(",")
    ]
    if not typed:
        raise _misshapen("unknowns", "name at least one function", value)
    _check_count("unknowns", len(typed), limits.MAX_UNKNOWNS)
    return tuple(_name("unknowns", name) for name in typed)


def _points(variable: str, value: object) -> tuple[str, ...]:
    points = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, str) and (interval := re.fullmatch(r"\s*[\[(](.*)[\])]\s*", value)):
        points = split_outside_brackets(interval[1], ",")
    if not isinstance(points, list | tuple) or len(points) < 2:
        raise InputError(f"The domain of {variable} must be two ends, such as [0, 1], not {quoted(value)}.")
    _check_count("domain", len(points))
    return tuple(_expression("domain", point) for point in points)


def _definitions(value: object) -> dict[str, str]:
    definitions = {}
    for typed, text in _table("definitions", value).items():
        name, arguments = signature_of(typed)
        key = f"{name}({', '.join(arguments)})" if arguments else name
        if key in definitions or len(set(arguments)) < len(arguments):
            raise InputError(f"{quoted(typed)} in `definitions` repeats a name. Give each once.")
        definitions[key] = _expression("definitions", text)
    return definitions


def _measures(value: object) -> dict[str, str]:
    """A measure that is given without a name is named by its text."""
    if not isinstance(value, Mapping):
        return {text: text for text in _texts("measures", value)}
    table = _table("measures", value)
    measures = {_line("measures", name): _expression("measures", text) for name, text in table.items()}
    if "" in measures or len(measures) < len(table):
        raise _misshapen("measures", "give each measure a name of its own", list(table))
    return measures


def _guess(value: object, unknowns: tuple[str, ...]) -> dict[str, str]:
    if isinstance(value, str | Real) and len(unknowns) == 1:
        value = {unknowns[0]: value}
    return {name: _expression("guesses", text) for name, text in _named("guesses", value).items()}


def _check_distinct(keys: Keys) -> None:
    homes = {keys.time: "time"}
    for key in ("unknowns", "domain", "parameters", "scalars", "definitions"):
        for name in (each.partition("(")[0] for each in getattr(keys, key)):
            if name in homes:
                where = f"twice in `{key}`" if homes[name] == key else f"in both `{homes[name]}` and `{key}`"
                raise InputError(f"The name {name} is declared {where}. Rename or remove one of them.")
            homes[name] = key
