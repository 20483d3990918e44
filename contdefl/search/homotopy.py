"""A solution with thin layers, from one without: raise the highest derivatives, then lower them again.

Each step starts from the last solution on its own mesh, so the pieces close in on the layers as they sharpen.
No even mesh would show a shock of width 1e-6 to a random start.
"""

from dataclasses import replace

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.options import Options
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.space import Geometry
from contdefl.verification.refinement import Verifier

EASY = (1e1, 1e3, 1e6, 1e10, 1e16)  # factors to start from, in turn
TOLERANCE = 1e-5  # on the way
FIRST_STEP, LONGEST_STEP, SHORTEST_STEP = 1.0, 2.3, 0.03  # in the logarithm of the factor
MOST_WORK = 3.0


def by_homotopy(geometry: Geometry, plain: Expansion, scales: Floats) -> tuple[Expansion | None, float]:
    """A start next to a solution, if the path gets there; and the work."""
    model, work = geometry.eased(), 0.0
    if model is None:
        return None, work
    verifier = Verifier(model, Options(tolerance=TOLERANCE))

    def solved(start: Expansion, logarithm: float, scales: Floats, easy: bool = False) -> Expansion | None:
        nonlocal work
        point = np.append(plain.parameters, logarithm)[None]
        refined = verifier.verify(
            replace(start, model=model, parameters=point), scales, rounds=6 if easy else 16
        )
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
    return replace(here, model=plain.model, parameters=plain.parameters) if here and not value else None, work
