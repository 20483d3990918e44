import tracemalloc

import numpy as np
import pytest
from scipy.linalg import eigvals
from scipy.optimize import brentq

from contdefl import Problem, solve
from contdefl.spectral.planar.inverse import Inverse
from contdefl.spectral.planar.signature import FEW
from tests.spectral.planar.squares import ZERO_SIDES, linearised, newton, on_square, point_of, system_of

INSULATED = ["u_x(0, y) = 0", "u_x(1, y) = 0", "u_y(x, 0) = 0", "u_y(x, 1) = 0"]
SQUARE_PAIR = {
    "domain": {"x": [0, 1], "y": [0, 1]},
    "conditions": [*ZERO_SIDES, *(side.replace("u", "v") for side in ZERO_SIDES)],
}
DISC_PAIR = {
    "coordinates": "polar",
    "domain": {"r": [0, 1], "theta": [0, "2*pi"]},
    "conditions": ["u(1, theta) = 0", "v(1, theta) = cos(theta)/5"],
}
PEAK = "exp(-150*((x - 0.4)^2 + (y - 0.5)^2))"


def signature(problem, degree, **overrides):
    return linearised(problem, degree, **overrides).signature()


def dense(problem, degree, **overrides):
    jacobian = linearised(problem, degree, **overrides)
    return np.array([jacobian.times(column) for column in np.eye(len(jacobian.value))]).T


def modes_below(level, first):
    k = np.pi * np.arange(first, 40)
    return int((k[:, None] ** 2 + k**2 < level).sum())


@pytest.mark.parametrize(("degree", "lam"), [(12, 10), (12, 60), (24, 25), (24, 300), (48, 1500)])
def test_the_index_counts_the_laplacians_eigenvalues(degree, lam):
    for sides, first in ((ZERO_SIDES, 1), (INSULATED, 0)):
        count = modes_below(lam, first)
        for equation in ("laplacian(u) + lam*u", "-laplacian(u) = lam*u"):
            assert signature(on_square(equation, sides, lam=lam), degree) == ((-1) ** count, count)


@pytest.mark.parametrize("degree", [14, 32])
def test_drift_delays_the_instabilities(degree):
    problem = on_square("laplacian(u) + 8*u_x - 6*u_y + lam*u", lam=0)
    for lam in (40, 50, 80, 150):
        assert signature(problem, degree, lam=lam)[1] == modes_below(lam - 25, 1)


@pytest.mark.parametrize("biot", [-6, 0.5, 30, 1e7])
def test_the_index_follows_a_robin_condition(biot):
    sides = ["u(0, y) = 0", "u_x(1, y) + biot*u(1, y) = 0", *INSULATED[2:]]
    problem = on_square("laplacian(u) + lam*u", sides, lam=0, biot=biot)
    if biot > 0:
        lowest = brentq(lambda k: k * np.cos(k) + biot * np.sin(k), np.pi / 2, np.pi, xtol=1e-14) ** 2
    else:
        lowest = -(brentq(lambda k: k + biot * np.tanh(k), 1, 10, xtol=1e-14) ** 2)
    assert [signature(problem, 28, lam=lowest + offset)[1] for offset in (-1e-6, 1e-6)] == [0, 1]


@pytest.mark.parametrize("drift", ["0", "9*y*u_y + 3*u_x"])
def test_the_signature_changes_exactly_where_the_whole_jacobian_is_singular(drift):
    problem = on_square(f"laplacian(u) + {drift} + lam*{PEAK}*u", lam=0)
    without = dense(problem, 22)
    critical = np.sort(1 / np.abs(eigvals(np.linalg.solve(without, without - dense(problem, 22, lam=1)))))
    for count, lam in enumerate(critical[:3]):
        assert signature(problem, 22, lam=lam * (1 - 1e-9)) == ((-1) ** count, count)
        assert signature(problem, 22, lam=lam * (1 + 1e-9)) == (-((-1) ** count), count + 1)


@pytest.mark.parametrize(("coupling", "most_solves"), [(2e3, FEW), (1e5, 2 * FEW)])
def test_a_lopsided_system_keeps_its_signature(coupling, most_solves, monkeypatch):
    problem = Problem(
        unknowns="u, v",
        domain=SQUARE_PAIR["domain"],
        equations=[f"laplacian(u) + {coupling}*v", "laplacian(v) + lam*(1 + x + y/3)*u"],
        conditions=[ZERO_SIDES[0], *INSULATED[1:], *SQUARE_PAIR["conditions"][4:]],
        parameters={"lam": 0},
    )
    without = dense(problem, 20)
    pulls = np.abs(eigvals(np.linalg.solve(without, without - dense(problem, 20, lam=1))))
    solves, solved = [], Inverse.solve_balanced
    monkeypatch.setattr(Inverse, "solve_balanced", lambda *given: solves.append(1) or solved(*given))
    for count, critical in enumerate(1 / np.sort(pulls)[:-5:-1]):
        for index, lam in ((count, critical * (1 - 1e-7)), (count + 1, critical * (1 + 1e-7))):
            solves.clear()
            assert signature(problem, 20, lam=lam) == ((-1) ** index, index)
            assert FEW <= len(solves) <= most_solves


def test_too_many_unstable_modes_give_no_index():
    assert signature(on_square("laplacian(u) + 30000*u"), 64)[1] == -1


@pytest.mark.parametrize(
    ("equation", "sides"),
    [
        (f"laplacian(u) + 900*{PEAK}*u", ZERO_SIDES),
        ("u_xx + 0.01*u_yy + 30*u_x + 5*u", ZERO_SIDES),
        ("laplacian(u) - 1e5*x*u", INSULATED),
        (
            "laplacian(u) + 50*u",
            ["u_x(0, y) = 1e4*(1 + y)*u(0, y)", "u_x(1, y) = 2*u(1, y)", *ZERO_SIDES[2:]],
        ),
    ],
)
def test_matrix_free_solves_agree_with_dense_ones(equation, sides):
    problem = on_square(equation, sides)
    jacobian = dense(problem, 36)
    right_sides = np.random.default_rng(0).normal(size=(1, 2, len(jacobian)))
    expected = np.linalg.solve(jacobian, right_sides[0].T).T
    found = list(map(linearised(problem, 36).solve, right_sides[0]))
    np.testing.assert_allclose(found, expected, atol=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize("gap", [1e-3, 1e-9, 0])
@pytest.mark.parametrize("degree", [16, 40])
def test_a_singular_jacobian_gives_a_huge_answer_along_its_null_vectors(degree, gap):
    linearization = linearised(on_square("laplacian(u) + lam*u", lam=5 * np.pi**2 + gap), degree)
    answer = linearization.solve(np.ones_like(linearization.value)).reshape(degree - 1, -1)
    if gap:
        assert answer[0, 1] == pytest.approx(-(5 * np.pi**2 / 4 + 1) / gap, rel=1e-3)
    assert np.hypot(answer[0, 1], answer[1, 0]) > max(1e4, 0.999 * np.linalg.norm(answer))


def test_degree_128_needs_no_dense_jacobian():
    problem = on_square("laplacian(u) + 5*exp(u)")
    tracemalloc.start()
    system, parameters = system_of(problem, 128), point_of(problem)
    x = newton(system, parameters)
    assert linearised(problem, 128, x[0]).signature()[1] == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert system.expand(x, parameters).values(0.5, 0.5).item() == pytest.approx(0.5569597969, abs=1e-9)


@pytest.mark.parametrize("keys", [SQUARE_PAIR, DISC_PAIR], ids=["square", "disc"])
def test_two_unknowns_at_degree_128_need_little_memory(keys):
    equations = ["laplacian(u) + exp(v)", "div((1 + u^2)*grad(v)) + exp(u)"]
    problem = Problem(unknowns="u, v", equations=equations, **keys)
    tracemalloc.start()
    system, parameters = system_of(problem, 128), point_of(problem)
    x = newton(system, parameters)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 250e6
    coarse = system_of(problem, 32)
    values = [
        each.expand(at, parameters).values(0.5, 0.5)
        for each, at in ((system, x), (coarse, newton(coarse, parameters)))
    ]
    np.testing.assert_allclose(*values, atol=1e-7)


def test_a_stalled_solve_leaves_the_index_unknown_and_the_solution_listed():
    (zero,) = solve(on_square("laplacian(u) + 2e4*u*(1 + x*y) = 0"))
    assert zero(0.3, 0.6) == 0
    assert zero.index is None
