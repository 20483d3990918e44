import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl import Problem
from contdefl.spectral.planar.equations import Equations
from contdefl.spectral.planar.inverse import EXACT
from tests.spectral.planar.squares import ZERO_SIDES, linearised, newton, on_square, point_of, system_of

# u = exp(x/2) sin(2y + 1) on [-1, L] x [0.5, 1.25]
U, U_X, U_Y = "exp({x}/2)*sin(2*{y} + 1)", "exp({x}/2)*sin(2*{y} + 1)/2", "2*exp({x}/2)*cos(2*{y} + 1)"
SIDES = [("(-1)", "y", "x", "-"), ("L", "y", "x", "+"), ("x", "0.5", "y", "-"), ("x", "1.25", "y", "+")]
KINDS = ["dirichlet", "neumann", "robin", "varying", "radiation"]


def condition(kind, x, y, axis, outward):
    template = {
        "dirichlet": "2*{u}",
        "neumann": "{slope}",
        "robin": f"{{slope}} {outward} k*{{u}}",
        "varying": f"(2 + sin({x}*{y}))*{{slope}} {outward} (k + {x}^2 + {y})*{{u}}",
        "radiation": f"{{slope}} {outward} ({{u}})^3",
    }[kind]
    exact = {"u": U.format(x=x, y=y), "slope": (U_X if axis == "x" else U_Y).format(x=x, y=y)}
    return template.format(u=f"u({x}, {y})", slope=f"u_{axis}({x}, {y})") + " = " + template.format(**exact)


def manufactured(kinds):
    u, u_x, u_y = (f"({text.format(x='x', y='y')})" for text in (U, U_X, U_Y))
    operator = "a*{xx} + 3*{yy} - {u} - {u}^3 + y*{x} + {u}*{y}/4"
    typed = operator.format(xx="u_xx", yy="u_yy", u="u", x="u_x", y="u_y")
    return Problem(
        unknowns=["u"],
        domain={"x": [-1, "L"], "y": [0.5, 1.25]},
        parameters={"a": 2, "L": 1.5, "k": 3},
        equations=[typed + " = " + operator.format(xx=f"{u}/4", yy=f"(-4)*{u}", u=u, x=u_x, y=u_y)],
        conditions=[condition(kind, *side) for kind, side in zip(kinds, SIDES, strict=True)],
    )


def error_of(expansion):
    x, y = np.meshgrid(np.linspace(*expansion.domain[0, 0], 23), np.linspace(0.5, 1.25, 19))
    return np.abs(expansion.values(x, y)[0, 0] - np.exp(x / 2) * np.sin(2 * y + 1)).max()


@pytest.mark.parametrize(
    "kinds",
    [
        *([kind] * 4 for kind in KINDS),
        ["dirichlet", "neumann", "robin", "dirichlet"],
        ["neumann", "dirichlet", "neumann", "neumann"],
    ],
    ids="-".join,
)
def test_manufactured_solutions_converge_spectrally(kinds):
    problem = manufactured(kinds)
    parameters = point_of(problem)
    systems = [system_of(problem, degree) for degree in (4, 8, 12, 32)]
    errors = [error_of(system.expand(newton(system, parameters), parameters)) for system in systems]
    assert errors[0] > 1e-5
    assert np.all(np.array(errors) < [1e-2, 1e-6, 1e-10, 1e-11])


def test_each_row_has_its_own_domain_diffusion_and_conditions():
    problem = manufactured(["dirichlet", "robin", "varying", "neumann"])
    points = [{"a": 0.1, "L": 0, "k": 0}, {"a": 40, "L": 2, "k": 1e5}, {"a": 1, "L": 1, "k": 7}]
    parameters = np.concatenate([point_of(problem, **point) for point in points])
    system = system_of(problem, 24)
    expansion = system.expand(newton(system, parameters), parameters)
    assert expansion.domain[:, 0, 1].tolist() == [0, 2, 1]
    assert max(error_of(expansion[row]) for row in range(3)) < 1e-9


@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(KINDS), min_size=4, max_size=4), st.integers(2, 9))
def test_the_jacobian_agrees_with_finite_differences(kinds, degree):
    problem = manufactured(kinds)
    x, direction = np.random.default_rng(degree).normal(size=(2, system_of(problem, degree).size))
    jacobian, ahead, behind = (linearised(problem, degree, x + step * direction) for step in (0, 1e-5, -1e-5))
    np.testing.assert_allclose(jacobian.times(direction), (ahead.value - behind.value) / 2e-5, atol=1e-6)
    assert x @ jacobian.times(direction) == pytest.approx(direction @ jacobian.transposed_times(x))


def test_a_function_keeps_its_norm_from_degree_to_degree():
    problem = manufactured(["dirichlet", "neumann", "robin", "dirichlet"])
    parameters = point_of(problem)
    coarse, fine = system_of(problem, 16), system_of(problem, 96)
    x = newton(coarse, parameters)
    raised = fine.project(coarse.expand(x, parameters))
    assert error_of(fine.expand(raised, parameters)) < 1e-11
    assert np.linalg.norm(raised) == pytest.approx(np.linalg.norm(x), rel=1e-5)
    np.testing.assert_allclose(coarse.project(fine.expand(raised, parameters)), x, atol=1e-10)


def test_jumps_in_the_corners_spoil_neither_symmetry_nor_the_inside():
    problem = on_square("laplacian(u)", ["u(0, y) = 1", "u(1, y) = 1", "u(x, 0) = -1", "u(x, 1) = -1"])
    system, parameters = system_of(problem, 32), point_of(problem)
    expansion = system.expand(newton(system, parameters), parameters)
    coefficients = expansion.coefficients[0, 0, 0]
    np.testing.assert_allclose(coefficients, -coefficients.T, atol=1e-12)
    k = np.pi * np.arange(1, 200, 2)
    series = -1 + (8 / k * np.sin(k * 0.4) * np.cosh(k * (0.2 - 0.5)) / np.cosh(k / 2)).sum()
    assert expansion.values(0.2, 0.4).item() == pytest.approx(series, abs=1e-4)


def test_rough_data_gives_an_accurate_centre():
    # By symmetry, half a side at 1 raises the centre of a square by 1/8.
    problem = on_square("laplacian(u)", ["u(0, y) = where(y < 0.5, 1, 0)", *ZERO_SIDES[1:]])
    system, parameters = system_of(problem, 24), point_of(problem)
    assert system.expand(newton(system, parameters), parameters).values(0.5, 0.5).item() == pytest.approx(
        1 / 8
    )


@given(st.floats(0.01, 0.99))
@settings(max_examples=5)
def test_a_jump_anywhere_along_a_side_leaves_the_inside_accurate(place):
    problem = on_square("laplacian(u)", ["u(0, y) = where(y < a, 1, 0)", *ZERO_SIDES[1:]], a=0.5)
    system, parameters = system_of(problem, 64), point_of(problem, a=place)
    k = np.pi * np.arange(1, 60)
    exact = (2 * (1 - np.cos(k * place)) / k * np.sin(k * 0.4) * np.sinh(k * 0.6) / np.sinh(k)).sum()
    value = system.expand(newton(system, parameters), parameters).values(0.4, 0.4).item()
    assert value == pytest.approx(exact, abs=1e-7)


def test_data_need_only_a_limit_in_the_corners():
    problem = on_square("laplacian(u)", ["u(0, y) = y*log(y)", *ZERO_SIDES[1:]])
    system, parameters = system_of(problem, 32), point_of(problem)
    value = system.expand(newton(system, parameters), parameters).values(0, 0.5).item()
    assert value == pytest.approx(0.5 * np.log(0.5), abs=1e-3)


def test_a_slip_length_of_zero_is_a_dirichlet_condition():
    sides = ["u(0, y) - k*u_x(0, y) = 1", "u(1, y) = 0", "u_y(x, 0) = 0", "u_y(x, 1) = 0"]
    problem = on_square("laplacian(u)", sides, k=1)
    system, parameters = system_of(problem, 20), np.array([[0.0], [0.25]])
    values = system.expand(newton(system, parameters), parameters).values(0, 0.3)
    np.testing.assert_allclose(values[:, 0], [1, 0.8], atol=1e-8)


@pytest.mark.parametrize("point", [{"a": -1}, {"L": -2}], ids=["not elliptic", "no domain"])
def test_a_jacobian_without_a_value_has_no_inverse_sign_or_index(point):
    problem = manufactured(["dirichlet", "robin", "neumann", "neumann"])
    parameters = np.array(list((problem.parameters | point).values()), float)
    equations = Equations(problem.model, 20, 4, EXACT)
    with np.errstate(all="ignore"):
        jacobian = equations.linearise(0 * equations.probe, parameters, np.ones(1))
    assert np.isnan(jacobian.solve(jacobian.value)).all()
    assert jacobian.signature() == (0, -1)
