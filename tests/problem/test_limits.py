"""Any input gives a problem or an InputError."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl import InputError, Problem
from contdefl.problem.assignments import parse_values
from tests.problem.samples import INTERVAL, RECTANGLE, U, interval, pointwise, refusal

QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=80)
WORDS = [
    "u",
    "u",
    "u",
    "x",
    "y",
    "alpha",
    "p",
    "e",
    "pi",
    "inf",
    "0",
    "1",
    "2",
    "0.5",
    "1e308",
    "+",
    "-",
    "*",
    "/",
    "^",
    "**",
    "(",
    ")",
    "(",
    ")",
    "[",
    "]",
    ",",
    ":",
    "'",
    "''",
    "=",
    "<",
    ">=",
    "_x",
    "u_xx",
    "u_yy",
    "u(0)",
    "u(0,y)",
    "exp(",
    "log(",
    "sqrt(",
    "abs(",
    "sign(",
    "where(",
    "integral(",
    "max(",
    "laplacian(",
    "Δ",
    "∇²",
    "²",
    "⁻¹",
    "″",
    "−",
    "½",
    "λ",
    '"',
    "#",
    "\\",
]
SOUP = st.lists(st.sampled_from(WORDS) | st.characters(), max_size=12).map("".join)
FORMS = ["{}+{}", "{}-{}", "{}*{}", "{}/{}", "({})^({})", "({})'*{}", "({})_x-{}", "where({0}<{1},{0},1)"]
FORMS += [
    f"{name}({{}})*{{}}" for name in ("exp", "log", "sqrt", "abs", "sign", "integral", "max", "u", "u'")
]
WELL_FORMED = st.recursive(
    st.sampled_from(
        ["u", "u'", "u_xx", "u(0)", "u(x,2)", "x", "alpha", "0", "1", "-1", "0.5", "1e308", "inf"]
    ),
    lambda parts: st.builds(str.format, st.sampled_from(FORMS), parts, parts),
    max_leaves=5,
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | SOUP,
    lambda parts: (
        st.lists(parts, max_size=3) | st.dictionaries(st.sampled_from(["x", "u"]) | SOUP, parts, max_size=2)
    ),
    max_leaves=4,
)
KEYS = [
    *INTERVAL,
    "name",
    "description",
    "scalars",
    "definitions",
    "measures",
    "require",
    "guesses",
    "solver",
]


def check_usable(build):
    """A problem that is accepted can be rebuilt, printed and differentiated."""
    try:
        problem = build()
    except InputError as error:
        assert all(line.isprintable() for line in str(error).split("\n"))
        return
    assert Problem.from_text(problem.text).model == problem.model
    assert problem.name in repr(problem)
    for formula in problem.model.equations + problem.model.conditions:
        values = dict.fromkeys(formula.atoms, np.array([-1.0, 0.0, 2.0]))
        assert all(formula.derivative(atom)(values).dtype == float for atom in formula.atoms)


@QUICK
@given(SOUP | WELL_FORMED, st.sampled_from([INTERVAL, RECTANGLE]))
def test_any_expression(text, base):
    for keys in (
        {"equations": f"laplacian(u) = {text}"},
        {"conditions": [*base["conditions"][:-1], text]},
        {"domain": base["domain"] | {"x": [0, text]}},
        {"measures": text, "require": f"{text} > 0"},
        {"guesses": text},
    ):
        check_usable(lambda keys=keys: Problem(**base | keys))
    with suppress(InputError):
        assert np.isfinite(parse_values("alpha", text)).all()


@QUICK
@given(st.sampled_from(KEYS) | SOUP, VALUES)
def test_any_value_of_any_key(key, value):
    check_usable(lambda: Problem(**INTERVAL | {key: value}))


@QUICK
@given(st.integers(0, 170), st.integers(0, 5), SOUP)
def test_any_edit_of_a_file(start, length, inserted):
    text = interval().text
    check_usable(lambda: Problem.from_text(text[:start] + inserted + text[start + length :]))


DOUBLING = {"a0": "u"} | {f"a{k + 1}": f"sin(a{k})*cos(a{k})" for k in range(60)}
SQUARING = {"a0": "u + u"} | {f"a{k + 1}": f"a{k}*a{k}" for k in range(60)}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"equations": "u'' + 9^9^9^9"}, "overflows"),
        ({"equations": "u'' + 1e999"}, "overflows"),
        ({"equations": "u'' + 1e200*(1e200*u)"}, "overflows"),
        ({"equations": "(" * 3000 + "u''" + ")" * 3000}, "100 levels"),
        ({"equations": "-" * 3000 + "u''"}, "100 levels"),
        ({"equations": "u" + "'" * 17}, "order 16"),
        ({"equations": "u'' + " * 2000 + "1"}, "10,000 characters"),
        ({"equations": "*".join(f"sin(u' + {k})" for k in range(60))}, "50 factors"),
        ({"equations": "(tan(exp(u))/(1 + u^2))" + "'" * 16}, "50,000 operations"),
        ({"definitions": DOUBLING}, "50,000 operations"),
        ({"definitions": SQUARING}, "overflows"),
        ({"definitions": {f"a{k}": f"a{k + 1}" for k in range(200)}}, "100 levels"),
        ({"parameters": {f"a{k}": 1 for k in range(201)}}, "limit of 200"),
        ({"unknowns": [f"u{k}" for k in range(33)]}, "limit of 32"),
        ({"description": "x" * 100_000}, "100,000 bytes"),
    ],
)
def test_limits(keys, words):
    assert words in refusal(interval, **keys)


@pytest.mark.parametrize("text", ["a." * 40_000 + "a = 1", "a = " + "[" * 9000, "a = " + "9" * 9000], ids=len)
def test_limits_of_toml(text):
    assert "beyond the limits" in refusal(Problem.from_text, text)


def test_large_input_within_the_limits_works():
    nested, u = pointwise("sin(" * 95 + "u" + ")" * 95), 1.0
    slope = nested.derivative(U)({U: u})
    for _ in range(95):
        u, slope = np.sin(u), slope / np.cos(u)
    assert slope == pytest.approx(1)
    assert pointwise("(u + 1)^1000000")({U: 1e-6}) == pytest.approx(np.e, rel=1e-5)
