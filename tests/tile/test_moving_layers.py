"""The pieces go with whatever a parameter moves, so each edge is linked in a few steps."""

import numpy as np
import pytest

from contdefl.store.records import ArcKind, Outcome
from tests.shorthand import ode
from tests.tile.test_task import counts, first_job, outcomes, run_job

RISING = ["u(0) = 0", "u(1) = 1"]
MOVING = {  # the equation, its conditions, the values of a, and the integral of u
    "turning point": ("1e-12*u'' + (x - a)*u' = 0", RISING, [0.2, 0.4, 0.6], lambda a: 1 - a),
    "accelerating": ("1e-7*u'' + (x - a^2)*u' = 0", RISING, [0.4, 0.5, 0.6], lambda a: 1 - a**2),
    "narrow source": (
        "u'' + sech((x - a)/1e-6)^2/2e-6 = 0",
        ["u(0) = 0", "u(1) = 0"],
        [0.2, 0.4, 0.6],
        lambda a: a * (1 - a) / 2,
    ),
    "jump that comes and goes": (
        "u' = heaviside(x - a)",
        ["u(0) = 0"],
        [-0.3, 0.2, 0.7, 1.2],
        lambda a: (1 - np.clip(a, 0, 1)) ** 2 / 2,
    ),
}


@pytest.mark.parametrize("name", MOVING)
def test_a_feature_is_followed_across_many_times_its_width(name):
    equation, conditions, values, integral = MOVING[name]
    job = first_job(ode(equation, conditions, a=0.5), {"a": values}, measure="integral(u)", effort=0.3)
    findings = run_job(job)
    assert counts(job, findings).tolist() == [1] * len(values)
    assert outcomes(findings) == {Outcome.LINKED: len(values) - 1}
    expected = integral(np.array(values)[findings.solutions.point])
    np.testing.assert_allclose(findings.solutions.measures[:, 0], expected, atol=1e-9)


def test_a_shock_is_followed():
    # Outside the shock u is x + a and x + 1/2; the shock stands where those are opposite.
    values = np.array([-1.6, -1.3, -1.0])
    problem = ode("1e-5*u'' + u*u' - u = 0", ["u(0) = a", "u(1) = 1.5"], a=-1)
    job = first_job(problem, {"a": values}, measure="integral(u)", effort=0.3)
    findings = run_job(job)
    assert outcomes(findings) == {Outcome.LINKED: 2}
    a = values[findings.solutions.point]
    place = -(a + 0.5) / 2
    np.testing.assert_allclose(findings.solutions.measures[:, 0], 1 + (a - 0.5) * place, atol=1e-4)
    assert findings.solutions.error.max() < 1e-7


def test_a_jump_that_moves_with_the_solution_is_followed_through_a_fold():
    # With a hot zone of half-width h, 1/2 = a h (1/2 - h), so a is least at h = 1/4.
    job = first_job(ode("u'' + a*heaviside(u - 0.5) = 0", a=9), {"a": [7, 9]}, effort=0.3)
    findings = run_job(job)
    assert counts(job, findings).tolist() == [1, 3]
    assert outcomes(findings) == {Outcome.LINKED: 1, Outcome.FOLDED: 1}
    folds = findings.arcs.kind == ArcKind.FOLD
    assert findings.arcs.value[folds] == pytest.approx([8], abs=1e-9)
    assert findings.arcs.converged[folds].all()


def test_a_branch_that_is_level_to_rounding_has_no_folds():
    # At 4 pi^2 the solution 1 - cos(2 pi x) touches 0, and two others leave it with a = 4 pi^2 + O(s^3).
    job = first_job(ode("u'' + a*max(u, 0) = 1", a=40), {"a": [35, 45]})
    findings = run_job(job)
    assert counts(job, findings).tolist() == [2, 4]
    assert ArcKind.FOLD not in findings.arcs.kind
