"""GMRES for systems that may be singular to rounding.

SciPy's version restarts until the true residual is small, which it cannot be when the answer is huge.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgels

from contdefl.arrays import Floats

KEPT = 0.1  # a vector that keeps this share of its length is orthogonal after one pass


def gmres(operator: Callable[[Floats], Floats], right_side: Floats, tolerance: float, limit: int) -> Floats:
    """Solves operator(x) = right_side to a relative residual, in up to `limit` steps.

    An answer with under a third of the digits asked for could pass for a small Newton step, so it is NaN.
    """
    norm = math.sqrt(right_side.dot(right_side))
    if not 0 < norm < np.inf:
        return right_side * 0
    basis = np.empty((limit + 1, len(right_side)))
    columns = np.zeros((limit, limit + 1))  # of the Hessenberg matrix, less the identity
    # The relative residual is one over the norm of the Hessenberg matrix's left null vector.
    null = np.ones(limit + 1)
    basis[0], reduction = right_side / norm, 1.0
    for steps in range(1, limit + 1):
        latest, known, column = basis[steps - 1], basis[:steps], columns[steps - 1, :steps]
        # The operator is close to the identity. Without that, one pass of Gram and Schmidt mostly does.
        vector = operator(latest)
        vector -= latest
        for _ in range(2):
            overlaps = known.dot(vector)
            vector -= overlaps.dot(known)
            column += overlaps
            if (left := vector.dot(vector)) > KEPT**2 * overlaps.dot(overlaps):
                break
        columns[steps - 1, steps] = below = max(math.sqrt(left), 1e-30)
        np.multiply(vector, 1 / below, out=basis[steps])
        null[steps] = last = -(null[:steps].dot(column) + null[steps - 1]) / below
        reduction = math.hypot(reduction, last)
        if not reduction < 1 / tolerance:
            break
    if not reduction > tolerance ** (-1 / 3):
        return right_side * np.nan
    identity = np.eye(steps, steps + 1)
    hessenberg = (columns[:steps, : steps + 1] + identity).T
    return dgels(hessenberg, norm * identity[0])[1][:steps].dot(basis[:steps])
