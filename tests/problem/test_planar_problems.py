import numpy as np
import pytest

from contdefl.problem.symbolic.atoms import Coordinate, End, Field
from contdefl.problem.symbolic.functionals import PointValue
from tests.problem.samples import SIDES, A, X, rectangle, refusal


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


DISC = {
    "coordinates": "polar",
    "domain": {"r": [0, 1], "theta": [0, "2*pi"]},
    "conditions": ["u(1, theta) = 0"],
}
HINGED = [*SIDES, "u_xx(0, y) = 0", "u_xx(1, y) = 0", "u_yy(x, 0) = 0", "u_yy(x, 2) = 0"]


@pytest.mark.parametrize(
    ("keys", "text", "spelled_out"),
    [
        ({}, "div((1 + u^2)*grad(u))", "(1 + u^2)*(u_xx + u_yy) + 2*u*(u_x^2 + u_y^2)"),
        ({}, "Δu + dot(grad(u), grad(x*y))", "u_xx + u_yy + y*u_x + x*u_y"),
        ({}, "Δu + abs(grad(u))^3", "u_xx + u_yy + (u_x^2 + u_y^2)^1.5"),
        ({"conditions": HINGED}, "laplacian(laplacian(u))", "u_xxxx + 2*u_xxyy + u_yyyy"),
        (DISC, "laplacian(u)", "u_rr + u_r/r + u_thetatheta/r^2"),
        (DISC, "div(r*grad(u))", "r*u_rr + 2*u_r + u_thetatheta/r"),
        (DISC, "Δu + dot(grad(u), grad(u))", "u_rr + u_r/r + u_thetatheta/r^2 + u_r^2 + (u_theta/r)^2"),
    ],
)
def test_vector_calculus_follows_the_coordinates(keys, text, spelled_out):
    (short,), (long,) = (rectangle(**keys, equations=each).model.equations for each in (text, spelled_out))
    atoms = sorted(short.atoms | long.atoms | {X}, key=repr)
    values = dict(zip(atoms, np.random.default_rng(0).uniform(0.2, 1, (len(atoms), 5)), strict=True))
    assert short(values) == pytest.approx(long(values))


def test_periodic_sides_are_recognised_and_on_a_disc_implied():
    strip = rectangle(conditions=[*SIDES[:2], "u(x, 0) = u(x, 2)", "u_y(x, 2) = u_y(x, 0)"])
    assert strip.model.periodic == rectangle(**DISC).model.periodic == (1,)
    stated = rectangle(**DISC | {"conditions": ["u(1, theta) = 0", "u(r, 0) = u(r, 2*pi)"]})
    assert stated.model == rectangle(**DISC).model


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"equations": "u_y = u_xx"}, "no u_yy"),
        ({"equations": "u_yy = u_xx"}, "hyperbolic"),
        ({"equations": "u_yy = u_xx"}, "write u_t or u_tt"),
        ({"equations": "u_xx + 3*u_xy + u_yy"}, "hyperbolic"),
        ({"equations": "(x - 0.5)*u_xx + u_yy"}, "hyperbolic"),
        ({"equations": "u_xx + 2*u_xy + u_yy"}, "degenerate"),
        ({"equations": "u_xxxx = u_yyyy", "conditions": HINGED}, "not elliptic"),
        ({"equations": "u_xx + (1 - alpha)*u_yy"}, "not elliptic at alpha = 2"),
        ({"equations": "u_xxx + u_yyy"}, "of order 2 or 4"),
        ({"equations": "Δ(Δ(Δu))"}, "as in w = laplacian(u)"),
        ({"equations": "laplacian(laplacian(u))"}, "Each side needs 2 conditions"),
        ({"equations": "u'' = 1"}, "u_x or u_y"),
        ({"equations": "Δu = u(0, y)"}, "none along a line"),
        ({"equations": "grad(u) = 0"}, "a vector cannot stand here"),
        ({"equations": "div(u) = 0"}, "not a vector"),
        ({"scalars": {"c": 1}}, "such as integral(u) = 1"),
        ({"domain": {"x": [0, 1], "y": [0, "inf"]}}, "must be finite"),
        ({"domain": {"x": [0, 1], "y": [0, 1], "z": [0, 1]}}, "only one or two space variables"),
        ({"domain": {"x": [0, 1], "y": [0, 1], "t": [0, 1]}}, "u_t needs no interval"),
        ({"conditions": SIDES[:3]}, "none on the side where y is highest. Add 1, such as u(x, 2) = 0"),
        ({"conditions": [*SIDES[:2], "u(x, 0) = u(x, 2)"]}, "Add u_y(x, 0) = u_y(x, 2)"),
        ({"conditions": [*SIDES[:2], "u(x, 0) = -u(x, 2)"]}, "double the domain"),
        ({"measures": "integral(u(0, y))"}, "along a line"),
        ({"measures": "u(0.5)"}, "given as (x, y)"),
        (DISC | {"conditions": []}, "such as u(1, theta) = 0"),
        (DISC | {"conditions": ["u(1, theta) = 0", "u_r(0, theta) = 0"]}, "regular there. Remove it"),
        (DISC | {"conditions": ["u(1, theta) = 0", "u(r, 0) = 0"]}, "theta is periodic"),
        (DISC | {"domain": {"r": [0.5, 1], "theta": [0, "2*pi"]}}, "such as u(0.5, theta) = 0"),
        (DISC | {"domain": {"r": [0, 1], "theta": [0, 360]}}, "in radians"),
        (DISC | {"domain": {"r": [0, 1], "theta": [0, 1]}}, "cannot reach the centre"),
        (DISC | {"domain": {"r": [-1, 1], "theta": [0, "2*pi"]}}, "cannot be negative"),
        (DISC | {"measures": "laplacian(u)(0, 0)"}, "divides by the radius"),
        (DISC | {"domain": {"r": [0, 1]}}, "write u'' + u'/r"),
        (DISC | {"coordinates": "spherical"}, "cartesian, polar"),
    ],
)
def test_a_problem_outside_the_class_is_refused_with_the_reason(keys, words):
    assert words in refusal(rectangle, **keys)


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("u(x, 1) = 0", "not a side"),
        ("u(0, 2) = 0", "not a value on a side"),
        ("u(x, 0) = 1", "second condition on the side where y is lowest"),
        ("u(x, 2) = u(x, 0)", "periodic"),
        ("u_x(x, 2) = 0", "a derivative along the side"),
        ("u_yy(x, 2) = 0", "of too high an order"),
        ("(x*u(x, 2))_x = 0", "only a function"),
        ("(y - 2)*u(x, 2) = 1", "drops out"),
        ("integral(u) = 0", "not a value on a side"),
        ("u = 0", "not a value on a side"),
    ],
)
def test_a_condition_outside_the_class_is_refused_with_the_reason(condition, words):
    assert words in refusal(rectangle, conditions=[*SIDES[:3], condition])
