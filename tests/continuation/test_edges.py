import numpy as np
import pytest

from contdefl import load_problem
from contdefl.continuation.edges import Follower
from contdefl.continuation.escape import Escape
from contdefl.continuation.events import SpecialPoint
from contdefl.continuation.natural import Runs
from contdefl.errands import complete
from contdefl.problem.options import Options
from contdefl.roots.newton import Axes
from contdefl.verification.refinement import Verifier
from tests.shorthand import BRATU_FOLD, bratu_solutions, ode, verified

BRATU = load_problem("bratu")
NEUMANN = ("u'(0) = 0", "u'(1) = 0")


def verifier_for(problem):
    return Verifier(problem.model, Options(), Axes(np.array([0]), np.array([0.1])))


def follow(problem, function, start, target):
    (name,) = problem.parameters
    source = verified(problem, function, **{name: start})
    return complete(Follower(verifier_for(problem)).follow(source, 0, target))


def specials(passage):
    events = [event for event in passage.events if isinstance(event.what, SpecialPoint)]
    assert all(event.what.converged for event in events)
    return [
        ("fold" if event.what.is_fold else "branch", pytest.approx(event.z[-1], abs=1e-9)) for event in events
    ]


def middle(solution):
    return solution.expansion.values(0.5)[0, 0]


@pytest.mark.parametrize("start", [0.5, 3.5, BRATU_FOLD - 1e-7])
def test_a_fold_leads_to_the_partner(start):
    lower, upper = bratu_solutions(start)
    passage = follow(BRATU, lower, start, 4.0)
    assert specials(passage) == [("fold", BRATU_FOLD)]
    assert middle(passage.arrival) == pytest.approx(upper(0.5), abs=1e-9)


@pytest.mark.parametrize("width", [1, 1e-2, 1e-4])
def test_an_s_bend_of_any_width_is_found_inside_one_edge(width):
    # The constant solutions have a = u^3 - 3 w u, with folds at a = 2 w^1.5 and its negative.
    problem = ode(f"100*u'' + a - u^3 + 3*{width}*u", NEUMANN, a=0)
    passage = follow(problem, lambda x: 0 * x - 2.5, -5.0, 7.0)
    assert specials(passage) == [("fold", 2 * width**1.5), ("fold", -2 * width**1.5)]
    assert passage.arrival.expansion.parameters[0, 0] == 7


def test_the_trunk_passes_pitchforks_and_switches_onto_their_sides():
    passage = follow(ode("u'' + a^2*sin(u)", a=1), lambda x: 0 * x, 1.0, 7.0)
    assert specials(passage) == [("branch", np.pi), ("branch", 2 * np.pi)]
    assert sorted(other.index[0] for other in passage.others) == [0, 0, 1, 1]


def test_the_side_of_a_pitchfork_turns_there_and_finds_the_trunk():
    passage = follow(ode("u'' + a^2*sin(u)", a=1), lambda x: 1.8 * np.sin(np.pi * x), 4.0, 3.0)
    assert specials(passage) == [("branch", np.pi)]
    assert middle(passage.arrival) < -1
    assert [middle(other) for other in passage.others] == pytest.approx([0, 0], abs=1e-12)


def test_two_branch_points_whose_signs_cancel_are_found_without_an_index():
    hinged = ("u(0) = 0", "u(1) = 0", "u''(0) = 0", "u''(1) = 0")
    passage = follow(ode("u'''' + a*u'' + u^3", hinged, a=1), lambda x: 0 * x, 1.0, 42.0)
    assert specials(passage) == [("branch", np.pi**2), ("branch", 4 * np.pi**2)]


@pytest.mark.parametrize("imperfection", [1e-2, 1e-6])
def test_an_imperfect_pitchfork_is_not_jumped(imperfection):
    passage = follow(ode(f"u'' + a^2*sin(u) + {imperfection}", a=1), lambda x: 0 * x, 2.0, 4.0)
    assert specials(passage) == []
    assert middle(passage.arrival) > 1


def test_a_resonance_is_an_escape():
    passage = follow(ode("u'' + a*u = 1", a=1), lambda x: 0 * x, 5.0, 15.0)
    assert passage.arrival is None
    assert passage.events[-1].what == Escape(pytest.approx(np.pi**2, abs=1e-7), True)


def test_a_logarithmic_escape_at_the_end_of_the_edge():
    assert follow(BRATU, bratu_solutions(1.0)[1], 1.0, 0.0).events[-1].what == Escape(0.0, True)


def test_a_branch_that_levels_off_after_growing_a_millionfold_does_not_escape():
    problem = ode("u'' + a*u + 1 - 1e-14*u^3", NEUMANN, a=-1)
    passage = follow(problem, lambda x: 1 + 0 * x, -1.0, 1.0)
    assert middle(passage.arrival) == pytest.approx(1e7, rel=1e-6)


def test_a_run_fills_the_values_that_it_passes_and_stops_short_of_a_fold():
    values = np.linspace(3.01, 4, 100)
    source = verified(BRATU, bratu_solutions(3.0)[0], lam=3.0)
    with np.errstate(all="ignore"):
        batches = [
            each.solutions for each in Runs(verifier_for(BRATU), source, 0, [values]).solutions().steps
        ]
    middles = np.concatenate([batch.expansion.values(0.5)[:, 0] for batch in batches])
    assert 10 < len(middles) <= 51
    np.testing.assert_allclose(
        middles, [bratu_solutions(lam)[0](0.5) for lam in values[: len(middles)]], atol=1e-10
    )


@pytest.mark.parametrize("gap", [1e-1, 1e-2, 1e-3, 2e-4])
def test_two_curves_that_nearly_cross_are_kept_apart(gap):
    # The constant solutions are the hyperbola (u - 1)^2 = a^2 + gap^2.
    problem = ode(f"100*u'' + a^2 + {gap}^2 - (u - 1)^2", NEUMANN, a=0)
    passage = follow(problem, lambda x: 2 + 0 * x, -1.0, 0.7)
    assert specials(passage) == []
    assert middle(passage.arrival) == pytest.approx(1 + np.hypot(0.7, gap))
