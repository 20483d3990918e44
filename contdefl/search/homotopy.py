"""A solution with thin layers, from one without: raise the highest derivatives, then lower them again.

Each step starts from the last solution on its own mesh, so the pieces close in on the layers as they sharpen.
No even mesh would show a shock of width 1e-6 to a random start.
"""

from dataclasses import replace

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.options import Options
from contdefl.search.freed import freed_for
from contdefl.spectral.expansion import Expansion
from contdefl.verification.refinement import Verifier

EASY = (1e1, 1e3, 1e6, 1e10, 1e16)  # factors to start from, in turn
TOLERANCE = 1e-5  # on the way
FIRST_STEP, LONGEST_STEP, SHORTEST_STEP = 1.0, 2.3, 0.03  # in the logarithm of the factor
MOST_WORK = 3.0


def by_homotopy(plain: Expansion, scales: Floats) -> tuple[Expansion | None, float]:
    """The last solution of the freed problem on the way, which a fold may have ended early; and the work."""
    freed, work = freed_for(plain.model), 0.0
    verifier, plain = Verifier(freed.model, Options(tolerance=TOLERANCE)), freed.lifted(plain)
    axis = np.eye(len(freed.model.parameters))[freed.diffusion]

    def solved(start: Expansion, logarithm: float, scales: Floats, easy: bool = False) -> Expansion | None:
        nonlocal work
        start = replace(start, parameters=plain.parameters + logarithm * axis)
        refined = verifier.verify(start, scales, rounds=6 if easy else 16)
        work += refined.work
        return refined.solution.expansion if refined.solution else None

    for value in np.log(EASY):
        if here := solved(plain, value, scales, easy=True):
            break
    step = FIRST_STEP
    while here and value > 0 and step >= SHORTEST_STEP and work < MOST_WORK:
        if there := solved(here, max(value - step, 0), scales):
            here, value, step = there, max(value - step, 0), min(1.5 * step, LONGEST_STEP)
        else:
            step = min(step, value) / 3
    return here, work
