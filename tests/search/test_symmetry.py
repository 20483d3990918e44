import numpy as np
import pytest

from contdefl import Problem, load_problem
from contdefl.roots.newton import evaluate_all
from contdefl.search.symmetry import orbit_labels, symmetries, symmetries_at
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.verification.verified import Verified
from tests.spectral.planar.squares import ZERO_SIDES, on_square

PINNED = ["u(0) = 0", "u(1) = 0"]


def on_interval(equations, conditions=PINNED, unknowns="u", ends=(0, 1), **keys):
    return Problem(
        unknowns=list(unknowns), domain={"x": list(ends)}, equations=equations, conditions=conditions, **keys
    )


def group(problem, **overrides):
    return symmetries(problem.model, problem.parameter_values(overrides))


def described(problem, **overrides):
    """Each symmetry as x for a reflection, and a sign for each unknown."""
    return {
        "x" * (symmetry.reflections[0] < 0) + "".join("+" if sign > 0 else "-" for sign in symmetry.signs)
        for symmetry in group(problem, **overrides)
    }


@pytest.mark.parametrize(
    ("equations", "conditions", "expected"),
    [
        (["u'' + exp(u)"], PINNED, {"x+"}),
        (["u'' + 40*sin(u)"], PINNED, {"x+", "-", "x-"}),
        (["u'' + u^3"], ["u'(0) = 0", "u(1) = 0"], {"-"}),
        (["u'' + u*u'"], ["u(0) = 1", "u(1) = -1"], {"x-"}),
        (["u'' + u^3 = x - 0.5"], PINNED, {"x-"}),
        (["u'' + u^3 + u'"], PINNED, {"-"}),
        (["u'' + log(u) + u^1.5"], ["u(0) = 1", "3*u(1) = 3"], {"x+"}),
        (["u'' + u^3"], ["u(0) = 0", "u(1) = u(0)"], {"x+", "-", "x-"}),
        (["u'' + u^2"], ["u'(0) = sinh(40*u(0))", "u'(1) = -sinh(40*u(1))"], {"x+"}),
        (["u'' + u^2"], ["u'(0) = sinh(40*u(0))", "u'(1) = sinh(40*u(1))"], set()),
        (["u'' + u^2"], ["u(0.25) = 1", "u(0.75) = 1"], {"x+"}),
        (["u'' + u^2"], ["u(0.25) = 1", "u(0.7) = 1"], set()),
        (["u'' + exp(u)"], ["u(0) = u(1)", "integral(u) = 0"], {"x+"}),
        (["u'' + exp(u)"], ["u(0) = u(1)", "integral(x*u) = 0"], set()),
        (["u'' + u^2 = where(abs(x - 0.3) < 0.01, 1, 0)"], PINNED, set()),
        (["u'' + u^3 = 1e-9"], PINNED, {"x+"}),
        (["u'' + u + 1e-12*u^2"], PINNED, {"x+"}),
    ],
)
def test_symmetries_on_an_interval(equations, conditions, expected):
    assert described(on_interval(equations, conditions)) == expected


def test_each_unknown_has_its_own_sign():
    swirl = on_interval(
        ["0.002*f'''' + f*f''' + g*g'", "0.002*g'' + f*g' - f'*g"],
        ["f(0) = 0", "f'(0) = 0", "f(1) = 0", "f'(1) = 0", "g(0) = -1", "g(1) = 1"],
        "fg",
    )
    assert described(swirl) == {"x--"}
    assert described(on_interval(["u' = v", "v' = -exp(u)"], unknowns="uv")) == {"x+-"}


def test_a_scalar_can_change_sign():
    wave = on_interval(["u'' + c*u' + u^2"], [*PINNED, "integral(u) = 1"], scalars={"c": 1})
    assert described(wave) == {"x+-"}


def test_a_half_line_has_no_reflection():
    assert described(on_interval(["u'' - u + u^3"], ["u(0) = 0", "u(inf) = 0"], ends=(0, "inf"))) == {"-"}


def test_a_symmetry_is_used_only_where_it_holds():
    problem = on_interval(
        ["u'' + 40*sin(u) = mu*cos(u) + sin(pi*x)*nu"],
        ["u(0) = d", "u(L) = 0"],
        ends=(0, "L"),
        parameters={"mu": 0, "nu": 0, "d": 0, "L": 1},
    )
    assert described(problem) == {"x+", "-", "x-"}
    assert described(problem, mu=0.5) == described(problem, nu=1) == {"x+"}
    assert described(problem, nu=1, L=2) == {"x-"}
    assert described(problem, nu=1, L=1.5) == described(problem, d=1) == set()
    points = np.tile(problem.parameter_values({"nu": 1}), (600, 1))
    points[:, 3] = np.arange(1, 601) / 100
    assert points[[*map(bool, symmetries_at(problem.model, points))], 3].tolist() == [1, 2, 3, 4, 5, 6]


def stretched(a):
    return Problem(
        unknowns=["u"],
        domain={"x": [1, 3], "y": [0, 1]},
        equations=[f"{a}*u_xx + u_yy + exp(u)"],
        conditions=["u_x(1, y) = u(1, y)", "u(3, y) = y", "u_y(x, 0) = 2*u(x, 0)", "u(x, 1) = (x - 1)/2"],
    )


@pytest.mark.parametrize(
    ("problem", "overrides", "order"),
    [
        (lambda: load_problem("henon"), {}, 16),
        (lambda: load_problem("breuer"), {}, 8),
        (lambda: load_problem("allen-cahn"), {"kappa": 0.1}, 4),
        (lambda: load_problem("allen-cahn"), {"kappa": 0}, 8),
        (lambda: load_problem("channel"), {}, 1),
        (lambda: on_square("2*u_xx + u_yy + u^2"), {}, 4),
        (lambda: on_square("laplacian(u) + u^2 + u_x + u_y"), {}, 2),
        (lambda: on_square("laplacian(u) + u^2 + (x - 0.5)*u_y - (y - 0.5)*u_x"), {}, 4),
        (lambda: on_square("laplacian(u) + u^2", ["u_x(0, y) = 0", *ZERO_SIDES[1:]]), {}, 2),
        (lambda: stretched(4), {}, 2),
        (lambda: stretched(1), {}, 1),
    ],
)
def test_every_symmetry_commutes_with_the_discrete_equations(problem, overrides, order):
    problem = problem()
    parameters = problem.parameter_values(overrides)[None]
    system = geometry_of(problem.model).search_space(parameters[0], 12, np.inf)
    x = np.random.default_rng(0).normal(size=(1, system.size))
    assert len(group(problem, **overrides)) == order - 1
    for symmetry in group(problem, **overrides):
        image = symmetry.apply(system.expand(x, parameters))
        moved = system.project(image)
        np.testing.assert_allclose(
            system.expand(moved, parameters).coefficients, image.coefficients, atol=1e-11
        )
        residuals = np.empty((2, system.size))
        system.run(evaluate_all, np.vstack([x, moved]), parameters[[0, 0]], residuals)
        sizes = np.linalg.norm(residuals, axis=1)
        assert sizes[0] == pytest.approx(sizes[1], rel=1e-10)


@pytest.mark.parametrize(("mu", "expected"), [(0, [0, 1, 0, 0, 1]), (0.5, [0, 1, 2, 0, 4])])
def test_orbits_follow_the_symmetries_of_their_point(mu, expected):
    model = on_interval(["u'' + lam*sin(u) = mu"], parameters={"lam": 1, "mu": 0}).model
    shape, mirrored, other = np.array([[1, 2, 3.0], [1, -2, 3], [1, 2, -3]])
    coefficients, ones = np.array([shape, other, -mirrored, mirrored + 1e-11, -other]), np.ones(5, int)
    expansion = Expansion.of_series(
        model, coefficients[:, None], np.tile([0.0, 1], (5, 1)), np.empty((5, 0)), np.tile([1, mu], (5, 1))
    )
    solutions = Verified(expansion, np.ones((5, 1)), 1e-10 * ones, 1e-10 * ones, ones, ones)
    group = symmetries(expansion.model, expansion.parameters[0])
    assert orbit_labels(list(solutions), group).tolist() == expected
