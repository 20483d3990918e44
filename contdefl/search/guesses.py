"""The user's guesses, as functions."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Parameter
from contdefl.search.shapes import canvas_for
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.interval.space import cut_off
from contdefl.spectral.system import Resolution


def guessed(model: Model, point: Floats, resolution: Resolution) -> Expansion:
    """A row for each guess. An unknown that it leaves out is 0, and a scalar has its typical value."""
    canvas, count = canvas_for(resolution.degree, len(model.variables)), len(model.guesses)
    domain = cut_off(model.ends(point), resolution.cutoff)
    inputs: dict[Atom, Floats] = {Parameter(k): value for k, value in enumerate(point)}
    for axis, (low, high) in enumerate(domain):
        inputs[Coordinate(axis)] = low + (high - low) * canvas.points[axis]
    functions = np.zeros((count, len(model.unknowns), canvas.points.shape[1]))
    scalars = np.tile(np.array(model.typical_scalars, float), (count, 1))
    for row, guess in enumerate(model.guesses):
        for values, formulas in [(functions[row], guess.unknowns), (scalars[row], guess.scalars)]:
            for position, formula in enumerate(formulas):
                if formula is not None:
                    values[position] = formula(inputs)
    places = np.tile(point, (count, 1)), np.tile(domain, (count, 1, 1))
    return Expansion(model, canvas.coefficients(functions), scalars, *places)
