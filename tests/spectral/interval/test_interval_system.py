import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl import InputError, Problem
from contdefl.spectral.family import discretise
from contdefl.spectral.system import Resolution
from contdefl.verification.newton import correct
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
]
CONDITIONS = [
    "u(0) = a",
    "u'(L) + 2*u(L) = 1",
    "u(0)^2 + u'(L) = 1",
    "integral(x*u^2) = 1",
    "u(0.25) = a*u(L)",
    "u'(0) = u'(L)",
]


def assert_exact_jacobian(problem, seed):
    system = discretise(problem.model, Resolution(12))
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(2, system.size)) / (1 + system.wavenumbers) ** 3 / 4
    parameters = problem.parameter_values({}) * [[1], [1.1]]
    residual, jacobian = system.jacobian(x, parameters)
    np.testing.assert_allclose(residual, system.residual(x, parameters), atol=1e-12)
    way = rng.normal(size=x.shape) / (1 + system.wavenumbers) ** 2
    slope = (system.residual(x + 1e-6 * way, parameters) - system.residual(x - 1e-6 * way, parameters)) / 2e-6
    np.testing.assert_allclose(np.einsum("bij,bj->bi", jacobian, way), slope, atol=1e-6 * np.abs(slope).max())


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
        system = discretise(problem.model, Resolution(degree))
        root = correct(system, system.pack(start), start.parameters, tolerance=1e-12)
        errors.append(
            np.abs(system.unpack(root.x, start.parameters).values(x)[0, 0] - np.exp(np.sin(2 * x))).max()
        )
    assert errors[1] < 1e-4 * errors[0]
    assert errors[2] < 1e-12


def test_conditions_that_say_the_same_are_refused():
    with pytest.raises(InputError, match=r"independent|same|twice|repeat"):
        discretise(ode("u'' = u", ["u(0) = 0", "2*u(0) = 0"]).model, Resolution(12))
