"""Where in two variables a solution's error lies. Beside rough data it is far above that of the inside."""

from typing import NamedTuple

import numpy as np

from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.metric import highest_place, inner_peaks
from contdefl.verification.comparisons import solved_again
from contdefl.verification.estimate import inner_share
from contdefl.verification.verified import Verified, heights


class ErrorLocation(NamedTuple):
    place: dict[str, float]  # of the largest error
    inner_error: float  # as `Verified.error` is, away from the sides


def error_location(solution: Verified, shown: Expansion) -> ErrorLocation:
    """For one solution. `shown` is what the user has of it, which may be of a lower degree."""
    exact, size = solution.expansion, heights(solution.expansion)
    space = geometry_of(exact.model).space_for(exact)
    with np.errstate(all="ignore"):
        coarse = (
            solution.probes[1]
            if solution.probes
            else solved_again(space.coarser()[0], exact, solution.scales)[0]
        )
        change, cut = exact.combined(-1.0, coarse), exact.combined(-1.0, shown)
        share = inner_share(space, exact, change)[0] if solution.sign[0] else 1.0
    inner = share * solution.error[0] + 1.5 * (inner_peaks(cut, space.rim) / size).max()
    place = highest_place(cut if cut.coefficients.any() else change, size[0])
    return ErrorLocation(dict(zip(exact.model.variables, place.tolist(), strict=True)), float(inner))
