"""What to say about a name that means nothing, or a function or a time derivative that is misused."""

import re

from sympy import Expr

from contdefl.problem import limits
from contdefl.problem.language.grammar import DECIMAL_COMMA
from contdefl.problem.language.scope import BESSEL, FUNCTIONS, INFINITY, OTHER_SPELLINGS, Scope
from contdefl.problem.language.words import Words
from contdefl.problem.names import quoted, spelled, suggestion
from contdefl.problem.symbolic.atoms import Field, Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral, PointValue, all_atoms
from contdefl.problem.symbolic.rates import time_order
from contdefl.problem.symbolic.switches import jump_switches

NO_TIME_INTERVAL = "If t is the time, leave it out of `domain`: u_t needs no interval."
ON_VECTORS = (
    "A vector such as grad(u) can be added to another, and be multiplied or divided by a number or a "
    "function. Then put it in div(...), dot(..., ...) or abs(...)."
)
_REWRITTEN = {
    "d": "diff(u, x) or u'",
    "derivative": "diff(u, x) or u'",
    "norm": "sqrt(integral(u^2)), max(abs(u)) or abs(grad(u))",
    "gradient": "grad(u)",
    "divergence": "div(k*grad(u))",
    "int": "integral(u)",
    "if": "where(u > 0, then, otherwise)",
    **{f"{kind}{order}": f"bessel{kind}({order}, x)" for kind in "jyik" for order in "01"},
    **{f"{kind}v": f"bessel{kind}(n, x)" for kind in "jyik"},
}
_ONE_ARGUMENT = "one argument. If the comma is a decimal one, write it with a point (0.5)."
_ARGUMENTS = {
    "log": f"{_ONE_ARGUMENT} For another base, write log(u)/log(10).",
    "where": "three arguments: where(a < b, then, otherwise).",
    **{name: f"an order, of numbers and parameters, and an argument: {name}(0, x)." for name in BESSEL},
    "pow": "two arguments: pow(u, p).",
    "diff": "a function, then each variable with its whole order: diff(u, x, 2).",
    "atan2": "two arguments: atan2(y, x).",
    "dot": "two vectors: dot(grad(u), grad(v)). Write u_t for a time derivative.",
    "integral": "one argument, and runs over the whole domain.",
}


def on_lost_jump(scope: Scope) -> str:
    cure = (
        "Make what is differentiated an unknown: for (k*u')' write q' and k*u' = q."
        if len(scope.variables) < 2
        else "Smooth it, as in tanh((x - 0.5)/0.02)."
    )
    return (
        "this differentiates across a jump of `where`, `sign` or the slope of `abs`, and would lose it. "
        + cure
    )


def on_arguments(function: str) -> str:
    return f"{function} takes {_ARGUMENTS.get(function, _ONE_ARGUMENT)}"


def on_extra_places(first: str, last: str, scope: Scope) -> str:
    """Of u(0, t), u(x, 0) and u(0,5). An argument that is no single word is empty."""
    if scope.time and (spelled(last) == scope.time or scope.declared(first) in scope.variables):
        return "Leave out the time: a steady state does not depend on it, and needs no initial condition."
    return DECIMAL_COMMA


def on_time_derivative(expression: Expr, times: int, scope: Scope) -> str:
    """Why it cannot be taken; empty if it can."""
    atoms, t = all_atoms(expression), scope.time
    if not any(isinstance(atom, Field | PointValue | Scalar) for atom in atoms):
        return "only what holds an unknown or a scalar changes in time. Remove this time derivative."
    if (order := times + max(map(time_order, atoms))) > limits.MAX_TIME_ORDER:
        ordinal = "third" if order == 3 else "higher"
        return (
            f"this is a {ordinal} time derivative, but only those of first and second order are supported. "
            f"Make the first an unknown of its own, as in v = u_{t}."
        )
    switches = jump_switches([Formula(expression)])
    if any(isinstance(atom, Field | Scalar) for switch in switches for atom in switch.atoms):
        return "this differentiates in time across a jump that moves, and would lose it. Smooth the jump."
    if any(isinstance(atom, PointValue | Integral) for atom in atoms):
        named = (place for atom in atoms if isinstance(atom, PointValue) for place in atom.place)
        places = [*named, *scope.interior, *(end for ends in scope.domain for end in ends)]
        if any(isinstance(atom, Scalar) for at in places if isinstance(at, Formula) for atom in at.atoms):
            return f"where a scalar moves a place, put the time derivative on the function, as in u_{t}(1)."
    return ""


def on_name(typed: str, words: Words, *, called: bool = False) -> str:
    scope = words.scope
    name, known = spelled(typed), list(scope.names)
    if name in FUNCTIONS:
        return f"{name} is a function. Put its argument in brackets right after it, as in {name}(u)^2."
    if name.lower() in INFINITY:
        return "inf can only be an end of the domain, or the place of a value there, as in u(inf)."
    if name.startswith("∂"):
        return (
            "write a derivative by a variable, as in ∂u/∂x. For a normal derivative, give each side its own."
        )
    if name in ("and", "or"):
        return f"there is no `{name}` here. Write a chain such as 0 < x < 1, or give several items."
    if name == scope.time:
        return (
            f"unknown name {quoted(typed)}. It stands for time only in derivatives such as u_{name}, since a "
            "steady state needs equations that do not depend on time. If it is a number, declare it under "
            "`parameters`."
        )
    start = f"unknown {'function' if called else 'name'} {quoted(typed)}."
    if called and name.lower() in _REWRITTEN:
        return f"{start} Write {_REWRITTEN[name.lower()]}."
    if name in ("i", "I", "j"):
        return f"{start} If it is the imaginary unit, give the real and the imaginary part as two unknowns."
    if not known:
        return f"{start} Only numbers, pi and functions such as sqrt can stand here."
    factors = words.run_together(typed)
    product = f" For a product, write {quoted('*'.join(factors))}." * bool(factors)
    for unknown in scope.unknowns:
        if scope.time != "t" and re.fullmatch(rf"{unknown}_({'|'.join((*scope.variables, 't'))})*t\w*", name):
            cure = f"Write {unknown}_{scope.time}" if scope.time else 'Add, say, time = "tau" and write u_tau'
            return f"{start} Here t does not stand for time. {cure} for a time derivative."
        if scope.time and (other := re.fullmatch(rf"{unknown}_(tau|T|time)", name)):
            return f'{start} Write {unknown}_{scope.time}, or name the time with time = "{other[1]}".'
        if _looks_like_derivative(name, unknown, scope):
            primes = f"{unknown}'' or " if len(scope.variables) == 1 else ""
            in_time = f" In time, write {unknown}_{t} or {unknown}_{t}{t}." if (t := scope.time) else ""
            forms = f"{primes}{unknown}_{scope.variables[0] * 2}"
            return f"{start} Write derivatives as in {forms}.{in_time}{product}"
    if product:
        return f"{start}{product} If it is one name, declare it, say under `parameters`."
    if called:
        functions = [function for function in FUNCTIONS if function not in OTHER_SPELLINGS]
        return f"{start}{suggestion(name, [*functions, *known])} The functions are: {', '.join(functions)}."
    if name.lower() in FUNCTIONS:
        return f"{start} For the function, write {name.lower()}(u). Else declare it, say under `parameters`."
    hint = suggestion(name, ["pi", *scope.measures, *known]) or " Declare it, say under `parameters`."
    return f"{start}{hint} The names are: {', '.join(known)}."


def _looks_like_derivative(name: str, unknown: str, scope: Scope) -> bool:
    """du, d2u, dudx, uxx, ut, u_x_t, or u_z where z is no variable."""
    variable = "|".join(filter(None, (*scope.variables, scope.time)))
    after = rf"({variable}){{2,4}}|(_\w\w?){{1,4}}" + f"|{scope.time}" * bool(scope.time)
    return bool(re.fullmatch(rf"d\d?{unknown}(d({variable})\d?)?|{unknown}({after})", name))
