"""The images of solutions under a symmetry, checked against the equations.

A symmetry is detected from samples, and may fail where none fell. So no image is taken on trust.
"""

from dataclasses import replace

import numpy as np

from contdefl.search.invariance import Symmetry
from contdefl.verification.cutoffs import system_at
from contdefl.verification.sensitivity import generic_numbers, norms
from contdefl.verification.verified import Verified

ROUNDING = 1e-11  # an image may be as far from solving the equations as its original, moved by this much


def copies(solutions: Verified, symmetry: Symmetry) -> Verified:
    """The images that solve the equations. Each is as accurate and as stable as its original."""
    images = replace(solutions, expansion=symmetry.apply(solutions.expansion), slopes=solutions.slopes[:, :0])
    solves = np.zeros(len(solutions), dtype=bool)
    for row, degree in enumerate(solutions.degree.tolist()):
        original = solutions.expansion[row]
        system = system_at(original, degree)
        x, image = system.pack(original), system.pack(images.expansion[row])
        moved = x + ROUNDING * (1 + norms(x)) * generic_numbers(system.size) / (1 + system.wavenumbers)
        with np.errstate(all="ignore"):
            residuals = norms(
                system.residual(np.vstack([x, moved, image]), original.parameters.repeat(3, axis=0))
            )
        solves[row] = residuals[2] <= 10 * np.nanmax([0, *residuals[:2]])
    return images[solves]
