"""Each file in examples/recipes, against closed forms or against shooting with SciPy's integrator."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve
from scipy.special import ellipk

from contdefl import load_problem, solve
from tests.shorthand import bratu_solutions

ROOT = Path(__file__).parents[2]
RECIPES = sorted((ROOT / "examples" / "recipes").glob("*.toml"))
SLOW = {"disc", "minimal_surface", "plate"}


def shot(slopes, start, end):
    return solve_ivp(slopes, (0, end), start, method="DOP853", rtol=1e-11, atol=1e-12).y[:, -1]


def roots_between(function, *brackets):
    return [brentq(function, *bracket) for bracket in brackets]


def sags():
    """Shooting from the middle, about which the beam is symmetric."""

    def ends(middle):
        return shot(lambda _, y: [*y[1:], 20 * np.exp(y[0])], [middle[0], 0, middle[1], 0], 0.5)[[0, 2]]

    return [fsolve(ends, guess)[0] for guess in ([0.3, -3], [3, -30])]


def duffing_starts():
    def drift(state):
        def slopes(t, y):
            return [y[1], 0.2 * np.cos(t) - 0.1 * y[1] - 0.6 * y[0] - 0.2 * y[0] ** 3]

        return shot(slopes, state, 2 * np.pi) - state

    # The guesses are from the balance of the first harmonic.
    return [fsolve(drift, guess)[0] for guess in ([-0.5, 0.15], [-1, 1], [0.8, 1.6])]


def tips():
    positive = roots_between(lambda tip: 10 * np.sin(tip) - tip, (1, 3), (6, 8), (8, 9))
    return [0, *positive, *-np.array(positive)]


# The first measure of every solution.
EXPECTED = {
    "continuum": lambda: [0],
    "disc": lambda: [0, 0.497177100936, 1.42014325994, 1.42014325994],  # Fourier-Legendre collocation
    "eigenvalues": lambda: [1, 2, 3, 4, 5],
    "free_boundary": lambda: [np.sqrt(17)],  # from the first integral
    "guess": lambda: [24 * ellipk(0.5)],  # u = A cn(A x - K), whose arches are 2 K / A long
    "half_line": lambda: [0.5, 2],  # f' = -exp(-b eta), with b^2 - 2.5 b + 1 = 0
    "integral_condition": lambda: np.array([-1, 1]) * np.sqrt(12 * (1 - 1 / 80)),
    "interface": lambda: [0.19269230848, 3.374505528],  # Bratu's closed form in each layer, joined
    "limit_cycle": lambda: [2.00861986087],  # the known amplitude for mu = 1
    # Shooting, checked by Chebyshev collocation.
    "many_solutions": lambda: [
        *(-2.360310901, -2.337771771, -2.309102294, -2.285544766),
        *(-0.4442999759, -0.07919145848, 0.9162678688, 1.495755025),
    ],
    "minimal_surface": lambda: [-np.log(np.cos(0.5))],
    "moving_end": lambda: roots_between(lambda waist: waist * np.cosh(0.5 / waist) - 1, (0.1, 0.5), (0.5, 1)),
    "nonlocal": lambda: [0.710375209717, 4.73619859882],  # from Bratu's closed form
    "nonlinear_condition": tips,
    "not_smooth": lambda: [-2 / np.sinh(4), 2 / np.sinh(4 - np.pi)],
    "periodic": duffing_starts,
    "physical_units": lambda: [300 + 20 * u(0.5) for u in bratu_solutions(1)],
    "plate": lambda: [0.511859192828, 2.9696053544],  # Legendre collocation
    "singular_coefficient": lambda: [1, np.sqrt(3)],
    "system": sags,
    "thin_layer": lambda: [0.0003583377846],  # from the first integral
}


@pytest.mark.parametrize(
    "path",
    [pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem in SLOW)) for path in RECIPES],
)
def test_the_recipe_gives_every_solution_and_no_other(path):
    solutions = solve(load_problem(path))
    measured = sorted(next(iter(each.measures.values())) for each in solutions)
    np.testing.assert_allclose(measured, sorted(EXPECTED[path.stem]()), rtol=1e-7, atol=1e-9)
    assert all(each.resolved for each in solutions)
    assert solutions.search.continuum == (path.stem == "continuum")
    assert not solutions.search.cut_off


def test_the_page_of_recipes_names_every_file():
    page = (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
    assert [path.name for path in RECIPES if path.name not in page] == []
