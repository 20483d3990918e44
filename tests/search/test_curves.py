"""Solutions that random starts miss, and curves reach."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ellipk

from contdefl import Problem, load_problem, solve, sweep
from contdefl.errands import complete
from contdefl.problem.problem import resolve_options
from contdefl.roots.tracing import _crossings
from contdefl.search.candidates import Candidates
from contdefl.search.curves import Curves
from contdefl.search.symmetry import symmetries
from tests.search.shooting import random_case
from tests.shorthand import bratu_solutions, interpolant, ode

# The last is from Taylor-series shooting in 60 digits, backwards from the wall.
WALL_SHEARS = [-29.3754, -11.7684, 1544.375, 46482.515057858]


def along_curves(problem, start, **options):
    """The solutions that curves alone lead to, from the one near this function."""
    point, chosen, one = problem.parameter_values({}), resolve_options(problem, **options), np.ones(1)
    candidates = Candidates(problem, point, chosen, [], symmetries(problem.model, point), one, one)
    complete(candidates.review(interpolant(problem, start)))
    curves = Curves(candidates, effort=1)
    complete(curves.follow(until=np.inf))
    return [each.expansion for each in candidates.found], curves


def test_a_curve_rounds_bratus_fold_and_its_mirror_image_is_not_followed():
    lower, upper = bratu_solutions(1)
    found, curves = along_curves(load_problem("bratu"), lower)
    assert [each.values(0.5)[0, 0] for each in found] == pytest.approx([lower(0.5), upper(0.5)])
    # Of lam, the diffusion, two conditions and a source, the first two are alike, and so are the conditions.
    assert len(complete(curves._preparations[0].result()).distinct) == 2 * 3


def test_curves_lead_from_zero_through_a_whole_family():
    found, _ = along_curves(ode("u'' + u^3"), lambda x: 0 * x, require="max(abs(u)) <= 20")
    heights = sorted(each.measure(ode("u'' + u^3").formula("max(abs(u))"))[0] for each in found)
    np.testing.assert_allclose(heights, 2 * ellipk(0.5) * (np.arange(1, 12) // 2), atol=1e-8)


def test_a_curve_goes_on_while_it_nears_the_window():
    keys = {"unknowns": "u", "domain": {"x": [0, 1]}, "scalars": {"k": 1}, "equations": "u'' + (k*pi)^2*u"}
    problem = Problem(**keys, conditions=["u(0) = 0", "u(1) = 0", "u'(0) = 1"])
    (solution,) = solve(problem, require="29.5 < k < 30.5")
    assert solution.scalars["k"] == pytest.approx(30)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))])
def test_the_channels_fourth_solution(seed):
    solutions = solve("channel", {"alpha": 2.5, "Re": -12}, seed=seed)
    shears = sorted(each.measures["wall_shear"] for each in solutions)
    np.testing.assert_allclose(shears, WALL_SHEARS, rtol=1e-5)
    assert shears[-1] == pytest.approx(WALL_SHEARS[-1], rel=1e-9)


def test_a_sweep_follows_curves_at_its_search_points_and_keeps_their_chances(tmp_path):
    problem = ode("eps*u'' + u' + lam*exp(u)", eps=1e-6, lam=0.5)  # the two differ only inside the layer
    atlas = sweep(problem, {"lam": [0.5]}, tmp_path / "layer.zarr", workers=1)
    solutions = atlas.at({"lam": 0.5})
    assert [each.measure("max(u)") for each in solutions] == pytest.approx([0.693133424765, 19.6260637051])
    assert 0 < solutions.search.unseen <= 0.01


@pytest.mark.parametrize(
    ("number", "count"),
    [
        (32, 4),
        pytest.param(187, 8, marks=pytest.mark.slow),
        pytest.param(267, 8, marks=pytest.mark.slow),
    ],
    ids=[
        "a separate curve",
        "a Robin condition that nearly cancels",
        "among false roots",
    ],
)
def test_problems_on_which_most_starts_fail(number, count):
    """The counts are from shooting."""
    assert len(solve(random_case(number).problem())) == count


@pytest.mark.slow
def test_solutions_that_only_a_curve_from_outside_the_window_leads_to():
    """About half the seeds meet no root to enter by. The count is from shooting."""
    counts = (len(solve(random_case(82).problem(), seed=seed)) for seed in range(8))
    assert next(filter(None, counts)) == 6


@given(st.lists(st.sampled_from([-0.5, 0.1, 0.35, 0.6, 0.9, 1.4]), min_size=3, max_size=3, unique=True))
def test_a_step_counts_the_returns_that_its_cubic_hides(roots):
    cubic = np.polynomial.Polynomial.fromroots(roots)
    count, last = _crossings(cubic(0), cubic.deriv()(0), cubic(1), cubic.deriv()(1))
    inside = [root for root in roots if 0 < root < 1]
    assert count == len(inside)
    assert last == pytest.approx(max(inside), abs=0.02)
