"""Eigenvalues and modes as users get them, against collocation, shooting and integration in time."""

import json
import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from contdefl import InputError, Problem, solve
from tests.cli.test_solve_command import run, written
from tests.stability.dynamics import CASES, evolving, on_square, with_conjugates

POINTS = [name for name, case in CASES.items() if "stability" in case]
SLOW = {"bratu_square_insulated_sides", "falkner_skan_reversed_flow", "brusselator_two_unstable_pairs"}


@pytest.mark.parametrize(
    "name", [pytest.param(each, marks=[pytest.mark.slow] * (each in SLOW)) for each in POINTS]
)
def test_a_reference_case_with_default_options(name):
    case = CASES[name]
    solutions = solve(Problem(**case["problem"]))
    measured = np.array([each.measure(case["measure"]) for each in solutions])
    assert not case["complete"] or len(solutions) == len(case["values"])
    for known in case["stability"]:
        nearest = np.abs(measured - known["value"]).argmin()
        solution, values = (
            solutions[nearest],
            with_conjugates([complex(*each) for each in known["eigenvalues"]]),
        )
        assert measured[nearest] == pytest.approx(known["value"], abs=case["tolerance"])
        assert solution.index == known["index"]
        np.testing.assert_allclose(
            solution.eigenvalues[: len(values)], values, rtol=0, atol=case["eigenvalue_tolerance"]
        )
        if name == "shrinking_sheet_with_suction":  # all else is continuous spectrum
            assert len(solution.eigenvalues) == 1


@pytest.fixture(scope="module")
def bratu():
    return solve(Problem(**CASES["bratu_growth_rates"]["problem"]), effort=0.1)


def lines(count=400):
    """Inner points of [0, 1], and the second difference with zero at both ends."""
    x = np.linspace(0, 1, count + 1)[1:-1]
    return x, (np.eye(len(x), k=1) + np.eye(len(x), k=-1) - 2 * np.eye(len(x))) * count**2


@pytest.mark.parametrize("which", [0, 1])
def test_a_perturbed_solution_grows_or_decays_at_the_stated_rate(bratu, which):
    solution, (x, second) = bratu[which], lines()
    times = np.array([3, 4]) / abs(solution.eigenvalues[0])

    def later(start):
        slope, jacobian = lambda t, u: second @ u + np.exp(u), lambda t, u: second + np.diag(np.exp(u))
        return solve_ivp(slope, (0, times[-1]), start, "Radau", times, jac=jacobian, rtol=1e-9, atol=1e-12).y

    bump = 1e-5 * x * (1 - x) ** 2
    apart = (later(solution(x) + bump) - later(solution(x) - bump)).T
    rate = np.log(apart[1].max() / apart[0].max()) / np.ptp(times)
    assert rate == pytest.approx(solution.eigenvalues[0].real, rel=5e-3)
    np.testing.assert_allclose(apart[1] / apart[1].max(), solution.mode(0)(x), atol=2e-3)


def test_an_oscillation_follows_its_complex_mode():
    (solution,) = solve(evolving("u_tt + 3*x*u_t = u'' - u^3 + 20"), effort=0.05)
    (x, second), mode = lines(150), solution.mode(0)

    def later(sign):
        start = (
            np.append(solution(x), 0 * x) + sign * 1e-4 * np.append(mode(x), mode.eigenvalue * mode(x)).real
        )

        def slope(t, state):
            u, v = np.split(state, 2)
            return np.append(v, second @ u - u**3 + 20 - 3 * x * v)

        return solve_ivp(slope, (0, 1.5), start, rtol=1e-8, atol=1e-10).y[: len(x), -1]

    expected = (mode(x) * np.exp(1.5 * mode.eigenvalue)).real
    np.testing.assert_allclose((later(1) - later(-1)) / 2e-4, expected, atol=1e-3)
    assert np.abs(expected).max() > 0.1


def test_modes_are_called_as_solutions_are():
    (solution,) = solve(evolving("u_t = u''"), effort=0.05)
    x = np.linspace(0, 1, 11)
    for k in range(6):
        np.testing.assert_allclose(solution.mode(k)(x), np.sin((k + 1) * np.pi * x), atol=1e-4)
    mode = pickle.loads(pickle.dumps(solution)).mode()
    assert mode(0, derivative=1) == pytest.approx(np.pi)
    assert (mode.domain, repr(mode)) == ({"x": (0, 1)}, "<Mode with the eigenvalue -9.8696044>")
    with pytest.raises(InputError, match="outside the domain"):
        mode(2)
    with pytest.raises(InputError, match="number of a mode"):
        solution.mode(6)


def test_a_double_eigenvalue_has_two_modes():
    (solution,) = solve(on_square("u_t = laplacian(u)"), effort=0.05, eigenvalues=3)
    x = np.linspace(0, 1, 21)
    exact = [np.sin(m * np.pi * x) * np.sin(n * np.pi * x[:, None]) for m, n in ((1, 2), (2, 1))]
    found = [solution.mode(k)(x, x[:, None]) for k in (1, 2)]
    assert np.linalg.matrix_rank(np.reshape(found, (2, -1)), 1e-2) == 2
    assert np.linalg.matrix_rank(np.reshape([*found, *exact], (4, -1)), 1e-5) == 2


def test_without_a_time_derivative_there_are_none():
    solution = solve("bratu", effort=0.05)[0]
    assert (solution.eigenvalues, solution.index, solution.index_note) == (None, 0, "")
    with pytest.raises(InputError, match="no time derivative"):
        solution.mode(0)


def test_none_may_be_asked_for_and_a_degree_keeps_them(bratu):
    problem = Problem(**CASES["bratu_growth_rates"]["problem"])
    assert [(len(each.eigenvalues), each.index) for each in solve(problem, eigenvalues=0, effort=0.1)] == [
        (0, 0),
        (0, 1),
    ]
    np.testing.assert_allclose(solve(problem, degree=12, effort=0.1)[1].eigenvalues, bratu[1].eigenvalues)


def test_the_command_prints_them(tmp_path):
    path = written(evolving("u_tt + u_t = u''"), tmp_path)
    (row,) = json.loads(run(path, "--json", "--eigenvalues", 2).stdout)["solutions"]
    frequency = np.sqrt(np.pi**2 - 0.25)
    np.testing.assert_allclose(row["eigenvalues"], [[-0.5, frequency], [-0.5, -frequency]])
    table = run(path).stdout
    assert "-0.5 +/- 3.1015487i" in table
    assert "solution 1: -0.5 +/- 3.10155i, -0.5 +/- 6.26326i, -0.5 +/- 9.41151i" in table


def test_ill_posed_dynamics_are_named(tmp_path):
    problem = evolving("u_t = -u''")
    with pytest.warns(RuntimeWarning, match="ill-posed.*backward heat"):
        (solution,) = solve(problem)
    assert (solution.index, len(solution.eigenvalues)) == (None, 0)
    assert "ill-posed" in solution.index_note
    result = run(written(problem, tmp_path), "--json")
    assert json.loads(result.stdout)["solutions"][0]["index"] is None
    assert "ill-posed" in result.stderr
