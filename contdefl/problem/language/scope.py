"""The names that a problem declares, and those that the language has."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

from sympy import Expr

from contdefl.problem.language.grammar import NAME
from contdefl.problem.language.source import Source
from contdefl.problem.model import Domain, has_centre
from contdefl.problem.names import lookup, spelled
from contdefl.problem.symbolic.algebra import ONE, apply, divide, number, subtract, value_of
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter, Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.rates import time_order

_PLAIN = (  # noqa: SIM905
    "exp expm1 log log1p log10 log2 sqrt cbrt sin cos tan asin acos atan sinh cosh tanh sech csch "
    "asinh acosh atanh erf erfc abs sign"
).split()
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "coth": "tanh"}
# The functions of one argument.
POINTWISE: dict[str, Callable[[Expr], Expr]] = {
    **{name: partial(apply, name) for name in _PLAIN},
    **{name: partial(lambda of, x: divide(ONE, apply(of, x)), of) for name, of in _RECIPROCALS.items()},
    "heaviside": lambda x: apply("step", x, number(0.5)),
}
OTHER_SPELLINGS = {
    "ln": "log",
    "sgn": "sign",
    "Heaviside": "heaviside",
    "Δ": "laplacian",
    "maximum": "max",
    "minimum": "min",
    "power": "pow",
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
}
OPERATORS = ("laplacian", "grad", "div", "dot")
BESSEL = ("besselj", "bessely", "besseli", "besselk")
FUNCTIONS = (
    *(*POINTWISE, "atan2", "pow", *BESSEL, "where", "integral", "max", "min", "diff", *OPERATORS),
    *OTHER_SPELLINGS,
)
INFINITY = ("inf", "infinity", "oo")
CONSTANTS = {"pi": number(math.pi), "e": number(math.e)}


@dataclass
class Scope:
    variables: tuple[str, ...] = ()
    unknowns: tuple[str, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)  # with their defaults
    scalars: Mapping[str, float] = field(default_factory=dict)  # with their typical values
    definitions: Mapping[str, Source] = field(default_factory=dict)
    measures: Mapping[str, Source] = field(default_factory=dict)  # any other meaning of a name comes first
    arguments: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of the definitions with some
    is_polar: bool = False
    time: str = ""  # its name; empty if a declared name has taken it
    domain: Domain = ()  # empty while the ends themselves are read
    ends_as_typed: tuple[tuple[str, str], ...] = ()
    interior: Mapping[Formula, str] = field(default_factory=dict)  # the points between the ends, as typed
    read: dict[Source, Expr] = field(default_factory=dict)  # the definitions and measures met so far
    work: int = 0  # operations written out so far

    def __post_init__(self) -> None:
        self.atoms: dict[str, Atom] = {name: Coordinate(k) for k, name in enumerate(self.variables)}
        self.atoms |= {name: Field(k, (0,) * len(self.variables)) for k, name in enumerate(self.unknowns)}
        self.atoms |= {name: Parameter(k) for k, name in enumerate(self.parameters)}
        self.atoms |= {name: Scalar(k) for k, name in enumerate(self.scalars)}
        self.names = dict.fromkeys([*self.atoms, *self.definitions])

    @property
    def is_disc(self) -> bool:
        return self.is_polar and has_centre(self.domain)

    @property
    def is_whole_turn(self) -> bool:
        if not self.is_polar:
            return False
        low, high = (end.expression for end in self.domain[1] if end)
        return math.isclose(value_of(subtract(high, low)) or 0, math.tau, rel_tol=1e-12, abs_tol=1e-8)

    @cached_property
    def numbers(self) -> set[str]:
        """The parameters and scalars, and the definitions whose text names nothing but numbers."""
        numbers = {*self.parameters, *self.scalars}
        builtin = {*CONSTANTS, *POINTWISE} - self.names.keys()
        needs = {
            name: {self.declared(word) or spelled(word) for word in re.findall(NAME, source.plain)} - builtin
            for name, source in self.definitions.items()
            if name not in self.arguments
        }
        while more := {name for name, own in needs.items() if own <= numbers} - numbers:
            numbers |= more
        return numbers

    def typical_values(self) -> dict[Atom, float]:
        """The parameters' defaults and the scalars' typical values."""
        return {self.atoms[name]: value for name, value in {**self.parameters, **self.scalars}.items()}

    def declared(self, typed: str) -> str | None:
        return lookup(typed, self.names)

    def axes(self, subscript: str) -> list[int]:
        """The variables that a subscript such as `xx` lists; none if it is anything else."""
        return [self.variables.index(part) for part in split_into(spelled(subscript), self.variables)]

    def axes_and_time_order(self, subscript: str) -> tuple[list[int], int]:
        """The same for one that may list the time too, such as `xxt`; and how often it does."""
        if (axes := self.axes(subscript)) or not self.time:
            return axes, 0
        parts = split_into(spelled(subscript), (*self.variables, self.time))
        return [self.variables.index(part) for part in parts if part != self.time], parts.count(self.time)

    def field_name(self, field: Field) -> str:
        name = self.unknowns[field.unknown]
        if len(self.variables) == 1 and not time_order(field):
            return name + "'" * field.derivative[0]
        subscript = "".join(v * times for v, times in zip(self.variables, field.derivative, strict=True))
        subscript += self.time * time_order(field)
        return f"{name}_{subscript}" if subscript else name


def split_into(text: str, words: Iterable[str]) -> list[str]:
    """The words that the text is made of, taking the longest that fits each time; none if that fails."""
    longest_first = sorted(words, key=len, reverse=True)
    parts, position = [], 0
    while position < len(text):
        word = next((word for word in longest_first if text.startswith(word, position)), None)
        if word is None:
            return []
        parts.append(word)
        position += len(word)
    return parts
