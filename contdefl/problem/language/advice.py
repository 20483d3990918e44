"""What to say about a name that means nothing, or a function that is misused."""

import re

from contdefl.problem.language.grammar import DECIMAL_COMMA
from contdefl.problem.language.scope import (
    CONSTANTS,
    FUNCTIONS,
    OTHER_SPELLINGS,
    Scope,
    split_into,
)
from contdefl.problem.names import quoted, spelled, suggestion

_REWRITTEN = {
    "pow": "u^p",
    "diff": "u' or u_x",
    "int": "integral(u)",
    "if": "where(u > 0, then, otherwise)",
    "maximum": "max(a, b)",
    "minimum": "min(a, b)",
}
_ARGUMENTS = {
    "where": "three arguments: where(a < b, then, otherwise).",
    "atan2": "two arguments: atan2(y, x).",
    "integral": "one argument, and runs over the whole domain.",
}


def on_arguments(function: str) -> str:
    return f"{function} takes {_ARGUMENTS.get(function, f'one argument. {DECIMAL_COMMA}')}"


def on_name(typed: str, scope: Scope, *, called: bool = False) -> str:
    name, known = spelled(typed), list(scope.names)
    if name in FUNCTIONS:
        return f"{name} is a function. Put its argument in brackets right after it, as in {name}(u)^2."
    if name == "inf":
        return "inf can only be an end of the domain, or the place of a value there, as in u(inf)."
    start = f"unknown {'function' if called else 'name'} {quoted(typed)}."
    if called and name.lower() in _REWRITTEN:
        return f"{start} Write {_REWRITTEN[name.lower()]}."
    if not known:
        return f"{start} Only numbers, pi and functions such as sqrt can stand here."
    for unknown in scope.unknowns:
        if _looks_like_derivative(name, unknown, scope):
            primes = f"{unknown}'' or " if len(scope.variables) == 1 else ""
            return f"{start} Write derivatives as in {primes}{unknown}_{scope.variables[0] * 2}."
    if factors := _factors(typed, scope):
        return f"{start} For a product, write {quoted('*'.join(factors))}."
    if called:
        functions = [function for function in FUNCTIONS if function not in OTHER_SPELLINGS]
        return f"{start}{suggestion(name, [*functions, *known])} The functions are: {', '.join(functions)}."
    hint = suggestion(name, ["pi", *scope.measures, *known]) or " Declare it, say under `parameters`."
    return f"{start}{hint} The names are: {', '.join(known)}."


def _looks_like_derivative(name: str, unknown: str, scope: Scope) -> bool:
    """du, d2u, dudx, uxx, or u_t where t is no variable."""
    variable = "|".join(scope.variables)
    return bool(
        re.fullmatch(rf"d\d?{unknown}(d({variable})\d?)?|{unknown}(({variable}){{2,4}}|_\w\w?)", name)
    )


def _factors(typed: str, scope: Scope) -> list[str]:
    """The names that were run together, as in λe or 2πx."""
    short_forms = [letter for letter in "λε" if scope.declared(letter)]
    text = "".join(letter if letter in short_forms else spelled(letter) for letter in typed)
    factors = split_into(text, [*scope.names, *short_forms, *CONSTANTS, *FUNCTIONS])
    return factors if len(factors) > 1 and not set(factors[:-1]) & set(FUNCTIONS) else []
