"""Step from a singular point onto the branches that pass through it."""

from collections.abc import Iterator

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.curve import Curve, CurvePoint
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


def departures(
    curve: Curve, z: Floats, directions: list[Floats], ends: tuple[float, float]
) -> Iterator[CurvePoint]:
    """A point near z, between the ends, on each branch that one of the directions leads to."""
    low, high = sorted(ends)
    taken: list[Floats] = []
    for direction in map(curve.unit, directions):
        outside = 0
        for reach in FIRST_DISTANCE * 0.25 ** np.arange(TRIES):
            point = curve.corrected(z + reach * direction, direction)
            if point is None or curve.length(point.z - z) > 30 * reach:
                continue
            outwards = point.z - z
            if curve.cosine(outwards, point.tangent) < 0.95:
                continue
            if not low < point.value < high:
                # From an end of the interval, a branch that heads away does so at any distance.
                outside += not low < z[-1] < high and (point.value > z[-1]) == (z[-1] >= high)
                if outside:
                    break
                continue
            if all(curve.cosine(_in_x(outwards), earlier) < 0.99 for earlier in taken):
                taken.append(_in_x(outwards))
                yield point
            break


def _in_x(vector: Floats) -> Floats:
    """Branches are told apart by their shapes, unless only the parameter moves."""
    return np.append(vector[:-1], 1e-6 * vector[-1])
