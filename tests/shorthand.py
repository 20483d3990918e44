"""Short ways to state a problem on an interval, and a function to start from."""

import numpy as np
from scipy.optimize import brentq

from contdefl import Problem
from contdefl.problem.options import Options
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import gauss, gauss_transform
from contdefl.verification.refinement import Verifier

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
    ends = np.clip(problem.model.ends(values)[:, 0], -cutoff, cutoff)
    x = ends[0, 0] + (gauss(degree + 1)[0] + 1) / 2 * np.ptp(ends)
    coefficients = np.atleast_2d(function(x))[None] @ gauss_transform(degree + 1)
    return Expansion.of_series(
        problem.model, coefficients, ends, np.array([problem.model.typical_scalars], float), values
    )


def refined(start, tolerance=1e-10):
    return Verifier(start.model, Options(tolerance=tolerance)).verify(start, np.ones(1))


def verified(problem, function, tolerance=1e-10, **keys):
    return refined(interpolant(problem, function, **keys), tolerance).solution


def bratu_solutions(lam):
    """The lower and the upper solution, in closed form."""
    turn = 1.1996786402577337  # t tanh t = 1
    roots = (
        brentq(lambda t: 8 * t**2 / np.cosh(t) ** 2 - lam, *ends, xtol=1e-15)
        for ends in ((0, turn), (turn, 50))
    )
    return [lambda x, t=t: 2 * np.log(np.cosh(t) / np.cosh(t * (2 * x - 1))) for t in roots]
