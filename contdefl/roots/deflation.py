"""Shifted deflation: multiply F by a factor that blows up at each known root and tends to 1 far from them.

    m(x) = product over the roots r of (1 / |x - r|^2 + 1)

m F has the roots of F except the known ones. Its Jacobian is m (J + F grad(log m)^T). With many roots m
overflows, so only its logarithm is formed. `roots` is (known, size), and `units` say what counts as a
distance of 1 along each entry of x.
"""

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.vectors import product, quotient, squared_distances, weighted_gap

NO_ROOT = -1
_TINY = 1e-100  # keeps m finite on a root itself


def log_factor(roots: Floats, x: Floats, units: Floats) -> float:
    return np.log1p(1 / (squared_distances(roots, x, units) + _TINY)).sum()


def log_gradient(roots: Floats, x: Floats, units: Floats) -> Floats:
    squares = squared_distances(roots, x, units)
    pulls = 2 / ((squares + _TINY) * (1 + squares))
    return quotient(weighted_gap(pulls, roots, x), product(units, units))


def root_near(roots: Floats, x: Floats, units: Floats) -> int:
    """The nearest root within a distance of 1, or NO_ROOT."""
    squares, nearest, least = squared_distances(roots, x, units), NO_ROOT, 1.0
    for row in range(len(squares)):
        if squares[row] <= least:
            nearest, least = row, squares[row]
    return nearest
