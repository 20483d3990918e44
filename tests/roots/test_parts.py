import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl.roots.attempts import Equations, Outcome, attempt
from contdefl.roots.deflation import Deflation
from contdefl.roots.lstr import dogleg
from contdefl.roots.steps import LocalModel, newton_steps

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
    f, j, radii = (
        rng.normal(size=(3, size)),
        rng.normal(size=(3, size, size)),
        10 ** rng.uniform(-2, 2, (3, 8)),
    )
    gradient = np.einsum("bij,bi->bj", j, f)
    curvature = (np.einsum("bij,bj->bi", j, gradient) ** 2).sum(axis=1)
    steps, fall = dogleg(LocalModel(gradient, curvature, newton_steps(f, j), None), radii)
    np.testing.assert_allclose(
        fall, (f[:, None] ** 2 - (f[:, None] + steps @ j.mT) ** 2).sum(axis=2), atol=1e-8
    )
    expected = [[published_dogleg(f[row], j[row], radius) for radius in radii[row]] for row in range(3)]
    np.testing.assert_allclose(steps, expected, rtol=1e-5, atol=1e-8)


@quick
@given(st.integers(0, 10_000), st.integers(0, 5))
def test_the_deflation_factor_and_its_gradient(seed, count):
    rng = np.random.default_rng(seed)
    deflation, x, units = Deflation(3), rng.normal(size=3), rng.uniform(0.5, 2, 3)
    deflation.roots = rng.normal(size=(count, 3))

    def log_factor(point):
        return np.log(np.prod([1 / np.sum(((point - root) / units) ** 2) + 1 for root in deflation.roots]))

    differences = [(log_factor(x + step) - log_factor(x - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(deflation.log_factor(x[None, None], units[None]), log_factor(x))
    np.testing.assert_allclose(deflation.log_gradient(x[None], units[None])[0], differences, atol=1e-6)


def test_the_factor_of_many_near_roots_does_not_overflow():
    deflation = Deflation(1)
    deflation.roots = np.full((500, 1), 1e-3)
    np.testing.assert_allclose(
        deflation.log_factor(np.zeros((1, 1, 1)), np.ones((1, 1))), 500 * np.log(1e6 + 1)
    )


def test_a_singular_jacobian_spoils_no_other_row():
    steps = newton_steps(np.ones((2, 2)), np.array([[[1.0, 0], [0, 0]], [[2, 0], [0, 4]]]))
    np.testing.assert_allclose(steps, [[-1, 0], [-0.5, -0.25]])


def test_slots_are_refilled_and_each_root_is_reported_once():
    def residual(x):
        return np.log(x) ** 2 - 1

    equations = Equations(residual, lambda x: (residual(x), (2 * np.log(x) / x)[..., None]), (slice(0, 1),))
    starts = np.array([[-1], [3], [3], [3], [0.4], [0.4], [-2]])
    ended = attempt(equations, starts, np.ones_like(starts), Deflation(1), slots=2)
    assert list(ended.outcome == Outcome.UNDEFINED) == list(starts[:, 0] < 0)
    np.testing.assert_allclose(np.sort(ended.x[ended.outcome == Outcome.ROOT, 0]), [1 / np.e, np.e])
