"""The constant states: values of the unknowns at which the equations hold without any derivative.

Where the derivatives are small, a solution stays on one state after another, and crosses between them in
fronts. If the equations name the variable, so do the states: they solve the reduced equations.
"""

from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Coordinate, Field, Parameter, Scalar
from contdefl.problem.symbolic.formula import Bundle
from contdefl.search.discrete import Discrete
from contdefl.spectral.legendre import generic_numbers

LEVELS = np.outer([0.03, 0.2, 0.5, 1, 2, 5, 20], [1, -1]).ravel()  # to start from, in units of the heights
PLACES, ITERATIONS = 48, 25
WIDESPREAD = 0.3  # the share of the places at which a state must exist
SETTLED, SAME = 1e-6, 1e-3  # shares of the heights


def constant_states(discrete: Discrete, heights: Floats) -> Floats:
    """(states, unknowns, nodes), by Newton's method at some nodes. The plain start fills any gap."""
    random, model, plain = discrete.random, discrete.model, discrete.blank.samples
    if (reduced := _reduced(model)) is None:
        return plain[:0]
    chosen = random.points[:, :: -(-random.points.shape[1] // PLACES)]
    inputs = model.numbers(discrete.point)
    inputs |= {Coordinate(axis): along for axis, along in enumerate(random.coordinates(chosen))}
    count, levels = len(heights), np.outer(LEVELS, heights)
    levels[:, 1:] *= generic_numbers(levels[:, 1:].size).reshape(len(LEVELS), -1) if count > 1 else 1
    values = levels[:, None].repeat(chosen.shape[1], axis=1)  # (levels, places, unknowns)
    for _ in range(ITERATIONS):
        own = {field: values[..., field.unknown] for field in _fields(model)}
        steps = _newton_steps(
            np.stack(np.broadcast_arrays(values[..., 0], *reduced(inputs | own))[1:], axis=-1), count
        )
        lengths = (np.abs(steps) / np.maximum(heights, np.abs(values))).max(axis=2, keepdims=True)
        values = values - steps / np.maximum(lengths, 1)
        if not (lengths > SETTLED).any():
            break
    values = np.where(lengths <= SETTLED, values, np.nan)
    values = values[np.isfinite(values[..., 0]).mean(axis=1) > WIDESPREAD]
    values = values[_distinct(values / heights)]
    nearest = np.abs(random.points[:, :, None] - chosen[:, None]).sum(axis=0).argmin(axis=1)
    states = values[:, nearest].mT
    return np.where(np.isnan(states), plain, states)


def _newton_steps(terms: Floats, count: int) -> Floats:
    """From the residuals and then the slopes, along the last axis. NaN where those are singular."""
    residuals, slopes = terms[..., :count], terms[..., count:]
    if count == 1:
        return np.where((slopes != 0) & np.isfinite(slopes), residuals / slopes, np.nan)
    slopes = slopes.reshape(*residuals.shape, count)
    is_regular = (np.abs(np.linalg.slogdet(slopes)[1]) < np.inf)[..., None, None]
    sides = np.where(is_regular, residuals[..., None], np.nan)
    return np.linalg.solve(np.where(is_regular, slopes, np.eye(count)), sides)[..., 0]


def _distinct(values: Floats) -> list[int]:
    """The smoothest rows first. One that only jumps between those is no further state."""
    kept: list[int] = []
    for row in np.argsort(np.nansum(np.abs(np.diff(values, axis=1)), axis=(1, 2)), kind="stable").tolist():
        is_known = (np.abs(values[kept] - values[row]).max(axis=2) < SAME).any(axis=0)
        kept += [row] * bool((~is_known & np.isfinite(values[row, :, 0])).mean() > WIDESPREAD)
    return kept


def _fields(model: Model) -> list[Field]:
    return [Field(unknown, (0,) * len(model.variables)) for unknown in range(len(model.unknowns))]


@lru_cache(maxsize=16)
def _reduced(model: Model) -> Bundle | None:
    """The equations without derivatives, and then their slopes; None if they are nonlocal, or say nothing."""
    atoms = {atom for equation in model.equations for atom in equation.atoms}
    if not all(isinstance(atom, Coordinate | Field | Parameter | Scalar) for atom in atoms):
        return None
    zeros = {atom: 0.0 for atom in atoms if isinstance(atom, Field) and any(atom.derivative)}
    equations = [equation.substitute(zeros) for equation in model.equations]
    if not all(equation.atoms.intersection(_fields(model)) for equation in equations):
        return None
    return Bundle([*equations, *(each.derivative(field) for each in equations for field in _fields(model))])
