"""Problems on rectangles, and a bare Newton iteration for them."""

import numpy as np

from contdefl import Problem
from contdefl.spectral.rectangle.system import RectangleSystem
from contdefl.spectral.system import Resolution

ZERO_SIDES = ["u(0, y) = 0", "u(1, y) = 0", "u(x, 0) = 0", "u(x, 1) = 0"]
ONLY_ROW = np.array([0])


def on_square(equation, conditions=ZERO_SIDES, **parameters):
    domain = {"x": [0, 1], "y": [0, 1]}
    return Problem(
        unknowns=["u"], domain=domain, equations=[equation], conditions=conditions, parameters=parameters
    )


def system_of(problem, degree):
    return RectangleSystem(problem.model, Resolution(degree))


def point_of(problem, **overrides):
    return problem.parameter_values(overrides)[None]


def newton(system, parameters, x=None):
    x = np.zeros((len(parameters), system.size)) if x is None else x
    for _ in range(30):
        linearization = system.linearize(x, parameters)
        step = linearization.solve(np.arange(len(x)), linearization.residual)
        x = x - step
        if np.linalg.norm(step) < 1e-9 * max(1, np.linalg.norm(x)):
            return x
    raise AssertionError("Newton's method did not converge")
