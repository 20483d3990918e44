import pickle
from pathlib import Path

import numpy as np
import pytest

from contdefl import InputError, Problem, Solutions, load_problem
from contdefl.problem.options import Options
from contdefl.search.solution import SearchReport, solutions_from
from contdefl.spectral.expansion import Expansion
from contdefl.verification.presented import Presented
from contdefl.verification.verified import Verified

PAIR = Problem(
    name="<b>pair</b>",
    unknowns=["u", "v"],
    domain={"x": [0, 4]},
    parameters={"a": 1},
    scalars={"k": 1},
    equations=["u' = k*v", "v' = a"],
    conditions=["u(0) = 0", "v(0) = 0", "u(4) = 1"],
)


def made(problem, coefficients, degree, scalars=()):
    parameters = problem.parameter_values({})[None]
    ends, scalars = problem.model.ends(parameters)[:, 0], np.array([scalars], float)
    series = Expansion.of_series(
        problem.model, np.array([coefficients], float), ends, scalars, parameters
    ).at_degrees(degree)
    one, error = np.ones(1, int), np.array([1e-6])
    verified = Verified(series, np.ones((1, len(coefficients) + scalars.size)), error, error, one, -one)
    shown = Presented(0 * one, verified, series, np.array([[0.25]]), error[None])
    (solution,) = solutions_from(problem, shown, ["<i>"], Options(), 0 * one)
    return solution


@pytest.fixture
def pair():
    """u = x^2 and v = x, padded by one degree."""
    return made(PAIR, [[16 / 3, 8, 8 / 3, 0], [2, 2, 0, 0]], 2, [2])


def test_values_and_derivatives_are_in_the_users_coordinates(pair):
    np.testing.assert_allclose(pair([1, 3]), [[1, 9], [1, 3]])
    assert pair(3, derivative=1, unknown="u") == pytest.approx(6)
    assert pair.measure("integral(v) + k") == pytest.approx(10)
    assert (pair.scalars, pair.parameters, pair.domain) == ({"k": 2}, {"a": 1}, {"x": (0, 4)})
    assert (pair.coefficients.shape, pair.index, pair.resolved) == ((2, 3), None, False)


def test_one_unknown_has_no_axis_of_its_own():
    xy = made(load_problem("henon"), [np.full((2, 2), 0.25)], 1)
    x, y = np.linspace(0, 1, 3)[:, None], np.linspace(0, 1, 4)
    np.testing.assert_allclose(xy(x, y), x * y, atol=1e-15)
    assert xy(0.5, 0.25, derivative=(1, 0)) == pytest.approx(0.25)
    assert xy.coefficients.shape == (2, 2)


@pytest.mark.parametrize(
    ("points", "keywords", "message"),
    [
        ([5], {}, "x = 5 is outside the domain"),
        ([1, 2], {}, r"solution\(x\)"),
        (["one"], {}, "numbers"),
        ([1], {"unknown": "w"}, "u, v"),
        ([1], {"derivative": -1}, "derivative"),
        ([1], {"derivative": (1, 0)}, "derivative=1"),
    ],
)
def test_bad_calls_are_refused(pair, points, keywords, message):
    with pytest.raises(InputError, match=message):
        pair(*points, **keywords)


def test_summaries_keep_user_text_as_text(pair):
    solutions = Solutions([pair], SearchReport("limit", advice="Raise <max_solutions>."))
    assert "<b>pair</b> at a = 1: k = 2, <i> = 0.25" in repr(pair)
    assert "not resolved" in repr(solutions)
    assert repr(solutions).endswith("Raise <max_solutions>.")
    page = pair._repr_html_() + solutions._repr_html_()
    assert "&lt;b&gt;pair" in page
    assert not any(tag in page for tag in ("<b>", "<i>", "<max"))


def test_solutions_survive_pickling(pair):
    (copy,) = pickle.loads(pickle.dumps(Solutions([pair], SearchReport("done"))))
    assert repr(copy) == repr(pair)
    assert copy.measure("u(2)") == pytest.approx(4)


def test_a_pickle_of_the_first_release_still_loads():
    (lower, _) = pickle.loads((Path(__file__).parents[1] / "data/solutions-0.1.pickle").read_bytes())
    assert lower(0.5) == pytest.approx(0.1405392144)
    assert len(lower.pieces) == 1
    assert lower.measure_error("mid") < 1e-9
