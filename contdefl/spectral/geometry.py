"""Picks the geometry for a model."""

import copyreg
from functools import lru_cache
from typing import Any

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.formula import Formula
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.interval.geometry import Interval
from contdefl.spectral.space import Geometry


@lru_cache(maxsize=32)
def geometry_of(model: Model, max_degree: int | None = None) -> Geometry:
    if len(model.variables) == 1:
        return Interval(model)
    from contdefl.spectral.planar.geometry import Planar  # slow to import

    copyreg.pickle(Planar, _pickled)
    return Planar(model, max_degree)


def _pickled(geometry: Any) -> Any:
    """A geometry is all caches, and the receiving process has its own."""
    return geometry_of, (geometry.model, getattr(geometry, "max_degree", None))


copyreg.pickle(Interval, _pickled)


def measure(functions: Expansion, formula: Formula) -> Floats:
    return geometry_of(functions.model).measure(functions, formula)


def moved_to(function: Expansion, point: Floats) -> Expansion:
    """The same x at other parameters, which may stretch the domain."""
    space = geometry_of(function.model).space_for(function)
    return space.expand(space.project(function), point[None])
