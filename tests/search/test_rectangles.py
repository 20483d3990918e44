"""Whole searches and sweeps on rectangles, against figures from independent discretisations.

Breuer and Henon: Legendre-Galerkin at degrees 64 and 128, checked by sine collocation. Allen-Cahn: Chebyshev
collocation up to degree 224, and spectral elements that are graded towards the corners.
Bratu: grid refinement.
"""

from collections import Counter

import numpy as np
import pytest

import contdefl
from tests.shorthand import refined
from tests.spectral.planar.squares import ZERO_SIDES, newton, on_square, point_of, system_of

SLOW_SEEDS = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5)]
INSULATED = ["u_x(0, y) = 0", "u_x(1, y) = 0", "u_y(x, 0) = 0", "u_y(x, 1) = 0"]

# integral(u^2), copies, index
BREUER = [(126.400290748, 1, 0), (521.448370542, 1, 3), (527.512695668, 4, 2), (533.258830677, 4, 1)]
HENON = [
    (7.040017319, 2, 1),
    (14.315588981, 4, 2),
    (15.053663875, 4, 3),
    (23.080704742, 4, 5),
    (28.160069276, 2, 4),
    (28.325296047, 4, 5),
    (28.631177962, 2, 5),
    (29.117681517, 4, 6),
    (30.127704879, 8, 6),
    (36.985441476, 2, 8),
    (43.578912659, 4, 8),
    (57.262355925, 2, 11),
    (63.360155871, 2, 12),
]


# By kappa: u at these places, for each solution in the order of its centre.
INSIDE = np.array([[0.5, 0.1, 0.2, 0.4], [0.5, 0.1, 0.15, 0.3]])
ALLEN_CAHN = {
    0.1: [
        [-0.9999975072, -0.6516901031, -0.9801208395, -0.9999662309],
        [0.0118764468, -0.0836939922, -0.5969227417, -0.8512946758],
        [0.9999973688, 0.5781879495, 0.8325307634, 0.9984898369],
    ],
    0: [
        [-0.9999974417, -0.6166099169, -0.9786209144, -0.9999649955],
        [0.0, 0.0, -0.5553333161, -0.8454884799],
        [0.9999974417, 0.6166099169, 0.8413196317, 0.998533418],
    ],
}


def shapes(solutions):
    copies = Counter(solution.orbit for solution in solutions)
    ones = {solution.orbit: solution for solution in solutions}.values()
    return sorted((one.measure("integral(u^2)"), copies[one.orbit], one.index) for one in ones)


def centres(solutions):
    return sorted(float(solution(0.5, 0.5)) for solution in solutions)


@pytest.mark.parametrize("seed", [0, *SLOW_SEEDS])
def test_breuer_has_ten_solutions_in_four_shapes(seed):
    solutions = contdefl.solve(contdefl.load_problem("breuer"), seed=seed)
    np.testing.assert_allclose(shapes(solutions), BREUER, rtol=1e-8)
    assert all(solution.resolved for solution in solutions)
    assert not solutions.search.cut_off


@pytest.mark.parametrize("seed", [0, *SLOW_SEEDS])
@pytest.mark.parametrize(
    ("kappa", "expected", "least_error"),
    [
        (0.1, [-0.9999975072, 0.01188, 0.9999973688], 1e-3),
        pytest.param(0, [-0.9999974417, 0, 0.9999974417], 1, marks=pytest.mark.slow),
    ],
)
def test_allen_cahn_has_a_saddle_and_admits_its_rough_data(kappa, expected, least_error, seed):
    solutions = contdefl.solve(contdefl.load_problem("allen-cahn"), {"kappa": kappa}, seed=seed)
    assert centres(solutions) == pytest.approx(expected, abs=2e-5)
    assert not solutions.search.cut_off
    assert sorted(solution.index for solution in solutions) == [0, 0, 1]
    assert all(solution.error > least_error and not solution.resolved for solution in solutions)

    for solution, known in zip(sorted(solutions, key=lambda u: u(0.5, 0.5)), ALLEN_CAHN[kappa], strict=True):
        assert np.abs(solution(*INSIDE) - known).max() < solution.inner_error < 5e-7
        assert solution.error_place == pytest.approx({"x": 0, "y": kappa / 2}, abs=0.02)
    assert "The error lies along the boundary, and is largest near x = 0, y = 0.0" in repr(solutions)


@pytest.mark.slow
def test_thinner_interfaces_hide_no_phase():
    solutions = contdefl.solve(contdefl.load_problem("allen-cahn"), {"eps": 0.02})
    assert centres(solutions) == pytest.approx([-1, 0, 1], abs=0.05)


def test_an_endless_family_is_cut_off_after_its_simplest_members():
    solutions = contdefl.solve(contdefl.load_problem("henon"), max_solutions=11, effort=0.2)
    np.testing.assert_allclose(shapes(solutions), [(0, 1, 0), *HENON[:3]], rtol=1e-6, atol=1e-12)
    assert solutions.search.cut_off


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_henon_yields_all_known_shapes(seed):
    solutions = contdefl.solve(contdefl.load_problem("henon"), seed=seed)
    found = np.array(shapes(solutions), dtype=float)
    assert [shape for shape in HENON if not np.isclose(found, shape, rtol=1e-5).all(axis=1).any()] == []
    assert solutions.search.cut_off


def test_a_sharp_peak_is_found_and_resolved():
    lower, upper = contdefl.solve(on_square("laplacian(u) + 0.5*exp(u)"), effort=0.5)
    assert upper(0.5, 0.5) == pytest.approx(7.97613, abs=1e-5)
    assert (lower.index, upper.index, upper.resolved) == (0, 1, True)


@pytest.mark.slow
def test_a_heated_strip_on_a_side_hides_no_solution():
    sides = ["u(0, y) = where(0.3 < y < 0.6, 1, 0)", *ZERO_SIDES[1:]]
    solutions = contdefl.solve(on_square("laplacian(u) + 3*exp(u)", sides))
    assert [solution.index for solution in solutions] == [0, 1]
    assert all(solution.inner_error < 1e-6 for solution in solutions)


def test_fits_of_a_jump_at_two_degrees_are_one_solution():
    problem = on_square("laplacian(u) + exp(u)", ["u(0, y) = where(0.3 < y < 0.6, 1, 0)", *ZERO_SIDES[1:]])
    parameters = point_of(problem)
    spaces = (system_of(problem, degree) for degree in (64, 192))
    coarse, fine = (
        refined(each.expand(newton(each, parameters), parameters), 1e-6).solution for each in spaces
    )
    assert coarse.expansion.terms < fine.expansion.terms
    assert coarse.is_among([fine])


def test_a_pure_neumann_problem_without_reaction_is_a_continuum():
    solutions = contdefl.solve(on_square("laplacian(u) = cos(pi*x)", INSULATED), effort=0.2)
    assert (len(solutions), solutions.search.continuum) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_a_sweep_rounds_bratus_fold(seed, tmp_path):
    problem = on_square("u_xx + u_yy + lam*exp(u)", lam=5)
    atlas = contdefl.sweep(problem, {"lam": np.linspace(0.5, 7, 27)}, tmp_path / "bratu.zarr", seed=seed)
    assert atlas.counts.values.tolist() == [2] * 26 + [0]
    assert centres(atlas.at({"lam": 5})) == pytest.approx([0.5569597969, 2.84594492], abs=1e-6)
    assert centres(atlas.at({"lam": 0.5}))[1] == pytest.approx(7.97613, abs=1e-5)
    assert atlas.special_points["lam"].tolist() == pytest.approx([6.808124423], abs=1e-7)
