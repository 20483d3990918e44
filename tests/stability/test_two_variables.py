"""The spectra of u = 0 on discs, tori and long rectangles, and of plates."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import iv, jn_zeros, jv, jvp

from contdefl import Problem
from contdefl.stability.analyser import Analyser
from contdefl.stability.spectrum import NoIndex
from tests.spectral.planar.squares import on_disc, series_of
from tests.stability.dynamics import SIDES, on_square

TORUS = ["u(0, y) = u(1, y)", "u_x(0, y) = u_x(1, y)", "u(x, 0) = u(x, 1)", "u_y(x, 0) = u_y(x, 1)"]
BESSEL = np.sort([jn_zeros(abs(m), 8) ** 2 for m in range(-20, 21)], axis=None)


def spectrum_of_zero(problem, count=6):
    zero = series_of(problem, lambda x, y: [0 * x] * len(problem.model.unknowns)).at_degrees(12)
    return Analyser(problem.model.linearised, count, 1e-6).spectrum(
        zero, np.ones(len(problem.model.unknowns))
    )


@pytest.mark.parametrize(("radius", "level"), [(1, 20), (1e-3, 80), (50, 80)])
def test_a_disc_of_any_size_has_bessels_eigenvalues(radius, level):
    problem = Problem(
        unknowns="u",
        coordinates="polar",
        domain={"r": [0, radius], "phi": ["-pi", "pi"]},
        equations=f"u_t = {radius}^2*laplacian(u) + {level}*u",
        conditions=f"u({radius}, phi) = 0",
    )
    spectrum = spectrum_of_zero(problem)
    assert spectrum.index == (level > BESSEL).sum()
    assert spectrum.values[:6] == pytest.approx(level - BESSEL[:6])


def test_a_torus_counts_an_eightfold_eigenvalue():
    waves = (np.indices((9, 9)).reshape(2, -1) - 4) ** 2
    assert (
        spectrum_of_zero(on_square("u_t = laplacian(u)/(4*pi^2) + 5.5*u", TORUS)).index
        == (waves.sum(0) < 5.5).sum()
    )


def test_the_long_side_of_a_rectangle_may_be_the_second():
    sides = [*SIDES[:3], "u(x, 12) = 0"]
    problem = Problem(
        unknowns="u",
        domain={"x": [0, 1], "y": [0, 12]},
        equations="u_t = laplacian(u) + 3*pi^2*u",
        conditions=sides,
    )
    assert spectrum_of_zero(problem).index == int(12 * np.sqrt(2))


def test_a_clamped_disc_rings_at_its_known_frequency():
    k = brentq(lambda k: jv(0, k) * iv(1, k) + jv(1, k) * iv(0, k), 2, 4)
    problem = on_disc("u_tt + laplacian(laplacian(u))", ["u(1, theta) = 0", "u_r(1, theta) = 0"])
    spectrum = spectrum_of_zero(problem, 2)
    assert spectrum.index == 0
    assert spectrum.values[:2] == pytest.approx([1j * k**2, -1j * k**2])


@pytest.mark.parametrize("count", [6, 12])
def test_a_drum_lists_each_of_its_lowest_tones(count):
    spectrum = spectrum_of_zero(on_disc("u_tt = laplacian(u)"), count)
    assert spectrum.index == 0
    assert np.abs(spectrum.values[:count]) ** 2 == pytest.approx(np.repeat(BESSEL, 2)[:count])


@pytest.mark.parametrize("damping", ["0", "u_t/10"])
def test_a_drum_buckles_in_its_lowest_modes(damping):
    assert spectrum_of_zero(on_disc(f"u_tt + {damping} = laplacian(u) + 20*u")).index == 3


def test_negative_damping_leaves_a_drum_without_an_index():
    assert spectrum_of_zero(on_disc("u_tt - u_t = laplacian(u)")).index == NoIndex.UNSETTLED


def test_turings_instability_on_a_disc():
    equations = ["u_t = laplacian(u) + 20*(u - v)", "v_t = 10*laplacian(v) + 20*(3*u - 2*v)"]
    spectrum = spectrum_of_zero(on_disc(equations, "u(1, theta) = v(1, theta) = 0", unknowns="u, v"))
    rates = np.concatenate([np.linalg.eigvals([[20 - k, -20], [60, -40 - 10 * k]]) for k in BESSEL])
    assert spectrum.index == (rates.real > 0).sum() == 1
    assert spectrum.values[:3] == pytest.approx(np.sort(rates)[::-1][:3])


def test_a_rim_may_store_heat():
    """J_m(k r) decays at the rate 1 + k^2 where k J_m'(k) = k^2 J_m(k)."""
    spectrum = spectrum_of_zero(
        on_disc("u_t = laplacian(u) - u", "u_t(1, theta) + u(1, theta) + u_r(1, theta) = 0")
    )
    first, second = (brentq(lambda k, m=m: jvp(m, k) - k * jv(m, k), 0.1, 2) for m in (1, 2))
    assert spectrum.values[:4] == pytest.approx(-1 - np.array([0, first, first, second]) ** 2)
