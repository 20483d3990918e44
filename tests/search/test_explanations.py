"""What a search says of guesses, of finding nothing, and of what it may have missed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_bvp

from contdefl import Problem, solve
from contdefl.search.unseen import Frequencies, chance_of_more
from tests.shorthand import BRATU_FOLD, bratu_solutions, ode


def guessed(equation, *guesses, conditions=("u(0) = 0", "u(1) = 0"), ends=(0, 1), **options):
    keys = {"unknowns": "u", "domain": {"x": list(ends)}, "conditions": list(conditions)}
    return solve(Problem(**keys, equations=equation, guesses=[{"u": each} for each in guesses]), **options)


def test_constant_guesses_lead_where_they_do_in_solve_bvp():
    x, solutions = np.linspace(0, 1, 11), guessed("u'' + exp(u)", "3", "0", effort=0.05)
    for height, guess in zip((3, 0), solutions.search.guesses, strict=True):
        peer = solve_bvp(
            lambda _, y: [y[1], -np.exp(y[0])], lambda a, b: [a[0], b[0]], x, np.outer([height, 0], x**0)
        )
        assert (guess.outcome, guess.reason) == ("solution", "")
        assert solutions[guess.solution](0.5) == pytest.approx(peer.sol(0.5)[0], rel=1e-3)
    assert "Guess 1 led to solution 1.\nGuess 2 led to solution 0." in repr(solutions)


def test_a_guess_sets_its_own_cut_off():
    equation = "u'' + 3/x*u' = u*(u - 1)*(2*u - 1)/2 - 0.0075*u^2"
    keys = {"conditions": ["u'(0) = 0", "u(inf) = 0"], "ends": (0, "inf")}
    solutions = guessed(equation, "(1 - tanh((x - 143)/3))/2", **keys)
    assert solutions[solutions.search.guesses[0].solution].measure("integral(u)") == pytest.approx(
        146.636312626
    )


@pytest.mark.parametrize(
    ("equation", "guess", "options", "outcome", "words"),
    [
        ("u'' + exp(u)", "4*sin(pi*x)", {"require": "u(0.5) < 1"}, "outside_window", "`u(0.5) < 1` by 3.09"),
        ("u'' + exp(u)", "4*sin(pi*x)", {"max_solutions": 1}, "max_solutions", "--max-solutions"),
        ("u'' + exp(u)", "log(x - 0.5)", {}, "could_not_evaluate", "no finite value"),
        (
            "u'' + log(1 + u)",
            "-5*sin(pi*x)",
            {},
            "could_not_evaluate",
            "`log` of a number that is not positive",
        ),
        ("u'' + 4*exp(u)", "sin(pi*x)", {}, "no_convergence", "stalled"),
        ("u'' + pi^2*u", "sin(pi*x)", {}, "continuum", "continuum"),
    ],
)
def test_a_guess_that_gives_no_solution_says_why(equation, guess, options, outcome, words):
    (report,) = guessed(equation, guess, effort=0.2, **options).search.guesses
    assert (report.solution, report.outcome) == (None, outcome)
    assert words in report.reason


def test_a_guess_that_only_a_cut_off_makes_a_solution():
    keys = {"conditions": ["u(0) = 1", "u(inf) = 0"], "ends": (0, "inf")}
    (report,) = guessed("u'' = u'^2", "exp(-x)", **keys, effort=0.1).search.guesses  # u = 1 - log(1 + c x)
    assert (report.solution, report.outcome) == (None, "false_root")
    assert "cut-off" in report.reason


def test_past_a_fold_the_search_points_back_to_it():
    advice = solve("bratu", {"lam": 4}).search.advice
    assert "The smallest residual was" in advice
    value = float(advice.partition("solutions at lam = ")[2].partition(":")[0])
    assert 0.9 * BRATU_FOLD < value < 1.002 * BRATU_FOLD


def test_an_empty_window_names_the_requirement_that_the_nearest_root_misses():
    advice = solve("bratu", require=["u(0.5) > 0", "u(0.5) > 5"], effort=0.25).search.advice
    assert f"misses `u(0.5) > 5` by {5 - bratu_solutions(1)[1](0.5):.3g}" in advice


@pytest.mark.parametrize(
    ("term", "words"),
    [("sqrt(-1 - u^2)", "`sqrt` of a negative"), ("asin(2 + u^2)", "`asin` of a number outside")],
)
def test_the_function_that_has_no_value_is_named(term, words):
    assert words in solve(ode(f"u'' + exp(u) + {term}"), effort=0.1).search.advice


def test_the_search_stops_on_the_chance_of_more():
    brief, usual, long = (solve("bratu", effort=effort).search for effort in (0.25, 1, 3))
    assert 0.04 >= brief.unseen > 0.01 >= usual.unseen > 0.01 / 3 >= long.unseen > 0
    assert "a new solution is about 1%" in usual.advice


def test_a_linear_problem_has_nothing_unseen_and_a_full_list_has():
    assert solve(ode("u'' = 1")).search.unseen == 0
    assert solve(ode("u'' + u^3"), max_solutions=3, effort=0.2).search.unseen == 1


@given(st.lists(st.integers(0, 5), max_size=30), st.integers(1, 50))
def test_meeting_a_solution_again_never_raises_the_chance(hits, rounds):
    frequencies, orbits, chances = Frequencies(given=[0]), set(range(6)), []
    for orbit in hits:
        frequencies.note_start(orbit)
        chances.append(chance_of_more(frequencies.rarity(orbits), 0, rounds, 4))
    assert chances == sorted(chances, reverse=True)
    assert all(0 < chance < 1 for chance in chances)


def test_a_guess_that_meets_the_far_condition_exactly_keeps_a_short_cut_off():
    keys = {"conditions": ["u(0) = 0", "u'(0) = 0", "u'(inf) = 1"], "ends": (0, "inf")}
    solutions = guessed("u''' + u*u''", "x", **keys, effort=0.05)
    blasius = solutions[solutions.search.guesses[0].solution]
    assert blasius.measure("u''(0)") == pytest.approx(0.469599988361)
    assert blasius.domain["x"][1] < 100
