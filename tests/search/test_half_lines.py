"""Solutions far wider than the equations' own length, and the continua that a cut-off hides."""

import numpy as np
import pytest

from contdefl import solve, sweep
from contdefl.analysis.atlas import survey_of
from contdefl.analysis.facts import all_facts
from tests.shorthand import ode

HALF_LINE = (0, "inf")
FLOW = ["u(0) = 0", "u'(0) = 0", "u'(inf) = 1"]


def falkner_skan(beta):
    return ode("u''' + u*u'' + beta*(1 - u'^2)", FLOW, HALF_LINE, beta=beta)


@pytest.mark.parametrize("suction", [2.2, 5])
def test_both_flows_over_a_shrinking_sheet_are_listed_and_the_slow_ones_named(suction):
    conditions = ["u(0) = s", "u'(0) = -1", "u'(inf) = 0"]
    solutions = solve(ode("u''' + u*u'' - u'^2", conditions, HALF_LINE, s=suction))
    rates = sorted(np.roots([1, -suction, 1]))  # u = b + exp(-b x) / b
    assert sorted(each.measure("u''(0)") for each in solutions) == pytest.approx(rates)
    search = solutions.search
    assert (search.stopped, search.algebraic_tails, search.continuum) == ("no_new_solutions", True, False)
    assert "algebraic tails" in search.advice


@pytest.mark.parametrize(
    ("problem", "has_tails"),
    [
        (falkner_skan(-0.1), True),  # u' - 1 goes like x^(2 beta)
        (falkner_skan(0), False),
        (falkner_skan(0.5), False),
        (ode("u'' + x*u' + 0.5*u", ["u(0) = 1", "u(inf) = 0"], HALF_LINE), True),  # x^-0.5 beside a Gaussian
        (ode("u'' + 2/x*u' = exp(-x)", ["u'(0) = 0", "u(inf) = 0"], HALF_LINE), False),  # a constant
        (ode("u'' = u", ["u(0) = 1", "u(-inf) = 0"], ("-inf", 0)), False),
    ],
)
def test_algebraic_tails_are_named_only_if_they_die_away(problem, has_tails):
    solutions = solve(problem, effort=0.25)
    assert len(solutions)
    assert solutions.search.algebraic_tails == has_tails
    assert ("no other solution" in solutions.search.advice) <= (not has_tails)


def test_a_sweep_counts_the_searched_points_with_algebraic_tails(tmp_path):
    atlas = sweep(falkner_skan(0), {"beta": [-0.1, 0.3]}, tmp_path / "wedge.zarr", workers=1, effort=0.25)
    facts = all_facts(survey_of(atlas))
    assert (facts["points_searched"], facts["points_algebraic_tails"]) == (2, 1)
    assert facts["unseen"] == atlas.at({"beta": facts["unseen_at"]["beta"]}).search.unseen <= 0.04
    assert "Searched in full at 2 points. The chance that another round" in repr(atlas)
    assert [atlas.at({"beta": beta}).search.algebraic_tails for beta in (-0.1, 0.3)] == [True, False]


@pytest.mark.slow
def test_a_bubble_hundreds_of_times_as_wide_as_its_wall():
    equation = "u'' + 3/x*u' = u*(u - 1)*(2*u - 1)/2 - 0.003*u^2"
    _, bubble = solve(ode(equation, ["u'(0) = 0", "u(inf) = 0"], HALF_LINE))
    # A thin wall stands at 3 * tension / (difference of the potentials), with a tension of sqrt(2) / 12.
    assert bubble.measure("integral(u)") == pytest.approx(3 * 2**0.5 / 12 / 0.001, rel=0.02)
