"""All the discretisations of one model, and the ladder of degrees that refinement climbs."""

from functools import lru_cache

from contdefl.problem.model import Model
from contdefl.spectral.interval.system import IntervalSystem
from contdefl.spectral.rectangle.system import RectangleSystem
from contdefl.spectral.system import Resolution, System

# Each is about a quarter above the last. All are even, which keeps the sign of det J from one to the next.
DEGREES = (8, 12, 16, 20, 24, *(step << shift for shift in range(3, 9) for step in (4, 5, 6)), 2048)

# The highest automatic degree, by the number of variables: a solve there takes about a second at most.
TOP_DEGREE = {1: 1024, 2: 192}


@lru_cache(maxsize=48)
def discretise(model: Model, resolution: Resolution) -> System:
    if len(model.variables) == 1:
        return IntervalSystem(model, resolution)
    return RectangleSystem(model, resolution)
