"""The solver's options: the caller's, then the problem file's, then the defaults."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from contdefl.errors import InputError
from contdefl.problem import limits
from contdefl.problem.guesses import GivenGuess
from contdefl.problem.language.numbers import to_integer, to_number
from contdefl.problem.model import Model
from contdefl.problem.names import known_name, lookup, quoted

INTERVAL_TOLERANCE = 1e-10
PLANAR_TOLERANCE = 1e-6
METHODS = ("lstr", "newton")
_MIN_DEGREE = 2
_MAX_SEED = 2**63 - 1


@dataclass(frozen=True)
class Options:
    tolerance: float = INTERVAL_TOLERANCE  # wanted maximum error, relative to max(1, max abs u)
    require: tuple[str, ...] = ()  # adds to the problem's own window
    effort: float = 1.0  # divides the chance of a further solution at which a search stops
    max_solutions: int = 200  # at each parameter point
    degree: int | None = None  # None is automatic
    max_degree: int | None = None
    method: str = "lstr"
    seed: int = 0
    eigenvalues: int = 6  # how many are listed, where the problem has a time derivative
    guesses: tuple[GivenGuess, ...] = field(default=(), repr=False)  # after the problem's own

    def settings(self) -> dict[str, Any]:
        """All but the guesses."""
        return {name: getattr(self, name) for name in SETTINGS}


SETTINGS = tuple(each.name for each in fields(Options) if each.name != "guesses")


def checked_options(model: Model, given: Mapping[str, object]) -> dict[str, Any]:
    """The options that are given, each with its proper name, type and range."""
    for key in given.keys() - SETTINGS:
        if lookup(str(key), model.parameters):
            raise InputError(f'{key} is no solver option. Give it under `parameters`, as in {{"{key}": 1}}.')
        if key in ("guess", "measure"):
            raise InputError(
                f"{key} is no solver option. Write `{'guesses' if key == 'guess' else 'measures'}`."
            )
    named = {known_name("solver option", str(key).replace("-", "_"), SETTINGS): given[key] for key in given}
    return {name: _checked(model, name, named[name]) for name in SETTINGS if named.get(name) is not None}


def _checked(model: Model, name: str, value: object) -> object:
    match name:
        case "tolerance":
            tolerance = to_number(value, name)
            if not limits.MIN_TOLERANCE <= tolerance < 1:
                raise InputError(
                    f"tolerance must be at least {limits.MIN_TOLERANCE:g} and below 1, not {tolerance:g}."
                )
            return tolerance
        case "effort":
            effort = to_number(value, name)
            if not 0 < effort <= limits.MAX_EFFORT:
                raise InputError(f"effort must be above 0 and at most {limits.MAX_EFFORT}, not {effort:g}.")
            return effort
        case "require":
            texts = [value] if isinstance(value, str) else value
            if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
                raise InputError(
                    f'require must be text such as "min(u) >= 0", or a list; not {quoted(value)}.'
                )
            return tuple(text.strip() for text in texts)
        case "method":
            return known_name("method", value.lower() if isinstance(value, str) else value, METHODS)
        case "max_solutions":
            return to_integer(value, name, 1, limits.MAX_SOLUTIONS)
        case "eigenvalues":
            return to_integer(value, name, 0, limits.MAX_EIGENVALUES)
        case "seed":
            return to_integer(value, name, 0, _MAX_SEED)
        case _:
            highest = limits.MAX_DEGREE_INTERVAL if len(model.variables) == 1 else limits.MAX_DEGREE_PLANAR
            # At a disc's centre a function loses as many terms as its order.
            return to_integer(value, name, max(_MIN_DEGREE, max(model.orders) * (1 + model.is_disc)), highest)
