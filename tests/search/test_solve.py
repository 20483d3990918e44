"""The search as users call it. The channel's figures are from shooting, checked by Chebyshev collocation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ellipk

from contdefl import Problem, load_problem, solve
from tests.shorthand import BRATU_FOLD, bratu_solutions, ode

X = np.linspace(0, 1, 401)
NEUMANN = ("u'(0) = 0", "u'(1) = 0")
CHANNEL = {
    (0, -20): [-0.871455738356, 0.471086792139, 0.564390592828],
    (2, -40): [-0.923704424867, 0.515082896039, 2.63607580437],
    (-2, -40): [-1.25017414424, 0.239049146352, 0.513283339205],
    (8, -40): [-0.255938346752, 0.3089359391, 0.487936869484, 0.519361546891],
    (0, -40): [-1.09184827159, 0.512992635925, 0.515210715467],
    (4, -5): [],
}
ARCH = 2 * ellipk(0.5)  # u'' + u^3 = 0 on [0, 1] has the heights k * ARCH


def measured(solutions, measure):
    return sorted(each.measure(measure) for each in solutions)


def seeds(quick, count):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, count))]


@pytest.mark.parametrize("seed", seeds(1, 20))
@pytest.mark.parametrize(("alpha", "reynolds"), CHANNEL)
def test_the_channel(alpha, reynolds, seed):
    solutions = solve(load_problem("channel"), {"alpha": alpha, "Re": reynolds}, seed=seed)
    np.testing.assert_allclose(measured(solutions, "u(0.5)"), CHANNEL[alpha, reynolds], atol=1e-8)
    assert not solutions.search.cut_off


@settings(max_examples=5)
@given(st.floats(0.01, 3.51), st.integers(0, 1000))
def test_bratu_has_its_two_solutions_within_their_error_estimates(lam, seed):
    solutions = solve(load_problem("bratu"), {"lam": lam}, seed=seed)
    for solution, exact in zip(solutions, bratu_solutions(lam), strict=True):
        assert np.abs(solution(X) - exact(X)).max() / max(1, exact(0.5)) <= solution.error + 1e-15
        assert solution.error <= 1e-10
    assert [each.index for each in solutions] == [0, 1]
    assert solutions.search.stopped == "no_new_solutions"


@pytest.mark.parametrize("seed", seeds(1, 5))
def test_sixteen_solutions_of_carriers_problem(seed):
    problem = ode("0.01*u'' + 2*(1 - x^2)*u + u^2 = 1", ["u(-1) = 0", "u(1) = 0"], (-1, 1))
    expected = [
        *(-2.397843107, -2.397836848, -2.397809743, -2.397803484, -1.371657386, -1.321752201),
        *(-1.286893767, -1.228489863, -0.5065230311, -0.2654165414, 1.030746306, 1.133944984),
        *(1.141993876, 1.142089894, 1.150107371, 1.404825942),
    ]
    np.testing.assert_allclose(measured(solve(problem, seed=seed), "u(0.05)"), expected, atol=1e-8)


def test_a_window_on_an_endless_family():
    solutions = solve(load_problem("power"), {"p": 3}, require="max(abs(u)) <= 13")
    expected = [-11.8548351506, -8.47659037833, -5.11603010166, -1.98343058357, 0.794456843212]
    expected += [1.0908840233, 5.03845253675, 8.44866373298, 11.8405869212]  # from time maps
    np.testing.assert_allclose(measured(solutions, "u(0)"), expected, atol=1e-8)
    assert not solutions.search.cut_off


def test_max_solutions_keeps_the_simplest_and_says_so():
    solutions = solve(ode("u'' + u^3"), max_solutions=7)
    np.testing.assert_allclose(
        measured(solutions, "max(abs(u))"), ARCH * np.array([0, 1, 1, 2, 2, 3, 3]), atol=1e-8
    )
    assert [each.orbit for each in solutions] == [0, 1, 1, 2, 2, 3, 3]
    assert (solutions.search.stopped, solutions.search.cut_off) == ("max_solutions", True)


def test_an_endless_family_ends_at_the_limit_of_work_and_says_so():
    solutions = solve(ode("u'' + u^3"), effort=0.2)
    arches = np.array(measured(solutions, "max(abs(u))")) / ARCH
    np.testing.assert_allclose(arches[:13], np.arange(1, 14) // 2, atol=1e-8)
    assert (solutions.search.stopped, solutions.search.cut_off) == ("work_limit", True)
    assert "cut off" in solutions.search.advice


def test_a_window_that_holds_only_one_of_two_copies():
    solutions = solve(ode("u'' + 20*(u - u^3)"), require="max(u) > 0", effort=0.5)
    assert len(solutions) == 1
    assert solutions[0](0.5) > 0.5


def test_none_found_is_not_could_not_evaluate():
    empty, undefined = solve(load_problem("bratu"), {"lam": 4}), solve(ode("u'' + sqrt(-1 - u^2)"))
    assert (len(empty), empty.search.stopped, empty.search.unevaluable) == (0, "none_found", False)
    assert (len(undefined), undefined.search.stopped, undefined.search.unevaluable) == (
        0,
        "could_not_evaluate",
        True,
    )


@pytest.mark.parametrize(
    ("problem", "isolated"),
    [
        (ode("u'' + pi^2*u"), []),
        (ode("u'' = cos(pi*x)", NEUMANN), []),
        (ode("u'' + 2*u - u^3", ["u(0) = u(2*pi)", "u'(0) = u'(2*pi)"], (0, "2*pi")), [-(2**0.5), 0, 2**0.5]),
    ],
    ids=["eigenfunction", "free constant", "shift"],
)
def test_a_continuum_is_named_and_not_listed(problem, isolated):
    solutions = solve(problem, effort=0.5)
    np.testing.assert_allclose(measured(solutions, "u(0.5)"), isolated, atol=1e-9)
    assert (solutions.search.stopped, solutions.search.continuum) == ("continuum", True)
    assert "scalars" in solutions.search.advice


@pytest.mark.parametrize(
    ("problem", "middle"),
    [
        (ode("u'' + pi^2*u - u^3"), 0),
        (ode("u'' = u^3", NEUMANN), 0),
        (ode("u'' + 9.8696*u"), 0),
        (ode(f"u'' + {BRATU_FOLD}*exp(u)"), 2 * np.log(np.cosh(1.1996786402577337))),
    ],
    ids=["pitchfork", "triple root", "near an eigenvalue", "fold"],
)
def test_an_isolated_singular_solution_is_listed_once(problem, middle):
    solutions = solve(problem)
    np.testing.assert_allclose(measured(solutions, "u(0.5)"), [middle], atol=1e-5)
    assert not solutions.search.continuum


def test_a_solution_at_which_the_equation_has_no_derivative():
    zero, positive = solve(ode("u'' + 10*sqrt(u)"))
    assert not zero(X).any()
    # The first integral gives u'(0)^2 = 40/3 max(u)^(3/2).
    assert positive.measure("u'(0)^2") == pytest.approx(40 / 3 * positive(0.5) ** 1.5, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_size_of_the_unknown_does_not_matter(unit):
    solutions = solve(ode("u'' + c*exp(u/c)", c=unit))
    np.testing.assert_allclose(
        measured(solutions, "u(0.5)/c"), [u(0.5) for u in bratu_solutions(1)], rtol=1e-4
    )


@pytest.mark.parametrize("width", [0.01, 100])
def test_the_width_of_a_layer_on_a_half_line_does_not_matter(width):
    (solution,) = solve(ode("w^2*u'' = u + u^2", ["u(0) = 1", "u(inf) = 0"], (0, "inf"), w=width))
    assert solution.measure("w*u'(0)") == pytest.approx(-np.sqrt(5 / 3))  # from the first integral


def test_a_fixed_degree_converges_spectrally_with_honest_errors():
    exact, errors = bratu_solutions(1)[1], []
    for degree in (4, 8, 16, 32):
        _, upper = solve(load_problem("bratu"), degree=degree, effort=0.2)
        errors.append(np.abs(upper(X) - exact(X)).max() / exact(0.5))
        assert (upper.degree, upper.coefficients.shape) == (degree, (degree + 1,))
        assert errors[-1] <= upper.error <= 10 * errors[-1]
    assert errors[2] < errors[1] / 100
    assert errors[3] < errors[2] / 10_000


def test_a_degree_too_low_to_decide_is_reported():
    solutions = solve(ode("u'' = 10*sinh(10*u)", ["u(0) = 0", "u(1) = 1"]), max_degree=16)
    assert not any(each.resolved for each in solutions)
    assert len(solutions) or "--max-degree" in solutions.search.advice


def test_deflated_newton_finds_bratus_solutions_too():
    solutions = solve(load_problem("bratu"), method="newton", effort=0.3)
    np.testing.assert_allclose(measured(solutions, "u(0.5)"), [u(0.5) for u in bratu_solutions(1)])


def test_the_same_seed_gives_the_same_answer():
    first, second = (solve(load_problem("power"), seed=7, effort=0.3) for _ in range(2))
    assert first.search == second.search
    assert [each.coefficients.tolist() for each in first] == [each.coefficients.tolist() for each in second]


def test_a_guess_finer_than_the_first_degree_is_followed():
    keys = {"unknowns": "u", "domain": {"x": [0, 1]}, "scalars": {"k": 1}, "equations": "u'' + (k*pi)^2*u"}
    problem = Problem(
        **keys,
        conditions=["u(0) = 0", "u(1) = 0", "u'(0) = 1"],
        guesses=[{"u": "sin(40*pi*x)/(40*pi)", "k": 40.1}],
        require="39.5 < k < 40.5",
    )
    np.testing.assert_allclose(measured(solve(problem, effort=0.2), "k"), [40])


def test_a_name_stands_for_its_problem():
    assert len(solve("bratu", effort=0.3)) == 2


def test_a_twin_within_a_hundred_thousandth_is_found():
    # At alpha = 0 two of the three solutions approach each other exponentially as Re falls.
    middles = sorted(solution.measure("u(0.5)") for solution in solve("channel", {"alpha": 0, "Re": -65}))
    assert len(middles) == 3
    assert 0 < middles[2] - middles[1] < 2e-5


def test_a_symmetry_that_fails_only_far_out_makes_no_false_copies():
    problem = Problem(
        unknowns=["u"],
        domain={"x": [0, 1]},
        equations=["u'' = 0"],
        conditions=["u'(0) = 0", "exp(-(u(0) - 5000)^2) = exp(-1)"],
        guesses=[{"u": "5001.1"}, {"u": "4998.9"}],
    )
    assert [solution(0.5) for solution in solve(problem, effort=0.1)] == pytest.approx([4999, 5001])


def test_an_unknown_that_is_zero_takes_no_scale_from_its_rounding_errors():
    problem = Problem(
        unknowns="u, v",
        domain={"x": [0, 1]},
        equations=["u'' + v = 0", "v'' + 0.19 - 2*u + u^2 + (0.5 - exp(-u))*v = 0"],
        conditions=["u'(0) = 0", "u'(1) = 0", "v'(0) = 0", "v'(1) = 0"],
        require="max(abs(u)) <= 3",
    )
    assert [each.measure("u(0)") for each in solve(problem, effort=0.2)] == pytest.approx([0.1, 1.9])


def without_flux(*equations):
    conditions = ["u'(0) = 0", "u'(1) = 0", "v'(0) = 0", "v'(1) = 0"]
    return Problem(unknowns="u, v", domain={"x": [0, 1]}, equations=list(equations), conditions=conditions)


@pytest.mark.parametrize("unit", [1, 1e-7, 1e7])
@pytest.mark.parametrize(
    ("loss", "gain", "uniform"),
    [("1 - 4*u", "3*u", (1, 3)), ("0.1 - u", "0.9", (1, 0.9))],
    ids=["brusselator", "schnakenberg"],
)
def test_an_unknown_that_is_free_at_rest_gets_a_sound_height(loss, gain, uniform, unit):
    """In the Brusselator and in Schnakenberg's model, u = 0 leaves v's mean open."""
    problem = without_flux(f"u'' + {loss} + u^2*v/{unit} = 0", f"v''/{unit} + {gain} - u^2*v/{unit} = 0")
    (solution,) = found = solve(problem, effort=0.1)
    assert (solution.measure("u(0)"), solution.measure("v(1)") / unit) == pytest.approx(uniform)
    assert not found.search.continuum


def test_a_place_where_the_equations_are_zero_over_zero_is_no_solution():
    """Along v = -10 u^2 the residual of Gierer and Meinhardt's model falls to 0 with u."""
    problem = without_flux("u'' + 0.1 - u + u^2/v = 0", "10*v'' + u^2 - v = 0")
    assert [each.measure("u(0)") for each in solve(problem)] == pytest.approx([1.1])
