"""Whether a continuum of slowly decaying solutions lies beside a fast one, on an infinite domain.

A cut-off picks the fast solution, and hides the others. So one condition is moved in from the cut-off, and
missed there by a little. If the miss dies away further out, the neighbour solves the problem as well, and so
does every function between the two. A mode that grows, or tends to a constant, fails that test.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic import algebra
from contdefl.problem.symbolic.atoms import Atom, End, Parameter
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.roots.newton import ONE_STEP, Axes, NewtonSettings
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.metric import distance, scales_of, sizes
from contdefl.spectral.space import Space, corrected
from contdefl.verification.verified import Verified

DISPLACEMENT = 0.02  # of the neighbour, as a share of the scales
DOUBLINGS = 24  # of the cut-off
SLOWEST = 0.005  # the least share of the miss that a doubling must take away
STEADY = 3  # doublings in a row in which that share must keep up
GONE = 0.2  # what may be left of a miss that falls ever faster
ERROR = 1e-7
AIM = NewtonSettings(ERROR, 20, signed=False)


def far_conditions(model: Model) -> list[tuple[Formula, End]]:
    """Those at infinite ends."""
    ends = [end for end in End if model.domain[0][end] is None]
    return [(condition, end) for end in ends for condition in model.conditions if _values_at(condition, end)]


def has_slow_neighbours(solution: Verified) -> bool:
    expansion = solution.expansion
    for condition, end in far_conditions(expansion.model):
        model = _moved_inwards(expansion.model, condition, end)
        place = 0.9 * expansion.breaks[0, -int(end)] + 0.1 * expansion.breaks[0, int(end) - 1]
        start = replace(expansion, model=model, parameters=np.append(expansion.parameters, [place, 0])[None])
        space, scales = geometry_of(model).space_for(start), solution.scales[0]
        axes = Axes(np.array([len(model.parameters) - 1]), np.array([1e100]))  # F is linear in the miss
        slope = corrected(space, space.project(start), start.parameters, scales, ONE_STEP, axes).tangents[0]
        unit = DISPLACEMENT / (sizes(space.direction(slope, start)) / scales).max()
        for miss in (unit, -unit):
            neighbour = replace(start, parameters=np.append(expansion.parameters, [place, miss])[None])
            if _dies_away(space, neighbour, condition, scales):
                return True
    return False


def _dies_away(space: Space | None, neighbour: Expansion, condition: Formula, scales: Floats) -> bool:
    """The miss must fall like a power of the cut-off, or faster, and the neighbour stay put meanwhile."""
    misses, point, first = list[float](), neighbour.parameters[0], None
    while space and len(misses) <= DOUBLINGS:
        root = corrected(space, space.project(neighbour), point, scales, AIM)
        neighbour = space.expand(root.x, root.parameters)
        first = first or neighbour
        misses.append(neighbour.measure(condition)[0] / point[-1])
        has_moved = distance(first, neighbour, scales)[0] > DISPLACEMENT
        if has_moved or not (root.converged[0] and 0 < misses[-1] < 2 * misses[0]):
            return False
        losses = -np.diff(np.log(misses))[-STEADY - 1 :]
        if len(losses) > STEADY and (losses > SLOWEST).all():
            is_a_power = (np.abs(np.diff(np.log(losses))) < 0.1).all()
            if is_a_power or (misses[-1] < GONE * misses[0] and (np.diff(losses) > 0).all()):
                return True
        own = scales_of(neighbour, scales)
        if space.defects(neighbour, ERROR * own)[0] > 1:
            space = space.adapted(neighbour, ERROR * own, own[0])
        space = space and space.longer()
    return False


def _values_at(condition: Formula, end: End) -> list[PointValue]:
    return [atom for atom in condition.atoms if isinstance(atom, PointValue) and atom.place == (end,)]


@lru_cache(maxsize=32)
def _moved_inwards(model: Model, condition: Formula, end: End) -> Model:
    """With two more parameters: the condition's place, and its miss."""
    place, miss = (algebra.Leaf(Parameter(len(model.parameters) + k)) for k in range(2))
    moved: dict[Atom, algebra.Expr] = {
        value: algebra.Leaf(replace(value, place=(Formula(place),))) for value in _values_at(condition, end)
    }
    inner = Formula(algebra.subtract(algebra.substitute(condition.expression, moved), miss))
    conditions = tuple(inner if each == condition else each for each in model.conditions)
    return replace(model, conditions=conditions, parameters=(*model.parameters, "", ""))
