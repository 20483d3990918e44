"""The search as a sweep calls it: with some solutions known, and hints from neighbouring points."""

import numpy as np

from contdefl import load_problem
from contdefl.errands import complete
from contdefl.problem.problem import resolve_options
from contdefl.search.rounds import search
from tests.shorthand import bratu_solutions, interpolant, ode, verified


def look(problem, parameters=None, options=None, **given):
    point, chosen = problem.parameter_values(parameters), resolve_options(problem, **(options or {}))
    found = complete(search(problem, point, chosen, np.random.default_rng(0), **{"patience": 0.05, **given}))
    return found[:2]


def middles(solutions):
    return [each.expansion.values(0.5)[0, 0] for each in solutions]


def test_a_light_look_finds_the_partner_near_a_fold_and_not_the_known_solution():
    problem, (lower, upper) = load_problem("bratu"), bratu_solutions(3.51)
    found, report = look(problem, {"lam": 3.51}, known=[verified(problem, lower, lam=3.51)])
    np.testing.assert_allclose(middles(found), [upper(0.5)])
    assert report.attempts < 60


def test_a_hint_leads_to_a_solution_too_fine_for_the_first_degree():
    problem = ode("u'' + (k*pi)^2*u + u^3", k=19.99)
    hint = interpolant(problem, lambda x: 2.3 * np.sin(20 * np.pi * x), degree=80, k=19.9)
    found, _ = look(problem, options={"require": "0 < max(u) < 3"}, hints=[hint])
    height = np.sqrt(4 / 3 * (20**2 - 19.99**2)) * np.pi  # from the balance of the first harmonic
    np.testing.assert_allclose(
        [each.expansion.measure(problem.formula("max(u)"))[0] for each in found], [height] * 2, rtol=1e-3
    )


def test_the_copy_of_a_known_solution_is_found():
    problem = ode("u'' + 20*(u - u^3)")
    known = verified(problem, lambda x: 0.8 * np.sin(np.pi * x))
    found, _ = look(problem, known=[known])
    assert np.isclose(middles(found), -middles([known])[0]).sum() == 1


def test_a_point_that_is_full_is_not_searched():
    problem = load_problem("bratu")
    found, report = look(
        problem, options={"max_solutions": 1}, known=[verified(problem, bratu_solutions(1)[0])]
    )
    assert (len(found), report.attempts, report.cut_off) == (0, 0, True)
