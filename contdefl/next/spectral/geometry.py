"""The one place that tells an interval from a rectangle."""

from functools import lru_cache

from contdefl.next.spectral.interval.geometry import Interval
from contdefl.next.spectral.rectangle.geometry import Rectangle
from contdefl.next.spectral.space import Geometry
from contdefl.problem.model import Model


@lru_cache(maxsize=32)
def geometry_of(model: Model, max_degree: int | None = None) -> Geometry:
    return Interval(model) if len(model.variables) == 1 else Rectangle(model, max_degree)
