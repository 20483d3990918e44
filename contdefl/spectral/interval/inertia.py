"""The unstable modes of one equation with a condition at each end, without an eigenvalue problem.

Such an equation is self-adjoint in the weight exp(integral of b), where b is drift over diffusion. That
weight can span hundreds of decades, so its square root goes into the unknown instead. Only a pole m /
distance in b, as in polar coordinates, stays as the weight distance^m. With c for reaction over diffusion,
the unstable modes are then the negative directions of

    integral of weight * ((w' - b w / 2)^2 - c w^2), plus a term for each free end.

Their number is that of each piece's interior, plus that of the tridiagonal Schur complement on the breaks.
"""

from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.roots.system import NO_INDEX
from contdefl.spectral.expansion import Expansion, gauss_places
from contdefl.spectral.interval.linearisation import coefficients_along
from contdefl.spectral.legendre import differentiate, gauss, gauss_vandermonde, hats_and_bubbles, node_count

DEGREE = 24
NODES = node_count(DEGREE)
NEUTRAL = 1e-12  # an eigenvalue within rounding of zero does not count as unstable
OUTWARD = np.array([-1.0, 1.0])
NEAR_POLE = np.array([1e-6, 2e-6])  # shares of the end's piece
GRADED = 8.0 ** -np.arange(1, 6)


def with_graded_poles(solutions: Expansion, breaks: Floats) -> tuple[Floats, Floats]:
    """The breaks, graded towards any pole of b; and (batch, end), the strengths of the poles."""
    ends, inwards = breaks[:, [0, -1], None], (breaks[:, [1, -2]] - breaks[:, [0, -1]])[..., None]
    places = (ends + inwards * NEAR_POLE).reshape(-1, 4)
    _, drift, diffusion = coefficients_along(solutions, places)[:, :, 0, 0]
    poles = np.nan_to_num((drift / diffusion).reshape(-1, 2, 2) * inwards * NEAR_POLE) @ [2, -1]
    poles = np.where(
        np.abs(poles) > 1e-3, np.where(np.abs(poles - poles.round()) < 1e-6, poles.round(), poles), 0
    )
    graded = (ends + inwards * GRADED)[:, (poles != np.abs(poles.round())).any(axis=0)]
    return np.sort(np.hstack([breaks, graded.reshape(len(breaks), -1)]), axis=1), poles


def count_by_inertia(terms: Floats, conditions: Floats, breaks: Floats, poles: Floats) -> Ints:
    """`terms` is (derivative, batch, piece, node), and `conditions` (batch, end, derivative)."""
    (reaction, drift), (values, slopes) = terms[:2] / terms[2], _basis()
    halves, length = np.diff(breaks)[..., None] / 2, np.ptp(breaks, axis=1)[:, None]
    weights = halves * gauss(NODES)[1]
    lefts, offsets = gauss_places(breaks, NODES)
    for end in np.flatnonzero(poles.any(axis=0)):
        distances = ((lefts - breaks[:, -end, None]) + offsets).reshape(drift.shape)
        drift = drift - poles[:, end, None, None] / distances
        weights = weights * np.abs(distances / length[..., None]) ** poles[:, end, None, None]
    twisted = slopes / halves[..., None] - drift[:, :, None] / 2 * values
    forms = (twisted * weights[:, :, None]) @ twisted.mT
    forms += (values * (weights * (NEUTRAL / length[..., None] ** 2 - reaction))[:, :, None]) @ values.T
    is_finite = np.isfinite(forms).all(axis=(1, 2, 3))  # a moving piece may have shrunk to nothing
    forms[~is_finite] = np.eye(DEGREE + 1)
    inner, coupling = forms[..., 2:, 2:], forms[..., 2:, :2]
    negative = (np.linalg.eigvalsh(inner) < 0).sum(axis=(1, 2))
    schur = forms[..., :2, :2] - coupling.mT @ np.linalg.solve(inner, coupling)
    diagonal = np.pad(schur[..., 0, 0], ((0, 0), (0, 1))) + np.pad(schur[..., 1, 1], ((0, 0), (1, 0)))
    on_value, on_slope = np.moveaxis(conditions, -1, 0)
    # At a pole of strength 1 or more, any bounded mode will do.
    springs = np.where(on_slope == 0, np.inf, OUTWARD * on_value / on_slope)
    diagonal[:, [0, -1]] += np.where((poles >= 1) | ((poles > 0) & (on_slope != 0)), 0, springs)
    pivot = diagonal[:, 0]
    for piece in range(schur.shape[1]):
        negative += pivot < 0
        pivot = diagonal[:, piece + 1] - schur[:, piece, 0, 1] ** 2 / pivot
    return np.where(is_finite, negative + (pivot < 0), NO_INDEX)


@lru_cache
def _basis() -> tuple[Floats, Floats]:
    """(functions, nodes): the hats and bubbles, and their slopes."""
    basis, table = hats_and_bubbles(DEGREE), gauss_vandermonde(NODES, DEGREE).T
    return basis @ table, differentiate(basis) @ table
