"""Step from a singular point onto the branches that pass through it."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import ITERATIONS, Curve, CurvePoint
from contdefl.errands import errand, together
from contdefl.verification.nullspace import null_vectors

DIRECTIONS = {2: 16, 3: 32, 4: 48}  # to try, by the dimension of the null space
FIRST_DISTANCE = 0.2
TRIES = 8  # each a quarter as far out as the last


def null_directions(curve: Curve, beside: Floats) -> list[Floats]:
    """Directions that span the null space of J in all ways, from the Jacobian at a point `beside` it."""
    modes = null_vectors(curve.space, beside[:-1], curve.expansion(beside).parameters[0], curve.units)
    if not len(modes):
        return []
    if len(modes) == 1:
        weights = np.array([[1.0], [-1.0]])
    elif len(modes) == 2:
        angles = 2 * np.pi * (np.arange(DIRECTIONS[2]) + 0.3) / DIRECTIONS[2]
        weights = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        weights = np.random.default_rng(0).normal(size=(DIRECTIONS[len(modes)], len(modes)))
    return [np.append(direction, 0.0) for direction in weights @ modes]


async def departures(
    curve: Curve, z: Floats, directions: list[Floats], ends: tuple[float, float]
) -> list[CurvePoint]:
    """A point near z, between the ends, on each branch that one of the directions leads to."""
    work, taken = ITERATIONS * TRIES * curve.space.cost, list[CurvePoint]()
    for point in await together(errand(work, _departure, curve, z, each, ends) for each in directions):
        if point and not any(_is_one_branch(curve, z, point.z, other.z) for other in taken):
            taken.append(point)
    return taken


def _departure(curve: Curve, z: Floats, direction: Floats, ends: tuple[float, float]) -> CurvePoint | None:
    (low, high), direction = sorted(ends), curve.unit(direction)
    for reach in FIRST_DISTANCE * 0.25 ** np.arange(TRIES):
        point = curve.corrected(z + reach * direction, direction)
        if point is None or curve.length(point.z - z) > 30 * reach:
            continue
        if curve.cosine(point.z - z, point.tangent) < 0.95:
            continue
        if low < point.value < high:
            return point
        # From an end of the interval, a branch that heads away does so at any distance.
        if not low < z[-1] < high and (point.value > z[-1]) == (z[-1] >= high):
            break
    return None


def _is_one_branch(curve: Curve, z: Floats, first: Floats, second: Floats) -> bool:
    """All the copies on a circle leave by one."""
    (copy,) = curve.space.nearest_copies(second[None, :-1], first[:-1], curve.parameters, curve.units)
    return curve.cosine(_in_x(first - z), _in_x(np.append(copy, second[-1]) - z)) >= 0.99


def _in_x(vector: Floats) -> Floats:
    """Branches are told apart by their shapes, unless only the parameter moves."""
    return np.append(vector[:-1], 1e-6 * vector[-1])
