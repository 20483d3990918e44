"""Small problems to vary, and a way to evaluate an expression."""

import pytest

from contdefl import InputError, Problem
from contdefl.problem.symbolic.atoms import Coordinate, Field, Parameter

X, A, P = Coordinate(0), Parameter(0), Parameter(1)
U, U1, U2 = (Field(0, (times,)) for times in range(3))

INTERVAL = {
    "unknowns": ["u"],
    "domain": {"x": [0, 1]},
    "parameters": {"alpha": 2, "p": 3},
    "equations": ["u'' + alpha*exp(u) = 0"],
    "conditions": ["u(0) = 0", "u(1) = 0"],
}
SIDES = ["u(0, y) = 0", "u(1, y) = 0", "u(x, 0) = 0", "u(x, 2) = 0"]
RECTANGLE = INTERVAL | {
    "domain": {"x": [0, 1], "y": [0, 2]},
    "equations": ["laplacian(u) + u^3 = 0"],
    "conditions": SIDES,
}


def interval(**keys):
    return Problem(**INTERVAL | keys)


def rectangle(**keys):
    return Problem(**RECTANGLE | keys)


_PLAIN = interval()


def pointwise(text, problem=_PLAIN):
    """The formula of an expression in x, u and the parameters."""
    (integral,) = problem.formula(f"integral({text})").atoms
    return integral.integrand


def refusal(build, *arguments, **keys):
    with pytest.raises(InputError) as caught:
        build(*arguments, **keys)
    return str(caught.value)


def pointed_at(message):
    """The text from the caret of a message onwards."""
    *_, line, caret = message.splitlines()
    assert caret.strip() == "^"
    return line[len(caret) - 1 :]
