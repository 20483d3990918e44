"""The names that a problem declares, and advice on a name that it does not."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sympy import Expr

from contdefl.problem.algebra import Leaf, number
from contdefl.problem.atoms import Atom, Coordinate, Field, Parameter, Scalar
from contdefl.problem.model import Domain
from contdefl.problem.names import lookup, quoted, spelled, suggestion
from contdefl.problem.source import Source

_POINTWISE = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh erf abs sign".split()  # noqa: SIM905
POINTWISE = {
    **{name: name for name in _POINTWISE},
    **{"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "sgn": "sign"},
}
FUNCTIONS = (*POINTWISE, "where", "integral", "max", "min", "laplacian")
CONSTANTS = {"pi": number(math.pi), "e": number(math.e)}
_REWRITTEN = {
    "sech": "1/cosh(u)",
    "coth": "1/tanh(u)",
    "sec": "1/cos(u)",
    "csc": "1/sin(u)",
    "cot": "1/tan(u)",
    "erfc": "1 - erf(u)",
    "log10": "log(u)/log(10)",
    "asinh": "log(u + sqrt(u^2 + 1))",
    "pow": "u^p",
    "diff": "u' or u_x",
    "int": "integral(u)",
    "if": "where(u > 0, then, otherwise)",
    "heaviside": "where(u > 0, 1, 0)",
}


@dataclass
class Scope:
    variables: tuple[str, ...] = ()
    unknowns: tuple[str, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)  # with their defaults
    scalars: tuple[str, ...] = ()
    shorthands: dict[str, Source] = field(default_factory=dict)  # definitions, and named measures
    domain: Domain = ()  # empty while the ends themselves are read
    work: int = 0  # operations written out so far
    meanings: dict[str, Expr] = field(init=False)  # a shorthand joins them once it has been read

    def __post_init__(self) -> None:
        atoms: dict[str, Atom] = {name: Coordinate(k) for k, name in enumerate(self.variables)}
        atoms |= {name: Field(k, (0,) * len(self.variables)) for k, name in enumerate(self.unknowns)}
        atoms |= {name: Parameter(k) for k, name in enumerate(self.parameters)}
        atoms |= {name: Scalar(k) for k, name in enumerate(self.scalars)}
        self.meanings = {name: Leaf(atom) for name, atom in atoms.items()}

    def declared(self, typed: str) -> str | None:
        return lookup(typed, self.meanings) or lookup(typed, self.shorthands)

    def axes(self, subscript: str) -> list[int] | None:
        """The variables that a subscript such as `xx` lists; None if it is anything else."""
        names = sorted(self.variables, key=len, reverse=True)
        parts = _split(spelled(subscript), names)
        return [self.variables.index(part) for part in parts] if parts else None

    def field_name(self, field: Field) -> str:
        name = self.unknowns[field.unknown]
        if len(self.variables) == 1:
            return name + "'" * field.derivative[0]
        subscript = "".join(
            variable * n for variable, n in zip(self.variables, field.derivative, strict=True)
        )
        return f"{name}_{subscript}" if subscript else name

    def advice_on(self, typed: str, *, called: bool = False) -> str:
        """What to say about a name that means nothing."""
        name = spelled(typed)
        known = list(dict.fromkeys([*self.meanings, *self.shorthands]))
        if name in FUNCTIONS:
            return f"{name} is a function. Put its argument in brackets right after it, as in {name}(u)^2."
        if name == "inf":
            return "inf can only be an end of the domain, or the place of a value there, as in u(inf)."
        start = f"unknown {'function' if called else 'name'} {quoted(typed)}."
        if called and name.lower() in _REWRITTEN:
            return f"{start} Write {_REWRITTEN[name.lower()]}."
        if not known:
            return f"{start} Only numbers, pi and functions such as sqrt can stand here."
        for unknown in self.unknowns:
            is_leibniz = re.fullmatch(rf"d\d?({unknown})?(d\w+)?", name) and name != "d"
            if is_leibniz or (name.startswith(unknown) and len(self.axes(name[len(unknown) :]) or ()) > 1):
                return f"{start} Write derivatives as {unknown}_{self.variables[0] * 2}, or with primes."
        *factors, last = _split(name, sorted([*known, *CONSTANTS, *FUNCTIONS], key=len, reverse=True)) or [""]
        if factors and not set(factors) & set(FUNCTIONS):
            return f"{start} For a product, write {quoted('*'.join([*factors, last]))}."
        hint = suggestion(name, [*FUNCTIONS, *known] if called else ["pi", *known])
        if called:
            return f"{start}{hint} The functions are: {', '.join([*_POINTWISE, *FUNCTIONS[-5:]])}."
        return f"{start}{hint or ' Declare it, say under `parameters`.'} The names are: {', '.join(known)}."


def _split(text: str, words: Sequence[str]) -> list[str]:
    """The words that the text is made of, taking the first that fits each time; empty if there are none."""
    parts, position = [], 0
    while position < len(text):
        word = next((word for word in words if text.startswith(word, position)), None)
        if word is None:
            return []
        parts.append(word)
        position += len(word)
    return parts
