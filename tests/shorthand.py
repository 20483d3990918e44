"""Short ways to state a problem on an interval, and a function to start from."""

import numpy as np
from scipy.optimize import brentq

from contdefl import Problem
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.interval.space import cut_off
from contdefl.spectral.legendre import from_gauss_values, gauss

BRATU_FOLD = 3.513830719125161  # the maximum of 8 t^2 / cosh(t)^2


def ode(equation, conditions=("u(0) = 0", "u(1) = 0"), ends=(0, 1), **parameters):
    return Problem(
        unknowns=["u"],
        domain={"x": list(ends)},
        parameters=parameters,
        equations=[equation],
        conditions=list(conditions),
    )


def interpolant(problem, function, degree=24, cutoff=np.inf, **parameters):
    values = problem.parameter_values(parameters)[None]
    domain = cut_off(problem.model.ends(values)[:, 0], cutoff)[:, None]
    low, high = domain[0, 0]
    x = low + (gauss(degree + 1)[0] + 1) / 2 * (high - low)
    coefficients = from_gauss_values(np.atleast_2d(function(x)))[None]
    return Expansion(
        problem.model, coefficients, np.array([problem.model.typical_scalars], float), values, domain
    )


def bratu_solutions(lam):
    """The lower and the upper solution, in closed form."""
    turn = 1.1996786402577337  # t tanh t = 1
    roots = (
        brentq(lambda t: 8 * t**2 / np.cosh(t) ** 2 - lam, *ends, xtol=1e-15)
        for ends in ((0, turn), (turn, 50))
    )
    return [lambda x, t=t: 2 * np.log(np.cosh(t) / np.cosh(t * (2 * x - 1))) for t in roots]
