"""Solutions that lie so close to a known one that no random start would land between them.

Such a pair makes J nearly singular at both. Along its weakest direction the equations then reduce to one
cubic, whose other roots are where the twins lie.
"""

import numpy as np

from contdefl.spectral.expansion import Expansion
from contdefl.verification.cutoffs import system_at
from contdefl.verification.newton import correct
from contdefl.verification.verified import Verified

ILL_CONDITIONED = 1e3
STENCIL = 2e-3  # relative to the solution, as is the reach
REACH = 0.05
_FIRST = np.zeros(1, dtype=np.int64)


def likely_twins(solution: Verified) -> Expansion:
    """Starts for Newton's method, next to one solution; mostly there are none."""
    expansion, parameters = solution.expansion, solution.expansion.parameters
    if not solution.sign[0]:
        return expansion[:0]
    system = system_at(expansion, int(solution.degree[0]))
    root = correct(system, system.pack(expansion), parameters, tolerance=1e-7, iterations=3)
    if not root.converged[0] or root.amplification[0] < ILL_CONDITIONED:
        return expansion[:0]
    weakest = root.response / root.amplification
    steps = STENCIL * np.arange(-2, 3)[:, None]
    residuals = system.residual(root.x + steps * weakest, parameters.repeat(len(steps), axis=0))
    differences = np.array([[0, 1, -2, 1, 0], [-0.5, 1, 0, -1, 0.5]]) @ residuals
    answers = system.linearize(root.x, parameters).solve(_FIRST, differences[None])[0]
    second, third = answers @ weakest[0] / (weakest[0] @ weakest[0]) / STENCIL ** np.array([2, 3])
    if not np.isfinite(second + third):
        return expansion[:0]
    distances = np.roots([third / 6, second / 2, 1])
    distances = distances[np.isreal(distances) & (np.abs(distances) < REACH)].real
    if not len(distances):
        return expansion[:0]
    return system.unpack(root.x + distances[:, None] * weakest, parameters.repeat(len(distances), axis=0))
