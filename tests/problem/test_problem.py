import pickle
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from contdefl import Problem
from contdefl.problem.checks.parameters import check_parameters
from contdefl.problem.problem import resolve_options
from contdefl.problem.symbolic.atoms import End, Field, Scalar
from contdefl.problem.symbolic.functionals import Extremum, PointValue
from tests.problem.samples import INTERVAL, A, U, X, interval, refusal

FULL = INTERVAL | {
    "name": "<b>full</b>",
    "description": 'It has "every" key \\ at once',
    "domain": {"x": [-0.5, "2*π"]},
    "scalars": {"c": 15},
    "definitions": {"rate": "c*exp(u)", "two": 2},
    "equations": 'u" + α*rate = two',
    "conditions": ["u(-0.5) = u(2*pi) = 0", "integral(u) = 1"],
    "measures": {"wall shear": "u'(0)", "c": "c"},
    "require": "0 < c <= 40",
    "guesses": [{"u": "alpha*x", "c": 3}, {"c": "p"}],
    "solver": {"tolerance": 1e-8, "max-solutions": 5, "seed": 0},
}


def test_the_text_rebuilds_the_problem():
    problem = Problem(**FULL)
    for again in (Problem.from_text(problem.text), pickle.loads(pickle.dumps(problem))):
        assert again == problem
        assert (again.model, hash(again.model)) == (problem.model, hash(problem.model))
        assert again.description == FULL["description"]
        assert again.solver == {"tolerance": 1e-8, "max_solutions": 5, "seed": 0}


def test_summaries_show_the_problem_as_text():
    problem = Problem(**FULL)
    for part in ("x in [-0.5, 2*π]", "alpha = 2, p = 3", "c (about 15)", "integral(u) = 1", "0 < c <= 40"):
        assert part in repr(problem)
    page = problem._repr_html_()
    assert "&lt;b&gt;full" in page
    assert "0 &lt; c" in page
    assert "<b>" not in page


def test_guesses_follow_the_order_of_the_declarations():
    first, second = Problem(**FULL).model.guesses
    assert (first.unknowns[0]({A: 2.0, X: 0.25}), first.scalars[0]({})) == (0.5, 3)
    assert second.unknowns == (None,)


@pytest.mark.parametrize(
    ("equations", "orders"),
    [
        (["f'''' + f*f''' + g*g' = 0", "g'' + f*g' - f'*g = 0"], (4, 2)),
        (["f' = g", "g' = -exp(f)"], (1, 1)),
        (["f'' + g'' = 1", "f' = g"], (1, 2)),
        (["f'' = g", "g = exp(f)"], (2, 0)),
        (["f' + g' = f", "f' - g' = 1"], (1, 1)),
    ],
)
def test_equations_pair_with_unknowns_in_whatever_order_they_come(equations, orders):
    conditions = [f"f({k}/9) + g(0) = 0" for k in range(sum(orders))]
    first, second = (
        interval(unknowns="f, g", equations=list(listed), conditions=conditions).model
        for listed in permutations(equations)
    )
    assert first == second
    assert first.orders == orders
    assert all(Field(j, (order,)) in first.equations[j].atoms for j, order in enumerate(orders))


@pytest.mark.parametrize(
    ("ends", "place", "end"),
    [
        ([0, 0.3], "0.1 + 0.2", End.HIGH),
        ([0, "2*pi"], "6.283185307179586", End.HIGH),
        (["-alpha/2", "alpha/2"], "-0.5*alpha", End.LOW),
        ([0, "alpha*(p + 1)"], "alpha*p + alpha", End.HIGH),
        ([0, "inf"], "∞", End.HIGH),
        ([-np.inf, 1], "-inf", End.LOW),
        ([0, "alpha"], "2", None),
        ([0, 2], "alpha", None),
        ([0, 1], "0.999999", None),
    ],
)
def test_a_place_is_an_end_only_if_it_always_is(ends, place, end):
    problem = interval(domain={"x": ends}, conditions=[f"u({place}) = 0", "u'(0) = 0"])
    (value,) = problem.model.conditions[0].atoms
    assert value.place[0] is end if end is not None else not isinstance(value.place[0], End)


def test_ends_follow_the_parameters():
    model = interval(domain={"x": ["-alpha", "inf"]}).model
    assert model.ends(np.array([[1.0, 0], [2, 0]])).tolist() == [[[-1, np.inf]], [[-2, np.inf]]]


def test_parameters_that_break_the_domain_are_named():
    problem = interval(domain={"x": [0, "alpha"]})
    assert "empty or undefined at alpha = -1" in refusal(problem.parameter_values, {"alpha": -1})
    mesh = [np.array([[2.0], [0.5]]), np.array([[1.0, 2.0]])]
    message = refusal(check_parameters, problem.model, mesh)
    assert "x = 1 is outside the domain [0, 0.5] at alpha = 0.5" in message


def test_conditions_may_be_chained_or_one_a_line():
    assert interval(conditions="u(0) = u(1) = 0").model == interval().model
    assert interval(conditions="u(0) = 0\nu(1) = 0\n").model == interval().model


def test_measures_by_name_and_by_text():
    assert interval().measures == {"max(abs(u))": "max(abs(u))"}
    problem = interval(measures={"max": "max(u)", "u_x": "u_x(0)", "mid": "u(0.5)", "twice": "2*mid"})
    assert problem.formula("twice") == problem.formula("2*u(½)")
    assert problem.formula("u_x").atoms == {PointValue(Field(0, (1,)), (End.LOW,))}
    assert problem.formula("max") == problem.formula("max(u)")
    assert "u(0), min(u), max(u)" in refusal(problem.formula, "u")


def test_a_measure_without_a_name_is_not_offered_as_one():
    assert "Did you mean" not in refusal(interval, measures="wall\u00ad")


def is_inside(requirement, value, size=1.0, **options):
    """Whether a solution meets a requirement, if each number in it is `value` and max abs u is `size`."""
    problem = interval(require=requirement)
    (largest,) = problem.formula("max(abs(u))").atoms
    margins = problem.margins(resolve_options(problem, **options))
    return all(margin(dict.fromkeys(margin.atoms, value) | {largest: size}) >= 0 for margin in margins)


def test_sides_within_the_solvers_error_count_as_equal():
    assert is_inside("min(u) >= 0", -1e-13)
    assert is_inside("min(u) >= 0", -1e-8, size=1e3)
    assert not is_inside("min(u) >= 0", -1e-8)
    assert not is_inside("min(u) >= 0", -1e-4, tolerance=1e-2)
    assert not is_inside("max(u) > 0", 1e-13)
    assert is_inside("max(u) > 0", 1e-8)
    assert [is_inside("u(0.5) != 0", value) for value in (-1, 1e-13, 1)] == [True, False, True]
    assert [is_inside("alpha > 0", value) for value in (0, 1e-20)] == [False, True]


def test_the_window_is_every_link_of_the_file_and_the_options():
    assert [is_inside("1 < u(0.5) ≤ 2", value) for value in (1, 1.5, 2, 3)] == [False, True, True, False]
    assert not is_inside("u(0.5) > 1", 3, require="u(0.5) < 2")


def test_atoms_of_measures_are_opaque():
    problem = Problem(**FULL)
    (extremum,) = problem.formula("max(rate)").atoms
    assert isinstance(extremum, Extremum)
    assert_allclose(extremum.argument({U: 1.0, Scalar(0): 2.0}), 2 * np.e)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"conditions": "u(0) = 0"}, "needs 2 conditions (u is of order 2), but has 1"),
        ({"conditions": "u(0) = u(1) = u'(0) = 0"}, "Remove 1, or declare"),
        ({"scalars": {"c": 1}, "equations": "u'' = c"}, "the scalar c needs 1"),
        ({"equations": "u^(4) + u' = 0"}, "which is a power"),
        ({"conditions": ["u(0) = 1", "1 = u(0)"]}, "repeats"),
        ({"conditions": ["u(0) = 1", "alpha = 1"]}, "nothing about an unknown"),
        ({"scalars": {"c": 1}, "conditions": "u(0) = u(1) = u'(0) = 0"}, "c is in no equation"),
        ({"unknowns": ["u", "v"]}, "1 equation for 2 unknowns"),
        ({"unknowns": ["u", "v"], "equations": ["u' = 1", "u'' = 0"]}, "v is in no equation"),
        ({"unknowns": "u,v,w", "equations": ["u' = 1", "u'' = 0", "v' = w"]}, "cannot each be paired"),
        ({"equations": "u = 1"}, "no derivative"),
        ({"equations": None}, "`equations` is missing"),
        ({"equation": "u'' = 0"}, "`equations` is given twice"),
        ({"bcs": []}, "Did you mean `conditions`"),
        ({"tolerance": 1e-8}, "solver = { tolerance"),
        ({"solver": {"tolerence": 1e-8}}, "Did you mean `tolerance`"),
        ({"domain": [0, 1]}, "domain = { x = [0, 1] }"),
        ({"domain": {"x": [1, 1]}}, "is empty"),
        ({"domain": {"x": ["inf", "alpha"]}}, "is empty"),
        ({"domain": {"x": [0, 0, 5]}}, "with a point"),
        ({"domain": {"x": [0, np.nan]}}, "finite"),
        ({"domain": {"x": [0, 0.7, 0.4, 1]}}, "0.7 comes before 0.4"),
        ({"domain": {"x": [0, 0.4, 0.4, 1]}}, "twice"),
        ({"domain": {"x": [0, "c"]}, "scalars": {"c": 1}}, "the scalar c needs 1"),
        ({"domain": dict.fromkeys("xyz", (0, 1))}, "or two"),
        ({"parameters": {"alpha": "1,5"}}, "with a point"),
        ({"parameters": {"alpha": True}}, "must be a number"),
        ({"parameters": {"alpha": 1, "α": 2}}, "alpha twice"),
        ({"parameters": {"x": 1}}, "both `domain` and `parameters`"),
        ({"unknowns": "u'"}, "cannot be a name"),
        ({"definitions": {"a": "b", "b": "2*a"}}, "in terms of itself"),
        ({"measures": {"alpha": "u(0)"}}, "name of a parameter"),
        ({"guesses": {"v": "x"}}, "only u can be guessed"),
        ({"guesses": "u"}, "only variables and parameters"),
        ({"require": "u(0.5)"}, "is an inequality"),
        ({"require": "u(0.5) = 1"}, "An equality is a condition"),
        ({"require": "u >= 0"}, "min(u)"),
        ({"require": "min(u) > 0"}, "Write `>=`"),
        ({"require": "0 > max(u)"}, "Write `>=`"),
    ],
)
def test_a_wrong_problem_is_refused_with_the_cause(keys, words):
    assert words in refusal(interval, **keys)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"alpa": 1}, "Did you mean `alpha`"),
        ({"c": 1}, "is a scalar"),
        ({"alpha": 1, "α": 2}, "twice"),
        ({"alpha": [1, 2]}, "`sweep`"),
        ({"alpha": np.inf}, "finite"),
        ([1, 2], "by name"),
    ],
)
def test_wrong_parameters_are_refused(overrides, words):
    assert words in refusal(Problem(**FULL).parameter_values, overrides)
