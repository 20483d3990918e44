"""Guesses and measures that come with the call."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import contdefl
from contdefl import InputError, Problem
from tests.shorthand import bratu_solutions, ode

X = np.linspace(0, 1, 21)
UPPER = bratu_solutions(1)[1]
QUICK = {"effort": 0.01}


def reached(solutions):
    return [solutions[guess.solution] for guess in solutions.search.guesses]


@pytest.mark.parametrize(
    "guesses",
    [
        "16x(1 - x)",
        ["u(x) = 4 sin πx"],
        np.polynomial.Polynomial([0, 16, -16]),
        [{"u": "16*x*(1 - x)"}],
        lambda x: 4 * np.sin(np.pi * x),
        [lambda x: 4 * math.sin(math.pi * x)],
        [lambda x: 8 * x if x < 0.5 else 8 - 8 * x],
        [lambda x: 4 * np.sin(np.pi * x) ** 2 / np.sin(np.pi * x)],
        (X, UPPER(X)),
        [([1, 0.5, 0], [0, 4, 0])],
        [(X, np.array([UPPER(X), 0 * X]))],  # with its derivative, as solve_bvp holds it
        [{"u": (X, UPPER(X))}],
    ],
    ids=lambda _: "",
)
def test_each_form_of_guess_leads_to_the_solution_that_it_resembles(guesses):
    (upper,) = reached(contdefl.solve("bratu", guesses=guesses, **QUICK))
    assert_allclose(upper(X), UPPER(X), atol=1e-9)


def test_solutions_lead_to_their_neighbours_at_other_parameters():
    near = contdefl.solve("bratu", {"lam": 1.2}, guesses=contdefl.solve("bratu", **QUICK), **QUICK)
    assert [each(0.5) for each in reached(near)] == pytest.approx([u(0.5) for u in bratu_solutions(1.2)])


def test_a_guess_finds_what_the_search_would_not_list():
    """u'' + u^3 = 0 has a solution with each number of arches. Its height is proportional to that."""
    problem, height = ode("u'' + u^3 = 0"), 12 * 3.7081493546
    found = contdefl.solve(
        problem, guesses=[lambda x: 44 * np.sin(12 * np.pi * x)], require="u'(0) > 1300", **QUICK
    )
    assert reached(found)[0].measure("max(u)") == pytest.approx(height)


def test_a_table_on_a_half_line_goes_on_as_the_far_conditions_do():
    blasius = ode("2u''' + u u'' = 0", ["u(0) = u'(0) = 0", "u'(inf) = 1"], (0, "inf"))
    x = np.linspace(0, 6, 13)
    found = contdefl.solve(blasius, guesses=[(x, x - np.tanh(x)), lambda x: np.log(np.cosh(x))], **QUICK)
    assert [each(0, derivative=2) for each in reached(found)] == pytest.approx([0.332057336215] * 2)


def test_a_system_with_a_scalar():
    problem = Problem(
        unknowns="u, v",
        domain={"x": [0, "pi"]},
        scalars={"c": 1},
        equations="u' = v, v' = -c*u",
        conditions="u(0) = u(pi) = 0, v(0) = 1",
        require="c < 30",
    )
    forms = [
        {"u": lambda x: np.sin(3 * x) / 3, "v": "cos(3x)", "c": 8},
        "u = sin(2x)/2; v = cos(2x), c = 4.5",
    ]
    found = reached(contdefl.solve(problem, guesses=forms, **QUICK))
    again = reached(contdefl.solve(problem, guesses=[*found, lambda x: (np.sin(x), np.cos(x))], **QUICK))
    assert [each.scalars["c"] for each in found + again] == pytest.approx([9, 4, 9, 4, 1])


def test_guesses_in_two_variables():
    def dome(x, y):
        return 6 * np.sin(np.pi * x) * np.sin(np.pi * y)

    found = contdefl.solve("henon", guesses=[dome, (X, X, -dome(X[:, None], X))], require="peak < 8", **QUICK)
    assert [each(0.5, 0.5) for each in reached(found)] == pytest.approx([6.6233, -6.6233], abs=1e-3)


@pytest.mark.parametrize(
    ("guess", "words"),
    [
        ("u^2", "only variables and parameters"),
        ({"v": 1}, "only u can be guessed"),
        (None, "Give text such as"),
        (np.zeros(5), "a pair (x, values)"),
        (lambda: 1, "real function of (x)"),
        (lambda x: 1j * x, "real function of (x)"),
        (lambda x: np.log(x - 0.5), "no finite value at x ="),
        (lambda x: [x, x, x], "3 rows"),
        ((X, X[1:]), "shape"),
        ((X, X * np.nan), "finite values"),
        ((X, X, X), "(x, values)"),
    ],
    ids=lambda _: "",
)
def test_a_wrong_guess_is_refused(guess, words):
    with pytest.raises(InputError, match=r"[Gg]uess 1") as caught:
        contdefl.solve("bratu", guesses=[guess])
    assert words in str(caught.value)


def test_measures_come_with_the_call_and_make_a_table():
    found = contdefl.solve("bratu", measures={"quarter": "u(1/4)"}, **QUICK)
    table = found.table("u(0.1)")
    assert list(table)[:5] == ["lam", "mid", "quarter", "u(0.1)", "index"]
    assert_allclose(table[["quarter", "u(0.1)"]], [u(np.array([0.25, 0.1])) for u in bratu_solutions(1)])
    assert found[1:].table()["index"].tolist() == [1]
    assert list(contdefl.solve("bratu", measures="u'(0)", **QUICK)[0].measure_errors) == ["mid", "u'(0)"]
    assert contdefl.solve("bratu", {"lam": 4}, **QUICK).table().empty
    with pytest.raises(InputError, match="is taken"):
        contdefl.solve("bratu", measures={"lam": "u(0.2)"})


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"degree": 6}, "Raise --degree"),
        ({"max_degree": 8}, "Raise --max-degree"),
        ({"tolerance": 1e-15}, "--tolerance"),
    ],
)
def test_a_solution_that_is_not_resolved_names_the_option(options, cure):
    assert cure in repr(contdefl.solve("bratu", **options, **QUICK))
