import pytest

from contdefl import Problem
from contdefl.problem.symbolic.functionals import PointValue
from tests.problem.samples import interval, refusal

ENDS = ["u(0) = 0", "u(1) = 0"]
JOINED = ["u(0.4-) = u(0.4+)", "u'(0.4-) = 2*u'(0.4+)"]
SPLIT = {"x": [0, 0.4, 1]}


def test_a_point_that_no_condition_names_from_one_side_needs_no_conditions():
    model = interval(domain=SPLIT, conditions=["u(0) = 0", "u(0.4) = 1"]).model
    assert (len(model.interior), model.interfaces) == (1, ())


def test_the_text_of_a_problem_keeps_its_points():
    problem = interval(domain=SPLIT, conditions=[*ENDS, *JOINED])
    assert Problem.from_text(problem.text).model.interfaces == problem.model.interior
    assert "x in [0, 0.4, 1]" in repr(problem)


@pytest.mark.parametrize(
    ("conditions", "words"),
    [
        ([*ENDS, JOINED[0]], "x = 0.4 the problem needs 2 conditions (the sum of the orders), but has 1"),
        ([*ENDS, "u'(0) = 1", JOINED[0]], "needs 2 conditions (the sum of the orders), but has 1"),
        ([*ENDS, *JOINED, "u''(0.4-) = 0"], "but has 3. Remove 1"),
        ([ENDS[0], *JOINED], "needs 4 conditions (u is of order 2; the interior point x = 0.4 needs 2)"),
    ],
)
def test_a_wrong_number_of_conditions_is_refused_with_the_count(conditions, words):
    assert words in refusal(interval, domain=SPLIT, conditions=conditions)


def test_a_free_interior_point_takes_one_more_condition():
    conditions = [*ENDS, "u(s-) = 1", "u(s+) = 1", "u'(s-) = -u'(s+)"]
    model = interval(domain={"x": [0, "s", 1]}, scalars={"s": 0.3}, conditions=conditions).model
    assert model.interfaces == model.interior


@pytest.mark.parametrize(("side", "conductivity"), [("-", 2), ("+", 5), ("⁻", 2)])
@pytest.mark.parametrize("test", ["x < a", "x <= a", "3*x - 3*a < 0"])
def test_a_one_sided_value_takes_the_branch_of_its_side(test, side, conductivity):
    problem = interval(
        domain={"x": [0, "a", 1]},
        parameters={"a": 0.1},
        equations="u''",
        definitions={"flux": f"where({test}, 2, 5)*u'"},
    )
    flux = problem.formula(f"flux(a{side})")
    assert flux({atom: 1.0 if isinstance(atom, PointValue) else 0.1 for atom in flux.atoms}) == conductivity
