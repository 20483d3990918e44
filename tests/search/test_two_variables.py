"""Searches on discs, strips and systems: against intervals, closed forms and Bessel functions."""

import pickle

import numpy as np
import pytest
from scipy.special import jn_zeros, jv

from contdefl import Problem, solve
from tests.shorthand import ode
from tests.spectral.planar.squares import ZERO_SIDES, on_disc, on_square, on_strip

R = np.linspace(0, 1, 9)


def values_of(solutions, *places):
    return np.array(sorted(np.round(each(*places), 8).ravel().tolist() for each in solutions))


@pytest.fixture(scope="module")
def bessel():
    """Zero, a radial mode with both signs, and the circle of J1(k r) cos(theta)."""
    problem = on_disc("u_t = laplacian(u) + (20 - integral(u^2))*u")
    return solve(problem, effort=0.2, eigenvalues=4)


def test_a_circle_is_listed_once_and_says_so(bessel):
    assert [each.circle for each in bessel] == [False, True, False, False]
    (k,), circle = jn_zeros(1, 1), bessel[1]
    height = np.sqrt((20 - k**2) / (np.pi / 2 * jv(2, k) ** 2))
    theta = np.linspace(-7, 7, 12)[:, None]
    np.testing.assert_allclose(circle(R, theta), height * jv(1, k * R) * np.cos(theta), atol=1e-6)
    assert "a circle" in repr(circle)
    assert "every rotation of it" in repr(bessel)
    assert pickle.loads(pickle.dumps(circle)).circle


def test_a_circles_zero_is_no_instability(bessel):
    (radial,), (first,), (second,) = (jn_zeros(m, 1) ** 2 for m in range(3))
    assert [each.index for each in bessel] == [3, 1, 0, 0]
    assert bessel[1].eigenvalues == pytest.approx([first - radial, 0, 2 * (first - 20), first - second])
    assert bessel[1].eigenvalues[1] == 0
    turning = np.abs(bessel[1].mode(1)(0.5, [0, np.pi / 2]))
    assert turning[0] < 1e-5 < turning[1]


def test_measures_may_divide_by_the_radius(bessel):
    (k,), circle = jn_zeros(1, 1), bessel[1]
    assert circle.measure("integral(dot(grad(u), grad(u)))") == pytest.approx(k**2 * (20 - k**2))
    assert circle.measure("integral(laplacian(u)^2)") == pytest.approx(k**4 * (20 - k**2))
    assert circle.measure("max(abs(grad(u)))") == pytest.approx(circle(0, 0, derivative=(1, 0)))
    assert circle.measure("max(laplacian(u))") == pytest.approx(k**2 * circle.measure("max(u)"))


@pytest.mark.slow
def test_an_unknown_that_vanishes_makes_no_copies():
    equations = ["laplacian(u) + 17*(u - u^3)", "laplacian(v) = v*(1 + u^2)"]
    solutions = solve(on_disc(equations, "u(1, theta) = v(1, theta) = 0", unknowns="u, v"))
    assert [each.circle for each in solutions] == [False, True, False, False]


@pytest.mark.slow
def test_a_term_that_names_the_angle_breaks_a_circle_into_two():
    problem = on_disc("laplacian(u) + 18*(u - u^3) + tilt*r*sin(theta)", parameters={"tilt": 0})
    assert sorted((each.index, each.circle) for each in solve(problem))[2:] == [(1, True), (3, False)]
    tilted = solve(problem, {"tilt": 0.2})
    assert sorted((each.index, each.circle) for each in tilted)[2:] == [(1, False), (2, False), (3, False)]


@pytest.mark.slow
def test_a_pattern_that_travels_is_no_steady_state():
    assert [each.circle for each in solve(on_strip("laplacian(u) + u_x + 28*(u - u^3)"))] == [False] * 3


@pytest.mark.slow
def test_on_a_torus_stripes_are_circles_and_squares_count_once_too():
    conditions = ["u(0, y) = u(1, y)", "u_x(0, y) = u_x(1, y)", "u(x, 0) = u(x, 1)", "u_y(x, 0) = u_y(x, 1)"]
    solutions = solve(on_square("laplacian(u) + 45*(u - u^3)", conditions))
    assert sorted((each.index, each.circle) for each in solutions) == [
        *[(0, False)] * 2,
        *[(1, True)] * 2,
        (2, True),
        (5, False),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reaction", "inner", "rim"),
    [
        ("1.5*exp(u)", 0, "u{0} = 0"),
        ("35*(u - u^3)", 0, "u{0} = 0"),
        ("0.3/(1 - u)^2", 0, "u_r{0} + 4*u{0} = 0"),
        ("3*exp(u)", 0.3, "u{0} = 0"),
    ],
)
def test_a_disc_has_the_radial_solutions_of_its_radius(reaction, inner, rim):
    window = {"require": "max(abs(u)) < 0.99" if "(1 - u)" in reaction else "max(abs(u)) < 8"}
    along = [rim.format("(1)").replace("u_r", "u'"), f"u({inner}) = 0" if inner else "u'(0) = 0"]
    radial = solve(ode(f"u'' + u'/x + {reaction}", along, (inner, 1)), **window)
    rims = [rim.format(f"({radius}, theta)") for radius in (1, inner) if radius]
    found = solve(on_disc(f"laplacian(u) + {reaction}", rims, inner), **window)
    radii = np.linspace(inner, 1, 7)
    assert len(radial) >= 2
    np.testing.assert_allclose(
        values_of((each for each in found if not each.circle), radii, 1.0),
        values_of(radial, radii),
        atol=2e-6,
    )


@pytest.mark.slow
@pytest.mark.parametrize("joined", [False, True], ids=["insulated", "periodic"])
def test_a_system_that_ignores_y_has_the_solutions_of_the_interval(joined):
    keys = {"unknowns": "u, v", "equations": ["laplacian(u) + 2*exp(v)", "laplacian(v) + 3*exp(u) = v_x"]}
    on_interval = solve(Problem(domain={"x": [0, 1]}, conditions="u(0) = u(1) = v(0) = v(1) = 0", **keys))
    across = ["u(x, 0) = u(x, 0.4)", "u_y(x, 0) = u_y(x, 0.4)"] if joined else ["u_y(x, 0) = u_y(x, 0.4) = 0"]
    conditions = [each.replace("u", name) for each in (*ZERO_SIDES[:2], *across) for name in "uv"]
    found = solve(Problem(domain={"x": [0, 1], "y": [0, 0.4]}, conditions=conditions, **keys))
    assert len(on_interval) == 2
    np.testing.assert_allclose(values_of(found, R, 0.1), values_of(on_interval, R), atol=2e-6)
    assert [each.index for each in found] == [each.index for each in on_interval]


@pytest.mark.parametrize(("mean", "m"), [(1, 20), pytest.param(0, 36, marks=pytest.mark.slow)])
def test_short_waves_in_the_data_are_not_overlooked(mean, m):
    (solution,) = solve(on_disc("laplacian(u)", f"u(1, theta) = {mean} + cos({m}*theta)"), effort=0.1)
    assert solution(0.9, 0.3) == pytest.approx(mean + 0.9**m * np.cos(0.3 * m), abs=1e-6)


def test_a_cantilever_plate_has_its_known_deflection():
    free = ["u_xx(1, y) + 0.3*u_yy(1, y) = 0", "u_xxx(1, y) + 1.7*u_xyy(1, y) = 0"]
    for y in (0, 1):
        free += [f"u_yy(x, {y}) + 0.3*u_xx(x, {y}) = 0", f"u_yyy(x, {y}) + 1.7*u_xxy(x, {y}) = 0"]
    problem = on_square("laplacian(laplacian(u)) = 1", ["u(0, y) = 0", "u_x(0, y) = 0", *free])
    (plate,) = solve(problem, tolerance=1e-3, effort=0.1, max_degree=24)
    assert plate(1, 0.5) == pytest.approx(0.12907, abs=2e-5)


@pytest.mark.parametrize(
    ("problem", "index"),
    [
        (
            on_disc("laplacian(u) + 200*u"),
            sum((jn_zeros(abs(m), 9) ** 2 < 200).sum() for m in range(-15, 16)),
        ),
        (on_disc("laplacian(u)", "u_r(1, theta) = 8.5*u(1, theta) + 1"), 17),  # r^m grows for m < 8.5
        (on_square("u_xx/400 + u_yy + 25*u"), int(20 * np.sqrt(25 / np.pi**2 - 1))),
        (on_square("laplacian(u) + 30*u_x + 200*u"), 0),  # the drift costs 15^2
        (on_square("laplacian(u) + 40*u_x + 430*u"), 1),
    ],
    ids=["disc", "inflow", "long", "drift", "stronger drift"],
)
def test_the_index_counts_modes_that_the_solution_has_no_need_of(problem, index):
    assert [each.index for each in solve(problem, effort=0.05)] == [index]


@pytest.mark.parametrize("source", ["where({0} < 0.01^2, 1e4, 0)", "1 + 1e5*exp(-({0})/0.003^2)"])
def test_a_source_between_the_nodes_gives_no_false_solution(source):
    solutions = solve(on_square("-laplacian(u) = " + source.format("(x - 0.5)^2 + (y - 0.5)^2")), effort=0.05)
    assert not solutions
    assert "neither confirm nor reject" in solutions.search.advice


def test_a_narrow_smooth_source_is_resolved():
    exact = "exp(-((x - 0.5)^2 + (y - 0.4)^2)/0.04^2)"
    (solution,) = solve(on_square(f"laplacian(u) = laplacian({exact})"), effort=0.05)
    assert solution.resolved
    assert solution(0.5, 0.44) == pytest.approx(np.exp(-1), abs=1e-6)


def test_a_high_degree_is_solved_for_and_not_padded():
    problem = on_square("laplacian(u)", ["u(0, y) = 1", *ZERO_SIDES[1:]])
    (solution,) = solve(problem, effort=0.05, degree=128)
    assert np.abs(solution.coefficients[-2:]).max() > 1e-8
