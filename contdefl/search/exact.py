"""Solutions at which the equation has a value but no derivative, such as u = 0 of u'' + sqrt(u) = 0."""

import numpy as np

from contdefl.search.cutoffs import cutoff_of
from contdefl.search.ladder import ladder_for
from contdefl.search.verified import Verified
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.family import discretise
from contdefl.spectral.system import Resolution

_BLUR = 1e-10


def exact_solutions(roots: Expansion) -> Verified:
    """Newton's method cannot confirm them, but a residual that is exactly zero at a high degree does."""
    roots = roots[~roots.coefficients.any(axis=tuple(range(1, roots.coefficients.ndim)))][:1]
    if not len(roots):
        return Verified.none(roots.model)
    system = discretise(roots.model, Resolution(ladder_for(roots.model).witness, float(cutoff_of(roots)[0])))
    if system.residual(system.pack(roots), roots.parameters).any():
        return Verified.none(roots.model)
    degree, sign, index = np.array([[roots.degree], [0], [-1]])
    return Verified.without_slopes(roots, degree, np.zeros(1), np.full(1, _BLUR), sign, index)
