"""Short ways to state a problem with time derivatives, and to get the spectrum of one of its solutions."""

import json
from pathlib import Path

import numpy as np

from contdefl import Problem
from contdefl.problem.problem import resolve_options
from contdefl.stability.analyser import analyser_for
from tests.shorthand import verified

CASES = {
    case["name"]: case for case in json.loads((Path(__file__).parents[1] / "data/stability.json").read_text())
}
PINNED, INSULATED = ("u(0) = 0", "u(1) = 0"), ("u'(0) = 0", "u'(1) = 0")
SIDES = ("u(0, y) = 0", "u(1, y) = 0", "u(x, 0) = 0", "u(x, 1) = 0")


def evolving(equations, conditions=PINNED, ends=(0, 1), unknowns="u", **keys):
    return Problem(
        unknowns=unknowns, domain={"x": list(ends)}, equations=equations, conditions=list(conditions), **keys
    )


def on_square(equation, conditions=SIDES, **keys):
    domain = {"x": [0, 1], "y": [0, 1]}
    return Problem(unknowns="u", domain=domain, equations=equation, conditions=list(conditions), **keys)


def spectrum_near(problem, function=None, count=6, **keys):
    """Of the solution near a function, which is zero by default."""
    unknowns = len(problem.model.unknowns)
    solution = verified(problem, function or (lambda x: np.zeros((unknowns, len(x)))), **keys)
    analyser = analyser_for(problem.model, resolve_options(problem, eigenvalues=count))
    return analyser.spectrum(solution.expansion, solution.scales[0])


def with_conjugates(values):
    return np.array([each for value in values for each in dict.fromkeys([value, np.conj(value)])], complex)
