import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Legendre
from scipy.special import erf

from contdefl import Problem
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import gauss, gauss_transform

INTERVAL = Problem(
    unknowns=["u"],
    domain={"x": [0, "L"]},
    parameters={"L": 2},
    equations=["u'' + u^2 = 1"],
    conditions=["u(0) = 0", "u(L) = 0"],
)
HALF_LINE = Problem(
    unknowns=["f"],
    domain={"x": [0, "inf"]},
    equations=["f''' + f*f'' = 0"],
    conditions=["f(0) = 0", "f'(0) = 0", "f'(inf) = 1"],
)
RECTANGLE = Problem(
    unknowns=["u"],
    domain={"x": [0, 2], "y": [-1, 0]},
    equations=["u_xx + u_yy + u^2 = 1"],
    conditions=["u(0, y) = 0", "u(2, y) = 0", "u(x, -1) = 0", "u(x, 0) = 0"],
)
quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)


def fitted(problem, function, domain, parameters=(), degree=40):
    nodes = [low + (high - low) * (gauss(degree + 1)[0] + 1) / 2 for low, high in domain]
    coefficients = function(*np.meshgrid(*nodes, indexing="ij"))
    for _ in domain:
        coefficients = (coefficients @ gauss_transform(degree + 1)).T
    columns = [coefficients[None], domain[0], [], parameters]
    return Expansion.of_series(problem.model, *(np.array(column, dtype=float)[None] for column in columns))


def on_interval(function, length=2.0, degree=40):
    return fitted(INTERVAL, function, [(0, length)], [length], degree)


@pytest.mark.parametrize(
    ("function", "text", "expected"),
    [
        (np.sin, "u(0.3)", np.sin(0.3)),
        (np.sin, "u'(L/4) + L", np.cos(0.5) + 2),
        (np.sin, "2*pi", 2 * np.pi),
        (np.sin, "max(u)", 1),
        (np.sin, "min(u)", 0),
        (np.sin, "max(x*u(1) - x^2)", np.sin(1) ** 2 / 4),
        (lambda x: 1 - (x - 1e-4) ** 2, "max(u)", 1),
        (lambda x: np.sin(9 * x + 1), "max(abs(u))", 1),
        (lambda x: np.sin(9 * x + 1), "min(abs(u))", 0),
        (lambda x: 3 + 0 * x, "min(u)", 3),
        (lambda x: x * (2 - x), "max(sqrt(u))", 1),
        (np.sin, "integral(u^2)", 1 - np.sin(4) / 4),
        (np.exp, "integral(u - integral(u)/L)", 0),
        (lambda x: np.sin(5 * x), "integral(abs(u))", (7 - np.cos(10 - 3 * np.pi)) / 5),
        (lambda x: x - 0.7, "integral(where(u > 0, 1, 0))", 1.3),
        (lambda x: x - 0.7, "integral(exp(-10000*u^2))", np.sqrt(np.pi) / 100),
        (lambda x: x - 0.7, "integral(1/(u^2 + 0.0001))/100", np.arctan(130) + np.arctan(70)),
        (np.sin, "integral(1/sqrt(x))", 2 * np.sqrt(2)),
        (np.sin, "integral(log(x))", 2 * np.log(2) - 2),
    ],
)
@pytest.mark.parametrize("breaks", [[0, 2], [0, 0.25, 0.3, 1.1, 2]])
def test_measures_on_an_interval(function, text, expected, breaks):
    pieces = on_interval(function).on_pieces(np.array([breaks], float), np.full(len(breaks) - 1, 40))
    measured = pieces.measure(INTERVAL.formula(text))
    assert measured == pytest.approx([expected], abs=5e-12)


@pytest.mark.parametrize(
    ("function", "text", "expected", "tolerance"),
    [
        (lambda x, y: np.sin(x + 2 * y), "u_y(0.5, -0.1)", 2 * np.cos(0.3), 1e-12),
        (lambda x, y: np.exp(x + 2 * y), "max(u)", np.exp(2), 1e-11),
        (lambda x, y: np.cos(x - 0.77 + 3 * (y + 0.31)) - (y + 0.31) ** 2, "max(u)", 1, 1e-13),
        (lambda x, y: np.cos(x - 0.77) + y, "max(u)", 1, 1e-12),
        (lambda x, y: x + 0 * y, "min(u*x - x - y)", -0.25, 1e-13),
        (lambda x, y: x * y, "integral(u^2 + y)", 8 / 9 - 1, 1e-13),
        (lambda x, y: x + 2 * y - 0.5, "integral(abs(u))", 1 + 1.5**3 / 6, 1e-8),
        (lambda x, y: (x - 1) ** 2 + (y + 0.5) ** 2, "integral(exp(-900*u))", np.pi / 900 * erf(15), 1e-12),
    ],
)
def test_measures_on_a_rectangle(function, text, expected, tolerance):
    expansion = fitted(RECTANGLE, function, [(0, 2), (-1, 0)], degree=20)
    assert expansion.measure(RECTANGLE.formula(text)) == pytest.approx([expected], abs=tolerance)


@quick
@given(seed=st.integers(0, 10**6), degree=st.integers(1, 60))
def test_measures_of_polynomials_agree_with_their_roots(seed, degree):
    rng = np.random.default_rng(seed)
    lengths = rng.uniform(0.5, 3, (4, 1))
    coefficients = rng.normal(size=(4, 1, degree + 1)) * rng.uniform(0.7, 1) ** np.arange(degree + 1)
    expansion = Expansion.of_series(INTERVAL.model, coefficients, lengths * [0, 1], np.zeros((4, 0)), lengths)
    texts = ["max(u)", "min(u)", "integral(abs(u))", "u'(0.4)"]
    measured = np.transpose([expansion.measure(INTERVAL.formula(text)) for text in texts])
    for row, (length,) in enumerate(lengths):
        u = Legendre(coefficients[row, 0], domain=[0, length])
        turns, zeros = (np.sort([0, length, *p.roots().real.clip(0, length)]) for p in (u.deriv(), u))
        expected = [u(turns).max(), u(turns).min(), np.abs(np.diff(u.integ()(zeros))).sum(), u.deriv()(0.4)]
        assert measured[row] == pytest.approx(expected, rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("text", ["max(log(u))", "integral(sqrt(u))", "log(u(0.1))"])
def test_a_measure_without_a_value_is_nan_for_that_row_only(text):
    both = Expansion.join([on_interval(lambda x: x - 1), on_interval(lambda x: x + 1)])
    assert np.isnan(both.measure(INTERVAL.formula(text))).tolist() == [True, False]


def test_an_empty_batch_has_no_measures_or_values():
    none = on_interval(np.sin)[[]]
    assert none.measure(INTERVAL.formula("max(u) + integral(u)")).shape == (0,)
    assert none.values([0.1, 0.2]).shape == (0, 1, 2)


def test_joined_rows_keep_their_functions_and_domains():
    joined = Expansion.join([on_interval(np.sin, 1, degree=16), on_interval(np.exp, 3, degree=24)])
    assert joined.terms == 25
    slopes = joined.values([0.5, 2], derivative=1)[:, 0]
    np.testing.assert_allclose(slopes, [[np.cos(0.5), np.nan], np.exp([0.5, 2])], atol=1e-10)
    assert joined[1].at_degrees(3).coefficients.tolist() == joined.coefficients[1:, :, :, :4].tolist()


def test_past_the_cut_off_lies_the_far_field():
    f = fitted(HALF_LINE, lambda x: x - 1 + np.exp(-x), [(0, 32)])
    assert f.values([1, 100])[0, 0] == pytest.approx([np.exp(-1), 99], abs=1e-8)
    assert f.values([100, np.inf], derivative=1)[0, 0] == pytest.approx([1, 1], abs=1e-9)
    assert f.measure(HALF_LINE.formula("f'(inf) + f'(50)")) == pytest.approx([2], abs=1e-9)
