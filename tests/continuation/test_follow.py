import numpy as np
import pytest

from contdefl import load_problem
from contdefl.continuation.escape import Escape
from contdefl.continuation.follow import Follower
from contdefl.continuation.leap import leap
from contdefl.continuation.special import Special
from contdefl.problem.options import Options
from contdefl.verification.refine import verify
from contdefl.verification.sensitivity import Axis
from tests.shorthand import BRATU_FOLD, bratu_solutions, interpolant, ode

AXIS = Axis(0, 0.1)
BRATU = load_problem("bratu")
NEUMANN = ("u'(0) = 0", "u'(1) = 0")


def solved(problem, function, **parameters):
    return verify(interpolant(problem, function, **parameters), 24, 1e-10)[0]


def follow(problem, function, start, target):
    (name,) = problem.parameters
    return Follower(Options(), (AXIS,)).follow(solved(problem, function, **{name: start}), AXIS, target)


def specials(journey):
    marks = [mark for mark in journey.marks if isinstance(mark.what, Special)]
    assert all(mark.what.converged for mark in marks)
    return [
        ("fold" if mark.what.is_fold else "branch", pytest.approx(mark.z[-1], abs=1e-9)) for mark in marks
    ]


def middle(solution):
    return solution.expansion.values(0.5)[0, 0]


@pytest.mark.parametrize("start", [0.5, 3.5, BRATU_FOLD - 1e-7])
def test_a_fold_leads_to_the_partner(start):
    lower, upper = bratu_solutions(start)
    journey = follow(BRATU, lower, start, 4.0)
    assert specials(journey) == [("fold", BRATU_FOLD)]
    assert middle(journey.arrival) == pytest.approx(upper(0.5), abs=1e-9)


@pytest.mark.parametrize("width", [1, 1e-2, 1e-4])
def test_an_s_bend_of_any_width_is_found_inside_one_edge(width):
    # The constant solutions have a = u^3 - 3 w u, with folds at a = 2 w^1.5 and its negative.
    problem = ode(f"100*u'' + a - u^3 + 3*{width}*u", NEUMANN, a=0)
    journey = follow(problem, lambda x: 0 * x - 2.5, -5.0, 7.0)
    assert specials(journey) == [("fold", 2 * width**1.5), ("fold", -2 * width**1.5)]
    assert journey.arrival.expansion.parameters[0, 0] == 7


def test_the_trunk_passes_pitchforks_and_switches_onto_their_sides():
    journey = follow(ode("u'' + a^2*sin(u)", a=1), lambda x: 0 * x, 1.0, 7.0)
    assert specials(journey) == [("branch", np.pi), ("branch", 2 * np.pi)]
    assert sorted(other.index[0] for other in journey.others) == [0, 0, 1, 1]


def test_the_side_of_a_pitchfork_turns_there_and_finds_the_trunk():
    journey = follow(ode("u'' + a^2*sin(u)", a=1), lambda x: 1.8 * np.sin(np.pi * x), 4.0, 3.0)
    assert specials(journey) == [("branch", np.pi)]
    assert middle(journey.arrival) < -1
    assert [middle(other) for other in journey.others] == pytest.approx([0, 0], abs=1e-12)


def test_two_branch_points_whose_signs_cancel_are_found_without_an_index():
    hinged = ("u(0) = 0", "u(1) = 0", "u''(0) = 0", "u''(1) = 0")
    journey = follow(ode("u'''' + a*u'' + u^3", hinged, a=1), lambda x: 0 * x, 1.0, 42.0)
    assert specials(journey) == [("branch", np.pi**2), ("branch", 4 * np.pi**2)]


@pytest.mark.parametrize("imperfection", [1e-2, 1e-6])
def test_an_imperfect_pitchfork_is_not_jumped(imperfection):
    journey = follow(ode(f"u'' + a^2*sin(u) + {imperfection}", a=1), lambda x: 0 * x, 2.0, 4.0)
    assert specials(journey) == []
    assert middle(journey.arrival) > 1


def test_a_resonance_is_an_escape():
    journey = follow(ode("u'' + a*u = 1", a=1), lambda x: 0 * x, 5.0, 15.0)
    assert journey.arrival is None
    assert journey.marks[-1].what == Escape(pytest.approx(np.pi**2, abs=1e-7), True)


def test_a_logarithmic_escape_at_the_end_of_the_edge():
    assert follow(BRATU, bratu_solutions(1.0)[1], 1.0, 0.0).marks[-1].what == Escape(0.0, True)


def test_a_branch_that_levels_off_after_growing_a_millionfold_does_not_escape():
    problem = ode("u'' + a*u + 1 - 1e-14*u^3", NEUMANN, a=-1)
    journey = follow(problem, lambda x: 1 + 0 * x, -1.0, 1.0)
    assert middle(journey.arrival) == pytest.approx(1e7, rel=1e-6)


def test_a_leap_fills_the_values_that_it_passes_and_stops_short_of_a_fold():
    values = np.linspace(3.01, 4, 100)
    source = solved(BRATU, bratu_solutions(3.0)[0], lam=3.0)
    (landed,) = leap(source, values[None], np.array([100]), AXIS, (AXIS,), Options())
    assert 10 < len(landed.steps) <= 51
    exact = [bratu_solutions(lam)[0](0.5) for lam in values[landed.steps - 1]]
    np.testing.assert_allclose(landed.solutions.expansion.values(0.5)[:, 0], exact, atol=1e-10)


@pytest.mark.parametrize("gap", [1e-1, 1e-2, 1e-3, 2e-4])
def test_two_curves_that_nearly_cross_are_kept_apart(gap):
    # The constant solutions are the hyperbola (u - 1)^2 = a^2 + gap^2.
    problem = ode(f"100*u'' + a^2 + {gap}^2 - (u - 1)^2", NEUMANN, a=0)
    journey = follow(problem, lambda x: 2 + 0 * x, -1.0, 0.7)
    assert specials(journey) == []
    assert middle(journey.arrival) == pytest.approx(1 + np.hypot(0.7, gap))
