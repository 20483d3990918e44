"""Problems in two variables, and a bare Newton iteration for them."""

import numpy as np

from contdefl import Problem
from contdefl.roots.newton import NewtonSettings
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.legendre import gauss, gauss_transform
from contdefl.spectral.planar.equations import Equations
from contdefl.spectral.planar.inverse import EXACT
from contdefl.spectral.space import corrected

ZERO_SIDES = ["u(0, y) = 0", "u(1, y) = 0", "u(x, 0) = 0", "u(x, 1) = 0"]


def on_square(equation, conditions=ZERO_SIDES, **parameters):
    domain = {"x": [0, 1], "y": [0, 1]}
    return Problem(
        unknowns=["u"], domain=domain, equations=[equation], conditions=conditions, parameters=parameters
    )


def on_disc(equations, conditions="u(1, theta) = 0", inner=0, **keys):
    domain = {"r": [inner, 1], "theta": [0, "2*pi"]}
    keys = {"unknowns": "u", "measures": "integral(u^2)"} | keys
    return Problem(coordinates="polar", domain=domain, equations=equations, conditions=conditions, **keys)


def on_strip(equation, **parameters):
    """Periodic along x. The Laplacian's eigenvalues are pi^2 (m^2 + n^2), with n from 1."""
    conditions = ["u(0, y) = u(2, y)", "u_x(0, y) = u_x(2, y)", "u(x, 0) = 0", "u(x, 1) = 0"]
    domain = {"x": [0, 2], "y": [0, 1]}
    return Problem(
        unknowns="u", domain=domain, equations=equation, conditions=conditions, parameters=parameters
    )


def series_of(problem, function, **parameters):
    """Of a function that gives a list, with the values of each unknown."""
    point, transform = point_of(problem, **parameters), gauss_transform(49)
    ends = problem.model.ends(point)[0]
    x, y = np.meshgrid(*(np.interp(gauss(49)[0], [-1, 1], each) for each in ends), indexing="ij")
    coefficients = transform.T @ np.array(function(x, y)) @ transform
    return Expansion.of_series(problem.model, coefficients[None], ends[:1], np.empty((1, 0)), point)


def system_of(problem, degree):
    return geometry_of(problem.model).at(degree)


def point_of(problem, **overrides):
    return problem.parameter_values(overrides)[None]


def linearised(problem, degree, x=None, **overrides):
    equations = Equations(problem.model, degree, 2, EXACT)
    x = np.zeros(len(equations.probe)) if x is None else x
    return equations.linearise(x, problem.parameter_values(overrides), np.ones(equations.components[-1] + 1))


def newton(space, parameters):
    roots = corrected(
        space,
        np.zeros((len(parameters), space.size)),
        parameters,
        np.ones(space.components[-1] + 1),
        NewtonSettings(1e-13),
    )
    assert roots.converged.all()
    return roots.x
