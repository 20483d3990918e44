import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import jn_zeros

from contdefl import Problem
from contdefl.spectral.geometry import geometry_of

PINNED = ["u(0) = 0", "u(1) = 0"]
CENTRED = ["u'(0) = 0", "u(1) = 0"]
PERIODIC = ["u(0) = u(1)", "u'(0) = u'(1)"]
K = np.pi * np.arange(1, 6)


def problem_of(equations, conditions, unknowns=("u",), end=1, **keys):
    keys.setdefault("parameters", {"lam": 0})
    return Problem(
        unknowns=list(unknowns), domain={"x": [0, end]}, equations=equations, conditions=conditions, **keys
    )


def indices(problem, parameters, degree=32, cutoff=np.inf):
    """At the state that is zero."""
    parameters = np.array(parameters, dtype=float).reshape(len(parameters), -1)
    with np.errstate(all="ignore"):
        space = geometry_of(problem.model).search_space(parameters[0], degree, cutoff)
        return space.indices(np.zeros((len(parameters), space.size)), parameters, None).tolist()


def roots(function, brackets):
    return np.array([brentq(function, low, high, xtol=1e-14) for low, high in brackets])


@pytest.mark.parametrize(
    ("equation", "conditions", "eigenvalues"),
    [
        ("u'' + lam*u", PINNED, K**2),
        ("-u'' = lam*sin(u)", PINNED, K**2),
        ("u'' + lam*u", ["u'(0) = 0", "u'(1) = 0"], (K - np.pi) ** 2),
        ("u'' + 6*u' + lam*u", PINNED, K**2 + 9),
        ("u'' - 200*u' + lam*u", PINNED, K**2 + 1e4),
        ("u'' + 30*u' + lam*u", ["u'(0) = 0", "u'(1) = 0"], [0, *(K**2 + 225)]),
        ("(1 + x)^2*u'' + lam*u", PINNED, (K / np.log(2)) ** 2 + 0.25),
        ("u'' + u'/x + lam*u", CENTRED, jn_zeros(0, 4) ** 2),
        ("x*u'' + u' + lam*x*u", CENTRED, jn_zeros(0, 4) ** 2),
        ("u'' - u'/(1 - x) + lam*u", ["u(0) = 0", "u'(1) = 0"], jn_zeros(0, 4) ** 2),
        ("u'' + u'/x - u/x^2 + lam*u", PINNED, jn_zeros(1, 4) ** 2),
        ("u'' + 2/x*u' + lam*u", CENTRED, K**2),
        ("u'' + 3/x*u' + lam*u", CENTRED, jn_zeros(1, 4) ** 2),
        ("u'' + u'/x + lam*u", ["u'(0) = 0", "u'(1) = 0"], [0, *jn_zeros(1, 3) ** 2]),
        ("u'' + 2/x*u' + lam*u", ["u'(0) = 0", "u'(1) + u(1) = 0"], (K - np.pi / 2) ** 2),
        (
            "u'' + lam*u",
            ["u(0) = 0", "u'(1) + 2*sinh(u(1)) = 0"],
            roots(lambda k: k * np.cos(k) + 2 * np.sin(k), zip(K - np.pi / 2, K, strict=True)) ** 2,
        ),
        (
            "u'' + lam*u",
            ["u'(0) + 5*u(0) = 0", "u(1) = 0"],
            -(roots(lambda k: k - 5 * np.tanh(k), [(1, 9)]) ** 2),
        ),
    ],
)
def test_the_index_steps_at_each_known_eigenvalue(equation, conditions, eigenvalues):
    problem, steps = problem_of([equation], conditions), np.arange(len(eigenvalues))
    assert indices(problem, np.array(eigenvalues) - 1e-6) == steps.tolist()
    assert indices(problem, np.array(eigenvalues) + 1e-6) == (steps + 1).tolist()


def test_a_pole_of_any_strength():
    # In d dimensions the first eigenvalue is the square of the first zero of J_(d/2 - 1).
    problem = problem_of(["u'' + m/x*u' + lam*u"], CENTRED, parameters={"lam": 0, "m": 0})
    first = {0: np.pi / 2, 0.5: 2.0062996718, 1: 2.4048255577, 1.5: 2.7808877240, 4: 4.4934094579}
    points = [(zero**2 + offset, m) for m, zero in first.items() for offset in (-1e-5, 1e-5)]
    assert indices(problem, points) == [0, 1] * len(first)


@pytest.mark.parametrize("equation", ["u'' + lam*u", "u'' + 9*u' + lam*u"])
def test_periodic_modes_come_in_pairs(equation):
    values = [-1e-6, 1e-6, 4 * np.pi**2 - 1e-6, 4 * np.pi**2 + 1e-6, 170]
    assert indices(problem_of([equation], PERIODIC), values) == [0, 1, 1, 3, 5]


def test_modes_finer_than_the_solution_are_counted():
    assert indices(problem_of(["u'' + lam*u"], PINNED), [5, 100, 1e4, 1e5], degree=8) == [0, 3, 31, 100]


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(-150, 150), min_size=4, max_size=4), st.sampled_from([0.05, 1, 8]))
def test_a_system_is_counted_by_its_dispersion_relation(entries, ratio):
    equations = ["u'' + a*u + b*v", "-r*v'' = c*u + d*v"]
    conditions = [f"{name}'({end}) = 0" for name in "uv" for end in (0, 1)]
    problem = problem_of(equations, conditions, "uv", parameters=dict.fromkeys("abcdr", 1))
    reaction = np.reshape(entries, (2, 2)) + np.array([[0.37, 0], [0, 0.11]])
    rates = [np.linalg.eigvals(reaction - (k * np.pi) ** 2 * np.diag([1, ratio])) for k in range(60)]
    assert indices(problem, [[*reaction.ravel(), ratio]], degree=16) == [(np.real(rates) > 0).sum()]


def test_a_half_line_has_an_index_only_if_its_far_field_is_stable():
    # The well 12 sech^2 has even modes that grow at rates 9 and 1.
    problem = problem_of(["u'' + (12/cosh(x)^2 + lam)*u"], ["u'(0) = 0", "u(inf) = 0"], end="inf")
    assert indices(problem, [-10, -4, -0.5, 0.5], degree=64, cutoff=16) == [0, 1, 2, -1]


@pytest.mark.parametrize(
    "problem",
    [
        lambda: problem_of(["u'''' = lam*u"], [*PINNED, "u'(0) = 0", "u'(1) = 0"]),
        lambda: problem_of(["u' = v", "v' = -lam*u"], PINNED, "uv"),
        lambda: problem_of(["u'' + lam*u"], ["u(0) = 0", "u'(0) = 1"]),
        lambda: problem_of(["u'' + lam*u"], ["u(0) = 0", "u(0.5) = 1"]),
        lambda: problem_of(["u'' + lam*u"], ["u(0) = 0", "integral(u) = 1"]),
        lambda: problem_of(["u'' + lam*u"], ["u(0) = 0", "u''(1) = 1"]),
        lambda: problem_of(["(x - 0.3)*u'' + lam*u"], PINNED),
        lambda: problem_of(["u'' + k*lam*u"], [*PINNED, "u'(0) = 1"], scalars={"k": 9}),
        lambda: problem_of(
            ["u'' + v", "v'' + lam*u"], ["u(0) = 0", "u'(0) = 0", "v(1) = 0", "v'(1) = 0"], "uv"
        ),
        lambda: problem_of(["u'' + 2*v''", "v'' + 3*u'' + lam*u"], [*PINNED, "v(0) = 0", "v(1) = 0"], "uv"),
    ],
    ids=[
        "fourth order",
        "first order",
        "initial values",
        "interior condition",
        "integral condition",
        "curvature at an end",
        "diffusion changes sign",
        "unknown scalar",
        "initial values in a system",
        "backward cross-diffusion",
    ],
)
def test_no_index_where_no_evolution_is_defined(problem):
    assert indices(problem(), [1]) == [-1]
