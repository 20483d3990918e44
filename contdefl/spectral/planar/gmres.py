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
    norm = math.sqrt(right_side @ right_side)
    if not 0 < norm < np.inf:
        return right_side * 0
    basis = np.empty((limit + 1, len(right_side)))
    hessenberg = np.zeros((limit + 1, limit))
    # The relative residual is one over the norm of the Hessenberg matrix's left null vector.
    null = np.ones(limit + 1)
    basis[0], reduction = right_side / norm, 1.0
    for steps in range(1, limit + 1):
        vector, column = operator(basis[steps - 1]), hessenberg[: steps + 1, steps - 1]
        # The operator is close to the identity. Without that, one pass of Gram and Schmidt mostly does.
        vector -= basis[steps - 1]
        column[-2] = 1
        for _ in range(2):
            overlaps = basis[:steps] @ vector
            vector -= overlaps @ basis[:steps]
            column[:-1] += overlaps
            if (left := vector @ vector) > KEPT**2 * (overlaps @ overlaps):
                break
        column[-1] = max(math.sqrt(left), 1e-30)
        basis[steps] = vector / column[-1]
        null[steps] = -(null[:steps] @ column[:-1]) / column[-1]
        reduction = math.hypot(reduction, null[steps])
        if not reduction < 1 / tolerance:
            break
    if not reduction > tolerance ** (-1 / 3):
        return right_side * np.nan
    return dgels(hessenberg[: steps + 1, :steps], norm * np.eye(steps + 1, 1))[1][:steps, 0] @ basis[:steps]
