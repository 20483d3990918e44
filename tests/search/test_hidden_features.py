"""What lies between the nodes, or past the cut-off, must not give a false solution or a small error."""

import numpy as np
import pytest

from contdefl import Problem, solve
from tests.shorthand import ode


def assert_bounded(solution, measure, exact, within):
    assert abs(solution.measure(measure) - exact) <= solution.measure_error(measure) <= within


@pytest.mark.parametrize("width", [3e-3, 1e-4])
def test_a_term_that_is_narrow_in_the_unknown_is_not_stepped_over(width):
    # Its integral over u is 1, so u'^2 falls by 2 across it.
    problem = ode("u'' + exp(-((u - 0.5)/w)^2)/(w*sqrt(pi)) = 0", ["u(0) = 0", "u'(0) = 2"], w=width)
    (solution,) = solve(problem, effort=0.3)
    assert_bounded(solution, "u'(1)", np.sqrt(2), 1e-9)


def test_a_condition_that_a_singular_point_forbids_has_no_solution():
    assert not solve(ode("u'' + 2*u'/x = 1", ["u'(0) = 1", "u(1) = 0"]))


@pytest.mark.parametrize(("power", "within"), [(0.3, 1e-9), (0.5, 1e-9), (0.7, 1e-5)])
@pytest.mark.parametrize("slope", [0, 1])
def test_a_slope_is_given_where_the_source_is_infinite(power, slope, within):
    (solution,) = solve(ode("u'' = x^(-a)", ["u'(0) = s", "u(1) = 0"], a=power, s=slope))
    at_0 = -slope - 1 / ((1 - power) * (2 - power))
    assert abs(solution(0) - at_0) <= solution.error * max(1, abs(at_0))
    assert_bounded(solution, "u(0)", at_0, within)


def test_a_tail_too_slow_for_any_cut_off_is_not_called_resolved():
    (solution,) = solve(ode("u'' + 1.25*u'/x = 0", ["u(1) = 1", "u(inf) = 0"], (1, "inf")))
    x = np.geomspace(1, 1e40, 200)
    assert not solution.resolved
    assert np.abs(solution(x) - x**-0.25).max() <= solution.error < 1e-6


def test_the_error_of_an_integral_covers_a_slow_tail():
    (solution,) = solve(ode("u'' = 1.1*2.1*u/x^2", ["u(1) = 1", "u(inf) = 0"], (1, "inf")))
    assert_bounded(solution, "integral(u)", 10, 3)


@pytest.mark.parametrize(
    ("measure", "exact"),
    [
        ("integral(where(0.3 < x < 0.301, 1, 0))", 0.301 - 0.3),
        ("integral(heaviside(u - 0.25 + 1e-6))", 2e-3),
        ("integral(u*exp(-((x - 0.3)/1e-5)^2))/(1e-5*sqrt(pi))", 0.21 - 1e-10 / 2),
    ],
)
def test_an_integral_sees_a_narrow_part_of_its_integrand(measure, exact):
    (solution,) = solve(ode("u'' = -2"))
    assert solution.measure(measure) == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize("width", [1e-9, 3e-9, 1e-10])
def test_a_wall_layer_is_refined_where_its_error_arises_and_not_where_it_rings(width):
    (solution,) = solve(ode("w*u'' + u' = 0", ["u(0) = 1", "u(1) = 0"], w=width))
    x = np.geomspace(1e-12, 1, 300)
    assert np.abs(solution(x) - np.exp(-x / width)).max() <= solution.error <= 1e-10


def test_the_solution_of_a_linear_problem_leaves_no_doubt():
    solutions = solve(ode("1e-12*u'' + 2*(x - 0.3)*u' = 0", ["u(0) = -1", "u(1) = 1"]))
    assert len(solutions) == 1
    assert not solutions.search.cut_off


def test_hundreds_of_jumps():
    (solution,) = solve(ode("u'' = sign(sin(300*pi*x))", ["u(0) = 0", "u'(0) = 0"]))
    assert solution(1) == pytest.approx(1 / 600, abs=1e-14)


def test_point_sources_between_segments_of_equal_length():
    # The values a and b at the sources solve 2a - b = a^3/2 and b - a = b^3/2.
    joints = [f"u({x}-) = u({x}+)" for x in (1, 2)]
    kinks = [f"u'({x}-) - u'({x}+) = u({x}-)^3/2" for x in (1, 2)]
    conditions = ["u(0) = 0", "u'(3) = 0", *joints, *kinks]
    solutions = solve(
        Problem(unknowns=["u"], domain={"x": [0, 1, 2, 3]}, equations=["u'' = 0"], conditions=conditions)
    )
    b = np.polynomial.Polynomial([0, 1])
    a = b - b**3 / 2
    roots = (2 * a - b - a**3 / 2).roots()
    expected = np.sort(roots[np.abs(roots.imag) < 1e-9].real)
    np.testing.assert_allclose(sorted(each(3) for each in solutions), expected, atol=1e-9)
