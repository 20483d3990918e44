"""Solutions at the degree that the user fixed."""

from dataclasses import replace

import numpy as np

from contdefl.problem.options import Options
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.family import discretise
from contdefl.spectral.system import Resolution
from contdefl.verification.cutoffs import cutoff_of
from contdefl.verification.newton import correct
from contdefl.verification.sizes import difference, distance, root_mean_squares, sketch, upper_bounds
from contdefl.verification.verified import Verified

_ANOTHER_ROOT = 0.3  # the relative distance beyond which a root does not stand for the solution


def at_requested_degree(verified: Verified, options: Options) -> Verified:
    """For each solution the root of the equations of that degree, whose error is the distance between them.

    Where the degree is too low to have such a root, the solution's projection takes its place.
    """
    if options.degree is None or not len(verified):
        return verified
    exact, cutoffs = verified.expansion, cutoff_of(verified.expansion)
    groups = [np.flatnonzero(cutoffs == cutoff) for cutoff in np.unique(cutoffs)]
    with np.errstate(all="ignore"):
        parts = [
            _discrete(exact[rows], Resolution(options.degree, float(cutoffs[rows[0]])), options)
            for rows in groups
        ]
    discrete = Expansion.join(parts)[np.argsort(np.concatenate(groups))]
    sizes = np.maximum(1, np.maximum(root_mean_squares(exact), np.abs(sketch(exact)).max(axis=2)))
    error = verified.error + (upper_bounds(difference(discrete, exact)) / sizes).max(axis=1)
    return replace(verified, expansion=discrete, degree=np.full(len(verified), options.degree), error=error)


def _discrete(exact: Expansion, resolution: Resolution, options: Options) -> Expansion:
    system = discretise(exact.model, resolution)
    projection = system.pack(exact)
    if not system.size:
        return system.unpack(projection, exact.parameters)
    root = correct(system, projection, exact.parameters, tolerance=min(options.tolerance, 1e-12))
    near = root.converged & (distance(system.unpack(root.x, exact.parameters), exact) <= _ANOTHER_ROOT)
    return system.unpack(np.where(near[:, None], root.x, projection), exact.parameters)
