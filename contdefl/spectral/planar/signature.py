"""The sign of det J and the number of unstable modes, from the block of the smoothest modes.

The modes above the block can push only its smallest eigenvalues across zero. Those are settled by solves with
the whole Jacobian, so that both change exactly where J is singular.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh, eigvals, eigvalsh, svd

from contdefl.arrays import Bools, Floats
from contdefl.roots.system import NO_INDEX
from contdefl.spectral.planar.inverse import MARGIN, Inverse

ACCURATE_MODES = 0.25  # the share of a polynomial's modes whose eigenvalues are those of the equation
NEAR_ZERO = 0.6  # the modes above the block move none of its eigenvalues this far
FEW = 32  # doubtful values, at a solve each. A lopsided system can have hundreds.


def signature(inverse: Inverse) -> tuple[int, int]:
    """The sign or 0; and the growing modes of u_t = F, besides a circle's own, or NO_INDEX."""
    try:
        if inverse.jacobian.is_symmetric:
            index = _negative_eigenvalues(inverse)
            sign = (-1) ** index
        else:
            block, rates = _schur_complement(inverse), inverse.rates[inverse.low]
            sign = int(np.linalg.slogdet(block)[0])
            # Along the tangents themselves the dynamics would have the eigenvalue 0, which becomes 1.
            forces, phases, tangents = (
                each[:, inverse.low] for each in (inverse.forces, inverse.phases, inverse.tangents)
            )
            dynamics = (block - forces.T @ phases) * rates[:, None] + rates.min() * tangents.T @ phases
            index = int((eigvals(dynamics).real < 0).sum())
    except (np.linalg.LinAlgError, ValueError):  # the second for a number that is not finite
        return 0, NO_INDEX
    is_sure = inverse.holds_the_unstable_modes and index <= ACCURATE_MODES * inverse.jacobian.size
    return sign, index if is_sure else NO_INDEX


def _negative_eigenvalues(inverse: Inverse) -> int:
    """Haynsworth: J's inertia is that of its inverse on the doubtful vectors, plus its own elsewhere."""
    values, vectors = eigh(inverse.block(), subset_by_value=(-np.inf, NEAR_ZERO))
    doubtful = _doubtful(inverse, values, vectors, vectors)
    between = _inverse_between(inverse, vectors[:, doubtful], vectors[:, doubtful])
    return int((values[~doubtful] < 0).sum() + (eigvalsh(between) < 0).sum())


def _schur_complement(inverse: Inverse) -> Floats:
    """The block, mended along its doubtful singular vectors so that it is singular exactly where J is."""
    block = inverse.block()
    if inverse.is_whole:
        return block
    left, values, right = svd(block)
    doubtful = _doubtful(inverse, values, left, right.T)
    left, values, right = left[:, doubtful], values[doubtful], right[doubtful]
    return block + left @ (np.linalg.inv(_inverse_between(inverse, right.T, left)) - np.diag(values)) @ right


def _doubtful(inverse: Inverse, values: Floats, left: Floats, right: Floats) -> Bools:
    """Which values the modes above the block could push across zero.

    A value moves by about the product of what its two vectors spill there. One spill alone is the safer
    bound, so the second serves only to choose among many.
    """
    sizes, pushes = np.abs(values), np.zeros(len(values))
    for k in np.flatnonzero(sizes < NEAR_ZERO) if not inverse.is_whole else ():
        pushes[k] = MARGIN * _spill(inverse, inverse.times, right[:, k])
    doubtful = sizes < pushes
    if len(many := np.flatnonzero(doubtful)) > FEW:
        pushes[many] *= [_spill(inverse, inverse.transposed_times, left[:, k]) for k in many]
        rest = many[np.argsort(sizes[many] / pushes[many])[FEW:]]
        # Without an index to get right, the sign needs only the most doubtful.
        doubtful[rest] = (sizes < pushes)[rest] & inverse.holds_the_unstable_modes
    return doubtful


def _spill(inverse: Inverse, product: Callable[[Floats], Floats], vector: Floats) -> float:
    return float(np.linalg.norm(np.delete(product(_padded(inverse, vector)), inverse.low)))


def _inverse_between(inverse: Inverse, left: Floats, right: Floats) -> Floats:
    """left^T J^-1 right, for columns that lie in the block."""
    solved = [inverse.solve_balanced(_padded(inverse, column))[inverse.low] for column in right.T]
    if not np.isfinite(solved).all():
        raise np.linalg.LinAlgError("GMRES has stalled")
    return left.T @ np.reshape(solved, right.T.shape).T


def _padded(inverse: Inverse, vector: Floats) -> Floats:
    whole = np.zeros(inverse.jacobian.size)
    whole[inverse.low] = vector
    return whole
