import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_bvp

from contdefl import load_problem
from contdefl.spectral.expansion import Expansion
from contdefl.verification.refinement import Verdict
from tests.shorthand import BRATU_FOLD, bratu_solutions, interpolant, ode, refined, verified

BRATU = load_problem("bratu")


def true_error(solution, exact):
    x = np.linspace(*solution.expansion.domain[0, 0], 2001)
    return np.abs(solution.expansion.values(x)[0, 0] - exact(x)).max() / max(1, np.abs(exact(x)).max())


@settings(max_examples=25)
@given(st.floats(0.01, 3.5), st.sampled_from([0, 1]), st.integers(4, 12))
def test_the_estimate_lies_between_the_true_error_and_the_tolerance(lam, branch, digits):
    exact = bratu_solutions(lam)[branch]
    solution = verified(BRATU, exact, 10.0**-digits, lam=lam)
    assert true_error(solution, exact) <= solution.error[0] + 2e-15 <= 1.01 * 10.0**-digits
    assert solution.index[0] == branch


def test_a_kink_gets_a_break():
    def exact(x):
        return np.abs(x - 0.3) ** 3 / 6 - (1 - x) * 0.3**3 / 6 - x * 0.7**3 / 6

    solution = verified(ode("u'' = abs(x - 0.3)"), exact)
    assert true_error(solution, exact) <= solution.error[0] < 1e-14
    assert 0.3 in solution.expansion.breaks[0]


def test_a_source_that_falls_between_the_nodes_of_low_degrees_is_seen():
    solution = verified(
        ode("u'' = -exp(-((x - 0.51)/0.004)^2)/(0.004*sqrt(pi))"), lambda x: 0 * x, 1e-6, degree=12
    )
    assert solution.expansion.values(0.25)[0, 0] == pytest.approx(0.25 * 0.49, abs=1e-6)


def test_a_root_that_only_a_low_degree_has_is_rejected():
    start = interpolant(BRATU, lambda x: 4.5 * x * (1 - x), 2, lam=BRATU_FOLD + 0.02)
    assert refined(start).verdict == Verdict.SPURIOUS


def test_a_double_root_is_one_singular_solution():
    one, other = (verified(BRATU, lambda x, a=a: a * np.sin(np.pi * x), lam=BRATU_FOLD) for a in (1, 1.4))
    assert (one.sign[0], other.sign[0]) == (0, 0)
    assert one.is_same(other)


def test_two_solutions_next_to_a_fold_stay_two_at_a_loose_tolerance():
    lam = BRATU_FOLD - 1e-9
    one, other = (verified(BRATU, exact, 1e-3, lam=lam) for exact in bratu_solutions(lam))
    assert not one.is_same(other)
    assert one.sign * other.sign == -1


def test_the_index_of_the_zero_solution_is_resolved_although_the_solution_needs_no_degree():
    assert verified(ode("u'' + 100^2*sin(u)"), lambda x: 0 * x).index[0] == 31


def test_a_half_line_is_lengthened_until_the_solution_stays_put():
    problem = ode("u'' = u - 2*u^3", ["u'(0) = 0", "u(inf) = 0"], (0, "inf"))
    solution = verified(problem, lambda x: 1 / np.cosh(x), cutoff=4.0)
    assert true_error(solution, lambda x: 1 / np.cosh(x)) <= solution.error[0] <= 1e-10


def test_a_layer_that_moves_with_the_cut_off_is_rejected():
    problem = ode("u'' + u - u^3", ["u'(0) = 0", "u(inf) = 0"], (0, "inf"))
    start = interpolant(problem, lambda x: np.tanh((8 - x) / np.sqrt(2)), 32, 8.0)
    assert refined(start).verdict == Verdict.SPURIOUS


def test_two_degrees_with_the_same_error_do_not_pass_for_convergence():
    """Here the roots of degrees 30 and 34 agree to 3e-10, and both are wrong by 1e-8."""
    channel, point = load_problem("channel"), {"alpha": 0.65, "Re": -35.25}
    reference = solve_bvp(
        lambda y, u: [*u[1:], -0.65 * (y * u[3] + 3 * u[2]) + 35.25 * (u[0] * u[3] - u[1] * u[2])],
        lambda a, b: [a[0], a[2], b[0] - 1, b[1]],
        (y := np.linspace(0, 1, 200)),
        [y, 1 - y**35, -35 * y**34, -35 * 34 * y**33],
        tol=1e-10,
        max_nodes=100_000,
    )

    def exact(y):
        return reference.sol(y)[0]

    solution = refined(interpolant(channel, exact, 34, **point), 1e-8).solution
    assert true_error(solution, exact) <= solution.error[0] <= 1e-8


def test_an_error_that_is_small_by_chance_does_not_end_the_refinement():
    """At degree 32 this root seems ten times as accurate as it is, and splitting it looks like a setback."""
    problem = ode("u'' = -16.97*u^3 + 3.06*u*sin(u)", ["u(0) = 0.16", "u(1) = 0"])
    start = interpolant(problem, lambda x: 4.3 * np.sin(5 * np.pi * x) + 0.16 * (1 - x), degree=32)
    solution = refined(start).solution
    assert solution.error[0] <= 1e-10
    assert solution.expansion.values(0.0, derivative=1)[0, 0] == pytest.approx(
        58.62507, abs=1e-5
    )  # by shooting


def test_a_singular_root_that_its_mesh_has_made_is_rejected():
    """A sine of height 29,000 nearly solves the channel. On a finer mesh its height moves by a tenth."""
    saved = json.loads((Path(__file__).parents[1] / "data/false-channel-root.json").read_text())
    breaks, degrees, coefficients = (np.array(saved[key]) for key in ("breaks", "degrees", "coefficients"))
    point = np.array([[1.5, -40]])
    root = Expansion(
        load_problem("channel").model, coefficients[None, None], degrees, breaks[None], point[:, :0], point
    )
    assert refined(root).verdict == Verdict.SPURIOUS
