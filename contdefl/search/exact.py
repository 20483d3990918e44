"""A solution that Newton's method cannot confirm, as F has no derivative: u = 0 of u'' + sqrt(u) = 0."""

import numpy as np

from contdefl.spectral.expansion import Expansion
from contdefl.verification.cutoffs import system_at
from contdefl.verification.ladder import ladder_for
from contdefl.verification.sizes import flat_coefficients
from contdefl.verification.verified import Verified

_BLUR = 1e-10


def exact_solutions(roots: Expansion) -> Verified:
    """The zero function, if it is among the roots and its residual is exactly zero at a high degree."""
    roots = roots[np.abs(flat_coefficients(roots)).sum(axis=(1, 2)) == 0][:1]
    if not len(roots):
        return Verified.none(roots.model)
    system = system_at(roots, ladder_for(roots.model).witness)
    if system.residual(system.pack(roots), roots.parameters).any():
        return Verified.none(roots.model)
    degree, sign, index = np.array([[roots.degree], [0], [-1]])
    return Verified.without_slopes(roots, degree, np.zeros(1), np.full(1, _BLUR), sign, index)
