import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl.roots.attempts import ROOT, UNDEFINED, Attempts, attempt_all
from contdefl.roots.deflation import log_factor, log_gradient
from contdefl.roots.dense import DenseSystem
from contdefl.roots.lstr import dogleg
from contdefl.roots.newton import NO_AXES, NO_PLANE, Corrections, NewtonSettings, correct_all

quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)


def published_dogleg(f, j, radius):
    g, hessian = j.T @ f, j.T @ j
    cauchy, newton = -(g @ g) / (g @ hessian @ g) * g, -np.linalg.solve(hessian, g)
    if np.linalg.norm(cauchy) >= radius:
        return -radius * g / np.linalg.norm(g)
    if np.linalg.norm(newton) <= radius:
        return newton
    leg = newton - cauchy
    return cauchy + np.roots([leg @ leg, 2 * cauchy @ leg, cauchy @ cauchy - radius**2]).max() * leg


@quick
@given(st.integers(0, 10_000), st.integers(2, 6))
def test_the_dogleg_is_the_papers(seed, size):
    rng = np.random.default_rng(seed)
    f, j, radius = rng.normal(size=size), rng.normal(size=(size, size)), 10 ** rng.uniform(-2, 2)
    gradient = j.T @ f
    step, fall = dogleg(gradient, np.sum((j @ gradient) ** 2), -np.linalg.solve(j, f), radius)
    np.testing.assert_allclose(fall, f @ f - np.sum((f + j @ step) ** 2), atol=1e-8)
    np.testing.assert_allclose(step, published_dogleg(f, j, radius), rtol=1e-5, atol=1e-8)


@quick
@given(st.integers(0, 10_000), st.integers(0, 5))
def test_the_deflation_factor_and_its_gradient(seed, count):
    rng = np.random.default_rng(seed)
    roots, x, units = rng.normal(size=(count, 3)), rng.normal(size=3), rng.uniform(0.5, 2, 3)

    def published(point):
        return np.log(np.prod([1 / np.sum(((point - root) / units) ** 2) + 1 for root in roots]))

    differences = [(published(x + step) - published(x - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(log_factor(roots, x, units), published(x))
    np.testing.assert_allclose(log_gradient(roots, x, units), differences, atol=1e-6)


def test_the_factor_of_many_near_roots_does_not_overflow():
    np.testing.assert_allclose(
        log_factor(np.full((500, 1), 1e-3), np.zeros(1), np.ones(1)), 500 * np.log(1e6 + 1)
    )


def test_each_root_is_reported_once():
    system = DenseSystem(lambda x: np.log(x) ** 2 - 1, lambda x: np.diag(2 * np.log(x) / x))
    starts = np.array([[-1], [3], [3], [3], [0.4], [0.4], [-2]])
    ended = Attempts.at(starts, np.ones_like(starts))
    with np.errstate(all="ignore"):
        assert attempt_all(system, ended, np.empty(0), np.empty((7, 1)), 0, 50, False) == 2
    assert list(ended.outcome == UNDEFINED) == list(starts[:, 0] < 0)
    np.testing.assert_allclose(np.sort(ended.x[ended.outcome == ROOT, 0]), [1 / np.e, np.e])


def test_damping_saves_the_corrector_where_newtons_method_diverges():
    system = DenseSystem(np.arctan, lambda x: np.diag(1 / (1 + x**2)))
    roots = Corrections.at(np.array([[3.0]]), np.empty(0), np.ones(1), NO_AXES)
    correct_all(system, roots, NewtonSettings(1e-12), NO_AXES, NO_PLANE)
    assert roots.converged[0]
    assert abs(roots.x[0, 0]) < 1e-12
