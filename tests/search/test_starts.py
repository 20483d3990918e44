"""Starts that come from the equations."""

import numpy as np
import pytest

from contdefl import Problem
from contdefl.search.discrete import Discrete
from contdefl.search.states import constant_states
from contdefl.spectral.geometry import geometry_of
from tests.shorthand import ode


def discrete_of(problem, degree=32):
    point = problem.parameter_values({})
    return Discrete(geometry_of(problem.model).search_space(point, degree, np.inf), degree, point)


def states_of(problem, height=1.0):
    discrete = discrete_of(problem)
    with np.errstate(all="ignore"):
        states = constant_states(discrete, np.full(discrete.unknowns, height))
    return states[np.argsort(states[:, 0, 0])], discrete.random.points[0]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_the_states_solve_the_reduced_equation_at_each_place(unit):
    states, x = states_of(ode("u'' + u*u' + (u/c + 2)*(u/c - x/2)*(3 - u/c)", c=unit), unit)
    np.testing.assert_allclose(states[:, 0] / unit, [-2 + 0 * x, x / 2, 3 + 0 * x], atol=1e-5)


def test_the_states_of_a_system():
    equations = ["u'' + u - u^3 - v", "v'' + u - 4*v"]
    conditions = ["u'(0) = 0", "u'(1) = 0", "v'(0) = 0", "v'(1) = 0"]
    states, _ = states_of(
        Problem(unknowns=["u", "v"], domain={"x": [0, 1]}, equations=equations, conditions=conditions)
    )
    np.testing.assert_allclose(states[:, :, 0], np.outer([-1, 0, 1], [1, 0.25]) * 0.75**0.5, atol=1e-6)


@pytest.mark.parametrize("equation", ["u'' + exp(u)", "u'' + u*u'", "u'' + u - integral(u^3)"])
def test_some_equations_have_none(equation):
    assert not len(states_of(ode(equation))[0])


def test_fronts_join_the_states_and_leave_a_free_end_on_its_plateau():
    problem = ode("u'' + 400*(u - 1)*(u - 2)*(3 - u)", ["u'(0) = 0", "u(1) = 0"])
    states, x = states_of(problem)
    starts = discrete_of(problem).random.fronts(np.random.default_rng(0), states, 200)[:, 0]
    assert (np.abs(starts[:, x.argmin(), None] - [1, 2, 3]).min(axis=1) < 0.05).mean() > 0.5
    assert (np.abs(starts[:, x.argmax()]) < 0.3).all()


def test_the_plain_start_stays_small_where_a_robin_condition_nearly_cancels_on_lines():
    plain = discrete_of(ode("u'' + u^3", ["u(0) = 1", "u'(1) = 1.01*u(1)"])).blank
    assert plain.values(0.0)[0, 0] == pytest.approx(1)
    assert plain.values(1.0, derivative=1) == pytest.approx(1.01 * plain.values(1.0))
    assert np.abs(plain.samples).max() < 3  # the line would reach 100
