"""The unstable modes of one equation with a condition at each end, without an eigenvalue problem.

Such an equation is self-adjoint in the weight exp(integral of b), where b is drift over diffusion. That
weight can span hundreds of decades, so its square root goes into the unknown instead. With c for reaction
over diffusion, the unstable modes are then the negative directions of

    integral of (w' - b w / 2)^2 - c w^2, plus a term for each free end,

and an LDL factorisation counts those. A pole m / distance in b, as in polar coordinates, would put half
powers into w when m is odd, so one power of the distance then stays in the weight.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsytrf

from contdefl.arrays import Bools, Floats, Ints
from contdefl.spectral.interval.perturbation import Perturbation
from contdefl.spectral.legendre import (
    differentiate,
    from_gauss_values,
    gauss,
    gauss_vandermonde,
    hats_and_bubbles,
    vandermonde,
)

WHOLE = 1e-3  # a pole's strength is a whole number if it is this close to one
NEUTRAL = 1e-12  # an eigenvalue within rounding of zero does not count as unstable
OUTWARD = np.array([-1.0, 1.0])


class Tables(NamedTuple):
    """The hats and bubbles at the Gauss nodes."""

    values: Floats  # (functions, nodes)
    slopes: Floats
    stiffness: Floats
    distances: Floats  # (ends, nodes)
    residues: Floats  # (nodes, ends): from values of b to the strength of its pole at each end


@lru_cache(maxsize=32)
def tables(degree: int, count: int) -> Tables:
    nodes, weights = gauss(count)
    basis = hats_and_bubbles(degree)
    values, slopes = (part @ gauss_vandermonde(count, degree).T for part in (basis, differentiate(basis)))
    distances = 1 - OUTWARD[:, None] * nodes
    to_ends = from_gauss_values(np.eye(count)) @ vandermonde(OUTWARD, count - 1).T
    residues = -OUTWARD * to_ends * (1 - nodes[:, None] ** 2) / 2
    return Tables(values, slopes, slopes * weights @ slopes.T, distances, residues)


def has_inertia(perturbation: Perturbation, degree: int) -> Bools:
    """The rows that `count_by_inertia` can count."""
    _, drift, diffusion = perturbation.terms[:, :, 0, 0]
    if perturbation.terms.shape[2] > 1:
        return np.zeros(len(drift), dtype=bool)
    touches = perturbation.conditions[:, :, 0].any(axis=3)
    separated = ((touches.sum(axis=1) == 1) & (touches.sum(axis=2) == 1)).all(axis=1)
    poles = drift / diffusion @ tables(degree, drift.shape[1]).residues
    return separated & (np.abs(poles - np.abs(poles).round()) < WHOLE).all(axis=1)


def count_by_inertia(perturbation: Perturbation, degree: int) -> Ints:
    reaction, drift, diffusion = perturbation.terms[:, :, 0, 0]
    table, weights = tables(degree, drift.shape[1]), gauss(drift.shape[1])[1]
    on_value, on_slope = perturbation.conditions[:, :, 0].sum(axis=1).transpose(2, 0, 1)
    fixed = on_slope == 0
    springs = OUTWARD * on_value / np.where(fixed, 1, on_slope)
    if drift.any():
        drift = drift / diffusion
        poles = (drift @ table.residues).round()
        odd = poles % 2
        fixed |= poles >= 2
        springs *= np.where(poles > 0, 0, 1 + odd[:, ::-1])
        weights = weights * np.exp(odd @ np.log(table.distances))
        drift += (odd * OUTWARD) @ (1 / table.distances)
        twisted = table.slopes - drift[:, None] / 2 * table.values
        stiffness = (twisted * weights[:, None]) @ twisted.transpose(0, 2, 1)
    else:
        stiffness = table.stiffness
    forms = (table.values * (-weights * reaction / diffusion)[:, None]) @ table.values.T
    forms += stiffness
    for end in (0, 1):
        forms[fixed[:, end], end] = forms[fixed[:, end], :, end] = 0
    diagonal = np.einsum("bii->bi", forms)
    diagonal[:, :2] += np.where(fixed, 1, springs)
    diagonal += NEUTRAL
    return _negative_eigenvalues(forms)


def _negative_eigenvalues(matrices: Floats) -> Ints:
    """Bunch-Kaufman, in place. Each of its 2 x 2 pivots has one negative eigenvalue."""
    pivots = np.array([dsytrf(matrix.T, lower=True, overwrite_a=True)[1] for matrix in matrices])
    single = pivots > 0
    return (single & (np.einsum("bii->bi", matrices) < 0)).sum(axis=1) + (~single).sum(axis=1) // 2
