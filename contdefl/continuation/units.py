"""Lengths and angles of vectors that hold x, and then the parameters that are free."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from contdefl.arrays import Floats
from contdefl.spectral.space import Space


class Measured(ABC):
    space: Space
    units: Floats  # for each component

    @property
    @abstractmethod
    def parameter_units(self) -> Floats | float: ...

    @cached_property
    def _weights(self) -> Floats:
        return 1 / np.append(self.space.units(self.units) / self.space.emphasis, self.parameter_units)

    def dot(self, a: Floats, b: Floats) -> float:
        return float((a * self._weights).dot(b * self._weights))

    def length(self, vector: Floats) -> float:
        weighted = vector * self._weights
        return float(weighted.dot(weighted)) ** 0.5

    def unit(self, vector: Floats) -> Floats:
        return vector / self.length(vector)

    def cosine(self, a: Floats, b: Floats) -> float:
        return self.dot(self.unit(a), self.unit(b))
