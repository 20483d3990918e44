import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl import InputError, Problem, solve
from contdefl.roots.newton import ONE_STEP, NewtonSettings, evaluate_all
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.interval.mesh import Mesh, anchors_at
from contdefl.spectral.interval.space import IntervalSpace
from contdefl.spectral.space import corrected
from tests.shorthand import interpolant, ode

TERMS = [
    "u^2",
    "sin(u)*x",
    "u*u'",
    "exp(-u'^2)",
    "a*u/(2 + u^2)",
    "tanh(u + u')",
    "sqrt(1 + u^2)",
    "u^3/(1 + x)",
    "u*u(0.4)",
    "integral(x*u^2)*u'",
    "sech(u)*atan2(u, 2 + x)",
]
CONDITIONS = [
    "u(0) = a",
    "u'(L) + 2*u(L) = 1",
    "u(0)^2 + u'(L) = 1",
    "integral(x*u^2) = 1",
    "u(0.25) = a*u(L)",
    "u'(0) = u'(L)",
]


def space_on(problem, shares, degrees):
    anchors = anchors_at(problem.model, problem.parameter_values({}))
    mesh = Mesh(anchors[0] + np.ptp(anchors) * np.array(shares, float), np.array(degrees)).with_breaks(
        anchors
    )
    return IntervalSpace(problem.model, mesh, anchors, np.inf)


def assert_exact_jacobian(problem, seed):
    """The kernel is run as plain Python here, where an index out of bounds would show."""
    space = space_on(
        problem, [0, 0.3, 0.55, 1], np.array([8, 12, 8]) + (max(problem.model.orders) - 1) // 2 * 2
    )
    rng = np.random.default_rng(seed)
    point, scales = problem.parameter_values({}) * 1.1, np.ones(space.components.max() + 1)
    blank = space.expand(
        np.append(np.zeros(space.size - len(problem.model.scalars)), problem.model.typical_scalars)[None],
        point[None],
    )
    terms = rng.normal(size=(2, len(problem.model.unknowns), 1, 5)) / np.arange(1, 6) ** 2 / 4
    x, way = space.project(
        Expansion.of_series(
            problem.model,
            terms[:, :, 0],
            blank.domain[[0, 0], 0],
            blank.scalars[[0, 0]],
            blank.parameters[[0, 0]],
        )
    )
    with np.errstate(all="ignore"):
        jacobian = space.equations.linearise(x, point, scales)
    here, ahead, behind = residuals = np.empty((3, space.size))
    space.run(evaluate_all, x + np.outer([0, 1e-6, -1e-6], way), np.tile(point, (3, 1)), residuals)
    slope, size = (ahead - behind) / 2e-6, np.abs(ahead - behind).max() / 2e-6
    np.testing.assert_allclose(jacobian.value, here, atol=1e-10 * size)
    np.testing.assert_allclose(jacobian.times(way), slope, atol=1e-5 * size)
    assert x @ jacobian.times(way) == pytest.approx(way @ jacobian.transposed_times(x))
    np.testing.assert_allclose(jacobian.times(jacobian.solve(slope)), slope, atol=1e-6 * size)


@settings(max_examples=30)
@given(
    st.integers(1, 4),
    st.lists(st.sampled_from(TERMS), min_size=1, max_size=3),
    st.permutations(CONDITIONS),
    st.integers(0, 99),
)
def test_jacobians_agree_with_finite_differences(order, terms, conditions, seed):
    highest = "u" + "'" * order
    assert_exact_jacobian(
        ode(" + ".join([f"(2 + cos(u))*{highest}", *terms]), conditions[:order], (0, "L"), a=0.7, L=1.5), seed
    )


def test_the_jacobian_of_a_system_with_a_scalar_agrees_with_finite_differences():
    problem = Problem(
        unknowns=["f", "g"],
        domain={"x": [0, 2]},
        parameters={"a": 2},
        scalars={"c": 3},
        equations=["g' = c*f*g", "f''' + f*g' = a*sin(c*x)"],
        conditions=["f(0) = 0", "f'(2) = g(0)", "g(2) = c", "integral(f*g) = 1", "f''(1) = a"],
    )
    assert_exact_jacobian(problem, 0)


def test_so_does_that_of_a_free_interface_and_of_a_jump_that_moves():
    problem = Problem(
        unknowns="u",
        domain={"x": [0, "s", 2]},
        scalars={"s": 0.9},
        equations="u'' + x*u = where(u > x - 0.7, 3, 0) + exp(u)",
        conditions=["u(0) = 0", "u(2) = 1", "u(s-) = 0.4", "u(s+) = u(s-)", "u'(s+) = s*u'(s-)"],
    )
    assert_exact_jacobian(problem, 1)


@pytest.mark.parametrize(
    ("equation", "conditions"),
    [
        ("u' = a*u", ["u(0) = 2*u(1)"]),
        ("u'' + 40*a*u", ["u(0) = 0", "u'(1) = 0"]),
        ("-u'' = 40*a*u", ["u(0) = 0", "u'(1) = 0"]),
        ("900*a*u = u''''", ["u(0) = 0", "u''(0) = 0", "u(1) = 0", "u'(1) = 0"]),
        ("u''' + 200*a*u", ["u(0) = 0", "u'(0) = 0", "u(1) = 0"]),
        ("u'''' = 900*a*u", ["u(0) = 0", "u''(0) = 0", "u(1) = 0", "u'(1) = 0"]),
    ],
)
def test_the_sign_of_the_determinant_is_the_same_on_every_mesh(equation, conditions):
    problem, signs = ode(equation, conditions, a=0), []
    spare = (len(conditions) - 1) // 2 * 2
    for shares, degrees in [
        ([0, 1], [24]),
        ([0, 1], [28]),
        ([0, 0.4, 1], [16, 20]),
        ([0, 1e-6, 0.5, 1], [8, 16, 20]),
    ]:
        space, points = space_on(problem, shares, np.add(degrees, spare)), np.linspace(-2, 2, 12)[:, None]
        signs.append(
            corrected(
                space, np.zeros((12, space.size)), points, np.ones(1), ONE_STEP._replace(signed=True)
            ).sign.tolist()
        )
    assert set(signs[0]) == {-1, 1}
    assert signs == [signs[0]] * 4


# Each has the solution u = exp(sin(2 x)).
U, SLOPE = "exp(sin(2*x))", "2*cos(2*x)*exp(sin(2*x))"
MANUFACTURED = {
    "first order": (f"u' + u^2 = {SLOPE} + {U}^2", ["u(0) = 1"]),
    "Dirichlet": (f"u'' - u^3 = ({U})'' - {U}^3", ["u(0) = 1", "u(1) = exp(sin(2))"]),
    "Robin and nonlinear": (f"u'' - u = ({U})'' - {U}", ["u'(0) - u(0)^3 = 1", "u'(1) = 2*cos(2)*u(1)"]),
    "third order, inner point": (
        f"u''' + u = ({U})''' + {U}",
        ["u(0) = 1", "u'(0) = 2", "u(0.5) = exp(sin(1))"],
    ),
    "fourth order": (
        f"u'''' + u*u' = ({U})'''' + {U}*{SLOPE}",
        ["u(0) = 1", "u''(0) = 4", "u(1) = exp(sin(2))", "u'(1) = 2*cos(2)*u(1)"],
    ),
    "integral": (f"u' = {SLOPE}", ["integral(log(u)) = (1 - cos(2))/2"]),
}


@pytest.mark.parametrize("kind", MANUFACTURED)
def test_manufactured_solutions_converge_spectrally(kind):
    problem, x, errors = ode(*MANUFACTURED[kind]), np.linspace(0, 1, 41), []
    start = interpolant(problem, lambda x: np.exp(np.sin(2 * x)) + 0.01)
    for degree in (8, 16, 32):
        space = geometry_of(problem.model).polynomial_space(start, degree)
        root = corrected(space, space.project(start), start.parameters, np.ones(1), NewtonSettings(1e-14))
        errors.append(
            np.abs(space.expand(root.x, start.parameters).values(x)[0, 0] - np.exp(np.sin(2 * x))).max()
        )
    assert errors[1] < 1e-4 * errors[0]
    assert errors[2] < 1e-12


def test_conditions_that_say_the_same_are_refused():
    with pytest.raises(InputError, match=r"independent|same|twice|repeat"):
        solve(ode("u'' = u", ["u(0) = 0", "2*u(0) = 0"]))


@pytest.mark.parametrize(
    "equations",
    [
        ["-u'' = 40*a*u + v", "v'' = u"],
        ["u'' + 2*v'' = 40*a*u", "3*u'' + v'' = v"],
        ["u'' + 3*v = 40*a*u", "v + u'' = u"],
        ["-v = u", "u'' = 40*a*v"],
    ],
)
def test_so_is_that_of_a_system_whatever_its_leading_coefficients(equations):
    conditions = ["u(0) = 0", "u(1) = 0"] + ["v(0) = 0", "v(1) = 0"] * any(
        "v''" in each for each in equations
    )
    problem = Problem(
        unknowns="u, v", domain={"x": [0, 1]}, parameters={"a": 0}, equations=equations, conditions=conditions
    )
    points, signs = np.linspace(-2, 2, 12)[:, None], []
    for pieces in (1, 2, 3):
        space = space_on(problem, np.linspace(0, 1, pieces + 1), [24] * pieces)
        aim = ONE_STEP._replace(signed=True)
        signs.append(corrected(space, np.zeros((12, space.size)), points, np.ones(2), aim).sign.tolist())
    assert set(signs[0]) == {-1, 1}
    assert signs == [signs[0]] * 3
