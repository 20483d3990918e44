"""What pieces make possible, against closed forms; and whether the error estimates hold on each."""

import numpy as np
import pytest
from numpy.polynomial import Legendre
from scipy.special import erf

from contdefl import InputError, Problem, solve
from tests.shorthand import bratu_solutions, ode

HALF_LINE, LINE = (0, "inf"), ("-inf", "inf")
ROOT_2 = np.sqrt(2)

# A problem, its simplest solution, and that solution's slope.
CLOSED_FORMS = {
    "smooth": (ode("u'' + exp(u)"), bratu_solutions(1)[0], None),
    "wall layer": (
        ode("1e-7*u'' + u' = 0", ["u(0) = 1", "u(1) = 0"]),
        lambda x: np.exp(-x / 1e-7),
        lambda x: -1e7 * np.exp(-x / 1e-7),
    ),
    "shock": (
        ode("1e-6*u'' + 2*x*u' = 0", ["u(-1) = -1", "u(1) = 1"], (-1, 1)),
        lambda x: erf(1e3 * x),
        lambda x: 2e3 / np.sqrt(np.pi) * np.exp(-1e6 * x**2),
    ),
    "waves": (
        ode("u'' + 200^2*u", ["u(0) = 0", "u(1) = sin(200)"]),
        lambda x: np.sin(200 * x),
        lambda x: 200 * np.cos(200 * x),
    ),
    "singular end": (
        ode("u'' = 0.75/sqrt(x)", ["u(0) = 0", "u(1) = 1"]),
        lambda x: x**1.5,
        lambda x: 1.5 * np.sqrt(x),
    ),
    "infinite slope": (ode("2*x*u'' + u' = 0", ["u(0) = 0", "u(1) = 1"]), np.sqrt, None),
    "jump": (
        ode("u'' = 2*heaviside(x - 1/3)", ["u(0) = 0", "u'(0) = 0"]),
        lambda x: np.maximum(x - 1 / 3, 0) ** 2,
        lambda x: 2 * np.maximum(x - 1 / 3, 0),
    ),
    "moving kink": (
        ode("u'' = max(u, 0)", ["u(-1) = -1", "u(2) = sinh(2)"], (-1, 2)),
        lambda x: np.where(x < 0, x, np.sinh(x)),
        lambda x: np.cosh(np.maximum(x, 0)),
    ),
    "moving jump": (
        ode("u'' = where(u > 0, 2, 0)", ["u(-1) = -1", "u(2) = 6"], (-1, 2)),
        lambda x: x + np.maximum(x, 0) ** 2,
        lambda x: 1 + 2 * np.maximum(x, 0),
    ),
    "nonlocal": (
        ode("u'' = 3*integral(u) + 4*u(0.5)", ["u(0) = 0", "u(1) = 1"]),
        lambda x: x**2,
        lambda x: 2 * x,
    ),
    "half-line": (
        ode("u'' = u", ["u(0) = 1", "u(inf) = 0"], HALF_LINE),
        lambda x: np.exp(-x),
        lambda x: -np.exp(-x),
    ),
    "tail 1/r": (
        ode("u'' + 2/x*u' = 0", ["u(1) = 1", "u(inf) = 0"], (1, "inf")),
        lambda x: 1 / x,
        lambda x: -1 / x**2,
    ),
    "tail 1/x^2": (
        ode("u'' = 6*abs(u)*u", ["u(0) = 1", "u(inf) = 0"], HALF_LINE),
        lambda x: (1 + x) ** -2.0,
        lambda x: -2 * (1 + x) ** -3.0,
    ),
    "whole line": (
        ode("u'' - u = -2*sech(x)^3", ["u(-inf) = 0", "u(inf) = 0"], LINE),
        lambda x: 1 / np.cosh(np.clip(x, -700, 700)),
        None,
    ),
    "far source": (
        ode("u'' - u = (4*(x - 90)^2 - 3)*exp(-(x - 90)^2)", ["u(0) = 0", "u(inf) = 0"], HALF_LINE),
        lambda x: np.exp(-((x - 90) ** 2)),
        None,
    ),
}


def places_on(solution):
    return np.concatenate([np.linspace(start, end, 41) for start, end, _ in solution.pieces])


@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_the_error_lies_between_the_true_one_and_the_tolerance(name, tolerance):
    problem, exact, slope = CLOSED_FORMS[name]
    solution = solve(problem, tolerance=tolerance, effort=0.3)[0]
    x = places_on(solution)
    assert (
        np.abs(solution(x) - exact(x)).max() / max(1, np.abs(exact(x)).max()) <= solution.error <= tolerance
    )
    for place in x[[len(x) // 7, len(x) // 2, -9]].tolist():
        for text, truth in ((f"u({place!r})", exact), (f"u'({place!r})", slope)):
            if truth:  # the closed form has its own rounding, and that of the place
                noise = np.ptp(truth(place * (1 + 3e-16 * np.arange(-1, 2)))) + 4e-16 * abs(truth(place))
                assert abs(solution.measure(text) - truth(place)) <= solution.measure_error(text) + noise


def test_numpy_alone_rebuilds_a_solution_from_its_pieces():
    problem, exact, _ = CLOSED_FORMS["wall layer"]
    (solution,) = solve(problem)
    for start, end, coefficients in solution.pieces:
        x = np.linspace(start, end, 5)
        np.testing.assert_allclose(Legendre(coefficients, [start, end])(x), exact(x), atol=1e-10)
    with pytest.raises(InputError, match="`pieces`"):
        _ = solution.coefficients


@pytest.mark.parametrize("name", ["waves", "whole line"])
def test_a_smooth_solution_on_pieces_is_also_one_series(name):
    problem, exact, _ = CLOSED_FORMS[name]
    (solution,) = solve(problem)
    series, x = Legendre(solution.coefficients, solution.domain["x"]), places_on(solution)
    assert len(solution.pieces) > 1
    assert series.degree() == solution.degree
    assert np.abs(series(x) - exact(x)).max() <= solution.error <= 1e-10


def test_a_series_is_not_drawn_out_by_the_noise_of_its_pieces():
    assert max(each.degree for each in solve("channel", {"alpha": -2, "Re": -40})) <= 96


def test_a_fixed_degree_is_one_polynomial_whatever_the_solution_needs():
    problem, exact, _ = CLOSED_FORMS["jump"]
    (solution,) = solve(problem, degree=30)
    x = np.linspace(0, 1, 500)
    assert (len(solution.pieces), solution.coefficients.shape) == (1, (31,))
    assert 1e-7 < np.abs(solution(x) - exact(x)).max() <= solution.error < 1e-2


def test_a_free_boundary():
    # The obstacle problem u'' = 1 leaves u(0) = 1 and touches down flat at sqrt(2).
    problem = Problem(
        unknowns="u",
        domain={"x": [0, "R"]},
        scalars={"R": 3},
        equations="u'' = 1",
        conditions=["u(0) = 1", "u(R) = 0", "u'(R) = 0"],
    )
    (solution,) = solve(problem)
    assert solution.scalars["R"] == solution.domain["x"][1] == pytest.approx(ROOT_2, abs=1e-12)
    assert solution(1.0) == pytest.approx((ROOT_2 - 1) ** 2 / 2, abs=1e-12)


def test_a_free_interface():
    # Ice and water: the heat flux is the same on both sides of the place where u = 0.
    problem = Problem(
        unknowns="u",
        domain={"x": [0, "s", 1]},
        scalars={"s": 0.5},
        equations="u'' = 0",
        conditions=["u(0) = -1", "u(1) = 2", "u(s-) = 0", "u(s+) = 0", "4*u'(s-) = u'(s+)"],
    )
    (solution,) = solve(problem)
    assert solution.scalars["s"] == pytest.approx(2 / 3, abs=1e-12)
    assert solution.measure("u'(s+) - u'(s-)") == pytest.approx(4.5, abs=1e-11)


def test_the_thomas_fermi_atom_has_a_singular_end_a_fractional_power_and_an_algebraic_tail():
    (solution,) = solve(ode("u'' = u^1.5/sqrt(x)", ["u(0) = 1", "u(inf) = 0"], HALF_LINE))
    assert abs(solution.measure("u'(0)") + 1.588071022611375) <= solution.measure_error("u'(0)") < 1e-5
    assert solution.resolved


@pytest.mark.parametrize(
    "equation", ["u'' + 1e12*u = 1", pytest.param("u'' = 1e12*sin(1e6*x) + u^3", marks=pytest.mark.slow)]
)
def test_a_solution_that_needs_too_many_pieces_is_reported(equation):
    solutions = solve(ode(equation))
    assert not any(each.resolved for each in solutions)
    assert solutions.search.cut_off
    assert "not resolved" in solutions.search.advice
    assert "2,000 pieces" in solutions.search.advice
