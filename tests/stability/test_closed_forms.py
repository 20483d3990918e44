"""Spectra and indices that are known exactly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from contdefl import solve
from contdefl.stability.spectrum import NoIndex
from tests.stability.dynamics import INSULATED, PINNED, evolving, on_square, spectrum_near, with_conjugates

K = np.pi * np.arange(1, 7)
K_TAN_K = np.array([brentq(lambda k: k * np.tan(k) - 1, n * np.pi, n * np.pi + 1.5) for n in range(6)])
DAMPED = with_conjugates(-0.5 + 1j * np.sqrt(K[:3] ** 2 - 0.25))
HINGED = ("u(0) = 0", "u''(0) = 0", "u(1) = 0", "u''(1) = 0")
BOTH = (*PINNED, "v(0) = 0", "v(1) = 0")


@pytest.mark.parametrize(
    ("problem", "values"),
    [
        (evolving("u_t = u''"), -(K**2)),
        (evolving("u_t = u''", INSULATED[:1] + PINNED[1:]), -((K - np.pi / 2) ** 2)),
        (evolving("u_t = u'' + 2/x*u'", INSULATED[:1] + PINNED[1:]), -(K**2)),
        (evolving("u_t = 0.05*u'' + u'"), -5 - 0.05 * K**2),
        (evolving("u_tt = u''"), with_conjugates(1j * K[:3])),
        (evolving("u_tt + u_t = u''"), DAMPED),
        (evolving(["u_t = v", "v_t = u'' - v"], unknowns="u, v"), DAMPED),
        (evolving("u_tt + u'''' = 0", HINGED), with_conjugates(1j * K[:3] ** 2)),
        (evolving("u_t - u_xxt = u'' + 20*u"), (20 - K**2) / (1 + K**2)),
        (evolving("u''_t = u''''", HINGED), -(K**2)),
        (evolving(["u_t = 50*u'' - v''", "v = u''"], BOTH, unknowns="u, v"), -50 * K**2 - K**4),
        (evolving("u_t = u''", ["u(0) = 0", "u_t(1) = -u'(1)"]), -(K_TAN_K**2)),
        (
            evolving("u_tt = u''", ["u(0) = 0", "u'(1) = -0.5*u_t(1)"]),
            with_conjugates(-np.log(3) / 2 + 1j * (K[:3] - np.pi / 2)),
        ),
    ],
    ids=lambda each: "" if isinstance(each, np.ndarray) else " ".join(each._keys.equations),
)
def test_the_six_rightmost(problem, values):
    spectrum = spectrum_near(problem)
    np.testing.assert_allclose(spectrum.values[:6], values, rtol=1e-9)
    assert (np.abs(spectrum.values[:6] - values) <= spectrum.errors[:6]).all()
    assert spectrum.index == (values.real > 0).sum()


def test_a_melting_front():
    """The place moves with its scalar: v = sin(k x), and k tan k = 1."""
    conditions = ["u(0) = 1", "u(s) = 0", "s_t = -u'(s) - 1"]
    (solution,) = solve(evolving("u_t = u''", conditions, (0, "s"), scalars={"s": 1.2}), effort=0.05)
    np.testing.assert_allclose(solution.eigenvalues, -(K_TAN_K**2), rtol=1e-9)
    mode, x = solution.mode(0), np.linspace(0, 1, 9)
    np.testing.assert_allclose(mode(x), np.sin(K_TAN_K[0] * x) / np.sin(K_TAN_K[0]), atol=1e-9)
    assert mode.scalars["s"] == pytest.approx(1)


def test_a_front_that_holds_a_fixed_amount():
    """u = 1 - x, and a mode v = cos(k x) moves the end by v(1), which adds that much to the integral."""
    conditions = ["u'(0) = -1", "u(s) = 0", "integral(u + 1) = 1.5"]
    problem = evolving("u_t = u''", conditions, (0, "s"), scalars={"s": 1.2})
    roots = [
        brentq(lambda k: np.sin(k) / k + np.cos(k), (n + 0.5) * np.pi, (n + 1) * np.pi) for n in range(6)
    ]
    np.testing.assert_allclose(spectrum_near(problem, lambda x: 1.2 - x).values, -np.square(roots), rtol=1e-9)


def test_a_tapered_beam_and_an_uneven_string_are_neutral():
    """Frozen, their coefficients would let short waves grow."""
    clamped = [*PINNED, *INSULATED]
    for problem in (evolving("u_tt + ((1 + 3*x)*u'')'' = 0", clamped), evolving("u_tt = ((1 + x)^2*u')'")):
        spectrum = spectrum_near(problem)
        assert (spectrum.index, spectrum.listed(6)[:, 0].tolist()) == (0, [0] * 6)
    np.testing.assert_allclose(spectrum.values[:6:2].imag ** 2, 0.25 + (K[:3] / np.log(2)) ** 2)


def test_a_density_that_jumps():
    """sin(k x) on the left, and sin(2 k (1 - x)) on the right."""
    k = np.sqrt(-spectrum_near(evolving("where(x < 0.5, 1, 4)*u_t = u''")).values.real)
    np.testing.assert_allclose(np.cos(k / 2) * np.sin(k) + 2 * np.sin(k / 2) * np.cos(k), 0, atol=1e-9)
    assert len(k) == 6


def test_a_nonlocal_term():
    values = spectrum_near(evolving("u_t = u'' + 20*integral(u)")).values.real
    k = brentq(lambda k: k**2 - 20 * (1 - np.tanh(k / 2) / (k / 2)), 1, 5)
    np.testing.assert_allclose(values[[0, 1, 3]], [k**2, -(K[1] ** 2), -(K[3] ** 2)], rtol=1e-9)


@pytest.mark.parametrize("count", [0, 1, 6])
def test_the_index_counts_all_however_many_are_asked_for(count):
    assert spectrum_near(evolving("u_t = 1e-4*u'' + u"), count=count).index == 31


def test_a_turing_band_far_above_the_solutions_mesh():
    equations = ["u_t = 1e-4*u'' + u - 2*v", "v_t = 2e-3*v'' + 3*u - 4*v"]
    spectrum = spectrum_near(evolving(equations, BOTH, unknowns="u, v"))
    squares = (np.pi * np.arange(1, 200))[:, None, None] ** 2
    exact = np.sort(np.linalg.eigvals([[1, -2], [3, -4]] - squares * np.diag([1e-4, 2e-3])).real.ravel())[
        ::-1
    ]
    assert spectrum.index == (exact > 0).sum() > 10
    np.testing.assert_allclose(spectrum.values[:6], exact[:6], rtol=1e-8)


def test_a_mode_in_a_thin_layer_at_an_end():
    spectrum = spectrum_near(evolving("u_t = u''", ["u(0) = 0", "u'(1) = 1000*u(1)"]))
    assert (spectrum.index, spectrum.values[0]) == (1, pytest.approx(1e6))


def test_convection_that_rounding_rules_is_stable_and_lists_nothing_false():
    spectrum = spectrum_near(evolving("u_t = 0.005*u'' + u' + u"))
    assert spectrum.index == 0
    np.testing.assert_allclose(spectrum.values, (-49 - 0.005 * K**2)[: len(spectrum.values)], rtol=1e-4)


def test_many_eigenvalues():
    values = spectrum_near(evolving("u_t = u''"), count=60).values
    np.testing.assert_allclose(values, -((np.pi * np.arange(1, 61)) ** 2), rtol=1e-9)


def test_a_pulse_lists_its_bound_state_and_nothing_of_the_continuous_spectrum():
    problem = evolving("u_t = u'' - u + u^3", ["u'(0) = 0", "u(inf) = 0"], (0, "inf"))
    spectrum = spectrum_near(problem, lambda x: 2**0.5 / np.cosh(x), cutoff=8)
    assert (spectrum.index, spectrum.values.tolist()) == (1, [pytest.approx(3)])
    at_rest = spectrum_near(problem, cutoff=8)
    assert (at_rest.index, len(at_rest.values)) == (0, 0)


def test_a_travelling_front_is_stable():
    """Its other bound state is at -3/2 a (1 - a)."""
    conditions = ["u(-inf) = 1", "u(inf) = 0", "u(0) = 0.5"]
    problem = evolving(
        "u_t = u'' + c*u' + u*(1 - u)*(u - 0.3)", conditions, ("-inf", "inf"), scalars={"c": 0.3}
    )
    spectrum = spectrum_near(problem, lambda x: 1 / (1 + np.exp(x / 2**0.5)), cutoff=12, degree=40)
    assert (spectrum.index, spectrum.values.tolist()) == (0, [pytest.approx(-1.5 * 0.3 * 0.7, rel=1e-5)])


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (evolving("u_t = -u''"), NoIndex.ILL_POSED),
        (evolving("u_tt = -u''"), NoIndex.ILL_POSED),
        (evolving("u_t = u'' + 1e-6*u''''", HINGED), NoIndex.ILL_POSED),
        (evolving("(x - 0.3)*u_t = u''"), NoIndex.ILL_POSED),
        (evolving(["u_t = u'' + 2*v''", "v_t = 2*u'' + v''"], BOTH, unknowns="u, v"), NoIndex.ILL_POSED),
        (evolving(["u_t = u'' - v", "v_t = u + v"], unknowns="u, v"), NoIndex.ENDLESS),
        (evolving("u_t = u'' + u - u^3", ["u(0) = 0", "u(inf) = 0"], (0, "inf")), NoIndex.ENDLESS),
        (evolving("u_tt - u_t = u''"), NoIndex.UNSETTLED),
        (evolving("u_tt = u''", ["u(0) = 0", "u'(1) = 0.5*u_t(1)"]), NoIndex.UNSETTLED),
    ],
)
def test_infinitely_many_unstable_modes_never_give_an_index(problem, reason):
    assert spectrum_near(problem, cutoff=8).index == reason


@settings(max_examples=12)
@given(*[st.floats(-6, 6)] * 3, st.floats(0.5, 60))
def test_nothing_depends_on_the_units(length, time, size, growth):
    length, time, size = 10.0 ** np.array([length, time, size])
    equations = [
        f"{time}*u_t = {length**2}*u'' + {growth}*u - {1 / size}*v",
        f"{time}*v_t = {length**2}*v'' + {900 * size}*u",
    ]
    conditions = ["u(0) = 0", f"u({length}) = 0", "v(0) = 0", f"v({length}) = 0"]
    spectrum = spectrum_near(evolving(equations, conditions, (0, length), "u, v"))
    exact = with_conjugates(growth / 2 - K**2 + 1j * np.sqrt(900 - growth**2 / 4 + 1e-30))
    if growth < 59:  # and not nearly a double root
        np.testing.assert_allclose(spectrum.values[:6] * time, exact[:6], rtol=1e-8)
    assert spectrum.index == (exact.real > 0).sum()


SQUARES = np.pi**2 * np.array([2, 5, 5, 8, 10, 10])


@pytest.mark.parametrize(
    ("equation", "values"),
    [
        ("u_t = laplacian(u) + 60*u", 60 - SQUARES),
        ("u_t - 0.1*laplacian(u)_t = laplacian(u) + 30*u", (30 - SQUARES) / (1 + 0.1 * SQUARES)),
        ("u_tt + u_t = laplacian(u)", -0.5 + 1j * np.sqrt(SQUARES[[0, 0, 1, 1, 1, 1]] - 0.25)),
    ],
)
def test_a_square_with_its_double_eigenvalues(equation, values):
    (solution,) = solve(on_square(equation), effort=0.05)
    np.testing.assert_allclose(
        solution.eigenvalues.real + 1j * abs(solution.eigenvalues.imag), values, rtol=1e-6
    )
    assert solution.index == (values.real > 0).sum()


def test_a_defective_eigenvalue_is_listed_twice_as_real():
    problem = evolving(
        ["u_t = u'' - 3*u - v", "v_t = v'' + u - v"], (*INSULATED, "v'(0) = 0", "v'(1) = 0"), unknowns="u, v"
    )
    (solution,) = solve(problem, effort=0.05)
    assert not solution.eigenvalues.imag.any()
    np.testing.assert_allclose(
        solution.eigenvalues, np.repeat(-2 - (np.pi * np.arange(3)) ** 2, 2), rtol=1e-6
    )
    np.testing.assert_allclose(np.abs(solution.mode(3)(0.0)), 1, rtol=1e-4)


def test_negative_damping_on_a_square_gives_no_index():
    with pytest.warns(RuntimeWarning, match="negative damping"):
        (solution,) = solve(on_square("u_tt - u_t = laplacian(u)"), effort=0.05)
    assert solution.index is None


def test_a_side_of_a_square_with_its_own_heat_capacity():
    sides = ["u(0, y) = 0", "u_t(1, y) = -u_x(1, y)", "u_y(x, 0) = 0", "u_y(x, 1) = 0"]
    (solution,) = solve(on_square("u_t = laplacian(u)", sides), effort=0.05, eigenvalues=1)
    assert solution.eigenvalues.tolist() == [pytest.approx(-(K_TAN_K[0] ** 2))]
