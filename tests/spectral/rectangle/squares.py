"""Problems on rectangles, and a bare Newton iteration for them."""

import numpy as np

from contdefl import Problem
from contdefl.roots.newton import Aim
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.rectangle.equations import Equations
from contdefl.spectral.rectangle.inverse import EXACT
from contdefl.spectral.space import corrected

ZERO_SIDES = ["u(0, y) = 0", "u(1, y) = 0", "u(x, 0) = 0", "u(x, 1) = 0"]


def on_square(equation, conditions=ZERO_SIDES, **parameters):
    domain = {"x": [0, 1], "y": [0, 1]}
    return Problem(
        unknowns=["u"], domain=domain, equations=[equation], conditions=conditions, parameters=parameters
    )


def system_of(problem, degree):
    return geometry_of(problem.model).at(degree)


def point_of(problem, **overrides):
    return problem.parameter_values(overrides)[None]


def linearised(problem, degree, x=None, **overrides):
    equations = Equations(problem.model, degree, EXACT)
    x = np.zeros(len(equations.probe)) if x is None else x
    return equations.linearise(x, problem.parameter_values(overrides), np.ones(1))


def newton(space, parameters):
    roots = corrected(space, np.zeros((len(parameters), space.size)), parameters, np.ones(1), Aim(1e-13))
    assert roots.converged.all()
    return roots.x
