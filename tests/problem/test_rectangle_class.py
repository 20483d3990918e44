import pytest

from contdefl.problem.symbolic.atoms import Coordinate, End, Field
from contdefl.problem.symbolic.functionals import PointValue
from tests.problem.samples import SIDES, A, rectangle, refusal


@pytest.mark.parametrize("text", ["u_xx + u_yy", "Δu", "∇²u", "(u_x)_x + u_{yy}(x, y)"])
def test_ways_to_write_the_laplacian(text):
    assert rectangle(equations=f"{text} + u³").model == rectangle().model


def test_conditions_are_put_in_the_order_of_the_sides():
    assert rectangle(conditions=SIDES[::-1]).model == rectangle().model
    assert rectangle(conditions=" = ".join(side[:7] for side in SIDES) + " = 0").model == rectangle().model


def test_data_on_a_side_takes_the_sides_own_coordinate():
    top = rectangle(conditions=[*SIDES[:3], "u_y(x, 2) + x*u(x, 2)^4 = alpha*x*y"]).model.conditions[3]
    value, slope = (PointValue(Field(0, (0, times)), (None, End.HIGH)) for times in (0, 1))
    assert top({value: 2.0, slope: 1.0, Coordinate(0): 0.5, A: 3.0}) == 1 + 8 - 3


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"equations": "u_xx + u_xy + u_yy"}, "u_xy is a mixed derivative"),
        ({"equations": "laplacian(laplacian(u))"}, "order above 2"),
        ({"equations": "u_y = u_xx"}, "no u_yy"),
        ({"equations": "u_yy = u_xx"}, "hyperbolic"),
        ({"equations": "u_xx*u_yy = 1"}, "not linear in u_xx"),
        ({"equations": "u_xx + u_yy + sign(u_xx)"}, "not linear in u_xx"),
        ({"equations": "u_xx + (1 + x)*u_yy"}, "coefficient of u_yy varies"),
        ({"equations": "u_xx + (1 - alpha)*u_yy"}, "not elliptic at alpha = 2"),
        ({"equations": "u'' = 1"}, "u_x or u_y"),
        ({"equations": "Δu = u(0, y)"}, "value at a place"),
        ({"unknowns": ["u", "v"]}, "only one unknown"),
        ({"scalars": {"c": 1}}, "no `scalars`"),
        ({"domain": {"x": [0, 1], "y": [0, "inf"]}}, "must be finite"),
        ({"conditions": SIDES[:3]}, "none on the side where y is highest"),
        ({"measures": "integral(u(0, y))"}, "along a line"),
        ({"measures": "u(0.5)"}, "given as (x, y)"),
    ],
)
def test_a_problem_outside_the_class_is_refused_with_the_reason(keys, words):
    assert words in refusal(rectangle, **keys)


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("u(x, 1) = 0", "not a side"),
        ("u(0, 2) = 0", "not a side"),
        ("u(x, 0) = 1", "second condition on the side where y is lowest"),
        ("u(x, 2) = u(x, 0)", "periodic"),
        ("u_x(x, 2) = 0", "not the first derivative across"),
        ("(x*u(x, 2))_x = 0", "only a function"),
        ("u(x, 2)^2 = 1", "coefficient of u depends"),
        ("u(x, 2)*u_y(x, 2) = 1", "coefficient of u_y depends"),
        ("(y - 2)*u(x, 2) = 1", "drops out"),
        ("integral(u) = 0", "not a value on a side"),
        ("u = 0", "not a value on a side"),
    ],
)
def test_a_condition_outside_the_class_is_refused_with_the_reason(condition, words):
    assert words in refusal(rectangle, conditions=[*SIDES[:3], condition])
