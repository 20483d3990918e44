"""Runs that are verified together, and share their Jacobians, lose nothing by it."""

import numpy as np
import pytest

from contdefl import load_problem
from contdefl.continuation.natural import Runs
from contdefl.problem.options import Options
from contdefl.roots.newton import NO_AXES, ONE_STEP, Axes, Corrections
from contdefl.roots.sharing import step_all
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.space import corrected
from contdefl.tile.walks import walk
from contdefl.verification.refinement import Verifier
from contdefl.verification.verified import Verified
from tests.shorthand import bratu_solutions, ode, verified

BRATU = load_problem("bratu")
PLACES = np.linspace(0, 1, 101)


@pytest.fixture(autouse=True)
def as_in_a_task():
    with np.errstate(all="ignore"):
        yield


def verifier_for(problem, tolerance=1e-10):
    return Verifier(problem.model, Options(tolerance=tolerance), Axes(np.array([0]), np.array([0.01])))


def test_each_run_of_a_batch_goes_as_far_as_it_can():
    sources = [verified(BRATU, bratu_solutions(3.0)[0], lam=3.0).bare()] * 3
    values = [np.array([2.99, 2.98]), np.array([3.6]), np.array([3.01, 3.02, 3.7, 3.8])]
    steps = Runs(verifier_for(BRATU), Verified.join(sources), 0, values).solutions().steps
    reached = [
        (run, each.expansion.parameters[0, 0]) for part in steps for run, each in zip(*part, strict=True)
    ]
    assert sorted(reached) == [(0, 2.98), (0, 2.99), (2, 3.01), (2, 3.02)]


@pytest.mark.parametrize("branch", [0, 1])
@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
def test_errors_and_indices_hold_all_along_a_fine_walk_through_several_meshes(branch, tolerance):
    verifier, values = verifier_for(BRATU, tolerance), np.linspace(3.4, 0.05, 400)
    start = verified(BRATU, bratu_solutions(3.41)[branch], lam=3.41)
    source = verifier.verify(start.expansion, start.scales[0]).solution
    steps, is_blocked = walk(BRATU, Options(), verifier, source, 0, [values])
    solutions = [each for part in steps for each in part.solutions]
    assert [each.expansion.parameters[0, 0] for each in solutions] == values.tolist()
    assert not is_blocked.any()
    for lam, each in zip(values, solutions, strict=True):
        exact = bratu_solutions(lam)[branch](PLACES)
        error = np.abs(each.expansion.values(PLACES)[0, 0] - exact).max() / max(1, exact.max())
        assert error <= each.error[0] + 1e-13 and each.error[0] <= tolerance
        assert each.index[0] == branch


def test_two_modes_that_turn_unstable_in_one_step_end_a_run():
    problem = ode("u'' + a*u - u^3", ["u(0) = 0", "u(pi) = 0"], (0, "pi"), a=0)
    source = verified(problem, lambda x: 0 * x, a=30.0)
    values = np.array([30.001, 30.002, 30.003, 55, 55.001, 55.002])
    steps = Runs(verifier_for(problem), source, 0, [values]).solutions().steps
    assert np.concatenate([each.solutions.index for each in steps]).tolist() == [5, 5, 5]


@pytest.mark.parametrize(("spread", "within"), [(1.05, 0.05), (5.0, 1e-12)])
def test_rows_share_a_jacobian_only_if_their_leaders_agree(spread, within):
    problem = ode("a*u'' = 1", ["u(0) = 0", "u(1) = 0"], a=1)
    parameters = np.linspace(1, spread, 7)[:, None]
    space = geometry_of(problem.model).search_space(parameters[0], 24, np.inf)
    starts, scales = np.zeros((7, space.size)), np.ones(1)
    shared = Corrections.at(starts, parameters, scales, NO_AXES)
    space.run(step_all, shared, np.array([0, 6]))
    middles = space.expand(shared.x, parameters).values(0.5)[:, 0]
    np.testing.assert_allclose(middles, -1 / 8 / parameters[:, 0], rtol=within)
    alone = corrected(space, starts, parameters, scales, ONE_STEP)
    np.testing.assert_allclose(shared.response, alone.response, atol=within * np.abs(alone.response).max())
